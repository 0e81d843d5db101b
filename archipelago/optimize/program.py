"""A program: the least of a linear cost, under relations, bounds and cones."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from archipelago.arrays import Floats, Indices
from archipelago.optimize.constraints import Relation

# The columns of `Program.uses`: the relation's number, and how many it has of each of these.
KIND, UNKNOWNS, GIVENS, RESIDUALS = range(4)
CONE_SIZE = 4


class Program(NamedTuple):
    """It is quick to solve if the unknowns of each relation lie near each other, but for a few that come last."""

    # A guess, and then the solution.
    values: Floats
    # An unknown whose bounds are equal is fixed.
    low: Floats
    high: Floats
    # About how far each may move before the relations bend.
    reach: Floats
    costs: Floats
    # Each is an unknown with no bounds, which must exceed the length of the next three.
    cones: Indices
    # A row for each use of a relation. The next three hold the uses' own, end to end.
    uses: Indices
    unknowns: Indices
    givens: Floats
    # They are added to the residuals.
    offsets: Floats
    table: Floats
    # Of a kernel that calls the relations' `evaluator`.
    address: int


class Uses(NamedTuple):
    """Where some uses of one relation are in a program."""

    givens: slice
    residuals: slice


class Builder:
    def __init__(self, relations: Sequence[Relation], address: int, table: Floats) -> None:
        self._relations, self._address, self._table = relations, address, table
        self._columns: list[Floats] = []
        self._cones: list[Indices] = [np.empty(0, np.int64)]
        self._uses: list[tuple[int, int, int, int]] = []
        self._unknowns: list[Indices] = []
        self._givens: list[Floats] = []
        self._count = self._given_count = self._residual_count = 0

    def unknowns(self, guess: Floats, low: ArrayLike, high: ArrayLike, reach: ArrayLike) -> Indices:
        """Their numbers, in the shape of the guess."""
        columns = np.zeros((5, *guess.shape))
        columns[0], columns[1], columns[2], columns[3] = guess, low, high, reach
        self._columns.append(columns.reshape(5, -1))
        self._count += guess.size
        return np.arange(self._count - guess.size, self._count).reshape(guess.shape)

    def unknown(
        self, guess: float, low: float = -math.inf, high: float = math.inf, reach: float = 1.0, cost: float = 0.0
    ) -> int:
        self._columns.append(np.array([[guess], [low], [high], [reach], [cost]], float))
        self._count += 1
        return self._count - 1

    def add_cones(self, heads: Indices) -> None:
        self._cones.append(heads)

    def require(self, relation: Relation, unknowns: Any, givens: Any = ()) -> Uses:
        """Once, or once for each row. Only a fixed unknown may appear twice in a row."""
        unknowns, givens = np.asarray(unknowns, np.int64).ravel(), np.asarray(givens, float).ravel()
        count, residuals = len(unknowns) // relation.unknowns, len(relation.residuals)
        if (len(unknowns), len(givens)) != (count * relation.unknowns, count * relation.givens):
            raise ValueError(f"{relation.formula.__name__} takes {relation.unknowns} and {relation.givens} values.")
        self._uses += [(self._relations.index(relation), relation.unknowns, relation.givens, residuals)] * count
        self._unknowns.append(unknowns)
        self._givens.append(givens)
        firsts = self._given_count, self._residual_count
        self._given_count, self._residual_count = firsts[0] + len(givens), firsts[1] + count * residuals
        return Uses(slice(firsts[0], self._given_count), slice(firsts[1], self._residual_count))

    def program(self) -> Program:
        cones, unknowns, givens = (
            np.concatenate(self._cones),
            np.concatenate(self._unknowns),
            np.concatenate(self._givens),
        )
        parts = cones, np.array(self._uses), unknowns, givens, np.zeros(self._residual_count)
        return Program._make([*np.concatenate(self._columns, axis=1), *parts, self._table, self._address])
