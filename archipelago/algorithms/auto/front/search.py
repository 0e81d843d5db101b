"""The search for a front: for the least cost within one deadline after another, each from the front so far."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pygmo as pg

from archipelago.algorithms.auto.descents.search import DescentMemory, DescentSearch
from archipelago.algorithms.auto.specialist import Specialist, SpecialistMemory
from archipelago.algorithms.auto.turn import Settings
from archipelago.algorithms.champions import champions_among, merged
from archipelago.arrays import Floats

# A flight in one band of a front is a good guess for those that are about this near.
_BANDS_APART = 4.0
# The share of a turn that is for the cheap end, and the longest stay at one deadline.
_CHEAP_END_SHARE = 0.5
_STAY_EVALUATIONS = 150_000
_SEEDS_A_STAY = 24


@dataclass
class FrontMemory(SpecialistMemory):
    # Of the search with no deadline.
    cheap_end: DescentMemory | None = None

    def lone_costs(self) -> tuple[float, ...]:
        return self.cheap_end.lone_costs() if self.cheap_end else ()

    def saved(self) -> dict[str, Any]:
        state = super().saved()
        state["special"] |= {"cheap_end": self.cheap_end.saved()} if self.cheap_end else {}
        return state

    @classmethod
    def restored(cls, state: dict[str, Any], problem: Any, settings: Settings) -> Self:
        cheap_end = DescentMemory.restored(state["special"]["cheap_end"], problem.single, Settings(settings.seed, 0))
        return replace(super().restored(state, problem, settings), cheap_end=cheap_end)


class FrontSearch(Specialist):
    remembers = FrontMemory
    memory: FrontMemory
    # The search at its cheap end has restarts of its own.
    patience_turns = math.inf

    def search(self, newcomers: Floats) -> None:
        self._adopt(newcomers[: self.allowed // 2])
        size, deadlines, single = len(self.population), self.problem.deadlines, self.problem.single
        allowed = self.allowed - min(size // 2, self.allowed // 2)
        cheap_end = Settings(self.seed, int(_CHEAP_END_SHARE * allowed))
        self.memory.cheap_end = self._stay(single, len(deadlines), cheap_end, self.memory.cheap_end)
        while (left := allowed - self.evaluations) > 0:
            costs = self.champions.costs
            known = self.champions.families[np.isfinite(costs) & (costs <= self.problem.ceiling_over(costs[0]))]
            # Past the cheapest there is no front, and well before the fastest seldom a flight to list.
            first, last = (known.min() - _BANDS_APART, known[0]) if len(known) else (0, len(deadlines) - 1)
            band = int(np.clip(last - (last - first + 1) * self.generator.random() ** 1.5, 0, len(deadlines) - 1))
            settings = Settings(int(self.generator.integers(2**32)), min(left, _STAY_EVALUATIONS))
            self._stay(single.within(deadlines[band]), band, settings)
        self.show(self._of_front(size // 2))

    def _stay(self, problem: Any, band: int, settings: Settings, memory: DescentMemory | None = None) -> DescentMemory:
        champions, population = self.champions, pg.population(problem, seed=int(self.generator.integers(2**32)))
        known = np.flatnonzero(np.isfinite(champions.costs))
        # The cheapest that are in time, or only a little late.
        nearest = known[np.argsort(champions.families[known] > band + 2 * _BANDS_APART, kind="stable")]
        seeds = np.vstack([champions.chromosomes[nearest[:_SEEDS_A_STAY]], self.population.get_x()[:1]])
        for chromosome, fitness in zip(seeds, problem.batch_fitness(seeds), strict=True):
            population.push_back(chromosome, [fitness])
        settings = settings._replace(evaluations=max(settings.evaluations - len(seeds) - settings.families, 1))
        memory = DescentSearch(population, memory, settings).run()
        self.evaluations += len(seeds) + population.problem.get_fevals()
        self._adopt(memory.champions().known)
        return memory

    def _adopt(self, chromosomes: Floats) -> None:
        self.champions = merged([self.champions, champions_among(self.problem, chromosomes)], len(self.champions.costs))
        self.evaluations += len(chromosomes)
