"""Flight under a centre and other point masses, with its exact derivatives.

The masses share the lanes while the pull is summed. A flight then uses them for its state and its derivatives, and
has a row for each of its six parts. Steps are Dormand and Prince's of order 8. Their length follows from how fast
the pulls change, with no test of the error, so that a flight is a smooth function of its start.
"""

import math
from typing import Any

import numpy as np
from scipy.integrate import DOP853

from archipelago.arrays import Floats
from archipelago.astro.vectors import Vector, combine, dot, minus, norm, plus, scaled
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.lanes import (
    LANES,
    Lanes,
    element,
    lane,
    lane_numbers,
    load,
    minimum,
    select,
    spread,
    sqrt,
    store,
    total,
)

# The lanes, after the six of the derivatives by the first state: by the epoch, the state itself, and its rate.
BY_EPOCH = 6
STATE = 7
RATE = 8
# Two more rows: the least distance from the centre so far, and the seconds.
NEAREST = 6
SECONDS = 7
ROWS = 8
# Steps are about this many radians of whatever turns fastest.
FINE_STRIDE = 0.1
_STAGES = DOP853.n_stages
_DAY_SECONDS = 86400.0
_MOST_STEPS = 20_000
_WEIGHTS = np.vstack([DOP853.A[:_STAGES, :_STAGES], DOP853.B])
_SHARES = np.array(DOP853.C[:_STAGES])
# The inner planets shake the Sun, and with it the frame, at about this rate however far away the flight is.
_LEAST_PACE_RAD_S = 8e-8


def new_flights(states: Floats, rates: Floats | float = 0.0) -> Floats:
    """`rates` are how each first state moves with its epoch."""
    flights = np.zeros((len(states), ROWS, LANES))
    flights[:, :6, :6], flights[:, :6, BY_EPOCH], flights[:, :6, STATE] = np.eye(6), rates, states
    return flights


def flown(masses: Any, flights: Floats, epochs: Floats, seconds: Floats, stride: float = FINE_STRIDE) -> Floats:
    """Advances the flights from their present seconds to these. One that cannot be followed ends as NaN."""
    _fly(masses, flights, epochs, seconds, stride, np.empty((_STAGES + 1, 6, LANES)), np.empty((0, ROWS, LANES)))
    return flights


def steps_of(masses: Any, state: Floats, epoch: float, seconds: float) -> Floats:
    """One flight at its start, and after each step."""
    trace, given = np.empty((_MOST_STEPS + 1, ROWS, LANES)), (np.array([epoch], float), np.array([seconds], float))
    stages = np.empty((_STAGES + 1, 6, LANES))
    return trace[: _fly(masses, new_flights(state[None]), *given, FINE_STRIDE, stages, trace) + 1].copy()


def between_steps(masses: Any, steps: Floats, epoch: float, seconds: Floats) -> Floats:
    """The states at any seconds, each flown from the step before it."""
    before = np.maximum(
        np.searchsorted(abs(steps[:, SECONDS, 0]), np.sign(steps[-1, SECONDS, 0]) * seconds, "right") - 1, 0
    )
    return flown(masses, steps[before], np.full(len(seconds), float(epoch)), np.array(seconds, float))[:, :6, STATE]


@inlined
def _three(rows: Floats, first: int) -> Vector:
    return load(rows, first * LANES), load(rows, (first + 1) * LANES), load(rows, (first + 2) * LANES)


@inlined
def _own(vector: Vector) -> Vector:
    return lane(vector[0], STATE), lane(vector[1], STATE), lane(vector[2], STATE)


@inlined
def _summed(vector: Vector) -> Vector:
    return total(vector[0]), total(vector[1]), total(vector[2])


@inlined
def _masses_at(masses: Any, epoch: float, seconds: float) -> tuple[Vector, Vector]:
    """The epoch and the time since it stay apart until they are both small."""
    days, since = masses.segment_days, epoch - masses.first_mjd2000
    segment = min(max(math.floor((since + seconds / _DAY_SECONDS) / days), 0), len(masses.terms) - 1)
    time = ((epoch - (masses.first_mjd2000 + (segment + 0.5) * days)) + seconds / _DAY_SECONDS) / days
    position = rate = spread(0.0), spread(0.0), spread(0.0)
    for term in range(masses.terms.shape[1]):
        rate = combine(time, rate, 1.0, position)
        position = combine(time, position, 1.0, _three(masses.terms, 3 * (segment * masses.terms.shape[1] + term)))
    return position, scaled(1.0 / (days * _DAY_SECONDS), rate)


@inlined
def _pull(mu: Lanes, offset: Vector) -> tuple[Lanes, Lanes]:
    """μ / d³, and three times that over d²."""
    over = 1.0 / dot(offset, offset)
    strength = mu * over * sqrt(over)
    return strength, 3.0 * strength * over


@inlined
def _bulge(masses: Any, position: Vector, shifts: Vector) -> Vector:
    """The pull of the centre's J2 in the lane of the state, and in the others how it changes with their shifts."""
    over, z = 1.0 / dot(position, position), position[2]
    strength, level = -1.5 * masses.mu_centre * masses.j2_km2 * over * over * math.sqrt(over), 1.0 - 5.0 * z * z * over
    pull, outwards = (
        combine(strength * level, position, 2.0 * strength * z, (0.0, 0.0, 1.0)),
        dot(position, shifts) * over,
    )
    change = combine(strength * level, shifts, 2.0 * strength * shifts[2], (0.0, 0.0, 1.0))
    change = plus(
        change, combine(10.0 * strength * z * over * (z * outwards - shifts[2]), position, -5.0 * outwards, pull)
    )
    return select(lane_numbers() == STATE, scaled(spread(1.0), pull), change)


@subroutine
def _write_rates(masses: Any, epoch: float, seconds: float, flight: Floats, rates: Floats) -> float:
    """Returns the pace at which the pulls change, in radians a second."""
    (places, velocities), mus = _masses_at(masses, epoch, seconds), load(masses.mus, 0)
    shifts, moves = _three(flight, 0), _three(flight, 3)
    position, velocity = _own(shifts), _own(moves)
    offsets = minus(places, position)
    (direct, tidal), (indirect, twist) = _pull(mus, offsets), _pull(mus, places)
    solar, solar_tidal = _pull(masses.mu_centre, position)
    pull = combine(1.0, _summed(combine(direct, offsets, -indirect, places)), -solar, position)
    turning = combine(-tidal * dot(offsets, velocities), offsets, twist * dot(places, velocities), places)
    ageing, squeeze = _summed(combine(1.0, turning, direct - indirect, velocities)), total(direct) + solar
    for axis in range(3):
        row = combine(1.0, _summed(scaled(tidal * offsets[axis], offsets)), solar_tidal * position[axis], position)
        change = dot(row, shifts) - squeeze * shifts[axis] + select(lane_numbers() == BY_EPOCH, ageing[axis], 0.0)
        store(rates, axis * LANES, moves[axis])
        store(rates, (3 + axis) * LANES, select(lane_numbers() == STATE, pull[axis], change))
    if masses.j2_km2:
        bulge = _bulge(masses, position, shifts)
        for axis in range(3):
            store(rates, (3 + axis) * LANES, load(rates, (3 + axis) * LANES) + bulge[axis])
    # A pass counts for less if it hardly bends the flight.
    passing = dot(minus(velocities, velocity), minus(velocities, velocity)) / dot(offsets, offsets)
    paces = direct + passing * minimum(3.0 * sqrt(sqrt(direct / passing)), 1.0)
    around = dot(velocity, velocity) / dot(position, position)
    return math.sqrt(total(paces) + 0.5 * (solar + around) + _LEAST_PACE_RAD_S * _LEAST_PACE_RAD_S)


@inlined
def _advance(flight: Floats, stages: Floats, stage: int, time: float, reached: Floats) -> None:
    for part in range(6):
        change = spread(0.0)
        for earlier in range(stage):
            change += _WEIGHTS[stage, earlier] * load(stages, (6 * earlier + part) * LANES)
        store(reached, part * LANES, load(flight, part * LANES) + time * change)


@inlined
def _note_nearness(flight: Floats, rates: Floats, time: float, is_inside: bool) -> None:
    """Near a perihelion, by the parabola that the distance follows."""
    shifts = _three(flight, 0)
    position, velocity, pull = _own(shifts), _own(_three(flight, 3)), _own(_three(rates, 3))
    distance = norm(position)
    rising = dot(position, velocity) / distance
    bending = (dot(velocity, velocity) - rising * rising + dot(position, pull)) / distance
    least = distance - (0.5 * rising * rising / bending if is_inside and abs(rising) < bending * abs(time) else 0.0)
    if not 0.0 < element(flight, NEAREST * LANES + STATE) <= least:
        slopes = select(lane_numbers() == RATE, 0.0, dot(position, shifts) / distance)
        store(flight, NEAREST * LANES, select(lane_numbers() == STATE, least, slopes))


@kernel
def _fly(
    masses: Any, flights: Floats, epochs: Floats, seconds: Floats, stride: float, stages: Floats, trace: Floats
) -> int:
    """Returns the steps of the last flight. `trace` has room for them, or no rows."""
    steps = 0
    for number in range(len(flights)):
        flight, epoch, end = flights[number], epochs[number], seconds[number]
        for steps in range(_MOST_STEPS + 1):
            now = flight[SECONDS, 0]
            longest = stride / _write_rates(masses, epoch, now, flight, stages[0])
            _note_nearness(flight, stages[0], 0.6 * longest, steps > 0 and now != end)
            for row in range(ROWS * (len(trace) > 0)):
                store(trace, (steps * ROWS + row) * LANES, load(flight, row * LANES))
            for part in range(6 * (len(trace) > 0)):
                trace[steps, part, RATE] = stages[0, part, STATE]
            if now == end or not longest > 0.0:
                break
            later = min(max(end, now - longest), now + longest)
            for stage in range(1, _STAGES):
                _advance(flight, stages, stage, later - now, stages[_STAGES])
                _write_rates(masses, epoch, now + _SHARES[stage] * (later - now), stages[_STAGES], stages[stage])
            _advance(flight, stages, _STAGES, later - now, flight)
            flight[SECONDS, 0] = later
        for part in range(6):
            flight[part, RATE] = stages[0, part, STATE]
            flight[part, STATE] = flight[part, STATE] if flight[SECONDS, 0] == end else math.nan
    return steps
