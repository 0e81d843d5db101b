"""Who sends migrants to whom, as a pygmo topology."""

import collections
import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from archipelago.algorithms.checks import chance_setting, chosen_setting, whole_setting
from archipelago.arrays import Floats, Indices
from archipelago.errors import warn_caller

GRAPHS = (
    "unconnected",
    "chain",
    "ring",
    "fully-connected",
    "torus",
    "hypercube",
    "star",
    "small-world",
    "random",
    "edges",
)
GRAPHS_BY_KEY = {
    "both_ways": ("chain", "ring", "edges"),
    "neighbours": ("small-world", "random"),
    "rewiring": ("small-world",),
}
MIGRATION_TYPES = ("broadcast", "p2p")
USUAL_NEIGHBOURS = 2
USUAL_REWIRING = 0.1
# Keeps this module's random numbers apart from the others that share a seed.
_STREAM = 1


class Topology:
    """A pygmo topology, and the graph of a run.

    A run counts rounds, and draws its edges for each from the seed. pygmo has no rounds, so there a `random` graph is
    drawn once, and an edge's weight is multiplied by `chance / every`.

    Args:
        graph: One of `GRAPHS`. Left out, `edges` if any are given, and otherwise `ring`.
        both_ways: For `chain`, `ring` and `edges`. Otherwise migrants go only to the later island.
        neighbours: For `small-world`, on each side; for `random`, how many islands each one hears. Left out, 2.
        rewiring: For `small-world`, the chance that an edge is moved to a random island. Left out, 0.1.
        edges: Each is (from, to) or (from, to, weight), where the weight is a chance. Islands are numbered from 0.
        every: Migrants move once in this many rounds.
        chance: That an edge carries them then.
    """

    def __init__(
        self,
        graph: str | None = None,
        *,
        both_ways: bool | None = None,
        neighbours: int | None = None,
        rewiring: float | None = None,
        edges: Iterable[Sequence[Any]] = (),
        every: int = 1,
        chance: float = 1.0,
        seed: int = 0,
    ) -> None:
        self.edges = tuple(map(tuple, edges))
        self.graph = chosen_setting("graph", graph or ("edges" if self.edges else "ring"), GRAPHS)
        if (self.graph == "edges") != bool(self.edges):
            raise ValueError('edges goes with the graph "edges", and only with that. Give both or neither.')
        for key, value in (("both_ways", both_ways), ("neighbours", neighbours), ("rewiring", rewiring)):
            if value is not None and self.graph not in GRAPHS_BY_KEY[key]:
                warn_caller([f"{key}: has no effect with a {self.graph} graph."])
        self.both_ways = self.graph != "edges" if both_ways is None else both_ways
        self.neighbours = USUAL_NEIGHBOURS if neighbours is None else whole_setting("neighbours", neighbours, 1)
        self.rewiring = chance_setting("rewiring", rewiring, USUAL_REWIRING)
        self.every, self.chance = whole_setting("every", every, 1), chance_setting("chance", chance, 1.0)
        self.seed, self._islands, self._checked_islands = seed, 0, 0
        # By the island that an edge leads to, and then by the one that it comes from.
        self._weights: dict[int, dict[int, float]] = collections.defaultdict(dict)
        for start, end, *weight in self.edges:
            self._weights[end][start] = chance_setting("An edge's weight", *weight or [1.0])
            if self.both_ways:
                self._weights[start].setdefault(end, self._weights[end][start])

    def push_back(self) -> None:
        self._islands += 1

    def num_vertices(self) -> int:
        return self._islands

    def get_connections(self, island: int) -> tuple[Indices, Floats]:
        """The islands that this one hears, and the chance of each."""
        if not 0 <= island < self._islands:
            raise ValueError(f"There is no island {island}: the topology has {self._islands}.")
        self._check_once(self._islands)
        sources = self._heard(island, self._islands, self._generator(island, 0))
        return sources, self._chances(island, sources) / self.every

    def to_networkx(self) -> Any:
        """A `DiGraph` whose edges point the way that migrants go."""
        # Imported here, since it is slow to load.
        import networkx

        graph = networkx.empty_graph(self._islands, networkx.DiGraph)
        for island in range(self._islands):
            sources, weights = (part.tolist() for part in self.get_connections(island))
            graph.add_weighted_edges_from(zip(sources, [island] * len(sources), weights, strict=True))
        return graph

    def get_name(self) -> str:
        return f"Seeded {self.graph} topology"

    def check(self, islands: int) -> None:
        """Raises ValueError if the graph cannot be made with this many islands."""
        if self.graph == "hypercube" and islands & (islands - 1):
            fewer = 1 << islands.bit_length() - 1
            raise ValueError(f"a hypercube takes a power of two of islands, not {islands}. Use {fewer} or {2 * fewer}.")
        for edge in self.edges:
            if not all(0 <= end < islands for end in edge[:2]):
                raise ValueError(f"{list(edge)} is an edge to no island. They are numbered from 0 to {islands - 1}.")
            if edge[0] == edge[1]:
                raise ValueError(f"{list(edge)} joins an island to itself. Remove it.")

    def sources(self, island: int, islands: int, round_number: int, is_p2p: bool = False) -> list[int]:
        """The islands whose migrants this one gets before a round. Round 0 is the first.

        As in pygmo, under p2p one edge is drawn evenly, and then carries migrants with its own chance.
        """
        self._check_once(islands)
        if round_number % self.every:
            return []
        if self.graph not in ("random", "edges") and self.chance == 1 and not is_p2p:
            return sorted(self._neighbours(island, islands) - {island})
        heard = self._heard(island, islands, generator := self._generator(island, round_number))
        if is_p2p and len(heard):
            heard = generator.choice(heard, 1)
        return sorted(heard[generator.random(len(heard)) < self._chances(island, heard)].tolist())

    def joins_any(self, islands: int) -> bool:
        """Whether an edge may ever carry migrants."""
        return islands > 1 and self.chance > 0 and self.graph != "unconnected"

    def _check_once(self, islands: int) -> None:
        if islands != self._checked_islands:
            self.check(islands)
            self._checked_islands = islands

    def _chances(self, island: int, sources: Indices) -> Floats:
        weights = self._weights.get(island, {})
        return self.chance * np.array([weights.get(source, 1.0) for source in sources.tolist()])

    def _generator(self, island: int, round_number: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, _STREAM, round_number, island])

    def _heard(self, island: int, islands: int, generator: np.random.Generator) -> Indices:
        if self.graph != "random":
            return np.array(sorted(self._neighbours(island, islands) - {island}), np.int64)
        steps = 1 + generator.choice(islands - 1, min(self.neighbours, islands - 1), replace=False)
        return (island + steps) % islands

    def _neighbours(self, island: int, islands: int) -> set[int]:
        beside = {island - 1, island + 1} if self.both_ways else {island - 1}
        match self.graph:
            case "chain":
                return {other for other in beside if 0 <= other < islands}
            case "ring":
                return {other % islands for other in beside}
            case "fully-connected":
                return set(range(islands))
            case "torus":
                rows = max(rows for rows in range(1, math.isqrt(islands) + 1) if islands % rows == 0)
                width = islands // rows
                across = {island - island % width + (island + step) % width for step in (-1, 1)}
                return across | {(island + step) % islands for step in (-width, width)}
            case "hypercube":
                return {island ^ 1 << bit for bit in range(islands.bit_length() - 1)}
            case "star":
                return {0} if island else set(range(islands))
            case "small-world":
                return _small_world(islands, self.neighbours, self.rewiring, self.seed)[island]
            case "edges":
                return set(self._weights.get(island, ()))
        return set()


@functools.lru_cache(maxsize=4)
def _small_world(islands: int, neighbours: int, rewiring: float, seed: int) -> list[set[int]]:
    """Watts and Strogatz's graph. Edges to the next island stay, so that it is never cut in two."""
    generator = np.random.default_rng([seed, _STREAM])
    joined: list[set[int]] = [set() for _ in range(islands)]
    for step in range(1, min(neighbours, islands // 2) + 1):
        for island in range(islands):
            is_moved = step > 1 and generator.random() < rewiring
            other = int(generator.integers(islands)) if is_moved else (island + step) % islands
            joined[island].add(other)
            joined[other].add(island)
    return joined
