"""Local searches by active CMA-ES, with one generation to a group of lanes.

The constants are the defaults of Hansen (2016), "The CMA Evolution Strategy: A Tutorial". Samples
are drawn through a Cholesky factor, so no eigenvalues are needed. Integer genes stay as they start.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archipelago.arrays import Floats, Indices
from archipelago.compiling import inlined, subroutine
from archipelago.interfaces import GuidedProblem
from archipelago.lanes import LANES, Lanes, gather, lane, lane_numbers, load, select, spread, store, total
from archipelago.lanes.draws import RandomState, below
from archipelago.lanes.maths import clamp

_NORMALS = 2048
_RAW_WEIGHTS = np.log((LANES + 1) / 2) - np.log(np.arange(1, LANES + 1))
# By rank: the better half sums to 1, and the worse half to −1.
_WEIGHTS = np.concatenate([half / abs(half.sum()) for half in np.split(_RAW_WEIGHTS, 2)])
_MASS, _NEGATIVE_MASS = (float(1 / np.sum(half**2)) for half in np.split(_WEIGHTS, 2))
# The rows of `CmaDescents.vectors`.
_MEAN, _STEP_PATH, _SHAPE_PATH = range(3)
_SHAPE = np.dtype([("genes", "i8"), ("generation", "i8"), ("sigma", "f8")], align=True)


class CmaDescents(NamedTuple):
    """The first axis of each array is the slot. A descent moves only the genes that are expressed."""

    shapes: NDArray[Any]
    genes: Indices
    vectors: Floats
    # On and above the diagonal.
    covariances: Floats
    # Their Cholesky factors, and the last generation's normal numbers and steps.
    factors: Floats
    samples: Floats
    low: Floats
    high: Floats
    normals: Floats


def new_descents(slots: int, problem: GuidedProblem, generator: np.random.Generator) -> CmaDescents:
    size, (low, high) = max(problem.most_moving_genes, 1), problem.get_bounds()
    half = generator.standard_normal(_NORMALS // 2)
    normals = generator.permutation(np.concatenate([half, -half]) / np.sqrt(np.mean(half**2)))
    return CmaDescents(
        np.zeros(slots, _SHAPE),
        np.zeros((slots, size), np.int64),
        np.zeros((slots, 3, size)),
        np.zeros((slots, size, size)),
        np.zeros((slots, size, size)),
        np.zeros((slots, 2, size, LANES)),
        low,
        high,
        np.concatenate([normals, normals[:LANES]]),
    )


@subroutine
def _factorise(covariance: Floats, factor: Floats, size: int) -> None:
    for j in range(size):
        pivot = covariance[j, j]
        for k in range(j):
            pivot -= factor[j, k] * factor[j, k]
        factor[j, j] = math.sqrt(max(pivot, 1e-15 * abs(covariance[j, j]), 1e-300))
        over_pivot = 1.0 / factor[j, j]
        for i in range(j + 1, size):
            rest = covariance[j, i]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            factor[i, j] = rest * over_pivot


@subroutine
def begin(descents: CmaDescents, slot: int, start: Floats, widths: Floats, sigma: float) -> None:
    genes, vectors, covariance = descents.genes[slot], descents.vectors[slot], descents.covariances[slot]
    size = 0
    for gene in range(len(start)):
        if widths[gene] > 0.0:
            genes[size], vectors[_MEAN, size] = gene, start[gene]
            vectors[_STEP_PATH, size] = vectors[_SHAPE_PATH, size] = 0.0
            size += 1
    for i in range(size):
        for j in range(i, size):
            covariance[i, j] = widths[genes[i]] * widths[genes[i]] if i == j else 0.0
    _factorise(covariance, descents.factors[slot], size)
    shape = descents.shapes[slot]
    shape.genes, shape.generation, shape.sigma = size, 0, sigma


@subroutine
def propose(descents: CmaDescents, slot: int, base: Floats, rows: Floats, random: RandomState) -> None:
    """Write a generation into `rows`. The genes that do not move are those of `base`."""
    shape, factor = descents.shapes[slot], descents.factors[slot]
    normals, steps = descents.samples[slot, 0], descents.samples[slot, 1]
    for row in range(LANES):
        for gene in range(len(base)):
            rows[row, gene] = base[gene]
    for i in range(shape.genes):
        store(normals, i * LANES, load(descents.normals, below(random, _NORMALS)))
        step = spread(0.0)
        for j in range(i + 1):
            step += factor[i, j] * load(normals, j * LANES)
        store(steps, i * LANES, step)
        gene = descents.genes[slot, i]
        values = clamp(descents.vectors[slot, _MEAN, i] + shape.sigma * step, descents.low[gene], descents.high[gene])
        for row in range(LANES):
            rows[row, gene] = lane(values, row)


@inlined
def ranks_of(merits: Lanes) -> Lanes:
    """0 for the least. Ties go to the earlier lane."""
    ranks, numbers = spread(0.0), lane_numbers()
    for i in range(LANES):
        other = lane(merits, i)
        ranks += select((merits > other) | ((merits == other) & (numbers > i)), 1.0, 0.0)
    return ranks


@inlined
def _overshoot(descents: CmaDescents, slot: int) -> Lanes:
    """How far each sample went past the bounds, in squared standard deviations."""
    shape, squares = descents.shapes[slot], spread(0.0)
    for i in range(shape.genes):
        gene = descents.genes[slot, i]
        values = descents.vectors[slot, _MEAN, i] + shape.sigma * load(descents.samples[slot, 1], i * LANES)
        past = values - clamp(values, descents.low[gene], descents.high[gene])
        squares += past * past * (1.0 / (shape.sigma * shape.sigma * descents.covariances[slot, i, i]))
    return squares


@subroutine
def learn(descents: CmaDescents, slot: int, merits: Lanes) -> float:
    """Update from the merits of the last generation. Returns how far its median is above its best."""
    ranks = ranks_of(merits)
    gap = total(select(ranks == LANES // 2, merits, 0.0)) - total(select(ranks == 0.0, merits, 0.0))
    overshoot = _overshoot(descents, slot)
    if total(overshoot) > 0.0:
        # The samples were evaluated at the bounds, beyond which the ground would look flat.
        ranks = ranks_of(merits + 0.3 * (gap + 1e-12) * overshoot)

    shape, vectors, covariance = descents.shapes[slot], descents.vectors[slot], descents.covariances[slot]
    normals, steps, size = descents.samples[slot, 0], descents.samples[slot, 1], shape.genes
    step_rate = (_MASS + 2.0) / (size + _MASS + 5.0)
    path_rate = (4.0 + _MASS / size) / (size + 4.0 + 2.0 * _MASS / size)
    rank_one = 2.0 / ((size + 1.3) * (size + 1.3) + _MASS)
    rank_many = min(0.9 - rank_one, 2.0 * (_MASS - 1.75 + 1.0 / _MASS) / ((size + 2.0) * (size + 2.0) + _MASS))
    negative = min(
        1.0 + rank_one / rank_many,
        1.0 + 2.0 * _NEGATIVE_MASS / (_MASS + 2.0),
        (1.0 - rank_one - rank_many) / (size * rank_many),
    )

    weights = gather(_WEIGHTS, 0, ranks)
    better = select(weights > 0.0, weights, 0.0)
    lengths, path_length = spread(0.0), 0.0
    for i in range(size):
        normal = load(normals, i * LANES)
        lengths += normal * normal
        drift = total(better * normal)
        vectors[_STEP_PATH, i] += (
            math.sqrt(step_rate * (2.0 - step_rate) * _MASS) * drift - step_rate * vectors[_STEP_PATH, i]
        )
        path_length += vectors[_STEP_PATH, i] * vectors[_STEP_PATH, i]
    stretch = math.sqrt(path_length / size) / (1.0 - 0.25 / size + 1.0 / (21.0 * size * size))
    # While the step size is catching up, its path says nothing about the shape.
    pull = math.sqrt(path_rate * (2.0 - path_rate) * _MASS) if stretch < 1.4 + 2.0 / (size + 1.0) else 0.0
    for i in range(size):
        drift = total(better * load(steps, i * LANES))
        vectors[_MEAN, i] += shape.sigma * drift
        vectors[_SHAPE_PATH, i] += pull * drift - path_rate * vectors[_SHAPE_PATH, i]

    weights = rank_many * select(weights > 0.0, weights, weights * negative * size / lengths)
    kept = 1.0 - rank_one - rank_many * (1.0 - negative)
    for i in range(size):
        weighted = weights * load(steps, i * LANES)
        for j in range(i, size):
            along_path = rank_one * vectors[_SHAPE_PATH, i] * vectors[_SHAPE_PATH, j]
            covariance[i, j] = kept * covariance[i, j] + along_path + total(weighted * load(steps, j * LANES))
    _factorise(covariance, descents.factors[slot], size)
    damping = 1.0 + step_rate + 2.0 * max(0.0, math.sqrt((_MASS - 1.0) / (size + 1.0)) - 1.0)
    shape.sigma *= math.exp(min(step_rate / damping * (stretch - 1.0), 1.0))
    shape.generation += 1
    return gap
