"""The logarithmic barriers of a program's bounds and cones, and their duals.

A cone's are scaled as by Nesterov and Todd (1997), and its duals are kept in the place of those of the lower bounds.
"""

import math
from typing import NamedTuple

from archipelago.arrays import Floats
from archipelago.compiling import inlined, subroutine
from archipelago.lanes.maths import log
from archipelago.optimize.kkt_system import System, is_free
from archipelago.optimize.program import CONE_SIZE, Program

# A step goes at most this share of the way to a bound.
_TO_THE_BOUND = 0.99
# A bound's dual stays within this factor of what the barrier alone would give.
_DUAL_SPREAD = 1e3
Four = tuple[float, float, float, float]


class Duals(NamedTuple):
    low: Floats
    high: Floats
    low_steps: Floats
    high_steps: Floats


@inlined
def _four(values: Floats, head: int) -> Four:
    return values[head], values[head + 1], values[head + 2], values[head + 3]


@inlined
def _sign(part: int) -> float:
    return -1.0 if part else 1.0


@inlined
def _form(a: Four, b: Four) -> float:
    """Positive for a point inside the cone with itself."""
    return a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3]


@inlined
def _scaling(s: Four, z: Four) -> tuple[float, Four]:
    """The cone's matrix is size × (2 w wᵀ − diag(1, −1, −1, −1)). It takes the point to its dual."""
    over_s, over_z = 1.0 / math.sqrt(_form(s, s)), 1.0 / math.sqrt(_form(z, z))
    half = 1.0 / math.sqrt(2.0 + 2.0 * over_s * over_z * (s[0] * z[0] + s[1] * z[1] + s[2] * z[2] + s[3] * z[3]))
    a, b = half * over_z, half * over_s
    return over_s / over_z, (a * z[0] + b * s[0], a * z[1] - b * s[1], a * z[2] - b * s[2], a * z[3] - b * s[3])


@inlined
def _nearness_in_cone(point: Four, step: Four) -> float:
    """1 over the multiple of the step that reaches the cone's surface, or 0 or less if none does."""
    inside, slope = _form(point, point), _form(point, step)
    return (math.sqrt(max(slope * slope - inside * _form(step, step), 0.0)) - slope) / inside


@subroutine
def start_inside(program: Program, duals: Duals, barrier: float, margin: float) -> None:
    """Each variable moves that share of its reach away from its bounds."""
    values, low, high = program.values, program.low, program.high
    for i in range(len(values)):
        room = min(margin * program.reach[i], 0.25 * (high[i] - low[i]))
        values[i] = min(max(values[i], low[i] + room), high[i] - room)
        duals.low[i] = barrier / (values[i] - low[i]) if is_free(program, i) else 0.0
        duals.high[i] = barrier / (high[i] - values[i]) if is_free(program, i) else 0.0
    for head in program.cones:
        point = _four(values, head)
        values[head] = max(
            point[0], math.sqrt(point[1] * point[1] + point[2] * point[2] + point[3] * point[3]) + margin
        )
        point = _four(values, head)
        for part in range(CONE_SIZE):
            duals.low[head + part] = barrier * _sign(part) * point[part] / _form(point, point)


@inlined
def barrier_cost(program: Program, values: Floats, barrier: float) -> float:
    cost = logarithms = 0.0
    for i in range(len(values)):
        cost += program.costs[i] * values[i]
        for gap in (values[i] - program.low[i], program.high[i] - values[i]):
            if gap < math.inf and is_free(program, i):
                logarithms += log(gap)
    for head in program.cones:
        logarithms += 0.5 * log(_form(_four(values, head), _four(values, head)))
    return cost - barrier * logarithms


@inlined
def add_barriers(program: Program, system: System, duals: Duals, barrier: float, gradient: Floats) -> None:
    """Adds their curvature to the matrix, and sets the gradient to theirs with the cost's."""
    values, starts = program.values, system.skyline.starts
    for i in range(len(values)):
        if not is_free(program, i):
            system.matrix[starts[i] + i] = 1.0
            continue
        below, above = 1.0 / (values[i] - program.low[i]), 1.0 / (program.high[i] - values[i])
        gradient[i] = program.costs[i] + barrier * (above - below)
        system.matrix[starts[i] + i] += duals.low[i] * below + duals.high[i] * above
    for head in program.cones:
        point = _four(values, head)
        size, w = _scaling(point, _four(duals.low, head))
        for i in range(CONE_SIZE):
            gradient[head + i] -= barrier * _sign(i) * point[i] / _form(point, point)
            for j in range(i + 1):
                system.matrix[starts[head + i] + head + j] += size * (2.0 * w[i] * w[j] - (i == j) * _sign(i))


@inlined
def longest_step(program: Program, step: Floats) -> float:
    """The share of it, up to 1, that keeps every variable inside and within its reach."""
    values, nearness = program.values, 0.0
    for i in range(len(values)):
        if step[i]:
            gap = program.high[i] - values[i] if step[i] > 0.0 else values[i] - program.low[i]
            nearness = max(nearness, abs(step[i]) / min(gap, program.reach[i]))
    for head in program.cones:
        nearness = max(nearness, _nearness_in_cone(_four(values, head), _four(step, head)))
    return _TO_THE_BOUND / max(nearness, _TO_THE_BOUND)


@inlined
def _dual_steps(program: Program, duals: Duals, barrier: float, step: Floats) -> float:
    """Returns the share of them that keeps the duals inside."""
    values, nearness = program.values, 0.0
    for i in range(len(values)):
        duals.low_steps[i] = duals.high_steps[i] = 0.0
        if is_free(program, i) and program.low[i] > -math.inf:
            duals.low_steps[i] = (barrier - duals.low[i] * step[i]) / (values[i] - program.low[i]) - duals.low[i]
            nearness = max(nearness, -duals.low_steps[i] / duals.low[i])
        if is_free(program, i) and program.high[i] < math.inf:
            duals.high_steps[i] = (barrier + duals.high[i] * step[i]) / (program.high[i] - values[i]) - duals.high[i]
            nearness = max(nearness, -duals.high_steps[i] / duals.high[i])
    for head in program.cones:
        point, dual, move = _four(values, head), _four(duals.low, head), _four(step, head)
        size, w = _scaling(point, dual)
        along = 2.0 * (w[0] * move[0] + w[1] * move[1] + w[2] * move[2] + w[3] * move[3])
        for i in range(CONE_SIZE):
            central = barrier * _sign(i) * point[i] / _form(point, point)
            duals.low_steps[head + i] = central - dual[i] - size * (along * w[i] - _sign(i) * move[i])
        nearness = max(nearness, _nearness_in_cone(dual, _four(duals.low_steps, head)))
    return _TO_THE_BOUND / max(nearness, _TO_THE_BOUND)


@inlined
def _near_centre(dual: float, central: float) -> float:
    return min(max(dual, central / _DUAL_SPREAD), central * _DUAL_SPREAD) if central else dual


@inlined
def take_step(program: Program, duals: Duals, barrier: float, step: Floats, share: float) -> None:
    """The duals go as far along their own step as they can."""
    values, dual_share = program.values, _dual_steps(program, duals, barrier, step)
    for i in range(len(values)):
        if is_free(program, i):
            values[i] += share * step[i]
            below, above = barrier / (values[i] - program.low[i]), barrier / (program.high[i] - values[i])
            duals.low[i] = _near_centre(duals.low[i] + dual_share * duals.low_steps[i], below)
            duals.high[i] = _near_centre(duals.high[i] + dual_share * duals.high_steps[i], above)
