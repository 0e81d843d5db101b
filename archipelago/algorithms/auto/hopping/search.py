"""Basin hopping for a problem whose optima are found by solving programs."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from archipelago.algorithms.auto.hopping.archive import BEYOND, FINISHED, WAITING, GuessArchive
from archipelago.algorithms.auto.hopping.finishing import EVALUATIONS_A_FINISH, Finisher
from archipelago.algorithms.auto.specialist import Specialist, SpecialistMemory
from archipelago.algorithms.auto.turn import Settings
from archipelago.algorithms.champions import champions_among, merged
from archipelago.algorithms.trees import from_tree, to_tree
from archipelago.arrays import Floats
from archipelago.lanes.draws import new_random_state

# For each evaluation that a turn is allowed. So a turn of long flights has fewer, and takes as long.
_EFFORT = 40.0
_EFFORT_OF_A_GUESS = 40.0
_EVALUATIONS_A_HOP = 60
# A new start is likelier while few optima are known.
_FRESH_SHARE = 0.27
_FEW_OPTIMA = 6
_EFFORTS = 0.25, 3.0
# A parent is chosen by its rank, to which each hop from it adds this.
_RANK_OF_A_HOP = 0.15
_GREED = 1.0
# An optimum is finished at once if it is within this share of the best. Others have a share of the effort.
_NEARLY_BEST = 0.01
_FINISHING_SHARE = 0.15
_FRONT_FINISHING_SHARE = 0.6
# On a front: the hops with no deadline, those that only slide to a new one, and how far past its ends one is drawn.
_OPEN_SHARE = 0.2
_SLIDING_SHARE = 0.5
_BEYOND_THE_ENDS = 1.15
_MOST_NEWCOMERS = 2
_GUESS_SHARE = 0.1
# A guess is descended from if it might be among so many best, given that its estimate may be this share too high.
# Of those that lie in a known basin, only a share is.
_RIVALS = 12
_GAP_ALLOWANCE = 0.55
_REPEATING_SHARE = 0.15
_ROOM_OF_A_NEWCOMER = 1.3


@dataclass
class HoppingMemory(SpecialistMemory):
    # A tree of `GuessArchive`.
    guesses: dict[str, Any] | None = None
    # The effort that finishing may still take.
    credit: float = 0.0

    def saved(self) -> dict[str, Any]:
        state = super().saved()
        guesses = _renamed(self.guesses, "guesses", "outlines")
        return state | {"special": state["special"] | {"outlines": guesses, "credit": self.credit}}

    @classmethod
    def restored(cls, state: dict[str, Any], problem: Any, settings: Settings) -> Self:
        memory = super().restored(state, problem, settings)
        memory.guesses = _renamed(state["special"]["outlines"], "outlines", "guesses")
        memory.credit = state["special"]["credit"]
        return memory


def _renamed(tree: dict[str, Any] | None, old: str, new: str) -> dict[str, Any] | None:
    """Checkpoints keep their own spelling."""
    return tree and {new if key == old else key: part for key, part in tree.items()}


class HoppingSearch(Specialist):
    """Each hop changes a known optimum, tunes the change by a quick estimate, and solves a coarse program for it."""

    remembers = HoppingMemory
    memory: HoppingMemory

    def search(self, newcomers: Floats) -> None:
        self.single, room = getattr(self.problem, "single", self.problem), len(self.population) // 2
        self.finisher = finisher = Finisher(self.allowed - min(room, self.allowed // 4))
        self.known = from_tree(self.memory.guesses, GuessArchive.none(self.single.blank_guess()))
        self.random = new_random_state([int(self.generator.integers(2**63))])
        self.near_misses: list[Floats] = []
        self._take_in(newcomers[: int(finisher.left) // 2])
        # It stops early rather than break off a descent, unless the whole turn is too short for one.
        usual = min(EVALUATIONS_A_FINISH + _EVALUATIONS_A_HOP, 3 * finisher.left // 4)
        least = usual if finisher.left > EVALUATIONS_A_FINISH else 1
        while finisher.left >= least and finisher.effort < self.most_effort:
            self._work_on(self._due(is_last=False))
        if (place := self._due(is_last=True)) is not None:
            self._work_on(place)
        self.memory.guesses, self.evaluations = to_tree(self.known), finisher.evaluations
        shown = self._of_front(room) if self.is_front else self.champions.known[:room]
        self.show(np.vstack([shown, *self.near_misses[-1:]])[: self.allowed - self.evaluations])

    @property
    def most_effort(self) -> float:
        return _EFFORT * self.allowed

    def _work_on(self, place: int | None) -> None:
        """Finishes the optimum in that place, or else hops."""
        before, share = self.finisher.effort, _FRONT_FINISHING_SHARE if self.is_front else _FINISHING_SHARE
        if place is None:
            self._hop()
        else:
            self._finish(place)
        self.memory.credit += (self.finisher.effort - before) * (share - (place is not None))

    def _take_in(self, newcomers: Floats) -> None:
        """Feasible ones are champions as they are. Descents start from the best of those, or from a guess."""
        before, self.finisher.evaluations = self.champions, self.finisher.evaluations + len(newcomers)
        self._crown(newcomers, 0)
        news = self.champions.known[~np.isin(self.champions.costs[: len(self.champions.known)], before.costs)]
        starts, state = news[:_MOST_NEWCOMERS], FINISHED
        fitness = self.population.get_f()[:, 0]
        # A guess that the user gave stands out from the random members.
        if not self.turns and fitness.min() < _GUESS_SHARE * np.median(fitness):
            starts, state = self.population.get_x()[[fitness.argmin()]], WAITING
        for start in starts[: int(self.finisher.left)]:
            guess, self.finisher.evaluations = self.single.guess_of(start), self.finisher.evaluations + 1
            self._descend(self._within(guess), guess, state)

    def _crown(self, chromosomes: Floats, evaluations: int) -> None:
        self.champions = merged([self.champions, champions_among(self.problem, chromosomes)], len(self.champions.costs))
        self.finisher.evaluations += evaluations

    def _within(self, guess: Floats) -> Any:
        """On a front, an optimum keeps to its duration."""
        duration = self.single.traits(guess)[1]
        return self.single.within(min(duration, self.problem.deadlines[-1])) if self.is_front else self.single

    def _due(self, is_last: bool) -> int | None:
        """A new best waits for the end of the turn, since it may yet be beaten."""
        known = self.known
        waiting = np.flatnonzero((known.states == WAITING) & (known.shortfalls(self.is_front) < _NEARLY_BEST))
        if not len(waiting) or self.finisher.left < EVALUATIONS_A_FINISH // 2:
            return None
        best = known.costs[known.states == FINISHED].min(initial=math.inf)
        if is_last:
            is_due = known.costs[waiting[0]] < best * (1 + _NEARLY_BEST * (self.memory.credit > 0))
            return int(waiting[0]) if is_due else None
        if self.memory.credit <= 0 or self.turns == 0:
            return None
        return int(self.generator.choice(waiting) if self.is_front else waiting[0])

    def _finish(self, place: int) -> None:
        guess = self.known.guesses[place]
        problem, self.known.states[place] = self._within(guess), BEYOND
        if self.finisher.rough(transcription := problem.transcription(guess)) == math.inf:
            return
        chromosome, is_feasible = self.finisher.finished(problem, transcription)
        if is_feasible:
            self.known.states[place] = FINISHED
            self._crown(chromosome[None], min(int(self.finisher.left), 1))
        elif not len(self.champions.known):
            self.near_misses.append(chromosome)

    def _hop(self) -> None:
        generator, known, deadline = self.generator, self.known, self._deadline()
        problem = self.single.within(deadline) if deadline < math.inf else self.single
        parents = np.array([self.single.blank_guess()] * 2)
        if generator.random() > max(_FRESH_SHARE, 1 - len(known.costs) / _FEW_OPTIMA * 0.6):
            places = self._parents(deadline)
            parents, known.hops[places[0]] = known.guesses[places], known.hops[places[0]] + 1
            if deadline < math.inf and generator.random() < _SLIDING_SHARE:
                self._descend(problem, parents[0], WAITING)
                return
        kind = int(generator.choice(len(problem.change_shares), p=problem.change_shares))
        effort = math.exp(generator.uniform(*np.log(_EFFORTS)))
        guess, estimate, spent = problem.propose(kind, parents, effort, self.random)
        self.finisher.evaluations += int(min(spent, self.finisher.left // 2 + 1))
        self.finisher.effort += spent * _EFFORT_OF_A_GUESS
        if self._is_promising(guess, estimate):
            self._descend(problem, guess, WAITING)

    def _is_promising(self, guess: Floats, estimate: float) -> bool:
        known, draw = self.known, self.generator.random
        if (self.single.distances(guess, known.guesses) < 1).any() and draw() > _REPEATING_SHARE:
            return False
        return estimate * (1 - _GAP_ALLOWANCE * draw()) < self._cost_to_beat(guess)

    def _cost_to_beat(self, guess: Floats) -> float:
        """A family that is not yet known has more room, since its first optimum is seldom its best."""
        known, (family, duration) = self.known, self.single.traits(guess)
        rivals = known.costs[known.durations <= duration] if self.is_front else known.costs
        room = 1 if family in known.families else _ROOM_OF_A_NEWCOMER
        return room * rivals[:_RIVALS][-1] if len(rivals) >= _FEW_OPTIMA else math.inf

    def _deadline(self) -> float:
        sound = self.known.durations[self.known.states != BEYOND]
        if not (self.is_front and len(sound)) or self.generator.random() < _OPEN_SHARE:
            return math.inf
        ends = np.log([sound.min() / _BEYOND_THE_ENDS, sound[0]])
        return float(np.clip(math.exp(self.generator.uniform(*ends)), *self.problem.deadlines[[0, -1]]))

    def _parents(self, deadline: float) -> Any:
        known = self.known
        lateness = np.maximum(known.durations / deadline - 1, 0)
        ranks = np.argsort(np.argsort(known.costs * (1 + 4 * lateness), kind="stable"))
        chances = (2 + ranks + _RANK_OF_A_HOP * known.hops) ** -_GREED
        return self.generator.choice(len(ranks), 2, p=chances / chances.sum())

    def _descend(self, problem: Any, guess: Floats, state: int) -> None:
        cost = self.finisher.rough(transcription := problem.transcription(guess), self._cost_to_beat(guess))
        if cost == math.inf:
            return
        guess, state = transcription.guess(), state if transcription.is_within_means else BEYOND
        traits = problem.traits(guess)
        if self.known.place_like(cost, *traits, self.is_front) is None:
            if state == BEYOND and cost < self.known.costs.min(initial=math.inf) and not len(self.champions.known):
                self.near_misses.append(transcription.finer().chromosome())
            self.known = self.known.with_one((guess, cost, *traits, state), self.is_front)
