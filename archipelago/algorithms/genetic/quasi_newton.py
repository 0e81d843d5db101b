"""Quasi-Newton descents that run side by side, and ask for their evaluations in batches.

A descent moves the real genes inside their bounds, in shares of their ranges. Its gradient is by forward
differences, and its line search tries several lengths at once.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archipelago.algorithms.champions import copy_genes
from archipelago.algorithms.genetic.operators import Genome
from archipelago.arrays import Floats, Indices
from archipelago.compiling import inlined, subroutine

IDLE, STARTING, DIFFERENCING, SEARCHING, DONE = range(5)
_LEARNER = np.dtype(
    [
        ("phase", "i8"),
        ("steps", "i8"),
        # How many of `genes` move. One that has no slope at the start is hidden, and is left out.
        ("moving", "i8"),
        ("misses", "i8"),
        ("first_fitness", "f8"),
        ("fitness", "f8"),
        ("length", "f8"),
    ],
    align=True,
)
_LENGTHS = (1.0, 2.5, 0.4, 0.12, 0.03)
LINE_TRIALS = len(_LENGTHS)
_DIFFERENCE = 1e-8
_FIRST_STEP = 0.02
_LONGEST_STEP = 0.3
_SHRINKING = 0.008
_MOST_MISSES = 2
_LEAST_GAIN = 1e-7


class Learners(NamedTuple):
    most_steps: int
    # Davidon, Fletcher and Powell's update, or else BFGS.
    uses_dfp: bool
    states: NDArray[Any]
    starts: Floats
    points: Floats
    genes: Indices
    slopes: Floats
    directions: Floats
    inverse_hessians: Floats
    scratch: Floats


def new_learners(count: int, genome: Genome, most_steps: int, uses_dfp: bool) -> Learners:
    genes, reals = len(genome.low), genome.first_integer
    return Learners(
        most_steps,
        uses_dfp,
        np.zeros(count, _LEARNER),
        starts=np.zeros((count, genes)),
        points=np.zeros((count, genes)),
        genes=np.zeros((count, reals), np.int64),
        slopes=np.zeros((count, reals)),
        directions=np.zeros((count, reals)),
        inverse_hessians=np.zeros((count, reals, reals)),
        scratch=np.zeros((2, reals)),
    )


@subroutine
def begin(learners: Learners, genome: Genome, learner: int, chromosome: Floats) -> None:
    state = learners.states[learner]
    copy_genes(chromosome, learners.starts[learner])
    copy_genes(chromosome, learners.points[learner])
    state.phase, state.steps, state.moving = STARTING, 0, 0
    for gene in range(genome.first_integer):
        if genome.high[gene] > genome.low[gene]:
            learners.genes[learner, state.moving] = gene
            state.moving += 1


@inlined
def trials_wanted(learners: Learners, learner: int) -> int:
    state = learners.states[learner]
    return state.moving if state.phase == DIFFERENCING else LINE_TRIALS if state.phase == SEARCHING else 1


@subroutine
def ask(learners: Learners, genome: Genome, learner: int, trials: Floats) -> None:
    state, point = learners.states[learner], learners.points[learner]
    for row in range(len(trials)):
        copy_genes(point, trials[row])
        if state.phase == DIFFERENCING:
            gene = learners.genes[learner, row]
            shift = _DIFFERENCE * (genome.high[gene] - genome.low[gene])
            trials[row, gene] += shift if point[gene] + shift <= genome.high[gene] else -shift
        elif state.phase == SEARCHING:
            for i in range(state.moving):
                gene = learners.genes[learner, i]
                low, high = genome.low[gene], genome.high[gene]
                shift = state.length * _LENGTHS[row] * learners.directions[learner, i] * (high - low)
                trials[row, gene] = min(max(point[gene] + shift, low), high)


@subroutine
def tell(learners: Learners, genome: Genome, learner: int, trials: Floats, fitness: Floats, hopeless: float) -> None:
    state = learners.states[learner]
    if state.phase == STARTING:
        state.first_fitness = state.fitness = fitness[0]
        state.phase = DIFFERENCING if state.moving and learners.most_steps and fitness[0] < hopeless else DONE
    elif state.phase == DIFFERENCING:
        _take_gradient(learners, genome, learner, trials, fitness)
        _aim(learners, genome, learner)
    else:
        _take_step(learners, genome, learner, trials, fitness)


@subroutine
def _take_step(learners: Learners, genome: Genome, learner: int, trials: Floats, fitness: Floats) -> None:
    """Leaves the step that it took in `directions`."""
    state, point, best = learners.states[learner], learners.points[learner], 0
    for row in range(len(trials)):
        best = row if fitness[row] < fitness[best] else best
    gain = state.fitness - fitness[best]
    if not gain > 0.0:
        state.length, state.misses = state.length * _SHRINKING, state.misses + 1
        state.phase = DONE if state.misses >= _MOST_MISSES else SEARCHING
        return
    for i in range(state.moving):
        gene = learners.genes[learner, i]
        learners.directions[learner, i] = (trials[best, gene] - point[gene]) / (genome.high[gene] - genome.low[gene])
    copy_genes(trials[best], point)
    state.fitness, state.steps = fitness[best], state.steps + 1
    has_ended = state.steps >= learners.most_steps or gain < _LEAST_GAIN * abs(state.fitness)
    state.phase = DONE if has_ended else DIFFERENCING


@subroutine
def _take_gradient(learners: Learners, genome: Genome, learner: int, trials: Floats, fitness: Floats) -> None:
    state, slopes, genes = learners.states[learner], learners.slopes[learner], learners.genes[learner]
    matrix, changes, kept, squared = learners.inverse_hessians[learner], learners.scratch[0], 0, 0.0
    for i in range(state.moving):
        gene = genes[i]
        shift = (trials[i, gene] - learners.points[learner, gene]) / (genome.high[gene] - genome.low[gene])
        slope = (fitness[i] - state.fitness) / shift
        slope = slope if math.isfinite(slope) else 0.0
        if state.steps or slope:
            changes[kept] = slope - slopes[kept]
            genes[kept], slopes[kept] = gene, slope
            kept, squared = kept + 1, squared + slope * slope
    state.moving = kept
    if state.steps:
        update_inverse_hessian(
            matrix, kept, learners.directions[learner], changes, learners.scratch[1], learners.uses_dfp
        )
        return
    for i in range(kept):
        for j in range(kept):
            matrix[i, j] = _FIRST_STEP / math.sqrt(squared) if i == j else 0.0


@subroutine
def update_inverse_hessian(
    matrix: Floats, size: int, step: Floats, change: Floats, product: Floats, uses_dfp: bool
) -> None:
    """The inverse Hessian learns that this step changed the gradient so, if that keeps it positive definite."""
    curvature = bend = 0.0
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += matrix[i, j] * change[j]
        product[i], curvature, bend = total, curvature + step[i] * change[i], bend + total * change[i]
    if not (curvature > 0.0 and bend > 0.0):
        return
    for i in range(size):
        if uses_dfp:
            of_step, of_product = step[i] / curvature, -product[i] / bend
        else:
            of_step, of_product = ((1.0 + bend / curvature) * step[i] - product[i]) / curvature, -step[i] / curvature
        for j in range(size):
            matrix[i, j] += of_step * step[j] + of_product * product[j]


@subroutine
def _aim(learners: Learners, genome: Genome, learner: int) -> None:
    state, free_slopes, longest = learners.states[learner], learners.scratch[0], 0.0
    for i in range(state.moving):
        gene, slope = learners.genes[learner, i], learners.slopes[learner, i]
        is_pinned = learners.points[learner, gene] == (genome.low[gene] if slope > 0.0 else genome.high[gene])
        free_slopes[i] = 0.0 if is_pinned else slope
    for i in range(state.moving):
        total = 0.0
        for j in range(state.moving):
            total -= learners.inverse_hessians[learner, i, j] * free_slopes[j]
        learners.directions[learner, i] = total if free_slopes[i] else 0.0
        longest = max(longest, abs(learners.directions[learner, i])) if math.isfinite(total) else math.inf
    state.length, state.misses = min(1.0, _LONGEST_STEP / longest), 0
    state.phase = SEARCHING if 0.0 < longest < math.inf else DONE
