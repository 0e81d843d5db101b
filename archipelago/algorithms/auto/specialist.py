"""What shooting and the search for a front share: all that they remember is their champions."""

import abc
import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from archipelago.algorithms.auto.turn import BLANK_STATE, Memory, Search, Settings, keys_of
from archipelago.algorithms.champions import Champions, new_champions
from archipelago.algorithms.checks import refresh_champion
from archipelago.scores import Floats, FrontProblem


@dataclass
class SpecialistMemory(Memory):
    best: Champions

    def champions(self) -> Champions:
        return self.best

    def saved(self) -> dict[str, Any]:
        return super().saved() | {"special": {"champions": self.best._asdict(), "cheap_end": BLANK_STATE}}

    @classmethod
    def restored(cls, state: dict[str, Any], problem: Any, settings: Settings) -> Self:
        best = Champions(**state["special"]["champions"])
        return cls(best, shown=keys_of(state["shown"].reshape(-1, best.chromosomes.shape[1])))


class Specialist(Search):
    """It starts from the champions and the population, and ends by showing the best of both."""

    remembers = SpecialistMemory

    def __init__(self, population: Any, memory: Any, settings: Settings) -> None:
        self.population, self.problem, members = population, population.problem.extract(object), population.get_x()
        self.seed, self.allowed, self.evaluations = settings.seed, settings.evaluations, 0
        self.generator = np.random.default_rng([settings.seed, population.get_seed(), settings.calls])
        self.turns = settings.calls
        self.is_front = isinstance(self.problem, FrontProblem)
        if memory is None or (memory.is_new(members).all() and len(members) > 1):
            memory = self.remembers(
                new_champions(len(self.problem.deadlines) if self.is_front else 1, members.shape[1])
            )
        self.memory, self.champions = copy.copy(memory), memory.best

    def run(self) -> Memory:
        members = self.population.get_x()
        if not self.is_front:
            refresh_champion(self.population)
        self.search(members[self.memory.is_new(members)])
        self.population.problem.increment_fevals(self.evaluations)
        self.memory.best, self.memory.shown = self.champions, keys_of(self.population.get_x())
        return self.memory

    @abc.abstractmethod
    def search(self, newcomers: Floats) -> None: ...

    def show(self, chromosomes: Floats) -> None:
        """Each takes the place of the worst member, if it is fitter. A front has no worst, so there they all do."""
        members, fitness = self.population.get_x(), self.population.get_f()[:, 0]
        held = keys_of(members)
        wanted = {chromosome.tobytes(): chromosome for chromosome in chromosomes[: len(members)]}
        if not (new := [chromosome for key, chromosome in wanted.items() if key not in held]):
            return
        values = self.fitness_of(np.array(new)).reshape(len(new), -1)
        places = (
            place for place in np.argsort(-fitness, kind="stable").tolist() if members[place].tobytes() not in wanted
        )
        for row, place in zip(np.argsort(values[:, 0], kind="stable"), places, strict=False):
            if values[row, 0] < fitness[place] or (self.is_front and place != fitness.argmin()):
                self.population.set_xf(place, new[row], values[row])

    def fitness_of(self, chromosomes: Floats) -> Floats:
        self.evaluations += len(chromosomes)
        return self.problem.batch_fitness(chromosomes)

    def _of_front(self, count: int) -> Floats:
        """The cheapest, the fastest, and some others that no faster one beats."""
        order = np.argsort(self.champions.families)
        costs = self.champions.costs[order]
        front = order[costs < np.minimum.accumulate(np.r_[np.inf, costs[:-1]])]
        return self.champions.chromosomes[
            np.r_[front[-1:], front[:-1][:1], self.generator.permutation(front[1:-1])][:count]
        ]
