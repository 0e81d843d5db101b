"""The points that a shooting descent tries: steps that close its residuals, and steps that lower its cost."""

import math

from archipelago.algorithms.auto.shooting.batch import MOST_TRIALS, TRYING, Cohort, Course
from archipelago.algorithms.auto.shooting.steps import add_step, clear, length, project, step_within, write_products
from archipelago.algorithms.champions import copy_genes
from archipelago.algorithms.genetic.quasi_newton import update_inverse_hessian
from archipelago.arrays import Floats
from archipelago.compiling import inlined, subroutine
from archipelago.interfaces import COST, RESIDUALS
from archipelago.optimize.vectors import dot

LONGEST_REACH = 0.3
# The longest trial is this many times the trusted length, and each of the others this share of the one before.
DARING, _SHORTENING = 2.5, 0.3
_FIRST_LENGTH = 0.01


@inlined
def _level(course: Course, gene: int, value: float) -> float:
    return value * abs(value) if course.squared[gene] else value


@subroutine
def share_between(course: Course, gene: int, start: float, end: float) -> float:
    """As a share of the gene's range."""
    span = _level(course, gene, course.high[gene]) - _level(course, gene, course.low[gene])
    return (_level(course, gene, end) - _level(course, gene, start)) / span if span else 0.0


@subroutine
def shifted(course: Course, gene: int, start: float, share: float) -> float:
    """By that share of its range, within its bounds."""
    low, high = course.low[gene], course.high[gene]
    if not 0.0 < abs(share) < math.inf:
        return start
    level = _level(course, gene, start) + share * (_level(course, gene, high) - _level(course, gene, low))
    return float(min(max(math.copysign(math.sqrt(abs(level)), level) if course.squared[gene] else level, low), high))


@subroutine
def move(course: Course, point: Floats, step: Floats, reached: Floats) -> None:
    """`step` becomes what the bounds leave of it."""
    for gene in range(len(point)):
        reached[gene] = shifted(course, gene, point[gene], step[gene])
        step[gene] = share_between(course, gene, point[gene], reached[gene])


@subroutine
def hold_at_bounds(course: Course, cohort: Cohort, own: int, slopes: Floats) -> None:
    """A gene that these slopes press against its bound is left out of the next step."""
    point, jacobian = cohort.points[own], cohort.jacobians[own]
    for gene in range(len(point)):
        if point[gene] == (course.low[gene] if slopes[gene] > 0.0 else course.high[gene]):
            cohort.gradients[own, gene] = 0.0
            for residual in range(len(jacobian)):
                jacobian[residual, gene] = 0.0
    cohort.states[own].least_damping = write_products(jacobian, cohort.products[own])


@subroutine
def prepare_closing(course: Course, cohort: Cohort, own: int) -> None:
    slopes, jacobian = cohort.vectors[0], cohort.jacobians[own]
    clear(slopes)
    for residual in range(len(jacobian)):
        for gene in range(len(slopes)):
            slopes[gene] += jacobian[residual, gene] * cohort.scores[own, RESIDUALS + residual]
    hold_at_bounds(course, cohort, own, slopes)


@subroutine
def propose_closing(course: Course, cohort: Cohort, own: int) -> None:
    """Where Newton's own step is well within the trusted length, it is the only trial."""
    state, jacobian, step = cohort.states[own], cohort.jacobians[own], cohort.vectors[0]
    residuals, reach = cohort.scores[own, RESIDUALS:], min(DARING * state.reach, LONGEST_REACH)
    state.phase, state.trials = TRYING, MOST_TRIALS
    for trial in range(MOST_TRIALS):
        cohort.dampings[own, trial] = step_within(
            jacobian, cohort.products[own], state.least_damping, residuals, reach, step, cohort.scratch
        )
        reach = _SHORTENING * length(step)
        move(course, cohort.points[own], step, cohort.trials[own, trial])
        for residual in range(len(jacobian)):
            cohort.foreseen[own, trial, residual] = residuals[residual] + dot(jacobian[residual], step)
        if trial == 0 and reach < _SHORTENING * _SHORTENING * state.reach:
            state.trials = 1
            return


@inlined
def _project(cohort: Cohort, own: int, vector: Floats) -> None:
    project(cohort.jacobians[own], cohort.products[own], cohort.states[own].least_damping, vector, cohort.scratch)


@subroutine
def prepare_improving(course: Course, cohort: Cohort, own: int) -> None:
    """Finds the slope of the cost along the surface where the residuals are zero, and learns from its change."""
    state, matrix = cohort.states[own], cohort.inverse_hessians[own]
    tangent, change, product = cohort.vectors[0], cohort.vectors[1], cohort.vectors[2]
    clear(tangent)
    for _ in range(2):
        if length(tangent):
            hold_at_bounds(course, cohort, own, tangent)
        else:
            state.least_damping = write_products(cohort.jacobians[own], cohort.products[own])
        copy_genes(cohort.gradients[own], tangent)
        _project(cohort, own, tangent)
    copy_genes(cohort.scratch[-1, : cohort.multipliers.shape[1]], cohort.multipliers[own])
    for gene in range(len(tangent)):
        change[gene], cohort.tangents[own, gene] = tangent[gene] - cohort.tangents[own, gene], tangent[gene]
    if state.steps:
        update_inverse_hessian(matrix, len(tangent), cohort.last_steps[own], change, product, False)
        return
    for gene in range(len(tangent)):
        clear(matrix[gene])
        matrix[gene, gene] = _FIRST_LENGTH / (length(tangent) + 1e-100)


@subroutine
def propose_improving(course: Course, cohort: Cohort, own: int) -> None:
    """Quasi-Newton steps along the surface, each with Newton's step back to it."""
    state, tangent, direction, step = cohort.states[own], cohort.tangents[own], cohort.vectors[0], cohort.vectors[1]
    for gene in range(len(tangent)):
        direction[gene] = -dot(cohort.inverse_hessians[own, gene], tangent) if tangent[gene] else 0.0
    _project(cohort, own, direction)
    share = min(DARING, min(DARING * state.reach, LONGEST_REACH) / (length(direction) + 1e-100))
    state.phase, state.trials = TRYING, MOST_TRIALS
    for trial in range(MOST_TRIALS):
        for gene in range(len(step)):
            step[gene] = share * direction[gene]
        miss, damping = cohort.scores[own, RESIDUALS:], state.least_damping
        add_step(cohort.jacobians[own], cohort.products[own], damping, miss, step, cohort.scratch)
        move(course, cohort.points[own], step, cohort.trials[own, trial])
        clear(cohort.foreseen[own, trial])
        cohort.dampings[own, trial], share = damping, share * (1.0 / DARING if trial == 0 else _SHORTENING)


@subroutine
def surprise(cohort: Cohort, own: int, trial: int, scores: Floats) -> float:
    """How far these residuals are from those that were foreseen. The offsets are left in the scratch."""
    offsets = cohort.scratch[-2, : cohort.foreseen.shape[2]]
    for residual in range(len(offsets)):
        offsets[residual] = scores[RESIDUALS + residual] - cohort.foreseen[own, trial, residual]
    return length(offsets)


@subroutine
def bend(course: Course, cohort: Cohort, own: int, trial: int, bent: Floats) -> None:
    """In a curved valley, what a step did that was not foreseen shows how to bend it."""
    step, offsets = cohort.vectors[0], cohort.scratch[-2]
    surprise(cohort, own, trial, cohort.trial_scores[own, trial])
    clear(step)
    add_step(cohort.jacobians[own], cohort.products[own], cohort.dampings[own, trial], offsets, step, cohort.scratch)
    move(course, cohort.trials[own, trial], step, bent)


@inlined
def merit(cohort: Cohort, own: int, scores: Floats) -> float:
    """The miss. Or else the cost once that is closed, to first order, with a margin for what that leaves out."""
    multipliers, miss = cohort.multipliers[own], length(scores[RESIDUALS:])
    if not cohort.states[own].is_improving or miss == math.inf:
        return miss
    margin = 0.5 * (length(multipliers) + abs(scores[COST])) * miss
    return float(scores[COST] + dot(multipliers, scores[RESIDUALS:]) + margin)
