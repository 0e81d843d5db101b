"""The points that a shooting descent tries: steps that close its residuals, and steps that lower its cost."""

import math

from archipelago.algorithms.auto.shooting import steps
from archipelago.algorithms.auto.shooting.batch import MOST_TRIALS, TRYING, Batch, BatchSettings
from archipelago.algorithms.champions import copy_genes
from archipelago.algorithms.genetic.quasi_newton import update_inverse_hessian
from archipelago.arrays import Floats
from archipelago.compiling import inlined, subroutine
from archipelago.interfaces import COST, RESIDUALS
from archipelago.optimize.vectors import dot

LONGEST_REACH = 0.3
# The longest trial is this many times the trusted length, and each of the others this share of the one before.
DARING = 2.5
_SHORTENING = 0.3
_FIRST_LENGTH = 0.01


@inlined
def _level(course: BatchSettings, gene: int, value: float) -> float:
    return value * abs(value) if course.squared[gene] else value


@subroutine
def share_between(course: BatchSettings, gene: int, start: float, end: float) -> float:
    """The way from `start` to `end`, as a share of the gene's range."""
    span = _level(course, gene, course.high[gene]) - _level(course, gene, course.low[gene])
    return (_level(course, gene, end) - _level(course, gene, start)) / span if span else 0.0


@subroutine
def shifted(course: BatchSettings, gene: int, start: float, share: float) -> float:
    """The gene moved by that share of its range, within its bounds."""
    low, high = course.low[gene], course.high[gene]
    if not 0.0 < abs(share) < math.inf:
        return start
    level = _level(course, gene, start) + share * (_level(course, gene, high) - _level(course, gene, low))
    return float(min(max(math.copysign(math.sqrt(abs(level)), level) if course.squared[gene] else level, low), high))


@subroutine
def move(course: BatchSettings, point: Floats, step: Floats, reached: Floats) -> None:
    """`step` becomes what the bounds leave of it."""
    for gene in range(len(point)):
        reached[gene] = shifted(course, gene, point[gene], step[gene])
        step[gene] = share_between(course, gene, point[gene], reached[gene])


@subroutine
def hold_at_bounds(course: BatchSettings, batch: Batch, own: int, gradient: Floats) -> None:
    """A gene that this gradient presses against its bound is left out of the next step."""
    point, jacobian = batch.points[own], batch.jacobians[own]
    for gene in range(len(point)):
        if point[gene] == (course.low[gene] if gradient[gene] > 0.0 else course.high[gene]):
            batch.gradients[own, gene] = 0.0
            for residual in range(len(jacobian)):
                jacobian[residual, gene] = 0.0
    batch.states[own].least_damping = steps.write_products(jacobian, batch.products[own])


@subroutine
def prepare_closing(course: BatchSettings, batch: Batch, own: int) -> None:
    gradient, jacobian = batch.vectors[0], batch.jacobians[own]
    steps.clear(gradient)
    for residual in range(len(jacobian)):
        for gene in range(len(gradient)):
            gradient[gene] += jacobian[residual, gene] * batch.scores[own, RESIDUALS + residual]
    hold_at_bounds(course, batch, own, gradient)


@subroutine
def propose_closing(course: BatchSettings, batch: Batch, own: int) -> None:
    """Where Newton's own step is well within the trusted length, it is the only trial."""
    state, jacobian, step = batch.states[own], batch.jacobians[own], batch.vectors[0]
    residuals, reach = batch.scores[own, RESIDUALS:], min(DARING * state.reach, LONGEST_REACH)
    state.phase, state.trials = TRYING, MOST_TRIALS
    for trial in range(MOST_TRIALS):
        batch.dampings[own, trial] = steps.levenberg_marquardt_step(
            jacobian, batch.products[own], state.least_damping, residuals, reach, step, batch.scratch
        )
        reach = _SHORTENING * steps.length(step)
        move(course, batch.points[own], step, batch.trials[own, trial])
        for residual in range(len(jacobian)):
            batch.foreseen[own, trial, residual] = residuals[residual] + dot(jacobian[residual], step)
        if trial == 0 and reach < _SHORTENING * _SHORTENING * state.reach:
            state.trials = 1
            return


@inlined
def _project(batch: Batch, own: int, vector: Floats) -> None:
    steps.project(batch.jacobians[own], batch.products[own], batch.states[own].least_damping, vector, batch.scratch)


@subroutine
def prepare_improving(course: BatchSettings, batch: Batch, own: int) -> None:
    """Finds the slope of the cost along the surface where the residuals are zero, and learns from its change."""
    state, matrix = batch.states[own], batch.inverse_hessians[own]
    tangent, change, product = batch.vectors[0], batch.vectors[1], batch.vectors[2]
    steps.clear(tangent)
    for _ in range(2):
        if steps.length(tangent):
            hold_at_bounds(course, batch, own, tangent)
        else:
            state.least_damping = steps.write_products(batch.jacobians[own], batch.products[own])
        copy_genes(batch.gradients[own], tangent)
        _project(batch, own, tangent)
    copy_genes(batch.scratch[-1, : batch.multipliers.shape[1]], batch.multipliers[own])
    for gene in range(len(tangent)):
        change[gene], batch.tangents[own, gene] = tangent[gene] - batch.tangents[own, gene], tangent[gene]
    if state.steps:
        update_inverse_hessian(matrix, len(tangent), batch.last_steps[own], change, product, False)
        return
    for gene in range(len(tangent)):
        steps.clear(matrix[gene])
        matrix[gene, gene] = _FIRST_LENGTH / (steps.length(tangent) + 1e-100)


@subroutine
def propose_improving(course: BatchSettings, batch: Batch, own: int) -> None:
    """Quasi-Newton steps along the surface, each with Newton's step back to it."""
    state, tangent, direction, step = batch.states[own], batch.tangents[own], batch.vectors[0], batch.vectors[1]
    for gene in range(len(tangent)):
        direction[gene] = -dot(batch.inverse_hessians[own, gene], tangent) if tangent[gene] else 0.0
    _project(batch, own, direction)
    share = min(DARING, min(DARING * state.reach, LONGEST_REACH) / (steps.length(direction) + 1e-100))
    state.phase, state.trials = TRYING, MOST_TRIALS
    for trial in range(MOST_TRIALS):
        for gene in range(len(step)):
            step[gene] = share * direction[gene]
        miss, damping = batch.scores[own, RESIDUALS:], state.least_damping
        steps.add_step(batch.jacobians[own], batch.products[own], damping, miss, step, batch.scratch)
        move(course, batch.points[own], step, batch.trials[own, trial])
        steps.clear(batch.foreseen[own, trial])
        batch.dampings[own, trial], share = damping, share * (1.0 / DARING if trial == 0 else _SHORTENING)


@subroutine
def prediction_error(batch: Batch, own: int, trial: int, scores: Floats) -> float:
    """How far these residuals are from those that were foreseen. The offsets are left in the scratch."""
    offsets = batch.scratch[-2, : batch.foreseen.shape[2]]
    for residual in range(len(offsets)):
        offsets[residual] = scores[RESIDUALS + residual] - batch.foreseen[own, trial, residual]
    return steps.length(offsets)


@subroutine
def bend(course: BatchSettings, batch: Batch, own: int, trial: int, bent: Floats) -> None:
    """In a curved valley, what a step did that was not foreseen shows how to bend it."""
    step, offsets = batch.vectors[0], batch.scratch[-2]
    prediction_error(batch, own, trial, batch.trial_scores[own, trial])
    steps.clear(step)
    steps.add_step(batch.jacobians[own], batch.products[own], batch.dampings[own, trial], offsets, step, batch.scratch)
    move(course, batch.trials[own, trial], step, bent)


@inlined
def merit(batch: Batch, own: int, scores: Floats) -> float:
    """The miss. Or else the cost once that is closed, to first order, with a margin for what that leaves out."""
    multipliers, miss = batch.multipliers[own], steps.length(scores[RESIDUALS:])
    if not batch.states[own].is_improving or miss == math.inf:
        return miss
    margin = 0.5 * (steps.length(multipliers) + abs(scores[COST])) * miss
    return float(scores[COST] + dot(multipliers, scores[RESIDUALS:]) + margin)
