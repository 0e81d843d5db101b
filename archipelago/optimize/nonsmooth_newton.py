"""Newton's steps for a merit that is a sum of lengths and of max(0, x), as a `TermedProblem` shows it.

Such a sum is not smooth where good trajectories lie, with most burns at zero. So the rows inside the terms are
linearised, and not the sum. Each term is smoothed a little, and a step is one of the primal-dual method of Chan, Golub
and Mulet (1999). BFGS learns the curvature that the linear rows miss. Steps are in basin widths.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archipelago.arrays import Floats
from archipelago.compiling import inlined, subroutine
from archipelago.interfaces import COST, EXCESS, PENALTY, SCORE_ROWS, TERM_ROWS, VECTOR, VIOLATION
from archipelago.lanes import LANES, any_lane, element, load, maximum, select, spread, sqrt, store
from archipelago.optimize.dense_cholesky import add_multiple, clear, factorise, inner, padded, solve

# The rows of `Model.vectors`. LOWEST and HIGHEST are the steps that reach the bounds.
STEP, LOWEST, HIGHEST, OVER_PROBE, _REST, _GRADIENT, _LAST_GRADIENT, _PIVOTS, _DIAGONAL, _WORK = range(10)
VECTORS = 10
# One row of a term. Max(0, x) is half of its row's length, plus half of the row.
PART = np.dtype(
    [
        ("row", "i8"),
        # Where the parts of its length end.
        ("end", "i8"),
        ("weight", "f8"),
        ("tilt", "f8"),
        ("value", "f8"),
        ("direction", "f8"),
        ("dual", "f8"),
        ("over_length", "f8"),
        ("change", "f8"),
    ],
    align=True,
)
_PINNED = 1e20
_AT_BOUND = 1e-9
_MOST_PINNINGS = 3
_MARGIN_ROUNDINGS = 3.0


class Model(NamedTuple):
    """One descent's local model of the merit. It uses the first `size` columns of each row."""

    size: int
    part_count: int
    parts: NDArray[Any]
    jacobian: Floats  # (part, gene)
    vectors: Floats
    curvature: Floats
    factor: Floats
    # By row of the terms: the derivative of its length that the last step expected.
    duals: Floats


@subroutine
def linearise(model: Model, terms: int, values: Floats, scores: Floats, first_probe: int, severity: float) -> int:
    """Sets the Jacobian from a probe along each gene, and all rows' `values` at the origin. Returns the parts."""
    parts, vectors, stride, count = model.parts, model.vectors, scores.shape[1], 0
    for first in range(0, model.size, LANES):
        merits = load(scores[COST], first_probe + first) + severity * load(scores[PENALTY], first_probe + first)
        store(vectors[_REST], first, merits - values[COST] - severity * values[PENALTY])
    for term in range(3 * terms):
        kind = VECTOR if term % 3 == 0 else EXCESS if term % 3 == 1 else VIOLATION
        top, begin = SCORE_ROWS + TERM_ROWS * (term // 3) + kind, count
        weight, moves, squared = severity if kind == VIOLATION else 1.0, False, 0.0
        for row in range(top, top + (EXCESS if kind == VECTOR else 1)):
            has_slope = False
            for first in range(0, model.size, LANES):
                over_probe = load(vectors[OVER_PROBE], first)
                slope = (load(scores, row * stride + first_probe + first) - values[row]) * over_probe
                slope = select(abs(over_probe) > 0.0, slope, 0.0)
                store(model.jacobian[count], first, slope)
                has_slope |= any_lane(abs(slope) > 0.0)
            if has_slope or values[row] != 0.0:
                part = parts[count]
                part.row, part.value, part.tilt = row, values[row], kind != VECTOR
                part.weight = weight if kind == VECTOR else 0.5 * weight
                count, moves, squared = count + 1, moves | has_slope, squared + values[row] * values[row]
        if not moves:
            count = begin
            continue
        for part in range(begin, count):
            parts[part].end = count
        for first in range(0, model.size, LANES):
            probed = load(scores, top * stride + first_probe + first)
            if kind == VECTOR:
                probed = spread(0.0)
                for part in range(begin, count):
                    component = load(scores, parts[part].row * stride + first_probe + first)
                    probed += component * component
                rise = sqrt(probed) - math.sqrt(squared)
            else:
                rise = weight * (maximum(probed, 0.0) - max(values[top], 0.0))
            store(vectors[_REST], first, load(vectors[_REST], first) - rise)
    for first in range(0, model.size, LANES):
        over_probe = load(vectors[OVER_PROBE], first)
        store(vectors[_REST], first, select(abs(over_probe) > 0.0, load(vectors[_REST], first) * over_probe, 0.0))
    return count


@subroutine
def _dual_gradient(model: Model, gradient: Floats) -> None:
    for first in range(0, model.size, LANES):
        lanes = load(model.vectors[_REST], first)
        for i in range(model.part_count):
            part = model.parts[i]
            lanes += part.weight * (model.duals[part.row] + part.tilt) * load(model.jacobian[i], first)
        store(gradient, first, lanes)


@subroutine
def learn_curvature(model: Model, damping: float) -> None:
    """Updates the Hessian by BFGS with Powell's safeguard, from how the gradient has changed over the last STEP."""
    size, curvature, vectors = model.size, model.curvature, model.vectors
    step, change, expected = vectors[STEP], vectors[_LAST_GRADIENT], vectors[_WORK]
    _dual_gradient(model, vectors[_GRADIENT])
    clear(expected, size)
    for first in range(0, size, LANES):
        store(change, first, load(vectors[_GRADIENT], first) - load(change, first))
    for i in range(size):
        add_multiple(expected, step[i], curvature[i], size)
    add_multiple(expected, 1e-3 * damping, step, size)
    before, after = inner(step, expected, size), inner(step, change, size)
    if after < 0.2 * before:
        share = 0.8 * before / (before - after)
        for first in range(0, size, LANES):
            store(change, first, share * load(change, first) + (1.0 - share) * load(expected, first))
        after = 0.2 * before
    # A change that is nearly square to the step would add a huge curvature on little evidence.
    if before > 1e-300 and inner(change, change, size) * inner(step, step, size) < 1e4 * after * after:
        for i in range(size):
            added, taken = change[i] / after, expected[i] / before
            for first in range(0, size, LANES):
                row = load(curvature[i], first) + added * load(change, first) - taken * load(expected, first)
                store(curvature[i], first, row)
        for i in range(size):
            curvature[i, i] += 1e-3 * damping


@subroutine
def _smooth_terms(model: Model, rounding: float, weighted: Floats) -> None:
    """Sets the gradient, and in `weighted` each part's Jacobian times the second derivative of its length."""
    parts, size, begin = model.parts, model.size, 0
    while begin < model.part_count:
        end, squared = parts[begin].end, rounding * rounding
        # A limit is drawn in a little, so that the smoothed kink lies inside it.
        margin = _MARGIN_ROUNDINGS * rounding if (parts[begin].row - SCORE_ROWS) % TERM_ROWS == VIOLATION else 0.0
        for i in range(begin, end):
            squared += (parts[i].value + margin) * (parts[i].value + margin)
        over_length = 1.0 / math.sqrt(squared)
        for i in range(begin, end):
            part = parts[i]
            part.direction, part.over_length = (part.value + margin) * over_length, over_length
            part.dual = model.duals[part.row]
        for first in range(0, size, LANES):
            along = dual = spread(0.0)
            for i in range(begin, end):
                along += 0.5 * parts[i].direction * load(model.jacobian[i], first)
                dual += 0.5 * parts[i].dual * load(model.jacobian[i], first)
            for i in range(begin, end):
                across = load(model.jacobian[i], first) - parts[i].dual * along - parts[i].direction * dual
                store(weighted[i], first, parts[i].weight * over_length * across)
        begin = end


@inlined
def _move_duals(model: Model) -> float:
    """Moves them to where the STEP leads. Returns the rise in the terms that the linear rows predict."""
    parts, begin, rise = model.parts, 0, 0.0
    while begin < model.part_count:
        end, along, before, after, squared = parts[begin].end, 0.0, 0.0, 0.0, 0.0
        for i in range(begin, end):
            part = parts[i]
            part.change = inner(model.jacobian[i], model.vectors[STEP], model.size)
            along, rise = along + part.direction * part.change, rise + part.weight * part.tilt * part.change
            before, after = before + part.value**2, after + (part.value + part.change) ** 2
        rise += parts[begin].weight * (math.sqrt(after) - math.sqrt(before))
        for i in range(begin, end):
            part = parts[i]
            model.duals[part.row] = part.direction + (part.change - part.dual * along) * part.over_length
            squared += model.duals[part.row] ** 2
        if squared > 1.0:
            for i in range(begin, end):
                model.duals[parts[i].row] /= math.sqrt(squared)
        begin = end
    return rise


@subroutine
def find_step(model: Model, damping: float, rounding: float, is_first: bool, scratch: Floats) -> tuple[float, float]:
    """Set the STEP. Returns the gain that it should bring, and the curvature along it."""
    size, vectors, stride = model.size, model.vectors, model.jacobian.shape[1]
    matrix, weighted = scratch[:stride], scratch[stride:]
    step, gradient, diagonal, pinned_at = vectors[STEP], vectors[_GRADIENT], vectors[_DIAGONAL], vectors[_WORK]
    _smooth_terms(model, rounding, weighted)
    for first in range(0, size, LANES):
        lanes = load(vectors[_REST], first)
        for k in range(model.part_count):
            part = model.parts[k]
            lanes += part.weight * (part.direction + part.tilt) * load(model.jacobian, k * stride + first)
        store(gradient, first, lanes)
        for i in range(min(size, first + LANES)):
            row = load(model.curvature, i * stride + first)
            for k in range(model.part_count):
                row += element(model.jacobian, k * stride + i) * load(weighted, k * stride + first)
            store(matrix, i * stride + first, row)

    # A gene that is pressed against a bound is pinned there, and so is one that the step would take past it.
    _dual_gradient(model, vectors[_LAST_GRADIENT])
    for i in range(size):
        pull = gradient[i] if is_first else vectors[_LAST_GRADIENT, i]
        is_pressed = vectors[LOWEST, i] > -_AT_BOUND if pull > 0.0 else vectors[HIGHEST, i] < _AT_BOUND
        diagonal[i], pinned_at[i] = _PINNED if is_pressed else damping, 0.0
    for _ in range(_MOST_PINNINGS):
        factorise(matrix, diagonal, size, model.factor, vectors[_PIVOTS])
        for first in range(0, size, LANES):
            store(step, first, -load(gradient, first))
        for i in range(size):
            step[i] += _PINNED * pinned_at[i]
        solve(model.factor, vectors[_PIVOTS], size, step)
        is_inside = True
        for i in range(size):
            allowed = min(max(step[i], vectors[LOWEST, i]), vectors[HIGHEST, i])
            if allowed != step[i] and diagonal[i] != _PINNED:
                diagonal[i], pinned_at[i], is_inside = _PINNED, allowed, False
            step[i] = allowed
        if is_inside:
            break

    rise = _move_duals(model) + inner(vectors[_REST], step, size)
    _dual_gradient(model, vectors[_LAST_GRADIENT])
    clear(vectors[_WORK], size)
    for i in range(size):
        add_multiple(vectors[_WORK], step[i], model.curvature[i], size)
    step_curvature = inner(vectors[_WORK], step, size)
    return -rise - 0.5 * step_curvature, step_curvature / (inner(step, step, size) + 1e-300)


@subroutine
def find_correction(model: Model, scores: Floats, column: int, correction: Floats) -> None:
    """The further step that undoes how far the rows, in this column of the scores, have strayed from their lines."""
    parts, begin = model.parts, 0
    clear(correction, padded(model.size))
    while begin < model.part_count:
        end, along, dual = parts[begin].end, 0.0, 0.0
        for i in range(begin, end):
            stray = scores[parts[i].row, column] - parts[i].value - parts[i].change
            along, dual = along + 0.5 * parts[i].direction * stray, dual + 0.5 * parts[i].dual * stray
        for i in range(begin, end):
            part = parts[i]
            across = scores[part.row, column] - part.value - part.change - part.dual * along - part.direction * dual
            add_multiple(correction, -part.weight * part.over_length * across, model.jacobian[i], model.size)
        begin = end
    solve(model.factor, model.vectors[_PIVOTS], model.size, correction)
