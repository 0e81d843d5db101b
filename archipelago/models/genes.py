"""Lays genes out in a chromosome, and reads them in lanes."""

from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats
from archipelago.compiling import inlined
from archipelago.lanes import Lanes, gather, rint, scatter, spread
from archipelago.lanes.maths import clamp

# The index of a gene that the mission has no use for. It reads as 0.
ABSENT = -1


class Bounds(NamedTuple):
    low: Floats
    high: Floats


class Group(NamedTuple):
    """The chromosomes that are in the lanes."""

    chromosomes: Floats
    # The flat index at which each lane's chromosome starts.
    starts: Lanes
    bounds: Bounds


class GeneList:
    """Collects the genes of a chromosome. pygmo wants the integer ones last, so add them last."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.integer_count = 0
        self._ranges: list[tuple[float, float]] = []

    def real(self, name: str, low: float, high: float) -> int:
        assert self.integer_count == 0
        return self._add(name, low, high)

    def integer(self, name: str, low: int, high: int) -> int:
        """A gene that can only be 0 is left out."""
        if low == high == 0:
            return ABSENT
        self.integer_count += 1
        return self._add(name, low, high)

    def bounds(self) -> Bounds:
        return Bounds(*np.array(self._ranges, dtype=float).T.copy())

    def _add(self, name: str, low: float, high: float) -> int:
        self.names.append(name)
        self._ranges.append((low, high))
        return len(self.names) - 1


@inlined
def real_gene(group: Group, gene: int) -> Lanes:
    """Other algorithms leave the bounds, so a value outside them reads as the nearest one inside."""
    if gene == ABSENT:
        return spread(0.0)
    return clamp(gather(group.chromosomes, gene, group.starts), group.bounds.low[gene], group.bounds.high[gene])


@inlined
def integer_gene(group: Group, gene: int) -> Lanes:
    return rint(real_gene(group, gene))


@inlined
def one_gene(chromosome: Floats, bounds: Bounds, gene: int) -> float:
    return 0.0 if gene == ABSENT else clamp(chromosome[gene], bounds.low[gene], bounds.high[gene])


@inlined
def set_gene(chromosome: Floats, bounds: Bounds, gene: int, value: float) -> None:
    if gene != ABSENT:
        chromosome[gene] = clamp(value, bounds.low[gene], bounds.high[gene])


@inlined
def write_gene(group: Group, gene: int, values: Lanes) -> None:
    scatter(group.chromosomes, gene, group.starts, clamp(values, group.bounds.low[gene], group.bounds.high[gene]))
