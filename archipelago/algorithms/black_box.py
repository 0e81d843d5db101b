"""Stands in for the guidance that a problem does not give, so that the search runs on any pygmo problem."""

from typing import Any

import numpy as np

from archipelago.algorithms.fast_paths import fitness_in_rows
from archipelago.arrays import Floats, Indices
from archipelago.interfaces import COST, FITNESS, FORM, scores_of
from archipelago.lanes.draws import RandomState

# As a share of each gene's range.
_BASIN_WIDTH = 0.03
_WORST_FITNESS = 1e300
# A descent's work grows with the square of its genes.
_MOST_MOVING_GENES = 64


class BlackBox:
    bins = 1
    low_fidelity = None
    change_shares = np.ones(1)

    def __init__(self, problem: Any) -> None:
        self._problem = problem
        self._low, self._high = problem.get_bounds()
        self._reals = problem.get_ncx()
        self.most_moving_genes: int = min(self._reals, _MOST_MOVING_GENES)
        self.locating_genes = np.ones(len(self._low), bool)
        self.family_genes = np.arange(len(self._low)) >= self._reals

    def get_bounds(self) -> tuple[Floats, Floats]:
        return self._low, self._high

    def score(self, chromosomes: Floats, scores: Floats) -> None:
        rows = len(chromosomes)
        fitness = fitness_in_rows(self._problem, chromosomes)
        integers = chromosomes[:, self._reals :]
        scores[:, :rows] = 0.0
        scores[FITNESS, :rows] = np.where(np.isnan(fitness), np.inf, fitness)
        scores[COST, :rows] = np.clip(scores[FITNESS, :rows], -_WORST_FITNESS, _WORST_FITNESS)
        scores[FORM, :rows] = (integers * np.sqrt(np.arange(integers.shape[1]) + np.pi)).sum(axis=1)

    def fitness_of(self, scores: Floats) -> Floats:
        return scores[FITNESS]

    def compiled_score(self, chromosomes: Floats, scores: Floats) -> None:
        return None

    def with_time_cost(self, cost: float) -> None:
        return None

    def vary(self, kinds: Indices, parents: Floats, children: Floats, random_state: RandomState) -> tuple[Floats, int]:
        """Each change shakes a parent by its own amount, and takes some genes from a second or from nowhere."""
        generator = np.random.default_rng(random_state)
        random_state[0] = generator.integers(2**63)
        changes, genes = len(children), children.shape[2]
        is_integer = np.arange(genes) >= self._reals
        width = self._high - self._low
        anywhere = self._low - 0.5 * is_integer + generator.random(children.shape) * (width + is_integer)
        shake = _BASIN_WIDTH * 10 ** generator.uniform(-1.5, 1.0, (changes, 1, 1))
        drawn = parents[:, :1] + shake * width * generator.standard_normal(children.shape)
        for source in (parents[:, 1:2], anywhere):
            share = generator.random((changes, 1, 1)) ** 3
            drawn = np.where(generator.random((changes, 1, genes)) < share, source, drawn)
        drawn = np.where(np.isnan(drawn), anywhere, drawn)
        children[:] = np.clip(np.where(is_integer, np.rint(drawn), drawn), self._low, self._high)
        return scores_of(self, children.reshape(-1, genes)), 0

    def adopt(self, low_fidelity_optima: Floats, children: Floats, random_state: RandomState) -> Floats:
        raise TypeError("A black box has no low-fidelity model.")

    def basin_widths(self, chromosomes: Floats) -> tuple[Floats, int]:
        """A long chromosome is searched a stretch at a time, which its own bits choose."""
        stretch, widths = np.arange(self.most_moving_genes), np.zeros(chromosomes.shape)
        for row, chromosome in zip(widths, chromosomes, strict=True):
            genes = (int(chromosome.view(np.uint64).sum() >> np.uint64(8)) + stretch) % max(self._reals, 1)
            row[genes] = _BASIN_WIDTH * (self._high - self._low)[genes]
        return widths, 0
