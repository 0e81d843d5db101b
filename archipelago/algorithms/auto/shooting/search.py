"""The search for a problem that is feasible only where some residuals are zero."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from archipelago.algorithms.auto.shooting.batch import Batch
from archipelago.algorithms.auto.shooting.shooter import Shooter
from archipelago.algorithms.auto.shooting.starts import Starts
from archipelago.algorithms.auto.specialist import Specialist, SpecialistMemory
from archipelago.algorithms.auto.turn import Settings
from archipelago.algorithms.screening import rescreened
from archipelago.algorithms.trees import from_tree, to_tree
from archipelago.arrays import Floats
from archipelago.interfaces import FITNESS

# For each evaluation that a turn is allowed, and the least. So a turn of long flights has fewer, and takes as long.
_EFFORT = 8.0
_LEAST_EFFORT = 240_000.0
_EVALUATIONS_A_DESCENT = 600
_NEAR_MISSES = 4


@dataclass
class ShootingMemory(SpecialistMemory):
    # The batch that the last turn left unfinished, as a tree.
    batch: dict[str, Any] | None = None

    def saved(self) -> dict[str, Any]:
        state = super().saved()
        return state | {"special": state["special"] | {"cohort": self.batch}}

    @classmethod
    def restored(cls, state: dict[str, Any], problem: Any, settings: Settings) -> Self:
        memory = super().restored(state, problem, settings)
        memory.batch = state["special"]["cohort"]
        if (gene := getattr(problem, "single", problem).duration_gene) is not None:
            # A champion that was migrated has no duration.
            memory.best = memory.best._replace(durations=memory.best.chromosomes[:, gene].copy())
        return memory


class ShootingSearch(Specialist):
    """One batch of descents after another, from random guesses and from the best so far."""

    remembers = ShootingMemory

    def search(self, newcomers: Floats) -> None:
        single, size = getattr(self.problem, "single", self.problem), len(self.population)
        # Some are left for showing what was found.
        allowed, effort = self.allowed - min(size // 2, self.allowed // 2), max(_EFFORT * self.allowed, _LEAST_EFFORT)
        deadlines = getattr(self.problem, "deadlines", None)
        self.shooter = shooter = Shooter(single, len(self.champions.costs), allowed, deadlines, effort)
        shooter.adopt(self.champions)
        self.members = self.population.get_x()[np.argsort(self.population.get_f()[:, 0], kind="stable")]
        if self.memory.restart.is_alone:
            self.members = np.vstack([self.champions.known, single.guesses(size, self.generator)])[:size]
        self.count = int(np.clip(allowed // _EVALUATIONS_A_DESCENT, 1, single.batch))
        self.near_misses: list[Floats] = []
        tree = self.memory.batch
        blank = shooter.batch(tree["points"] if tree else self.members[:0], np.zeros(1, bool), closing_steps=0)
        self.memory.batch = to_tree(self.descend(from_tree(tree, blank), newcomers[: allowed // 3]))
        if shooter.has_effort_left:
            shooter.fly(single.guesses(allowed - shooter.evaluations, self.generator))
        self.champions, self.evaluations = rescreened(single, self.champions, shooter.champions), shooter.evaluations
        shown = self._of_front(size // 2)
        if shooter.has_flown and not (self.is_front and len(shown)):
            shown = np.vstack([shown, shooter.fittest, *self.near_misses[:_NEAR_MISSES]])
        self.show(shown[: min(self.allowed - self.evaluations, size // 2 + 1)])

    def descend(self, batch: Batch, newcomers: Floats) -> Batch:
        """Descends until the shooter is spent. Returns the descents for the next turn to go on with."""
        self.shooter.fly(newcomers)
        while not self.shooter.run(batch, are_rivals=True).is_active.any():
            self.note_ends(batch)
            if not self.may_begin:
                return batch.only(batch.is_active)
            batch = Starts(self.shooter, self.members, self.count, self.generator).batch()
        return batch

    @property
    def may_begin(self) -> bool:
        shooter = self.shooter
        return shooter.has_effort_left and shooter.allowed - shooter.evaluations > Starts.samples(self.count)

    def note_ends(self, batch: Batch) -> None:
        if len(batch.points):
            self.near_misses.append(batch.points[batch.scores[:, FITNESS].argmin()])
