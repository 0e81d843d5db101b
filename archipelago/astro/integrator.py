"""Dormand and Prince's 8(5,3) method in lanes. Each lane has its own step, and lands on each switch of its engine.

A cubic through the switching margin and its slope at both ends of a step finds the first crossing, even of an
arc that begins and ends within the step. The step is then taken again, up to the crossing. A lane whose flight has
ended takes the next one at once, so flights of any lengths can share a batch.
"""

from typing import NamedTuple

import numpy as np
from scipy.integrate import DOP853

from archipelago.arrays import Floats
from archipelago.astro import thrust
from archipelago.astro.thrust import COMPONENTS, MODE_SETTINGS, MODES, POSITION, VELOCITY, Dynamics, part, vector
from archipelago.astro.vectors import cross, dot, norm
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.lanes import (
    LANES,
    Lanes,
    Mask,
    any_lane,
    floor,
    gather,
    lane,
    lane_numbers,
    load,
    maximum,
    minimum,
    select,
    spread,
    sqrt,
    store,
)
from archipelago.lanes.maths import atan2, clamp

# The rows of a table of flights, after the state's. It has a column for each flight.
# SWEEP is the angle that it has gone round the centre. If MOST_SWEEP is not 0, it ends there, even before its END.
# LOOSENESS is added to the tolerance. STEPS counts those that were refused too.
TIME, MODE, END, FATE, SWEEP, MOST_SWEEP, LOOSENESS, STEPS, SETTINGS = range(COMPONENTS, COMPONENTS + 9)
FLIGHT_ROWS = SETTINGS + MODES * MODE_SETTINGS
ARRIVED, FELL, ESCAPED, RAN_DRY, STALLED = range(5)

# The last stage is the rate at the step's end.
_STAGES = DOP853.n_stages + 1
_WEIGHTS = np.vstack([DOP853.A, DOP853.B])
_NODES = np.r_[DOP853.C, 1.0]
# Each stage weighs the first rate, and a run of others that begins here. The errors weigh the same as the last stage.
_FIRST_WEIGHED = np.array([next(iter(np.flatnonzero(row[1:]) + 1), _STAGES) for row in _WEIGHTS])
_FIFTH_ORDER_ERROR = np.array(DOP853.E5)
_THIRD_ORDER_ERROR = np.array(DOP853.E3)
# The places in the workspace after the stages'.
_FINISH, _PROBE, _MODE_SETTINGS, _MARGINS = range(_STAGES, _STAGES + 4)
# The bench is a table of the flights that are in the lanes, with these further rows.
_OWNER, _FREE_STEP, _TO_SWITCH, _EARLIER = range(FLIGHT_ROWS, FLIGHT_ROWS + 4)
_FIRST_STEP = 0.02
_SLOPE_TIME = 1e-7
_SAMPLES = 8
# A switch this near is reached by one Euler step, whose error is about its square.
_NEAR_TIME = 3e-6
_NO_TIME = 1e-10
_NO_MARGIN = 1e-9
# A flight that gets no further than this in so many steps is caught between two arcs, each of which ends the other.
_LEAST_HEADWAY = 1e-5
_STEPS_FOR_HEADWAY = 128
# A loose flight is only a trial, and is not worth many steps.
_SPARE_STEPS = 400.0
_LOOSE_STEPS_A_RADIAN = 12.0
# MOST_SWEEP is neared by steps of this share of the time that seems to be left, and then by ever more of it.
_WARY_SHARE = 0.7
_SMALL_ANGLE = 0.02
_NO_ANGLE = 1e-8
NO_TRACE = np.empty((0, MODE + 1))


class Cubic(NamedTuple):
    """A cubic in the share of a step."""

    a: Lanes
    b: Lanes
    c: Lanes
    d: Lanes


def new_flights(count: int) -> Floats:
    return np.zeros((FLIGHT_ROWS, count))


def integrate(dynamics: Dynamics, flights: Floats, switches: bool = True) -> Floats:
    """Each flight as it is at its END, or where its FATE stopped it."""
    ends = np.array(flights, order="C")
    fly(dynamics, ends, ends.shape[1], *workspace(), switches, NO_TRACE)
    return ends


def steps_of(dynamics: Dynamics, flight: Floats) -> Floats:
    """One flight at its start and after each step, as a table of flights. Each has the mode in which it goes on."""
    trace = np.empty((dynamics.most_steps + 1, MODE + 1))
    end = flight[:, None].copy()
    count = fly(dynamics, end, 1, *workspace(), True, trace)
    steps = np.repeat(end, count + 1, axis=1)
    steps[: MODE + 1] = np.column_stack([flight[: MODE + 1], trace[:count].T])
    return steps


def workspace() -> tuple[Floats, Floats]:
    """The stages and the bench."""
    return np.zeros((_MARGINS + 1, COMPONENTS, LANES)), np.zeros((_EARLIER + 1, LANES))


@inlined
def _try_step(dynamics: Dynamics, work: Floats, bench: Floats, step: Lanes) -> Lanes:
    """Writes the stages and the finish. Returns the error, as a share of the tolerance."""
    stride, time, mode = COMPONENTS * LANES, part(bench, TIME), part(bench, MODE)
    for stage in range(_STAGES):
        # Two components at a time, so that the CPU need not wait for each sum.
        for at in range(0, dynamics.components * LANES, 2 * LANES):
            one = other = spread(0.0)
            if stage:
                one, other = _WEIGHTS[stage, 0] * load(work, at), _WEIGHTS[stage, 0] * load(work, at + LANES)
            for earlier in range(_FIRST_WEIGHED[stage], stage):
                one += _WEIGHTS[stage, earlier] * load(work, earlier * stride + at)
                other += _WEIGHTS[stage, earlier] * load(work, earlier * stride + at + LANES)
            store(work, _FINISH * stride + at, load(bench, at) + step * one)
            store(work, _FINISH * stride + at + LANES, load(bench, at + LANES) + step * other)
        thrust.write_rates(
            dynamics, work[_FINISH], time + _NODES[stage] * step, mode, work[_MODE_SETTINGS], work[stage]
        )
    fifth = third = spread(0.0)
    for at in range(0, dynamics.components * LANES, LANES):
        high, low = _FIFTH_ORDER_ERROR[0] * load(work, at), _THIRD_ORDER_ERROR[0] * load(work, at)
        for stage in range(_FIRST_WEIGHED[-1], _STAGES - 1):
            rate = load(work, stage * stride + at)
            high, low = high + _FIFTH_ORDER_ERROR[stage] * rate, low + _THIRD_ORDER_ERROR[stage] * rate
        scale = 1.0 / (dynamics.size + abs(load(work, _FINISH * stride + at)))
        fifth, third = fifth + (high * scale) * (high * scale), third + (low * scale) * (low * scale)
    tolerance = dynamics.tolerance + part(bench, LOOSENESS)
    return step * fifth / (tolerance * sqrt((fifth + 0.01 * third) * dynamics.components + 1e-300))


@inlined
def _hermite(start: Lanes, start_slope: Lanes, end: Lanes, end_slope: Lanes) -> Cubic:
    rise = end - start
    return Cubic(start, start_slope, 3.0 * rise - 2.0 * start_slope - end_slope, start_slope + end_slope - 2.0 * rise)


@inlined
def _at(cubic: Cubic, share: Lanes) -> Lanes:
    return cubic.a + share * (cubic.b + share * (cubic.c + share * cubic.d))


@inlined
def _first_crossing(cubic: Cubic) -> Lanes:
    """The share of the step at which the cubic first falls below zero, or 2."""
    high = spread(2.0)
    for sample in range(_SAMPLES, 0, -1):
        high = select(_at(cubic, sample / _SAMPLES) < 0.0, sample / _SAMPLES, high)
    crosses = high < 2.0
    if not any_lane(crosses):
        return high
    low = high - 1.0 / _SAMPLES
    for _ in range(12):
        middle = 0.5 * (low + high)
        is_before = _at(cubic, middle) >= 0.0
        low, high = select(is_before, middle, low), select(is_before, high, middle)
    before, after = _at(cubic, low), _at(cubic, high)
    return select(crosses, low + (high - low) * clamp(before / (before - after), 0.0, 1.0), 2.0)


@inlined
def _write_margins(dynamics: Dynamics, work: Floats, bench: Floats, step: Lanes) -> None:
    """Writes the margins at the start, just after it, at the finish and just after that."""
    time, mode = part(bench, TIME), part(bench, MODE)
    for probe in range(4):
        state, rates = (bench, work[0]) if probe < 2 else (work[_FINISH], work[_STAGES - 1])
        ahead = _SLOPE_TIME * (probe % 2)
        for component in range(dynamics.components):
            store(work[_PROBE], component * LANES, part(state, component) + ahead * part(rates, component))
        moment = time + step * (probe // 2) + ahead
        store(work[_MARGINS], probe * LANES, thrust.margin(dynamics, work[_PROBE], moment, mode, work[_MODE_SETTINGS]))


@inlined
def _fate(dynamics: Dynamics, work: Floats, bench: Floats, step: Lanes) -> Lanes:
    """What stops a flight within this step, if anything."""
    start = vector(bench, POSITION)
    finish = vector(work[_FINISH], POSITION)
    # A loose flight may dip under the surface, so that a descent can see its way back.
    floor_squared = select(part(bench, LOOSENESS) > 0.0, 0.25, 1.0) * dynamics.least_radius**2
    squared = dot(finish, finish)
    fate = select(squared > dynamics.most_radius**2, ESCAPED, ARRIVED)
    fate = select(part(work[_FINISH], thrust.MASS) < dynamics.least_mass, RAN_DRY, fate)
    is_near = squared < 2.0 * floor_squared
    if any_lane(is_near):
        # It may dip under the surface between two steps.
        rises = dot(start, vector(bench, VELOCITY)), dot(finish, vector(work[_FINISH], VELOCITY))
        height = _hermite(
            dot(start, start) - floor_squared, 2.0 * step * rises[0], squared - floor_squared, 2.0 * step * rises[1]
        )
        fate = select(is_near & (_first_crossing(height) <= 1.0), FELL, fate)
    return fate


@inlined
def _meet_switch(work: Floats, bench: Floats, flies: Mask, moves: Mask, step: Lanes) -> tuple[Mask, Mask, Lanes]:
    """Which lanes keep their step, which then change their mode, and the further time that takes each to its switch."""
    start, finish = part(work[_MARGINS], 0), part(work[_MARGINS], 2)
    start_slope = (part(work[_MARGINS], 1) - start) * (1.0 / _SLOPE_TIME)
    finish_slope = (part(work[_MARGINS], 3) - finish) * (1.0 / _SLOPE_TIME)
    share = _first_crossing(_hermite(maximum(start, 0.0), step * start_slope, finish, step * finish_slope))
    crosses, ahead = moves & (share <= 1.0), -finish / finish_slope
    is_over = (flies & (start < -_NO_MARGIN)) | (crosses & (share * step < _NO_TIME))
    lands = moves & ~is_over & (finish_slope < 0.0) & (abs(ahead) < _NEAR_TIME) & (ahead > -step)
    lands = lands & ((1.0 - share) * step < 2.0 * _NEAR_TIME)
    turns = is_over | lands
    store(bench, _TO_SWITCH * LANES, select(crosses & ~turns, share * step, np.inf))
    nudge = select(lands, minimum(ahead, part(bench, END) - part(bench, TIME) - step), 0.0)
    return moves & ~is_over & (lands | ~crosses), turns, nudge


@inlined
def _next_step(bench: Floats) -> Lanes:
    step = minimum(minimum(part(bench, _FREE_STEP), part(bench, _TO_SWITCH)), part(bench, END) - part(bench, TIME))
    is_aimed = part(bench, MOST_SWEEP) > 0.0
    if any_lane(is_aimed):
        position, left = vector(bench, POSITION), part(bench, MOST_SWEEP) - part(bench, SWEEP)
        ahead = left * dot(position, position) / norm(cross(position, vector(bench, VELOCITY)))
        share = select(left > _SMALL_ANGLE, _WARY_SHARE, 1.0 - 2.0 * left)
        step = select(is_aimed, minimum(share * ahead, step), step)
    return step


@inlined
def _advance(dynamics: Dynamics, work: Floats, bench: Floats, moves: Mask, step: Lanes, nudge: Lanes) -> None:
    before, after = vector(bench, POSITION), vector(work[_FINISH], POSITION)
    # An orbit's time scale goes as the distance to the power 1.5. Foreseeing that saves many a refused step.
    outwards = sqrt(dot(after, after) / dot(before, before))
    _set(bench, _FREE_STEP, moves, part(bench, _FREE_STEP) * minimum(outwards * sqrt(outwards), 1.1))
    _set(bench, FATE, moves, _fate(dynamics, work, bench, step))
    _set(bench, SWEEP, moves, part(bench, SWEEP) + atan2(norm(cross(before, after)), dot(before, after)))
    for component in range(dynamics.components):
        _set(bench, component, moves, part(work[_FINISH], component) + nudge * part(work[_STAGES - 1], component))
    time, end, most_sweep = part(bench, TIME), part(bench, END), part(bench, MOST_SWEEP)
    _set(bench, TIME, moves, select(step + nudge >= end - time, end, time + step + nudge))
    _set(bench, END, (most_sweep > 0.0) & (part(bench, SWEEP) > most_sweep - _NO_ANGLE), part(bench, TIME))


@inlined
def _set(bench: Floats, row: int, chosen: Mask, value: Lanes) -> None:
    store(bench, row * LANES, select(chosen, value, part(bench, row)))


@inlined
def _is_flying(bench: Floats) -> Mask:
    return (part(bench, TIME) < part(bench, END)) & (part(bench, FATE) == ARRIVED)


@inlined
def _step(dynamics: Dynamics, work: Floats, bench: Floats, flies: Mask, switches: bool) -> Mask:
    """Returns the lanes that moved or changed their mode."""
    mode, free_step = part(bench, MODE), part(bench, _FREE_STEP)
    for setting in range(MODE_SETTINGS):
        value = gather(bench, (SETTINGS + setting) * LANES, mode * (MODE_SETTINGS * LANES) + lane_numbers())
        store(work[_MODE_SETTINGS], setting * LANES, value)
    step = select(flies, _next_step(bench), 0.0)
    error = _try_step(dynamics, work, bench, step)
    moves, growth = flies & (error <= 1.0), clamp(0.9 / sqrt(sqrt(sqrt(error))), 0.2, 4.0)
    store(bench, _FREE_STEP * LANES, select(moves & (step < free_step), free_step, step * growth))
    turns, nudge = moves & ~moves, spread(0.0)
    if switches and any_lane(flies & (part(work[_MODE_SETTINGS], thrust.SMOOTHING) == 0.0)):
        _write_margins(dynamics, work, bench, step)
        moves, turns, nudge = _meet_switch(work, bench, flies, moves, step)
    _advance(dynamics, work, bench, moves, step, nudge)
    _set(bench, MODE, turns, select(mode == MODES - 1, 0.0, mode + 1.0))
    steps, time = part(bench, STEPS) + 1.0, part(bench, TIME)
    is_checked = steps == _STEPS_FOR_HEADWAY * floor(steps * (1.0 / _STEPS_FOR_HEADWAY))
    is_caught = (steps >= dynamics.most_steps) | (is_checked & (time - part(bench, _EARLIER) < _LEAST_HEADWAY))
    is_dawdling = (part(bench, LOOSENESS) > 0.0) & (steps > _SPARE_STEPS + _LOOSE_STEPS_A_RADIAN * part(bench, SWEEP))
    _set(bench, FATE, (is_caught | is_dawdling) & _is_flying(bench), spread(STALLED))
    _set(bench, _EARLIER, is_checked, time)
    store(bench, STEPS * LANES, steps)
    return moves | turns


@subroutine
def _change_flights(flights: Floats, count: int, bench: Floats, taken: int) -> int:
    """Each flight that has ended leaves its lane to the next. Returns how many have now been taken."""
    for place in range(LANES):
        while not lane(_is_flying(bench), place) and (bench[_OWNER, place] >= 0.0 or taken < count):
            owner, bench[_OWNER, place] = int(bench[_OWNER, place]), -1.0
            for row in range(SETTINGS * (owner >= 0)):
                flights[row, owner] = bench[row, place]
            if taken < count:
                for row in range(FLIGHT_ROWS):
                    bench[row, place] = flights[row, taken]
                bench[_OWNER, place], bench[FATE, place], bench[STEPS, place] = taken, ARRIVED, 0.0
                bench[_FREE_STEP, place], bench[_TO_SWITCH, place] = _FIRST_STEP, np.inf
                bench[_EARLIER, place], taken = bench[TIME, place], taken + 1
    return taken


@kernel
def fly(
    dynamics: Dynamics, flights: Floats, count: int, work: Floats, bench: Floats, switches: bool, trace: Floats
) -> int:
    """The first `count` flights, in place. Returns the rows of the trace that it filled with the first lane's steps."""
    for row in range(FLIGHT_ROWS * (count > 0)):
        store(bench, row * LANES, flights[row, 0])
    store(bench, FATE * LANES, STALLED)
    store(bench, _OWNER * LANES, -1.0)
    taken, traced = _change_flights(flights, count, bench, 0), 0
    while any_lane(_is_flying(bench)):
        has_changed = _step(dynamics, work, bench, _is_flying(bench), switches)
        if len(trace) and lane(has_changed, 0):
            for row in range(MODE + 1):
                trace[traced, row] = bench[row, 0]
            traced += 1
        if any_lane(~_is_flying(bench) & (part(bench, _OWNER) >= 0.0)):
            taken = _change_flights(flights, count, bench, taken)
    return traced
