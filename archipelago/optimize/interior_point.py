"""A primal-dual interior-point method with exact second derivatives.

The multipliers are taken out of Newton's system by a stiff spring on each residual. What is left is positive
definite exactly when the step leads downhill, so Cholesky's method both solves it and says when to damp it. The
line search is on an augmented Lagrangian, as in Gill, Murray and Saunders (2005).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from archipelago.arrays import Floats
from archipelago.compiling import inlined, kernel
from archipelago.optimize import skyline_cholesky
from archipelago.optimize.barriers import Duals, add_barriers, barrier_cost, longest_step, start_inside, take_step
from archipelago.optimize.kkt_system import System, add_product, evaluate, is_free, system_of
from archipelago.optimize.program import Program
from archipelago.optimize.vectors import dot

_STIFFNESS = 1e6
_LARGEST_MULTIPLIER = 1e4
_LEAST_DAMPING = 1e-8
_FAINT_DAMPING = 1e-6
_FIRST_DAMPING = 1e-3
_MOST_DAMPING = 1e4
_DAMPING_RISE = 4.0
_DAMPING_FALL = 3.0
_PENALTY_FALL = 0.3
_BARRIER_FALL = 0.2
_GOOD_SHARE = 0.4
_SHORT_SHARE = 0.1
_MOST_HALVINGS = 8
# The barrier is lowered once the largest residual is under this many times itself.
_MISS_A_BARRIER = 30.0
# A descent that is to beat a cost may hope for this many times what its barrier adds, but only for so many steps.
_GAP_ALLOWANCE = 2.0
_PATIENCE = 28
_STATE = np.dtype([(name, "f8") for name in ("barrier", "damping", "penalty", "steps")], align=True)


class Stopping(NamedTuple):
    last_barrier: float
    # The largest residual that counts as none.
    tolerance: float
    most_steps: int
    # It gives up once it is likely to end more expensive.
    to_beat: float
    # Whether it only takes the shortest way to where the residuals are zero.
    only_closes: bool


class Work(NamedTuple):
    state: Any
    multipliers: Floats
    multiplier_steps: Floats
    changes: Floats
    gradient: Floats
    step: Floats
    trial: Floats


class Descent:
    """Solves one program, and leaves the solution in `program.values`, of shape (variables,).

    `multipliers` has one for each residual. It can go on after the parameters or the offsets have changed a little.
    """

    def __init__(self, program: Program, barrier: float, margin: float) -> None:
        """It starts `margin` times the reach of each variable inside the bounds."""
        self.program, self._system, self._margin = program, system_of(program), margin
        self._duals = Duals(*np.zeros((4, len(program.values))))
        state = np.array([(barrier, _FIRST_DAMPING, 0.0, 0.0)], _STATE)
        by_residual, by_variable = np.zeros((3, len(program.offsets))), np.zeros((3, len(program.values)))
        self._work = Work._make([state, *by_residual, *by_variable])

    @property
    def multipliers(self) -> Floats:
        return self._work.multipliers

    @property
    def steps(self) -> int:
        return int(self._work.state["steps"][0])

    @property
    def cost(self) -> float:
        return float(self.program.costs @ self.program.values)

    def lower(self, last_barrier: float, tolerance: float, most_steps: int, to_beat: float = math.inf) -> bool:
        """Whether it has come to an optimum. Its cost is above the true one by about the barrier for each bound."""
        return self._run(Stopping(last_barrier, tolerance, most_steps, to_beat, False))

    def close(self, tolerance: float, most_steps: int) -> bool:
        return self._run(Stopping(0.0, tolerance, most_steps, math.inf, True))

    def residuals(self) -> Floats:
        self._run(Stopping(0.0, 0.0, 0, math.inf, True))
        return self._system.residuals

    def _run(self, stopping: Stopping) -> bool:
        margin, self._margin = self._margin, 0.0
        return _descend(self.program, self._system, self._duals, self._work, stopping, margin)


@inlined
def _largest(values: Floats) -> float:
    """Infinite if any is NaN."""
    largest = 0.0
    for value in values:
        largest = max(largest, abs(value) if abs(value) < math.inf else math.inf)
    return largest


@inlined
def _factorise(program: Program, system: System, work: Work) -> bool:
    """Factorises the system, with as much more damping as it takes."""
    state = work.state[0]
    while state.damping < _MOST_DAMPING:
        for i in range(len(work.step)):
            work.step[i] = state.damping / (program.reach[i] * program.reach[i])
        if skyline_cholesky.factorise(system.skyline, system.matrix, work.step, system.factor):
            return True
        state.damping = max(_DAMPING_RISE * state.damping, _FAINT_DAMPING)
    return False


@inlined
def _newton_step(program: Program, system: System, work: Work, only_closes: bool) -> None:
    """The gradient becomes the Lagrangian's, and `changes` what the step does to the residuals."""
    add_product(program, system, work.gradient, work.multipliers, True)
    for i in range(len(work.step)):
        work.step[i] = 0.0 if only_closes else -work.gradient[i]
    for i in range(len(work.changes)):
        work.changes[i], work.multiplier_steps[i] = 0.0, -_STIFFNESS * system.residuals[i]
    add_product(program, system, work.step, work.multiplier_steps, True)
    for i in range(len(work.step)):
        work.step[i] *= is_free(program, i)
    skyline_cholesky.solve(system.skyline, system.factor, work.step)
    add_product(program, system, work.step, work.changes, False)
    for i in range(len(work.changes)):
        work.multiplier_steps[i] = 0.0 if only_closes else _STIFFNESS * (work.changes[i] + system.residuals[i])


@inlined
def _merit(program: Program, system: System, work: Work, values: Floats, share: float) -> float:
    state, residuals = work.state[0], system.residuals
    weighed = dot(work.multipliers, residuals) + share * dot(work.multiplier_steps, residuals)
    return barrier_cost(program, values, state.barrier) + weighed + 0.5 * state.penalty * dot(residuals, residuals)


@inlined
def _line_search(program: Program, system: System, work: Work, longest: float, curvature: float) -> float:
    """The share of the step to take, or 0."""
    state, share = work.state[0], longest
    slope = dot(work.gradient, work.step) + dot(work.multiplier_steps, system.residuals)
    closing = max(-dot(work.changes, system.residuals), 1e-30)
    state.penalty = max(2.0 * (slope + 0.5 * abs(curvature)) / closing, _PENALTY_FALL * state.penalty)
    before, slope = _merit(program, system, work, program.values, 0.0), slope - state.penalty * closing
    for _ in range(_MOST_HALVINGS):
        for i in range(len(work.trial)):
            work.trial[i] = program.values[i] + share * work.step[i]
        evaluate(program, system, work.trial, work.multipliers, 0.0)
        if _merit(program, system, work, work.trial, share) <= before + 1e-4 * share * slope + 1e-13:
            return share
        share *= 0.5
    return 0.0


@inlined
def _next_damping(damping: float, longest: float, share: float) -> float:
    """A step that the bounds or the reach cut short was longer than its model could be trusted for."""
    if share <= _GOOD_SHARE * longest:
        return max(damping, _FAINT_DAMPING) * _DAMPING_RISE
    if longest < _SHORT_SHARE:
        return max(min(max(2.0 * damping, _FIRST_DAMPING), 1.0), damping)
    return max(damping / _DAMPING_FALL, _LEAST_DAMPING)


@inlined
def _step(program: Program, system: System, duals: Duals, work: Work, only_closes: bool) -> tuple[float, float]:
    """Returns the share of it that was taken, and twice what it was to gain. The share is negative if there is none."""
    state = work.state[0]
    evaluate(program, system, program.values, work.multipliers, _STIFFNESS)
    add_barriers(program, system, duals, state.barrier, work.gradient)
    if _largest(work.multipliers) > _LARGEST_MULTIPLIER or not _factorise(program, system, work):
        return -1.0, math.inf
    _newton_step(program, system, work, only_closes)
    curvature = -dot(work.gradient, work.step) - dot(work.changes, work.multiplier_steps)
    share = longest = longest_step(program, work.step)
    if not only_closes:
        share = _line_search(program, system, work, longest, curvature)
        state.damping = _next_damping(state.damping, longest, share)
    take_step(program, duals, state.barrier, work.step, share)
    for i in range(len(work.multipliers)):
        work.multipliers[i] += share * work.multiplier_steps[i]
    if only_closes:
        evaluate(program, system, program.values, work.multipliers, 0.0)
    return share, curvature


@kernel
def _descend(program: Program, system: System, duals: Duals, work: Work, stopping: Stopping, margin: float) -> bool:
    state, barriers = work.state[0], 2.0 * len(program.cones) + 1.0
    if margin:
        start_inside(program, duals, state.barrier, margin)
    evaluate(program, system, program.values, work.multipliers, 0.0)
    for steps in range(stopping.most_steps):
        state.steps += 1.0
        share, curvature = _step(program, system, duals, work, stopping.only_closes)
        # The barrier keeps the cost above its optimum by about so much.
        miss, gap = _largest(system.residuals), barriers * state.barrier
        is_centred = share > _GOOD_SHARE and abs(curvature) < gap
        if miss <= stopping.tolerance and (
            stopping.only_closes or (is_centred and state.barrier <= stopping.last_barrier)
        ):
            return True
        is_near = is_centred and miss < _MISS_A_BARRIER * state.barrier and not stopping.only_closes
        excess = dot(program.costs, program.values) - _GAP_ALLOWANCE * gap - stopping.to_beat
        if share < 0.0 or (is_near and excess > 0.0) or (steps > _PATIENCE and excess + _GAP_ALLOWANCE * gap > 0.0):
            return False
        if is_near:
            state.barrier = max(_BARRIER_FALL * state.barrier, stopping.last_barrier)
    return False
