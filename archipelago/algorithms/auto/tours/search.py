"""Passes of a beam, each wider than the last. What a pass finds is descended from before the next begins."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from archipelago.algorithms.auto.descents.driver import descended
from archipelago.algorithms.auto.hopping.finishing import Finisher
from archipelago.algorithms.auto.specialist import Specialist, SpecialistMemory
from archipelago.algorithms.auto.turn import Settings, keys_of
from archipelago.algorithms.champions import champions_among, merged
from archipelago.arrays import Floats
from archipelago.interfaces import Descended, PassAim, TourTranscription

# A pass takes this share of all that the island has had so far. A front needs passes for many deadlines, and so those
# are narrower.
_PASS_SHARE = 0.5
_DEADLINE_PASS_SHARE = 0.12
# One that keeps a part of a tour takes less.
_PARENT_CHANCE = 0.5
_PARENT_SHARE = 0.4
# A parent is of about this rank.
_MEAN_RANK = 2.0
# On a front, a quicker tour's start leaves time for a cheaper end. So this share of the list is added to that rank.
_RANK_SHARE = 0.2
# And it may take up to so many times the deadline.
_SLOWEST_PARENT = 1.15
_DESCENT_EVALUATIONS = 20_000
# One of a descent takes as long as an evaluation of the beam for every so many genes.
_GENES_AN_EVALUATION = 4
# So many steps of one cone take as long as an evaluation, and so many as setting up each cone's part of a program.
_EFFORT_AN_EVALUATION = 40
_EFFORT_OF_A_CONE = 100
_MOST_PROGRAMS = 2
# On a front: the passes with no deadline of their own.
_OPEN_SHARE = 0.2
# The shortest deadline, against the quickest tour. What a deadline is taken to gain, as a share of the cost: at least,
# at most, and beyond that tour.
_QUICKER_SHARE = 0.6
_LEAST_GAIN = 0.01
_MOST_GAIN = 0.15
_GAIN_BEYOND = 0.05


@dataclass
class TourMemory(SpecialistMemory):
    # The pass that is under way, its deadline, and the arrays of guesses that wait for their descents.
    growing: dict[str, Any] | None = None
    duration: float = math.inf
    waiting: list[Floats] = field(default_factory=list)
    # A layer or a descent cannot be cut short. What it takes beyond a turn counts in the next.
    debt: int = 0
    evaluations: int = 0

    def saved(self) -> dict[str, Any]:
        state = super().saved()
        return state | {"special": state["special"] | {name: getattr(self, name) for name in _SAVED}}

    @classmethod
    def restored(cls, state: dict[str, Any], problem: Any, settings: Settings) -> Self:
        memory = super().restored(state, problem, settings)
        vars(memory).update({name: state["special"][name] for name in _SAVED})
        return memory


_SAVED = ("growing", "duration", "waiting", "debt", "evaluations")


class TourSearch(Specialist):
    remembers = TourMemory
    memory: TourMemory
    # Each pass may start afresh by itself.
    patience_turns = math.inf

    def __init__(self, population: Any, memory: Any, settings: Settings) -> None:
        super().__init__(population, memory, settings)
        self.single = getattr(self.problem, "single", self.problem)
        self._places = len(self.champions.costs) if self.is_front else settings.families

    def search(self, newcomers: Floats) -> None:
        memory, room = self.memory, min(len(self.population) // 4, self.allowed // 4)
        self._crown(newcomers[: self.allowed // 2])
        spent, allowed = memory.debt + self.evaluations, self.allowed - room
        while spent < allowed:
            spent += self._descend() if memory.waiting else self._grow(allowed - spent)
        self.evaluations, memory.debt, memory.evaluations = allowed, spent - allowed, memory.evaluations + allowed
        self.show((self._of_front(room) if self.is_front else self.champions.known)[:room])

    def _crown(self, chromosomes: Floats) -> None:
        known = keys_of(self.champions.known)
        new = (
            chromosomes[[chromosome.tobytes() not in known for chromosome in chromosomes]]
            if len(chromosomes)
            else chromosomes
        )
        self.champions = merged([self.champions, champions_among(self.problem, new)], self._places)
        self.evaluations += len(new)

    @property
    def _to_beat(self) -> float:
        """Within the deadline of the present pass."""
        return self._cheapest_within(self.memory.duration)

    def _cheapest_within(self, duration: float) -> float:
        return float(self.champions.costs.min(initial=math.inf, where=self.champions.durations <= duration))

    def _grow(self, evaluations: int) -> int:
        memory = self.memory
        memory.growing, memory.waiting, spent = self.single.grown(memory.growing or self._new_pass(), evaluations)
        return spent

    def _new_pass(self) -> dict[str, Any]:
        generator, known, memory = self.generator, self.champions.known, self.memory
        is_open = not (self.is_front and len(known)) or generator.random() < _OPEN_SHARE
        memory.duration = math.inf if is_open else self._deadline()
        known = known[self.champions.durations[: len(known)] <= generator.uniform(1, _SLOWEST_PARENT) * memory.duration]
        mean_rank = _MEAN_RANK + self.is_front * _RANK_SHARE * len(known)
        rank = min(int(generator.exponential(mean_rank)), len(known) - 1)
        parent = known[rank : rank + (generator.random() < _PARENT_CHANCE)]
        share = _PASS_SHARE if is_open else _DEADLINE_PASS_SHARE
        evaluations = share * memory.evaluations * (_PARENT_SHARE if len(parent) else 1)
        return self.single.new_pass(
            PassAim(int(evaluations), self._to_beat, memory.duration, parent, self.turns), generator
        )

    def _deadline(self) -> float:
        """From somewhat under the quickest that is known, up to the cheapest.

        It is likelier where the front stands higher over its convex hull, since there is most to gain there.
        """
        is_known, deadlines = np.isfinite(self.champions.costs), self.problem.deadlines
        costs, durations = self.champions.costs[is_known], self.champions.durations[is_known]
        ends = deadlines[
            (deadlines >= _QUICKER_SHARE * durations.min()) & (deadlines <= self._end_of_band(durations[0]))
        ]
        slopes = np.geomspace(0.03, 30, 32)[:, None] * np.ptp(costs) / (np.ptp(durations) or 1)
        hull = ((costs + slopes * durations).min(axis=1)[:, None] - slopes * ends).max(axis=0)
        stairs = np.array([self._cheapest_within(end) for end in ends])
        gains = np.where(stairs < math.inf, 1 - hull / np.maximum(stairs, 1e-9), _GAIN_BEYOND)
        weights = np.clip(gains, 0, _MOST_GAIN) + _LEAST_GAIN
        return float(self.generator.choice(ends, p=weights / weights.sum()))

    def _end_of_band(self, duration: float) -> float:
        deadlines = self.problem.deadlines
        return (
            float(deadlines[min(deadlines.searchsorted(duration), len(deadlines) - 1)])
            if duration < math.inf
            else duration
        )

    def _descend(self) -> int:
        """From the last of the waiting guesses, which are the longest. Returns the evaluations that it took."""
        memory = self.memory
        *memory.waiting, guesses = memory.waiting
        least_cost, duration = self.single.prospect(guesses)
        duration = min(memory.duration, self._end_of_band(duration)) if self.is_front else memory.duration
        if least_cost >= self._cheapest_within(duration) > 0:
            return 0
        if isinstance(descent := self.single.descent_from(guesses, duration), Descended):
            self._crown(descent.chromosomes)
            # A tour that breaks one limit tells the user more than a random one does.
            self.show(descent.chromosomes[: not len(self.champions.known)])
            return descent.evaluations
        if isinstance(descent, tuple):
            racing, starts = descent
            found, spent = descended(racing, starts, _DESCENT_EVALUATIONS, self.generator)
            self._crown(found)
            return spent * starts.shape[1] // _GENES_AN_EVALUATION
        before, spent = self._to_beat, self._finish(descent)
        if self._to_beat == before and len(guesses := guesses[1:_MOST_PROGRAMS]):
            memory.waiting = [*memory.waiting, guesses]
        return spent

    def _finish(self, transcription: TourTranscription) -> int:
        finisher = Finisher(math.inf)
        is_solved = finisher.rough(transcription) < math.inf and transcription.is_within_means
        if is_solved and transcription.cost < self._to_beat:
            chromosome, is_feasible = finisher.finished(self.single, transcription)
            self._crown(chromosome[None][: int(is_feasible)])
        return int(finisher.effort + _EFFORT_OF_A_CONE * len(transcription.program.cones)) // _EFFORT_AN_EVALUATION
