"""Which members leave an island and which make room, as pygmo selection and replacement policies."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from archipelago.algorithms.checks import real_setting, whole_setting
from archipelago.algorithms.parts import Part
from archipelago.arrays import Indices
from archipelago.errors import suggestion

SENDS = ("best", "random", "tournament", "best-and-random")
REPLACES = ("worst", "random", "most-similar", "fair")
# pygmo's form for individuals: their IDs, chromosomes and fitness vectors.
Individuals = tuple[Any, Any, Any]


@dataclass(frozen=True)
class Policies:
    """Those of one island, with counts for any shares."""

    migrants: int
    send: str
    tournament_size: int
    replace: str
    intake: int
    # The user's own, which take the places of those rules.
    s_pol: Part | None = None
    r_pol: Part | None = None


@dataclass(frozen=True)
class Migration:
    # By island.
    policies: tuple[Policies, ...]
    is_synchronous: bool = True
    is_p2p: bool = False


class _Constraints(NamedTuple):
    """What pygmo tells a policy of them. In a fitness vector they follow the objectives."""

    equalities: int = 0
    inequalities: int = 0
    tolerances: Any = ()

    @property
    def total(self) -> int:
        return self.equalities + self.inequalities

    def is_better(self, fitness: Any, other: Any) -> bool:
        """Compares by the constraints, and then by the first objective."""
        if not self.total:
            return fitness[0] < other[0]
        import pygmo as pg

        pair = (np.r_[one[0], one[-self.total :]] for one in (fitness, other))
        return pg.compare_fc(*pair, self.equalities, self.tolerances)


class _Policy:
    def __init__(self, rule: str, known: tuple[str, ...], seed: int | Sequence[int] | None) -> None:
        if rule not in known:
            raise ValueError(f"{rule!r} is not a known rule. {suggestion(str(rule), known)}")
        self.rule, self._seed = rule, seed
        self._seeded: np.random.Generator | None = None

    @property
    def _generator(self) -> np.random.Generator:
        """pygmo gives each island a copy, so an unseeded policy holds no state that they would all share."""
        if self._seed is None:
            return np.random.default_rng()
        # It takes longer to make than most rules take to apply.
        self._seeded = self._seeded or np.random.default_rng(self._seed)
        return self._seeded

    def set_seed(self, seed: int) -> None:
        self._seed, self._seeded = seed, None

    def get_name(self) -> str:
        return f"{type(self).__name__}: {self.rule}"


class SelectionPolicy(_Policy):
    """Sends `migrants` different members, by one of `SENDS`. A tournament is among `tournament_size` of the rest.

    As in pygmo, a float is a share of the population, and feasible members are the better.
    """

    def __init__(
        self, send: str = "best", migrants: float = 1, tournament_size: int = 2, seed: int | Sequence[int] | None = None
    ) -> None:
        super().__init__(send, SENDS, seed)
        self.migrants = _rate("migrants", migrants)
        self.tournament_size = whole_setting("tournament_size", tournament_size, 1)

    def select(self, individuals: Individuals, *problem: Any) -> Individuals:
        order = _best_first(individuals[2], _Constraints(*problem[3:]))
        count = _count(self.migrants, len(order))
        if self.rule == "tournament":
            left = list(order)
            winners = [
                left.pop(self._generator.permutation(len(left))[: self.tournament_size].min()) for _ in range(count)
            ]
            order = np.array(winners, np.int64)
        elif self.rule != "best":
            self._generator.shuffle(order[self.rule == "best-and-random" :])
        identities, chromosomes, fitness = (part[order[:count]] for part in individuals)
        return identities, chromosomes, fitness


class ReplacementPolicy(_Policy):
    """Migrants take the places of members, by one of `REPLACES`, the fittest migrant first.

    An island never takes a copy of what it holds, and gives up its best member only to a better one. It takes at most
    `intake` at once, where a float is a share of its size. Under `fair`, as in pygmo, only better migrants stay.
    pygmo logs each migrant that keeps its ID, and never trims that log: for a long run, turn `logged` off.
    """

    def __init__(
        self, replace: str = "worst", seed: int | Sequence[int] | None = None, logged: bool = True, intake: float = 1.0
    ) -> None:
        super().__init__(replace, REPLACES, seed)
        self.logged, self.intake = logged, _rate("intake", intake)
        # How many the last call took.
        self.taken = 0

    def replace(self, individuals: Individuals, *problem_and_migrants: Any) -> Individuals:
        constraints, migrants = _Constraints(*problem_and_migrants[3:-1]), problem_and_migrants[-1]
        self.taken = 0
        if not (len(migrants[1]) and len(individuals[1])):
            return individuals
        newcomers = _newcomers(individuals, migrants, constraints, _count(self.intake, len(individuals[1])))
        choose = _fair_places if self.rule == "fair" else self._places
        places = choose(individuals, migrants, newcomers, constraints)
        identities, chromosomes, fitness = (part.copy() for part in individuals)
        taken, freed = np.array([list(places), list(places.values())], np.intp)
        chromosomes[freed], fitness[freed] = migrants[1][taken], migrants[2][taken]
        if self.logged:
            identities[freed] = migrants[0][taken]
        self.taken = len(places)
        return identities, chromosomes, fitness

    def _places(
        self, individuals: Individuals, migrants: Individuals, newcomers: list[int], constraints: _Constraints
    ) -> dict[int, int]:
        """The place of each migrant that is taken."""
        (_, chromosomes, fitness), (_, arrivals, arrival_fitness) = individuals, migrants
        free, chosen = _best_first(fitness, constraints).tolist(), {}
        best, best_fitness = free[0], fitness[free[0]]
        for arrival in newcomers:
            spares_best = best in free and not constraints.is_better(arrival_fitness[arrival], best_fitness)
            if not (places := free[spares_best:]):
                break
            place = places[-1]
            if self.rule == "random":
                place = places[self._generator.integers(len(places))]
            elif self.rule == "most-similar":
                spans = np.ptp(np.vstack([chromosomes, arrivals]), axis=0)
                offsets = (chromosomes[places] - arrivals[arrival]) / np.where(spans > 0, spans, 1)
                place = places[int((offsets**2).sum(axis=1).argmin())]
            chosen[arrival] = place
            free.remove(place)
        return chosen


def _newcomers(individuals: Individuals, migrants: Individuals, constraints: _Constraints, most: int) -> list[int]:
    """The fittest of the migrants that are no copy of a member, or of each other."""
    held, chosen = {chromosome.tobytes() for chromosome in individuals[1]}, list[int]()
    for arrival in _best_first(migrants[2], constraints).tolist():
        if len(chosen) == most:
            break
        if (genes := migrants[1][arrival].tobytes()) not in held:
            held.add(genes)
            chosen.append(arrival)
    return chosen


def _fair_places(
    individuals: Individuals, migrants: Individuals, newcomers: list[int], constraints: _Constraints
) -> dict[int, int]:
    """The members and the newcomers are ranked together, and the last of them are dropped."""
    size = len(individuals[2])
    order = _best_first(np.vstack([individuals[2], migrants[2][newcomers]]), constraints).tolist()
    staying = [newcomers[row - size] for row in order[:size] if row >= size]
    return dict(zip(staying, (row for row in reversed(order[size:]) if row < size), strict=True))


def _rate(name: str, value: float) -> float:
    is_count = isinstance(value, numbers.Integral)
    return whole_setting(name, value, 0) if is_count else real_setting(f"{name}, as a share,", value, 0, 1)


def _count(rate: float, size: int) -> int:
    return min(rate, size) if isinstance(rate, int) else int(rate * size)


def _best_first(fitness: Any, constraints: _Constraints) -> Indices:
    """With several objectives: the best by the first, and then by Pareto front and crowding."""
    order = np.argsort(fitness[:, 0], kind="stable")
    if fitness.shape[1] == 1 or len(fitness) < 2:
        return order
    # Imported here, so that a layout is checked before pygmo loads.
    import pygmo as pg

    objectives, values = np.hsplit(fitness, [fitness.shape[1] - constraints.total])
    if objectives.shape[1] > 1:
        by_front = pg.sort_population_mo(objectives).astype(np.intp)
        order = np.r_[order[0], by_front[by_front != order[0]]]
    if not constraints.total:
        return order
    ranked = np.column_stack([np.argsort(order), values])
    return pg.sort_population_con(ranked, constraints.equalities, constraints.tolerances).astype(np.intp)
