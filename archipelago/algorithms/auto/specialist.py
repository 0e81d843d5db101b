"""What shooting and the search for a front share: all that they remember is their champions."""

import abc
import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from archipelago.algorithms.auto.turn import BLANK_STATE, GOES_ALONE, REJOINS, Memory, Search, Settings, keys_of
from archipelago.algorithms.champions import Champions, front_cost, new_champions
from archipelago.algorithms.checks import refresh_champion
from archipelago.arrays import Floats
from archipelago.interfaces import FrontProblem, offers


@dataclass
class SpecialistMemory(Memory):
    best: Champions

    @property
    def own(self) -> Champions:
        return self.best

    def saved(self) -> dict[str, Any]:
        return super().saved() | {"special": {"champions": self.best._asdict(), "cheap_end": BLANK_STATE}}

    @classmethod
    def restored(cls, state: dict[str, Any], problem: Any, settings: Settings) -> Self:
        return cls(Champions(**state["special"]["champions"])).with_history(state)

    def emptied(self) -> Self:
        blank = new_champions(*self.best.chromosomes.shape)
        return type(self)(blank, shown=self.shown, restart=self.restart, kept=self.kept, ended_costs=self.ended_costs)


class Specialist(Search):
    """It starts from the champions and the population, and ends by showing the best of both."""

    remembers = SpecialistMemory
    patience_turns: float = 5

    def __init__(self, population: Any, memory: Any, settings: Settings) -> None:
        self.population, self.problem, members = population, population.problem.extract(object), population.get_x()
        self.seed, self.allowed, self.evaluations = settings.seed, settings.evaluations, 0
        self.generator = np.random.default_rng([settings.seed, population.get_seed(), settings.calls])
        self.turns = settings.calls
        self.is_front = offers(self.problem, FrontProblem)
        if memory is None or (memory.is_new(members).all() and len(members) > 1):
            memory = self.remembers(
                new_champions(len(self.problem.deadlines) if self.is_front else 1, members.shape[1])
            )
        self.memory, self.champions = copy.copy(memory), memory.best

    def run(self) -> Memory:
        members = self.population.get_x()
        if not self.is_front:
            refresh_champion(self.population)
        self.search(self._newcomers(members))
        self.population.problem.increment_fevals(self.evaluations)
        self.memory.best, self.memory.shown = self.champions, keys_of(self.population.get_x())
        figure = front_cost(self.champions) if self.is_front else float(self.champions.costs.min())
        self.memory.restart = self.memory.restart.after(self.evaluations, figure)
        return self.memory

    def _newcomers(self, members: Floats) -> Floats:
        """It changes its restart if that is due. Alone, it builds on nothing that the population holds."""
        change = self.memory.restart_if_stalled(self.patience_turns * self.allowed, self.generator)
        if change == GOES_ALONE:
            self.memory = self.memory.emptied()
            self.champions = self.memory.best
        if change == REJOINS and self.is_front:
            self.champions = self.memory.champions()
        elif change == REJOINS:
            return np.vstack([self.memory.champions().known, members])
        return members[self.memory.is_new(members) & (not self.memory.restart.is_alone)]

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
