"""The states of the members of sets, which are worked out as they are asked for.

A member's number is that of the body that stands for its set, plus a fraction that tells its row. Every table by body
drops that fraction, and so serves all the members.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.kepler import coast
from archipelago.astro.state_table import StateTable, body_state, fitted_state
from archipelago.astro.vectors import Vector, combine, minus, plus, scaled
from archipelago.compiling import formula, inlined, subroutine
from archipelago.lanes import Lanes, any_lane, floor, gather, maximum, select
from archipelago.lanes.maths import clamp

ROW_UNIT = 2.0**-21
# A step of an integration has its MJD2000, and then the position, the velocity and the acceleration.
STEP_COLUMNS = 10
_START_COLUMNS = 7
_DAY_SECONDS = 86400.0


class MemberTable(NamedTuple):
    named: StateTable
    mu_centre: float
    # By member: a time, and its position and velocity then. With no steps, it stays on that conic.
    starts: Floats
    # By member: its first step and its last.
    step_ranges: Floats
    steps: Floats


@formula
def fraction_of(row: Any) -> Any:
    return (row + 1) * ROW_UNIT


def row_of(body: Any) -> Any:
    """It is −1 for a body that is no member."""
    return np.rint(body % 1 / ROW_UNIT).astype(np.int64) - 1


@inlined
def gathered(array: Floats, start: int, offsets: Lanes) -> Vector:
    return gather(array, start, offsets), gather(array, start + 1, offsets), gather(array, start + 2, offsets)


@body_state.register
def _body_state(table: MemberTable, body: Lanes, mjd2000: Lanes) -> tuple[Vector, Vector]:
    row = (body - floor(body)) * (1.0 / ROW_UNIT) - 1.0
    if not any_lane(row >= 0.0):
        return fitted_state(table.named, body, mjd2000)
    state = _member_state(table, maximum(row, 0.0), clamp(mjd2000, table.named.first_mjd2000, table.named.last_mjd2000))
    if any_lane(row < 0.0):
        state = select(row < 0.0, fitted_state(table.named, floor(body), mjd2000), state)
    return state


@subroutine
def _member_state(table: MemberTable, row: Lanes, mjd2000: Lanes) -> tuple[Vector, Vector]:
    if len(table.steps):
        return _between_steps(table, row, mjd2000)
    at = _START_COLUMNS * row
    seconds = _DAY_SECONDS * (mjd2000 - gather(table.starts, 0, at))
    return coast(gathered(table.starts, 1, at), gathered(table.starts, 4, at), seconds, table.mu_centre)


@inlined
def _between_steps(table: MemberTable, row: Lanes, mjd2000: Lanes) -> tuple[Vector, Vector]:
    """By Hermite's polynomial of degree five. NaN where the member could not be followed."""
    steps, low, high = table.steps, gather(table.step_ranges, 0, 2.0 * row), gather(table.step_ranges, 1, 2.0 * row)
    while any_lane(high - low > 1.0):
        middle = floor(0.5 * (low + high))
        is_past = gather(steps, 0, STEP_COLUMNS * middle) <= mjd2000
        low, high = select(is_past, middle, low), select(is_past, high, maximum(middle, low + 1.0))
    low, high = STEP_COLUMNS * low, STEP_COLUMNS * high
    first, last = gather(steps, 0, low), gather(steps, 0, high)
    s = select((mjd2000 >= first) & (mjd2000 <= last), (mjd2000 - first) / (last - first), math.nan)
    span = _DAY_SECONDS * (last - first)
    r, v, a = (
        gathered(steps, 1, low),
        scaled(span, gathered(steps, 4, low)),
        scaled(span * span, gathered(steps, 7, low)),
    )
    # What the first step's own parabola leaves of the second.
    miss = minus(minus(gathered(steps, 1, high), r), combine(1.0, v, 0.5, a))
    slip, bend = (
        combine(span, gathered(steps, 4, high), -1.0, plus(v, a)),
        combine(span * span, gathered(steps, 7, high), -1.0, a),
    )
    third = combine(10.0, miss, 1.0, combine(-4.0, slip, 0.5, bend))
    fourth = combine(-15.0, miss, 1.0, combine(7.0, slip, -1.0, bend))
    fifth = combine(6.0, miss, 1.0, combine(-3.0, slip, 0.5, bend))
    position = combine(0.5, a, s, combine(1.0, third, s, combine(1.0, fourth, s, fifth)))
    velocity = combine(1.0, a, s, combine(3.0, third, s, combine(4.0, fourth, 5.0 * s, fifth)))
    return combine(1.0, r, s, combine(1.0, v, s, position)), scaled(1.0 / span, combine(1.0, v, s, velocity))
