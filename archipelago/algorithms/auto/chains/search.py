"""Basin hopping on thrust, which takes its dates from a search of the same mission with instant burns.

A long chain is nearly ballistic, and its few good sets of dates take millions of tries to find. A flight with a DSM
on each leg is hundreds of times as quick to try, and a DSM changes v∞ from one flyby to the next as thrust does.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pygmo as pg

from archipelago.algorithms.auto.descents.archive import ranked
from archipelago.algorithms.auto.descents.search import DescentMemory, DescentSearch
from archipelago.algorithms.auto.hopping.archive import WAITING
from archipelago.algorithms.auto.hopping.search import HoppingMemory, HoppingSearch
from archipelago.algorithms.auto.turn import Settings
from archipelago.arrays import Floats

# Of a turn.
_IMPULSIVE_SHARE = 0.6
# So many evaluations with instant burns take as long as one on thrust.
_FLIGHTS_AN_EVALUATION = 500
_MEMBERS = 4
# Beside the best, so many of the leading optima are drawn and flown on thrust in each turn.
_DRAWN = 2
_LEADING = 12
_EVALUATIONS_A_GUESS = 70


@dataclass
class ChainMemory(HoppingMemory):
    impulsive: DescentMemory | None = None

    def saved(self) -> dict[str, Any]:
        state = super().saved()
        state["special"] |= {"impulsive": self.impulsive.saved()} if self.impulsive else {}
        return state

    @classmethod
    def restored(cls, state: dict[str, Any], problem: Any, settings: Settings) -> Self:
        twin, stored = getattr(problem, "single", problem).impulsive, state["special"].get("impulsive")
        impulsive = stored and DescentMemory.restored(stored, twin, Settings(settings.seed, 0))
        return replace(super().restored(state, problem, settings), impulsive=impulsive)


class ChainSearch(HoppingSearch):
    remembers = ChainMemory
    memory: ChainMemory
    # The search with instant burns gains seldom, and a restart forgets it too.
    patience_turns = 30

    def _take_in(self, newcomers: Floats) -> None:
        super()._take_in(newcomers)
        evaluations = int(_IMPULSIVE_SHARE * self.finisher.left)
        optima = self._impulsive_optima(evaluations * _FLIGHTS_AN_EVALUATION)
        self.finisher.evaluations += evaluations
        self.finisher.effort += _IMPULSIVE_SHARE * self.most_effort
        for chromosome in np.vstack([optima[:1], self.generator.permutation(optima[1:])[:_DRAWN]]):
            if self.finisher.left > _EVALUATIONS_A_GUESS:
                guess, estimate = self.single.guess_like(chromosome, self.random)
                self.finisher.evaluations += 1
                if self._is_promising(guess, estimate):
                    self._descend(self.single, guess, WAITING)

    def _impulsive_optima(self, evaluations: int) -> Floats:
        """The fittest first."""
        twin, memory = self.single.impulsive, self.memory.impulsive
        population = pg.population(twin, 0 if memory else _MEMBERS, seed=int(self.generator.integers(2**32)))
        for member in sorted(memory.shown) if memory else ():
            population.push_back(np.frombuffer(member))
        self.memory.impulsive = DescentSearch(population, memory, Settings(self.seed, max(evaluations, 1))).run()
        optima = ranked(self.memory.impulsive.race.archive)[1]
        return optima[self.single.can_follow(optima)][:_LEADING]
