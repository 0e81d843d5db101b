"""A race of Newton descents. Each probes its Jacobian, tries a step, and corrects that for curvature."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archipelago.algorithms.auto.descents.race import EXPLORING, IDLE, NEW, WAITING, Race, go_on_or_end, take
from archipelago.algorithms.champions import copy_genes
from archipelago.arrays import Floats, Indices
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.interfaces import COST, FORM, NO_ANSWER, PENALTY, SCORE_ROWS, TERM_ROWS, TermedProblem
from archipelago.lanes import LANES
from archipelago.lanes.draws import between
from archipelago.lanes.maths import clamp
from archipelago.optimize import nonsmooth_newton
from archipelago.optimize.dense_cholesky import clear
from archipelago.optimize.nonsmooth_newton import HIGHEST, LOWEST, OVER_PROBE, PART, STEP, VECTORS, Model

# What a descent asks to have scored: its start, a probe along each gene, a step, or that step corrected.
_START, _PROBES, _STEP, _CORRECTED = range(4)
_STATE = np.dtype(
    [
        *((name, "i8") for name in ("stage", "size", "count", "steps", "failures")),
        # At the origin of the step.
        ("merit", "f8"),
        # The gain that the step should bring, and the curvature along it.
        ("hope", "f8"),
        ("step_curvature", "f8"),
        # How much of the step the best trial took.
        ("share", "f8"),
        # In basin widths.
        ("probe", "f8"),
    ],
    align=True,
)
# The rows of `NewtonDescents.moves`.
_ORIGIN, _CORRECTION = range(2)
# In a sharply bent valley, a probe's own length spoils the slope, but too short a one is lost in rounding. So a descent
# that refines draws its probe from down to this share.
_PROBE_WIDTHS = 1e-6
_FINEST_PROBE_SHARE = 1e-4
# A step that brings less is corrected, and is also tried short.
_GOOD_SHARE_OF_HOPE = 0.7
_SHORT_SHARE = 0.3
_MOST_FAILURES = 4
_MOST_STEPS = 300
# The first is drawn within a factor of its spread.
_FIRST_DAMPING = 0.05
_DAMPING_SPREAD = 3.0
_DAMPING_RISE = 4.0
_DAMPING_FALL = 3.0
# The gain is a fading mean over the steps. Before the first it is guessed, as a share of the merit.
_GAIN_MEMORY = 0.4
_EXPLORING_GAIN = 0.1
_REFINING_GAIN = 1e-3
# Terms are smoothed less as the gains shrink.
_ROUNDING_PER_GAIN = 0.03
# Each step must gain this share of the distance behind the leader.
_CATCH_UP = 0.15


class NewtonDescents(NamedTuple):
    """The first axis is the slot. None of it outlasts a turn: the next begins again from each runner's best."""

    states: NDArray[Any]
    genes: Indices
    moves: Floats
    # The scores of the runner's best, with its terms.
    values: Floats
    parts: NDArray[Any]
    jacobians: Floats
    vectors: Floats
    curvatures: Floats
    factors: Floats
    duals: Floats
    # Not by slot.
    scratch: Floats
    term_counts: Indices


@inlined
def _model(descents: NewtonDescents, slot: int) -> Model:
    state = descents.states[slot]
    return Model(
        state.size,
        state.count,
        descents.parts[slot],
        descents.jacobians[slot],
        descents.vectors[slot],
        descents.curvatures[slot],
        descents.factors[slot],
        descents.duals[slot],
    )


@subroutine
def _begin(race: Race, descents: NewtonDescents, slot: int) -> None:
    state, size = descents.states[slot], 0
    for gene in range(race.widths.shape[1]):
        if race.widths[slot, gene] > 0.0:
            descents.genes[slot, size], size = gene, size + 1
    clear(descents.vectors[slot], descents.vectors[slot].size)
    clear(descents.moves[slot], descents.moves[slot].size)
    clear(descents.curvatures[slot], size * descents.curvatures.shape[2])
    for row in range(descents.duals.shape[1]):
        descents.duals[slot, row] = 0.0
    state.stage, state.size, state.steps, state.failures = _START, size, 0, 0
    runner, state.probe = race.runners[slot], _PROBE_WIDTHS
    if runner.mode != EXPLORING:
        state.probe *= _FINEST_PROBE_SHARE ** between(race.random, 0.0, 1.0)
    if runner.damping == 0.0:
        runner.damping = _FIRST_DAMPING * _DAMPING_SPREAD ** between(race.random, -1.0, 1.0)
        runner.gain = (abs(runner.merit) + 0.1) * (_EXPLORING_GAIN if runner.mode == EXPLORING else _REFINING_GAIN)


@subroutine
def _propose(race: Race, descents: NewtonDescents, slot: int, rows: Floats) -> int:
    state = descents.states[slot]
    genes = descents.genes[slot]
    moves = descents.moves[slot]
    vectors = descents.vectors[slot]
    best, widths = race.bests[slot, 0], race.widths[slot]
    count = state.size if state.stage == _PROBES else 2 if state.stage == _CORRECTED else 1
    for row in range(count):
        copy_genes(best, rows[row])
    for i in range(state.size if state.stage != _START else 0):
        gene = genes[i]
        low, high, width = race.low[gene], race.high[gene], widths[gene]
        if state.stage == _PROBES:
            origin, probe = best[gene], state.probe * width
            rows[i, gene] = origin + (probe if origin + probe < high else -probe)
            vectors[OVER_PROBE, i] = width / (rows[i, gene] - origin) if rows[i, gene] != origin else 0.0
            vectors[LOWEST, i], vectors[HIGHEST, i] = (low - origin) / width, (high - origin) / width
            # The step that was taken, for the curvature.
            vectors[STEP, i], moves[_ORIGIN, i] = (origin - moves[_ORIGIN, i]) / width, origin
        else:
            for row in range(count):
                share, step = _SHORT_SHARE if row else 1.0, vectors[STEP, i]
                step += share * moves[_CORRECTION, i] if state.stage == _CORRECTED else 0.0
                rows[row, gene] = clamp(moves[_ORIGIN, i] + width * share * step, low, high)
    return count


@subroutine
def _try_step(race: Race, descents: NewtonDescents, slot: int) -> None:
    runner, state, model = race.runners[slot], descents.states[slot], _model(descents, slot)
    rounding = max(_ROUNDING_PER_GAIN * runner.gain, 1e-10)
    is_first = state.steps == 0 and state.failures == 0
    state.hope, state.step_curvature = nonsmooth_newton.find_step(
        model, runner.damping, rounding, is_first, descents.scratch
    )
    state.stage, state.share = _STEP, 0.0


@subroutine
def _take_trial(
    race: Race, descents: NewtonDescents, slot: int, chromosomes: Floats, scores: Floats, column: int
) -> bool:
    is_better = take(race, slot, chromosomes, scores, column)
    if is_better or descents.states[slot].stage == _START:
        for row in range(SCORE_ROWS + TERM_ROWS * descents.term_counts[race.runners[slot].bin_index]):
            descents.values[slot, row] = scores[row, column]
    return is_better


@subroutine
def _end_step(race: Race, descents: NewtonDescents, slot: int) -> None:
    """Adapt the damping, and go on from the best of the trials if the race allows."""
    runner, state = race.runners[slot], descents.states[slot]
    gain = state.merit - runner.merit
    if state.share == 1.0 and gain > 0.5 * state.hope:
        runner.damping = max(runner.damping / _DAMPING_FALL, 1e-9)
    elif state.share < 1.0 or gain < 0.1 * state.hope:
        runner.damping = max(
            _DAMPING_RISE * runner.damping, 0.0 if gain > 0.0 else 0.5 * (state.step_curvature + runner.damping)
        )
    state.failures = 0 if gain > 0.0 else state.failures + 1
    if 0 < state.failures < _MOST_FAILURES:
        _try_step(race, descents, slot)
        return
    runner.gain += (1.0 - _GAIN_MEMORY) * (gain - runner.gain)
    state.stage, state.steps = _PROBES, state.steps + 1
    go_on_or_end(race, slot, runner.gain if gain > 0.0 and state.steps < _MOST_STEPS else 0.0, _CATCH_UP)


@subroutine
def _learn(race: Race, descents: NewtonDescents, slot: int, chromosomes: Floats, scores: Floats) -> None:
    runner, state, moves = race.runners[slot], descents.states[slot], descents.moves[slot]
    first, runner.first_row = runner.first_row, WAITING
    if state.stage == _PROBES:
        for i in range(state.size):
            # A probe that has jumped to another arc tells nothing of the slope.
            if scores[FORM, first + i] != runner.form or scores[COST, first + i] >= NO_ANSWER:
                descents.vectors[slot, OVER_PROBE, i] = 0.0
        terms = descents.term_counts[runner.bin_index]
        state.count = nonsmooth_newton.linearise(
            _model(descents, slot), terms, descents.values[slot], scores, first, runner.severity
        )
        if state.steps:
            nonsmooth_newton.learn_curvature(_model(descents, slot), runner.damping)
        state.merit = runner.merit
        _try_step(race, descents, slot)
        return
    if state.stage == _CORRECTED and _take_trial(race, descents, slot, chromosomes, scores, first + 1):
        state.share = _SHORT_SHARE
    if _take_trial(race, descents, slot, chromosomes, scores, first):
        state.share = 1.0
    merit = scores[COST, first] + runner.severity * scores[PENALTY, first]
    if state.stage == _START:
        state.stage = _PROBES
        if merit >= NO_ANSWER:
            runner.mode = IDLE
    elif state.stage == _STEP and merit < NO_ANSWER and state.merit - runner.merit < _GOOD_SHARE_OF_HOPE * state.hope:
        nonsmooth_newton.find_correction(_model(descents, slot), scores, first, moves[_CORRECTION])
        state.stage = _CORRECTED
    else:
        _end_step(race, descents, slot)


@kernel
def advance(
    race: Race, descents: NewtonDescents, chromosomes: Floats, scores: Floats, most_rows: int
) -> tuple[int, int]:
    """Learn from the scores of the last rows, and write the next. Returns their number, and the idle slots'."""
    for slot in range(len(race.runners) - 1):
        if race.runners[slot].mode != IDLE and race.runners[slot].first_row >= 0:
            _learn(race, descents, slot, chromosomes, scores)
    rows = idle = 0
    for slot in range(len(race.runners) - 1):
        runner = race.runners[slot]
        if runner.mode == IDLE:
            idle += 1
        elif rows < most_rows:
            if runner.first_row == NEW:
                _begin(race, descents, slot)
            runner.first_row = rows
            rows += _propose(race, descents, slot, chromosomes[rows:])
    return rows, idle


class Newton:
    advance = advance

    def __init__(self, race: Race, problem: TermedProblem) -> None:
        slots, size = len(race.runners), max(problem.most_moving_genes, 1)
        term_rows, width = TERM_ROWS * int(problem.term_counts.max()), size + -size % LANES
        self.score_rows, self.most_rows = SCORE_ROWS + term_rows, max(size, 2)
        self.descents = NewtonDescents(
            np.zeros(slots, _STATE),
            np.empty((slots, size), np.int64),
            np.empty((slots, 2, width)),
            np.empty((slots, self.score_rows)),
            np.empty((slots, term_rows), PART),
            np.empty((slots, term_rows, width)),
            np.empty((slots, VECTORS, width)),
            np.empty((slots, size, width)),
            np.empty((slots, size, width)),
            np.empty((slots, self.score_rows)),
            np.empty((width + term_rows, width)),
            problem.term_counts,
        )
        race.runners["first_row"] = NEW
