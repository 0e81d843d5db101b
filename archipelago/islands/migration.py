"""Which members leave an island and which make room, as pygmo selection and replacement policies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from archipelago.errors import suggestion

SENDS = ("best", "random", "tournament", "best-and-random")
REPLACES = ("worst", "random", "most-similar")
# pygmo's form for individuals: their IDs, chromosomes and fitness vectors.
Individuals = tuple[Any, Any, Any]


@dataclass(frozen=True)
class Migration:
    migrants: int
    send: str
    tournament_size: int
    replace: str
    is_synchronous: bool


class _Policy:
    def __init__(self, rule: str, known: tuple[str, ...], seed: int | Sequence[int] | None) -> None:
        if rule not in known:
            raise ValueError(f"{rule!r} is not a known rule. {suggestion(rule, known)}")
        self.rule, self._seeded = rule, None if seed is None else np.random.default_rng(seed)

    @property
    def _generator(self) -> np.random.Generator:
        """pygmo gives each island a copy, so an unseeded policy holds no state that they would all share."""
        return self._seeded or np.random.default_rng()

    def get_name(self) -> str:
        return f"{type(self).__name__}: {self.rule}"


class SelectionPolicy(_Policy):
    """Sends `migrants` different members, by one of `SENDS`. A tournament is among `tournament_size` of the rest."""

    def __init__(
        self, send: str = "best", migrants: int = 1, tournament_size: int = 2, seed: int | Sequence[int] | None = None
    ) -> None:
        super().__init__(send, SENDS, seed)
        if migrants < 0 or tournament_size < 1:
            raise ValueError("migrants must be 0 or more, and tournament_size 1 or more.")
        self.migrants, self.tournament_size = migrants, tournament_size

    def select(self, individuals: Individuals, *problem: Any) -> Individuals:
        _refuse_constraints(problem)
        order = _best_first(individuals[2])
        if self.rule == "tournament":
            left, count = list(order), min(self.migrants, len(order))
            winners = [
                left.pop(self._generator.permutation(len(left))[: self.tournament_size].min()) for _ in range(count)
            ]
            order = np.array(winners, np.int64)
        elif self.rule != "best":
            self._generator.shuffle(order[self.rule == "best-and-random" :])
        identities, chromosomes, fitness = (part[order[: self.migrants]] for part in individuals)
        return identities, chromosomes, fitness


class ReplacementPolicy(_Policy):
    """Migrants take the places of members, by one of `REPLACES`, the fittest migrant first.

    An island never takes a copy of what it holds, and gives up its best member only to a better one.
    pygmo logs each migrant that keeps its ID, and never trims that log: for a long run, turn `logged` off.
    """

    def __init__(self, replace: str = "worst", seed: int | Sequence[int] | None = None, logged: bool = True) -> None:
        super().__init__(replace, REPLACES, seed)
        self.logged = logged
        # How many the last call took.
        self.taken = 0

    def replace(self, individuals: Individuals, *problem_and_migrants: Any) -> Individuals:
        _refuse_constraints(problem_and_migrants[:-1])
        identities, chromosomes, fitness = (part.copy() for part in individuals)
        arrival_identities, arrivals, arrival_fitness = problem_and_migrants[-1]
        self.taken = 0
        if not len(arrivals):
            return individuals
        held, free = {chromosome.tobytes() for chromosome in chromosomes}, list(_best_first(fitness))
        best, spans = free[0], np.ptp(np.vstack([chromosomes, arrivals]), axis=0)
        for arrival in _best_first(arrival_fitness):
            places = [place for place in free if place != best or arrival_fitness[arrival, 0] < fitness[best, 0]]
            if not places:
                break
            if arrivals[arrival].tobytes() in held:
                continue
            place = places[-1]
            if self.rule == "random":
                place = places[self._generator.integers(len(places))]
            elif self.rule == "most-similar":
                offsets = (chromosomes[places] - arrivals[arrival]) / np.where(spans > 0, spans, 1)
                place = places[int((offsets**2).sum(axis=1).argmin())]
            chromosomes[place], fitness[place] = arrivals[arrival], arrival_fitness[arrival]
            if self.logged:
                identities[place] = arrival_identities[arrival]
            held.add(arrivals[arrival].tobytes())
            free.remove(place)
            self.taken += 1
        return identities, chromosomes, fitness


def _best_first(fitness: Any) -> NDArray[np.intp]:
    """With several objectives: the best by the first, and then by Pareto front and crowding."""
    by_first = np.argsort(fitness[:, 0], kind="stable")
    if fitness.shape[1] == 1 or len(fitness) < 2:
        return by_first
    # Imported here, so that a layout is checked before pygmo loads.
    import pygmo as pg

    order = pg.sort_population_mo(fitness).astype(np.intp)
    return np.r_[by_first[0], order[order != by_first[0]]]


def _refuse_constraints(problem: Sequence[Any]) -> None:
    """pygmo describes it by its numbers of genes, integers, objectives, equalities and inequalities."""
    if any(problem[3:5]):
        raise ValueError("This policy ranks by the objectives, and cannot handle constraints.")
