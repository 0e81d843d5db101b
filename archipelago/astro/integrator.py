"""Dormand and Prince's 8(5,3) method in lanes. Each lane has its own step, and lands on each switch of its engine.

A cubic through the switching margin and its slope at both ends of a step finds the first crossing, even of an
arc that begins and ends within the step. The step is then taken again, up to the crossing.
"""

from typing import NamedTuple

import numpy as np
from scipy.integrate import DOP853

from archipelago.astro import thrust
from archipelago.astro.lane_maths import clamp
from archipelago.astro.lanes import (
    LANES,
    Lanes,
    Mask,
    any_lane,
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
from archipelago.astro.thrust import COMPONENTS, MODE_SETTINGS, MODES, POSITION, VELOCITY, Dynamics, part, vector
from archipelago.astro.vectors import dot
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.scores import Floats

# The rows of a table of flights, after the state's. It has a column for each flight.
TIME, MODE, END, FATE, SETTINGS = range(COMPONENTS, COMPONENTS + 5)
FLIGHT_ROWS = SETTINGS + MODES * MODE_SETTINGS
ARRIVED, FELL, ESCAPED, RAN_DRY, STALLED = range(5)

# The last stage is the rate at the step's end.
_STAGES = DOP853.n_stages + 1
_WEIGHTS, _NODES = np.vstack([DOP853.A, DOP853.B]), np.r_[DOP853.C, 1.0]
_FIFTH_ORDER_ERROR, _THIRD_ORDER_ERROR = np.array(DOP853.E5), np.array(DOP853.E3)
# The places in the workspace after the stages'.
_START, _FINISH, _PROBE, _MODE_SETTINGS, _MARGINS = range(_STAGES, _STAGES + 5)
_FIRST_STEP, _SLOPE_TIME, _SAMPLES = 0.02, 1e-7, 8
# A switch this near is reached by one Euler step, whose error is about its square.
_NEAR_TIME, _NO_TIME, _NO_MARGIN = 3e-6, 1e-10, 1e-9
# A flight that gets no further than this in so many steps is caught between two arcs, each of which ends the other.
_LEAST_HEADWAY, _STEPS_FOR_HEADWAY = 1e-5, 128
_NO_TRACE = np.empty((0, MODE + 1))


class Cubic(NamedTuple):
    """In the share of a step."""

    a: Lanes
    b: Lanes
    c: Lanes
    d: Lanes


def new_flights(count: int) -> Floats:
    return np.zeros((FLIGHT_ROWS, count))


def integrate(dynamics: Dynamics, flights: Floats, switches: bool = True) -> Floats:
    """Each flight as it is at its END, or where its FATE stopped it."""
    count = flights.shape[1]
    if not count:
        return flights
    # A group waits for its slowest lane, so flights of like length share one.
    order = np.argsort(flights[END] - flights[TIME], kind="stable")
    packed = np.take(flights, np.r_[order, np.full(-count % LANES, order[-1])], axis=1)
    _fly(dynamics, packed, _workspace(), switches, _NO_TRACE)
    return packed[:, np.argsort(order)]


def steps_of(dynamics: Dynamics, flight: Floats) -> Floats:
    """One flight at its start and after each step, as a table of flights. Each has the mode in which it goes on."""
    trace = np.empty((dynamics.most_steps + 1, MODE + 1))
    packed = np.repeat(flight[:, None], LANES, axis=1)
    count = _fly(dynamics, packed, _workspace(), True, trace)
    steps = np.repeat(packed[:, :1], count + 1, axis=1)
    steps[: MODE + 1] = np.column_stack([flight[: MODE + 1], trace[:count].T])
    return steps


def _workspace() -> Floats:
    return np.zeros((_MARGINS + 1, COMPONENTS, LANES))


@subroutine
def _try_step(dynamics: Dynamics, work: Floats, time: Lanes, mode: Lanes, step: Lanes) -> Lanes:
    """Writes the stages and the finish. Returns the error, as a share of the tolerance."""
    stride = COMPONENTS * LANES
    for stage in range(_STAGES):
        for at in range(0, dynamics.components * LANES, LANES):
            slope = spread(0.0)
            for earlier in range(stage):
                if _WEIGHTS[stage, earlier]:
                    slope += _WEIGHTS[stage, earlier] * load(work, earlier * stride + at)
            store(work, _FINISH * stride + at, load(work, _START * stride + at) + step * slope)
        thrust.write_rates(
            dynamics, work[_FINISH], time + _NODES[stage] * step, mode, work[_MODE_SETTINGS], work[stage]
        )
    fifth = third = spread(0.0)
    for at in range(0, dynamics.components * LANES, LANES):
        high = low = spread(0.0)
        for stage in range(_STAGES):
            if _FIFTH_ORDER_ERROR[stage]:
                rate = load(work, stage * stride + at)
                high, low = high + _FIFTH_ORDER_ERROR[stage] * rate, low + _THIRD_ORDER_ERROR[stage] * rate
        scale = 1.0 / (dynamics.size + abs(load(work, _FINISH * stride + at)))
        fifth, third = fifth + (high * scale) * (high * scale), third + (low * scale) * (low * scale)
    return step * fifth / (dynamics.tolerance * sqrt((fifth + 0.01 * third) * dynamics.components + 1e-300))


@inlined
def _hermite(start: Lanes, start_slope: Lanes, end: Lanes, end_slope: Lanes) -> Cubic:
    rise = end - start
    return Cubic(start, start_slope, 3.0 * rise - 2.0 * start_slope - end_slope, start_slope + end_slope - 2.0 * rise)


@inlined
def _at(cubic: Cubic, share: Lanes) -> Lanes:
    return cubic.a + share * (cubic.b + share * (cubic.c + share * cubic.d))


@subroutine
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


@subroutine
def _write_margins(dynamics: Dynamics, work: Floats, time: Lanes, mode: Lanes, step: Lanes) -> None:
    """At the start, just after it, at the finish and just after that."""
    for probe in range(4):
        state, rates = (work[_START], work[0]) if probe < 2 else (work[_FINISH], work[_STAGES - 1])
        ahead = _SLOPE_TIME * (probe % 2)
        for component in range(dynamics.components):
            store(work[_PROBE], component * LANES, part(state, component) + ahead * part(rates, component))
        moment = time + step * (probe // 2) + ahead
        store(work[_MARGINS], probe * LANES, thrust.margin(dynamics, work[_PROBE], moment, mode, work[_MODE_SETTINGS]))


@subroutine
def _fate(dynamics: Dynamics, work: Floats, step: Lanes) -> Lanes:
    """What stops a flight within this step, if anything."""
    start = vector(work[_START], POSITION)
    finish = vector(work[_FINISH], POSITION)
    floor_squared = dynamics.least_radius**2
    squared = dot(finish, finish)
    fate = select(squared > dynamics.most_radius**2, ESCAPED, ARRIVED)
    fate = select(part(work[_FINISH], thrust.MASS) < dynamics.least_mass, RAN_DRY, fate)
    is_near = squared < 2.0 * floor_squared
    if any_lane(is_near):
        # It may dip under the surface between two steps.
        rises = dot(start, vector(work[_START], VELOCITY)), dot(finish, vector(work[_FINISH], VELOCITY))
        height = _hermite(
            dot(start, start) - floor_squared, 2.0 * step * rises[0], squared - floor_squared, 2.0 * step * rises[1]
        )
        fate = select(is_near & (_first_crossing(height) <= 1.0), FELL, fate)
    return fate


@inlined
def _advance(dynamics: Dynamics, work: Floats, moves: Mask, nudge: Lanes) -> None:
    for component in range(dynamics.components):
        reached = part(work[_FINISH], component) + nudge * part(work[_STAGES - 1], component)
        store(work[_START], component * LANES, select(moves, reached, part(work[_START], component)))


@kernel
def _fly(dynamics: Dynamics, flights: Floats, work: Floats, switches: bool, trace: Floats) -> int:
    """Returns the rows of the trace that it filled, with the steps of the first lane."""
    width, traced = flights.shape[1], 0
    for first in range(0, width, LANES):
        for component in range(COMPONENTS):
            store(work[_START], component * LANES, load(flights, component * width + first))
        time, mode, end = load(flights[TIME], first), load(flights[MODE], first), load(flights[END], first)
        fate, free_step, to_switch = spread(ARRIVED), spread(_FIRST_STEP), spread(np.inf)
        earlier = time
        for number in range(1, dynamics.most_steps + 1):
            if number % _STEPS_FOR_HEADWAY == 0:
                is_caught = (time < end) & (fate == ARRIVED) & (time - earlier < _LEAST_HEADWAY)
                fate, earlier = select(is_caught, STALLED, fate), time
            flies = (time < end) & (fate == ARRIVED)
            if not any_lane(flies):
                break
            for setting in range(MODE_SETTINGS):
                value = gather(
                    flights, (SETTINGS + setting) * width + first, mode * (MODE_SETTINGS * width) + lane_numbers()
                )
                store(work[_MODE_SETTINGS], setting * LANES, value)
            step = select(flies, minimum(minimum(free_step, to_switch), end - time), 0.0)
            error = _try_step(dynamics, work, time, mode, step)
            moves = flies & (error <= 1.0)
            growth = clamp(0.9 / sqrt(sqrt(sqrt(error))), 0.2, 4.0)
            free_step = select(moves & (step < free_step), free_step, step * growth)
            turns, nudge = moves & ~moves, spread(0.0)
            if switches:
                _write_margins(dynamics, work, time, mode, step)
                start, finish = part(work[_MARGINS], 0), part(work[_MARGINS], 2)
                start_slope = (part(work[_MARGINS], 1) - start) * (1.0 / _SLOPE_TIME)
                finish_slope = (part(work[_MARGINS], 3) - finish) * (1.0 / _SLOPE_TIME)
                share = _first_crossing(_hermite(maximum(start, 0.0), step * start_slope, finish, step * finish_slope))
                crosses, ahead = moves & (share <= 1.0), -finish / finish_slope
                is_over = (flies & (start < -_NO_MARGIN)) | (crosses & (share * step < _NO_TIME))
                lands = moves & ~is_over & (finish_slope < 0.0) & (abs(ahead) < _NEAR_TIME) & (ahead > -step)
                lands = lands & ((1.0 - share) * step < 2.0 * _NEAR_TIME)
                moves, turns = moves & ~is_over & (lands | ~crosses), is_over | lands
                nudge = select(lands, minimum(ahead, end - time - step), 0.0)
                to_switch = select(crosses & ~turns, share * step, np.inf)
            # An orbit's time scale goes as the distance to the power 1.5. Foreseeing that saves many a refused step.
            before, after = vector(work[_START], POSITION), vector(work[_FINISH], POSITION)
            outwards = sqrt(dot(after, after) / dot(before, before))
            free_step = select(moves, free_step * minimum(outwards * sqrt(outwards), 1.1), free_step)
            fate = select(moves, _fate(dynamics, work, step), fate)
            _advance(dynamics, work, moves, nudge)
            time = select(moves, select(step + nudge >= end - time, end, time + step + nudge), time)
            mode = select(turns, select(mode == MODES - 1, 0.0, mode + 1.0), mode)
            if len(trace) and lane(moves | turns, 0):
                for component in range(COMPONENTS):
                    trace[traced, component] = work[_START, component, 0]
                trace[traced, TIME], trace[traced, MODE], traced = lane(time, 0), lane(mode, 0), traced + 1
        for component in range(COMPONENTS):
            store(flights, component * width + first, part(work[_START], component))
        store(flights[TIME], first, time)
        store(flights[MODE], first, mode)
        store(flights[FATE], first, select((fate == ARRIVED) & ~(time >= end), STALLED, fate))
    return traced
