"""One shooting descent, which asks for a few rows of each batch and is told their scores.

It closes its residuals by Levenberg and Marquardt's method, at one relaxation after another. Then it may lower its
cost along the surface where they are zero, and close them again. Every derivative is a finite difference.
"""

import math

from archipelago.algorithms.auto.shooting import trials
from archipelago.algorithms.auto.shooting.batch import (
    BENDING,
    DIFFERENCING,
    DONE,
    MOST_TRIALS,
    NO_ANCHOR,
    STARTING,
    TRYING,
    Batch,
    BatchSettings,
)
from archipelago.algorithms.auto.shooting.steps import length
from archipelago.algorithms.champions import copy_genes
from archipelago.arrays import Floats
from archipelago.compiling import inlined, subroutine
from archipelago.interfaces import COST, PENALTY, RESIDUALS, SWEPT

# Where the residuals are steep they also bend sharply, so the difference is less.
_DIFFERENCE = 1e-7
_LEAST_STEEPNESS = 4.0
_MOST_STEEPNESS = 1e5
# Over a longer sweep a relaxed problem is noisy, since nothing keeps the steps of two integrations together.
_QUIET_SWEEP = 25.0
_MOST_WIDENING = 100.0
_FIRST_REACH = 0.03
_SHORTEST_REACH = 1e-9
# A stage is given up after this many steps in a row that leave over this share of its miss.
_MOST_SLOW_STEPS = 4
_SLOW_SHARE = 0.93
_MOST_BENDS = 4
# A later stage starts from the solutions of two earlier ones, as if the way that is left shrank so at each stage.
_SHRINKING = (0.4, 0.6, 0.75)
_FOLLOWING_STEPS = 16
_EASY_STEPS = 2
_HARD_STEPS = 6
_LONGEST_STRIDE = 5
_LARGEST_RATIO_GENE = 0.9
_MOST_RIVALS = 4
_SAME_COST = 0.003


@subroutine
def rows_wanted(batch: Batch, own: int) -> int:
    state, rows = batch.states[own], 0
    if state.phase == STARTING:
        return MOST_TRIALS if state.last_stride else 1
    if state.phase == DIFFERENCING:
        for is_free in batch.free[own]:
            rows += is_free
        return rows
    return 0 if state.phase == DONE else int(state.trials)


@subroutine
def ask(course: BatchSettings, batch: Batch, own: int, rows: Floats) -> None:
    state, point, gene = batch.states[own], batch.points[own], -1
    for row in range(len(rows)):
        copy_genes(batch.trials[own, row] if state.phase == TRYING else point, rows[row])
        if state.phase == BENDING:
            trials.bend(course, batch, own, row, rows[row])
        elif state.phase == DIFFERENCING:
            gene = _next_free(batch, own, gene)
            steepness = min(max(state.steepness, _LEAST_STEEPNESS), _MOST_STEEPNESS)
            shift = _DIFFERENCE / math.sqrt(steepness)
            if state.stage < course.exact_stage - 1 and batch.scores[own, SWEPT] > _QUIET_SWEEP:
                shift = _DIFFERENCE * min((batch.scores[own, SWEPT] / _QUIET_SWEEP) ** 4, _MOST_WIDENING)
            has_room = trials.share_between(course, gene, point[gene], course.high[gene]) > shift
            rows[row, gene] = trials.shifted(course, gene, point[gene], shift if has_room else -shift)
        elif state.phase == STARTING and state.last_stride:
            behind, ahead = _SHRINKING[row] ** state.last_stride, _SHRINKING[row] ** (state.stage - state.anchor_stage)
            for each in range(len(point)):
                way = trials.share_between(course, each, batch.anchors[own, 1, each], point[each])
                rows[row, each] = trials.shifted(
                    course, each, point[each], way * behind * (1.0 - ahead) / (1.0 - behind)
                )


@inlined
def _next_free(batch: Batch, own: int, gene: int) -> int:
    gene += 1
    while not batch.free[own, gene]:
        gene += 1
    return gene


@subroutine
def tell(course: BatchSettings, batch: Batch, own: int, rows: Floats, scores: Floats) -> None:
    """`scores` has a row for each of `rows`."""
    state = batch.states[own]
    if state.phase == DIFFERENCING:
        _take_slopes(course, batch, own, rows, scores)
        _propose(course, batch, own)
        return
    best, state.bends = 0, state.bends + 1 if state.phase == BENDING else 0
    for row in range(len(rows)):
        if state.phase != BENDING or _is_nearer(batch, own, row, scores[row]):
            copy_genes(rows[row], batch.trials[own, row])
            copy_genes(scores[row], batch.trial_scores[own, row])
        if _merit(batch, own, row) < _merit(batch, own, best):
            best = row
    if state.phase == STARTING:
        reach = _FIRST_REACH
        if state.last_stride:
            reach = min(_write_step(course, batch, own, batch.anchors[own, 1]) + 1e3 * _SHORTEST_REACH, reach)
        state.steps, state.slow_steps, state.reach = 0, 0, reach
        _accept(course, batch, own, best)
    elif _wants_bending(batch, own, best):
        state.phase = BENDING
        return
    elif not _take_step(course, batch, own, best):
        _propose(course, batch, own)
        return
    _go_on(course, batch, own)


@inlined
def _merit(batch: Batch, own: int, trial: int) -> float:
    return trials.merit(batch, own, batch.trial_scores[own, trial])


@subroutine
def _is_nearer(batch: Batch, own: int, trial: int, scores: Floats) -> bool:
    before = trials.prediction_error(batch, own, trial, batch.trial_scores[own, trial])
    return trials.prediction_error(batch, own, trial, scores) < before


@subroutine
def _take_slopes(course: BatchSettings, batch: Batch, own: int, rows: Floats, scores: Floats) -> None:
    state, here, row = batch.states[own], batch.scores[own], 0
    state.steepness = 0.0
    for gene in range(rows.shape[1]):
        is_free = batch.free[own, gene]
        shift = trials.share_between(course, gene, batch.points[own, gene], rows[row, gene]) * is_free
        is_known = abs(shift) > 0.0 and length(scores[row, RESIDUALS:]) < math.inf
        batch.gradients[own, gene] = (scores[row, COST] - here[COST]) / shift if is_known else 0.0
        for score in range(RESIDUALS, len(here)):
            slope = (scores[row, score] - here[score]) / shift if is_known else 0.0
            batch.jacobians[own, score - RESIDUALS, gene] = slope
            state.steepness = max(state.steepness, abs(slope))
        row = min(row + is_free, len(rows) - 1)
    if state.is_improving:
        trials.prepare_improving(course, batch, own)
    else:
        trials.prepare_closing(course, batch, own)


@subroutine
def _propose(course: BatchSettings, batch: Batch, own: int) -> None:
    if batch.states[own].is_improving:
        trials.propose_improving(course, batch, own)
    else:
        trials.propose_closing(course, batch, own)


@subroutine
def _wants_bending(batch: Batch, own: int, best: int) -> bool:
    """A bend costs far less than a new Jacobian, so they go on for as long as they help."""
    state, scores = batch.states[own], batch.trial_scores[own, best]
    aimed_at, miss = length(batch.foreseen[own, 0]), length(batch.scores[own, RESIDUALS:])
    reached = length(batch.trial_scores[own, 1 if state.is_improving else best, RESIDUALS:])
    before, state.best_trial_miss = state.best_trial_miss, reached
    if state.bends >= _MOST_BENDS or (scores[PENALTY] == 0.0 and not state.is_improving):
        return False
    if state.bends:
        return bool(reached - aimed_at < 0.6 * (before - aimed_at))
    return bool(state.is_improving or aimed_at < 0.01 * miss or reached - aimed_at > 0.15 * (miss - aimed_at))


@subroutine
def _write_step(course: BatchSettings, batch: Batch, own: int, reached: Floats) -> float:
    """Records the way from its point to `reached` as its last step. Returns the length."""
    for gene in range(len(reached)):
        batch.last_steps[own, gene] = trials.share_between(course, gene, batch.points[own, gene], reached[gene])
    return length(batch.last_steps[own])


@subroutine
def _take_step(course: BatchSettings, batch: Batch, own: int, best: int) -> bool:
    """Returns False if it should try shorter steps, with the same Jacobian."""
    state = batch.states[own]
    before, after = trials.merit(batch, own, batch.scores[own]), _merit(batch, own, best)
    step = _write_step(course, batch, own, batch.trials[own, best if after < before else state.trials - 1])
    is_slow = not (
        before - after > course.least_gain * abs(before) if state.is_improving else after < _SLOW_SHARE * before
    )
    state.slow_steps = state.slow_steps + 1 + state.is_improving if is_slow else 0
    if not after < before:
        state.reach = 0.1 * step
        return bool(state.slow_steps >= _MOST_SLOW_STEPS or not state.reach > _SHORTEST_REACH)
    state.reach, state.steps = max(step, 0.2 * state.reach), state.steps + 1
    _accept(course, batch, own, best)
    return True


@subroutine
def _accept(course: BatchSettings, batch: Batch, own: int, trial: int) -> None:
    state, point, largest = batch.states[own], batch.points[own], 0.0
    copy_genes(batch.trials[own, trial], point)
    copy_genes(batch.trial_scores[own, trial], batch.scores[own])
    if state.aim and batch.scores[own, SWEPT] < math.inf:
        state.aim = batch.scores[own, SWEPT]
    for gene in range(len(point)):
        largest = max(largest, abs(point[gene]) * course.ratios[gene])
    for gene in range(len(point) * (largest > _LARGEST_RATIO_GENE)):
        share = 0.5 if course.ratios[gene] else 1.0
        point[gene], batch.anchors[own, 0, gene] = share * point[gene], share * batch.anchors[own, 0, gene]
        batch.anchors[own, 1, gene] *= share


@subroutine
def _go_on(course: BatchSettings, batch: Batch, own: int) -> None:
    state, scores = batch.states[own], batch.scores[own]
    most_steps = state.closing_steps if state.anchor_stage == NO_ANCHOR else _FOLLOWING_STEPS
    is_stuck = state.slow_steps >= _MOST_SLOW_STEPS or not state.reach > _SHORTEST_REACH
    state.phase = DIFFERENCING
    if state.is_improving:
        if not (is_stuck or (state.steps >= state.improving_steps and batch.scores[own, COST] < state.worth)):
            return
        state.is_improving, state.steps, state.slow_steps, state.reach, is_stuck = False, 0, 0, _FIRST_REACH, False
    if scores[PENALTY] == 0.0:
        _leave_stage(course, batch, own)
    elif is_stuck or state.steps >= most_steps or length(scores[RESIDUALS:]) == math.inf:
        _fall_back(course, batch, own)


@subroutine
def _leave_stage(course: BatchSettings, batch: Batch, own: int) -> None:
    state, has_freedom = batch.states[own], course.is_underdetermined
    if state.stage < state.last_stage:
        if state.anchor_stage == NO_ANCHOR and course.are_rivals and _is_outdone(batch, own):
            state.phase = DONE
            return
        copy_genes(batch.anchors[own, 0], batch.anchors[own, 1])
        copy_genes(batch.points[own], batch.anchors[own, 0])
        state.last_stride = 0 if state.anchor_stage == NO_ANCHOR else state.stage - state.anchor_stage
        stride = state.stride + (state.steps <= _EASY_STEPS) - (state.steps >= _HARD_STEPS)
        state.stride = min(max(stride, 1), _LONGEST_STRIDE)
        state.anchor_stage, state.anchor_aim = state.stage, state.aim
        state.phase, state.stage = STARTING, min(state.stage + state.stride, state.last_stage)
        return
    for gene in range(len(course.slack)):
        has_freedom |= course.slack[gene] & batch.free[own, gene]
    if state.has_improved or not (has_freedom and state.improving_steps):
        state.phase = DONE
        return
    state.is_improving, state.has_improved, state.anchor_stage = True, True, NO_ANCHOR
    state.steps, state.slow_steps, state.reach = 0, 0, _FIRST_REACH


@subroutine
def _is_outdone(batch: Batch, own: int) -> bool:
    """Many descents close their first stage on one solution, which their costs show."""
    cost, cheaper = batch.scores[own, COST], 0
    for other in range(len(batch.states)):
        rival = batch.states[other].first_cost
        cheaper += _MOST_RIVALS if abs(rival - cost) < _SAME_COST * abs(cost) else rival < cost
    batch.states[own].first_cost = cost if cheaper < _MOST_RIVALS else math.inf
    return cheaper >= _MOST_RIVALS


@subroutine
def _fall_back(course: BatchSettings, batch: Batch, own: int) -> None:
    """From the last stage that closed it tries a shorter stride, then with the slack genes, then the last stage."""
    state = batch.states[own]
    if state.anchor_stage != NO_ANCHOR and state.stage - state.anchor_stage == 1:
        state.lives += 1
    if state.anchor_stage == NO_ANCHOR or state.lives > 2 or (state.lives == 2 and state.stage == state.last_stage):
        state.phase = DONE
        return
    for gene in range(len(course.slack) * (state.lives > 0)):
        batch.free[own, gene] |= course.slack[gene]
    copy_genes(batch.anchors[own, 0], batch.points[own])
    state.phase, state.stride, state.aim = STARTING, 1, state.anchor_aim
    state.stage = state.last_stage if state.lives == 2 else state.anchor_stage + 1
