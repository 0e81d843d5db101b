"""A layout once it has been checked, with a kind for each island."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from archipelago.algorithms.names import copy_algorithm, first_turn_evaluations, make_algorithm
from archipelago.algorithms.parts import Part
from archipelago.islands.graphs import GRAPHS_BY_KEY, Topology
from archipelago.islands.migration import Migration, Policies

_ROUNDS_THAT_DOUBLE = (6, 24)


@dataclass(frozen=True)
class IslandKind:
    algorithm: str
    settings: dict[str, Any]
    size: int
    round_evaluations: int | None
    policies: Policies = field(repr=False)
    # The algorithm, where the user gave an object.
    given: Part | None = None

    @property
    def evolves_once(self) -> bool:
        """Whether its turn is one `evolve`, whose length is not known beforehand."""
        return bool(self.given) and not self.round_evaluations

    def evaluations_in(self, round_number: int) -> int:
        """By default the first rounds are short, for a quick answer, and later ones long, to waste less."""
        return self.round_evaluations or first_turn_evaluations(self.algorithm) << doublings_by(round_number)

    def make(self, evaluations: int, families: int, seed: int, **settings: Any) -> Any:
        """An island's own algorithm."""
        if self.given:
            return copy_algorithm(self.given, evaluations, families, seed)
        return make_algorithm(self.algorithm, self.settings | settings, evaluations, families, seed)


def doublings_by(round_number: int) -> int:
    return sum(round_number >= first for first in _ROUNDS_THAT_DOUBLE)


@dataclass(frozen=True)
class Layout:
    title: str
    # The file as it was read, or the one that stands for a dict.
    text: str
    islands: tuple[IslandKind, ...]
    # The keywords of `Topology`, but for its seed.
    graph: dict[str, Any]
    migration: Migration
    # Those that have no effect here, and why.
    idle_keys: dict[str, str]
    joins_gradually: bool
    scheduler: str

    @property
    def warnings(self) -> list[str]:
        return [f"The layout's {key}: has no effect with {cause}." for key, cause in self.idle_keys.items()]

    def topology(self, seed: int) -> Topology:
        return topology_of(self.graph, seed)

    @property
    def algorithms(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(kind.algorithm for kind in self.islands))

    @property
    def uses_auto(self) -> bool:
        return "auto" in self.algorithms

    def with_algorithm(self, old: str, new: str) -> Self:
        """Islands that name the one, with no settings, run the other."""
        kinds = {id(kind): kind for kind in self.islands}
        for key, kind in kinds.items():
            if kind.algorithm == old and not (kind.given or kind.settings):
                kinds[key] = replace(kind, algorithm=new)
        return replace(self, islands=tuple(kinds[id(kind)] for kind in self.islands))

    @property
    def parts(self) -> list[Part]:
        """The user's objects."""
        kinds = {id(kind): kind for kind in self.islands}.values()
        return [part for kind in kinds for part in (kind.given, kind.policies.s_pol, kind.policies.r_pol) if part]


def topology_of(graph: dict[str, Any], seed: int) -> Topology:
    idle = [key for key, kinds in GRAPHS_BY_KEY.items() if graph["graph"] not in kinds]
    return Topology(**{key: value for key, value in graph.items() if key not in idle}, seed=seed)
