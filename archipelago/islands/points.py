"""The champions of a problem that is no mission: its best different members, or its front.

Such a champion's "chromosome" is its genes and then its fitness, and its family is a hash of its genes.
"""

import functools
import hashlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from archipelago.algorithms.champions import Champions, new_champions
from archipelago.algorithms.pareto import pareto_fronts, pareto_order
from archipelago.arrays import Floats, Indices
from archipelago.islands.populations import Members

# Sorting into fronts takes the square of this.
_ROWS_AT_ONCE = 2000
_DIRECTIONS = 32


@dataclass(frozen=True, eq=False)
class PointRanking:
    genes: int
    objectives: int
    equalities: int
    tolerances: Floats
    most: int

    @classmethod
    def of(cls, problem: Any, most: int) -> Self:
        return cls(problem.get_nx(), problem.get_nobj(), problem.get_nec(), problem.c_tol, most)

    @property
    def width(self) -> int:
        return self.genes + self.objectives + len(self.tolerances)

    def violations(self, fitness: Floats) -> Floats:
        """By how much each row breaks the constraints. It is infinite where a fitness is no number."""
        if not len(self.tolerances):
            return np.where(np.isfinite(fitness).all(axis=1), 0.0, np.inf)
        values = fitness[:, self.objectives :]
        excess = np.where(np.arange(values.shape[1]) < self.equalities, abs(values), values) - self.tolerances
        is_known = np.isfinite(fitness[:, : self.objectives]).all(axis=1) & ~np.isnan(values).any(axis=1)
        return np.where(is_known, np.maximum(excess, 0).sum(axis=1), np.inf)

    def feasible_rows(self, members: Members) -> Floats:
        """Those of a population and of its champion."""
        rows = rows_of(members)
        return rows[self.violations(rows[:, self.genes :]) == 0]

    def champions(self, rows: Floats) -> Champions:
        """The best of these feasible rows."""
        rows = rows[self._best(rows)]
        hashes = [int.from_bytes(hashlib.blake2b(row.data, digest_size=6).digest()) for row in rows[:, : self.genes]]
        return Champions(rows[:, self.genes], np.array(hashes, float), rows, np.zeros(len(rows)))

    def merged(self, sets: list[Champions]) -> Champions:
        """By their first objective, and then one free place."""
        free = new_champions(1, self.width)
        everyone = Champions(*map(np.concatenate, zip(*sets, free, strict=True)))
        taken = np.flatnonzero(np.isfinite(everyone.costs))
        places = np.append(taken[self._best(everyone.chromosomes[taken])], -1)
        return Champions(*(part[places] for part in everyone))

    def figure(self, champions: Champions) -> float:
        """One that any gain lowers. Of a front it is the mean, over many weightings, of the least weighted sum."""
        objectives = champions.known[:, self.genes :][:, : self.objectives]
        if self.objectives == 1:
            return float(champions.costs[0])
        return float((objectives @ self._weightings).min(axis=0, initial=np.inf).mean())

    @functools.cached_property
    def _weightings(self) -> Floats:
        return np.random.default_rng(0).dirichlet(np.ones(self.objectives), _DIRECTIONS).T

    def _best(self, rows: Floats) -> Indices:
        objectives = rows[:, self.genes :][:, : self.objectives]
        if self.objectives == 1:
            firsts: dict[bytes, int] = {}
            for place in np.argsort(objectives[:, 0], kind="stable").tolist():
                if len(firsts) == self.most:
                    break
                firsts.setdefault(rows[place, : self.genes].tobytes(), place)
            return np.fromiter(firsts.values(), np.intp)
        front = np.empty(0, np.intp)
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            rivals = np.r_[front, start : min(start + _ROWS_AT_ONCE, len(rows))]
            front = rivals[pareto_fronts(objectives[rivals]) == 0]
            front = front[pareto_order(objectives[front])[: self.most]] if len(front) > self.most else front
        return front[np.argsort(objectives[front, 0], kind="stable")]


def rows_of(members: Members) -> Floats:
    """The genes and the fitness of its champion and of each member."""
    return np.concatenate([np.concatenate(members[2:4], axis=1), np.concatenate(members[:2], axis=1)])
