"""Who sends migrants to whom, as a pygmo topology."""

import functools
import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from archipelago.errors import suggestion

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
# Keeps this module's random numbers apart from the others that share a seed.
_STREAM = 1


class Topology:
    """A pygmo topology whose every draw comes from its seed, the island and that island's round.

    pygmo's own draw for an edge's weight has no seed. So all weights here are 1, and an edge that
    does not carry migrants this round is left out.

    Args:
        graph: One of `GRAPHS`.
        both_ways: For `chain`, `ring` and `edges`. Otherwise migrants go only to the later island.
        neighbours: For `small-world`, on each side; for `random`, how many islands each one hears.
        rewiring: For `small-world`, the chance that an edge is moved to a random island.
        edges: For `edges`, pairs of (from, to). Islands are numbered from 0.
        every: Migrants move once in this many rounds.
        chance: That an edge carries them then.
    """

    def __init__(
        self,
        graph: str = "ring",
        *,
        both_ways: bool | None = None,
        neighbours: int = 2,
        rewiring: float = 0.1,
        edges: Iterable[Sequence[int]] = (),
        every: int = 1,
        chance: float = 1.0,
        seed: int = 0,
    ) -> None:
        if graph not in GRAPHS:
            raise ValueError(f"{graph!r} is not a known graph. {suggestion(graph, GRAPHS)}")
        if every < 1 or neighbours < 1 or not (0 <= chance <= 1 and 0 <= rewiring <= 1):
            raise ValueError("every and neighbours must be 1 or more, and chance and rewiring from 0 to 1.")
        self.graph, self.both_ways = graph, graph != "edges" if both_ways is None else both_ways
        self.neighbours, self.rewiring, self.edges = neighbours, rewiring, tuple((start, end) for start, end in edges)
        self.every, self.chance, self.seed = every, chance, seed
        # For each island, the rounds that it has begun.
        self.rounds: list[int] = []

    def push_back(self) -> None:
        self.rounds.append(0)

    def get_connections(self, island: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """pygmo asks once each time that the island is about to evolve."""
        sources = self.sources(island, len(self.rounds), self.rounds[island])
        self.rounds[island] += 1
        return np.array(sources, np.int64), np.ones(len(sources))

    def get_name(self) -> str:
        return f"Seeded {self.graph} topology"

    def check(self, islands: int) -> None:
        """Raises ValueError if the graph cannot be made with this many islands."""
        if self.graph == "hypercube" and islands & (islands - 1):
            fewer = 1 << islands.bit_length() - 1
            raise ValueError(f"a hypercube takes a power of two of islands, not {islands}. Use {fewer} or {2 * fewer}.")
        for edge in self.edges:
            if not all(0 <= end < islands for end in edge):
                raise ValueError(f"{list(edge)} is an edge to no island. They are numbered from 0 to {islands - 1}.")
            if edge[0] == edge[1]:
                raise ValueError(f"{list(edge)} joins an island to itself. Remove it.")

    def sources(self, island: int, islands: int, round_number: int) -> list[int]:
        """The islands whose migrants this one gets before a round. Round 0 is the first."""
        self.check(islands)
        if round_number % self.every:
            return []
        if self.graph != "random" and self.chance == 1:
            return sorted(self._neighbours(island, islands) - {island})
        generator = np.random.default_rng([self.seed, _STREAM, round_number, island])
        if self.graph == "random":
            found = (
                island + 1 + generator.choice(islands - 1, min(self.neighbours, islands - 1), replace=False)
            ) % islands
        else:
            found = np.array(sorted(self._neighbours(island, islands) - {island}), np.int64)
        return sorted(found[generator.random(len(found)) < self.chance].tolist())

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
                edges = [*self.edges, *((end, start) for start, end in self.edges if self.both_ways)]
                return {start for start, end in edges if end == island}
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
