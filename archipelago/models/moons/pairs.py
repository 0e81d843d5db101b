"""Flies the legs of plans apart from each other, a leg to a lane. A *pair* is a row of a plan and the row after it."""

import math

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.oblate import step_seconds, stepped
from archipelago.astro.state_table import StateTable
from archipelago.astro.vectors import Vector, combine, dot, minus, norm, plus, scaled
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.lanes import LANES, Lanes, any_lane, load, minimum, select, spread, sqrt, store
from archipelago.lanes.maths import clamp, look_up, signed_atan2
from archipelago.models.itinerary.parts import Visit, visit_at
from archipelago.models.itinerary.rules import Rules
from archipelago.models.moons.layout import (
    BODY,
    BURN,
    DSM_AT,
    MJD2000,
    OVER_PERIAPSIS,
    PLAN_COLUMNS,
    PLANE,
    SIDE,
    SPEED,
    MoonLayout,
)
from archipelago.models.moons.leg import (
    State,
    angles_of,
    coasts,
    first_v_inf,
    orbit_axes,
    parts_along,
    v_inf_at,
    velocity_after,
    velocity_with,
)

# The rows of what is found for each: six misses in km/s, in cylindrical axes; how far each coast keeps from the
# planet's limit, as a share; the square of the first orbit's radial speed; and its first v∞.
MISSES = 6
CLEARANCES, CROSSING, V_INF = MISSES, MISSES + 2, MISSES + 3
FOUND_ROWS = V_INF + 3
# The rows of what is found of passes. The first is in Hill radii.
NEAREST, PASSED_MOON, PASSED_MJD2000 = range(3)
# No leg may come nearer to a moon than so many Hill radii, but at its ends.
LEAST_HILL_RADII = 2.0
# A moon is not looked at while the flight's distance from the planet differs from its own by more than this share.
_FAR_SHARE = 0.65


def pairs_of(plan: Floats) -> Floats:
    return np.hstack([plan[:-1], plan[1:]])


def in_lanes(rows: Floats) -> Floats:
    """A column for each, and copies of the last to fill the lanes."""
    return rows[np.minimum(np.arange(len(rows) + -len(rows) % LANES), len(rows) - 1)].T.copy()


def flown_pairs(layout: MoonLayout, rules: Rules, table: StateTable, pairs: Floats) -> Floats:
    """A row for each pair."""
    columns = in_lanes(pairs)
    _fly_pairs(layout, rules, table, columns, found := np.empty((FOUND_ROWS, columns.shape[1])))
    return found.T[: len(pairs)]


def nearest_passes(layout: MoonLayout, rules: Rules, table: StateTable, pairs: Floats, spared_radii: float) -> Floats:
    """A row for each pair. An approach to its last moon within `spared_radii` of the end is the visit."""
    # The lanes of a group all wait for the longest.
    order, passes = np.argsort(pairs[:, PLAN_COLUMNS + MJD2000] - pairs[:, MJD2000]), np.empty((len(pairs), 3))
    columns = in_lanes(pairs[order])
    found, rates = np.full((3, columns.shape[1]), math.inf), np.empty((len(rules.mu), LANES))
    _note_passes(layout, rules, table, columns, spared_radii, rates, found)
    passes[order] = found.T[: len(pairs)]
    return passes


@inlined
def three_rows(columns: Floats, row: int, first: int) -> Vector:
    return load(columns[row], first), load(columns[row + 1], first), load(columns[row + 2], first)


@inlined
def visit_in(table: StateTable, columns: Floats, row: int, first: int) -> tuple[Visit, Vector]:
    """The visit whose plan begins at that row, and its v∞."""
    moon = visit_at(table, load(columns[row + BODY], first), load(columns[row + MJD2000], first))
    speed, pump, latitude = three_rows(columns, row + SPEED, first)
    return moon, v_inf_at(moon, speed, pump, latitude)


@subroutine
def _leaving(
    layout: MoonLayout, rules: Rules, table: StateTable, columns: Floats, first: int
) -> tuple[Visit, Vector, Vector, Lanes]:
    """The first visit, the v∞ that reaches it, the velocity that leaves it, and the figure for CROSSING."""
    (moon, v_inf), side = visit_in(table, columns, 0, first), load(columns[SIDE], first)
    from_orbit, squared = first_v_inf(layout, moon, side)
    v_inf = select(side == 0.0, v_inf, from_orbit)
    depth = 1.0 / (load(columns[OVER_PERIAPSIS], first) * look_up(rules.mu, 0, moon.body))
    return moon, v_inf, velocity_after(moon, v_inf, depth, load(columns[PLANE], first)), squared


@kernel
def _fly_pairs(layout: MoonLayout, rules: Rules, table: StateTable, columns: Floats, found: Floats) -> None:
    for first in range(0, columns.shape[1], LANES):
        start, v_inf, velocity, squared = _leaving(layout, rules, table, columns, first)
        end, wanted = visit_in(table, columns, PLAN_COLUMNS, first)
        days, dsm_at, burn = end.mjd2000 - start.mjd2000, load(columns[DSM_AT], first), three_rows(columns, BURN, first)
        _, _, reached, first_km, second_km = coasts(layout.planet, (start.position, velocity), days, dsm_at, burn)
        # A flight that is early or late is nearly right in these axes.
        axes, distance, speed = orbit_axes(end.position, end.velocity), norm(end.position), norm(end.velocity)
        (x, y, z), (u, v, w) = parts_along(axes, reached[0]), parts_along(axes, reached[1])
        radius, aim = sqrt(x * x + y * y), parts_along(axes, plus(end.velocity, wanted))
        places = speed * (radius / distance - 1.0), speed * signed_atan2(y, x), speed * z / distance
        speeds = (x * u + y * v) / radius - aim[0], (x * v - y * u) / radius - aim[1], w - aim[2]
        margins = first_km / layout.least_km - 1.0, second_km / layout.least_km - 1.0, squared
        for part, values in enumerate((places, speeds, margins, angles_of(start, v_inf))):
            for axis in range(3):
                store(found[3 * part + axis], first, values[axis])


@kernel
def _note_passes(
    layout: MoonLayout,
    rules: Rules,
    table: StateTable,
    columns: Floats,
    spared_radii: float,
    rates: Floats,
    found: Floats,
) -> None:
    """`rates` has room for whether each moon was closing at the last step."""
    for first in range(0, columns.shape[1], LANES):
        start, _, velocity, _ = _leaving(layout, rules, table, columns, first)
        last, state = load(columns[PLAN_COLUMNS + MJD2000], first), (start.position, velocity)
        target, now = load(columns[PLAN_COLUMNS + BODY], first), start.mjd2000
        spared_km = spared_radii * look_up(rules.influence_km, 0, target)
        spared = last - spared_km / (DAY_SECONDS * load(columns[PLAN_COLUMNS + SPEED], first))
        for moon in range(len(rules.mu)):
            own = visit_at(table, spread(moon), now)
            store(rates[moon], 0, select(start.body == moon, 1.0, _parting(own, state)))
        for until in (now + load(columns[DSM_AT], first) * (last - now), last):
            while any_lane(now < until):
                later = minimum(now + step_seconds(layout.planet, state[0]) / DAY_SECONDS, until)
                after = stepped(layout.planet, state[0], state[1], (later - now) * DAY_SECONDS)
                for moon in range(len(rules.mu)):
                    if any_lane(abs(norm(after[0]) / layout.axis_km[moon] - 1.0) < _FAR_SHARE):
                        ends = now, later, select(target == moon, spared, math.inf)
                        _note_step(rules, table, moon, ends, state, after, rates, found, first)
                    else:
                        store(rates[moon], 0, spread(-1.0))
                state, now = after, later
            state = state[0], velocity_with(state[0], state[1], three_rows(columns, BURN, first))


@inlined
def _parting(moon: Visit, state: State) -> Lanes:
    return dot(minus(state[0], moon.position), minus(state[1], moon.velocity))


@inlined
def _note_step(
    rules: Rules,
    table: StateTable,
    moon: int,
    times: Vector,
    before: State,
    after: State,
    rates: Floats,
    found: Floats,
    first: int,
) -> None:
    """`times` are the step's two ends, and that after which an approach does not count."""
    late = visit_at(table, spread(moon), times[1])
    parting, seconds = _parting(late, after), (times[1] - times[0]) * DAY_SECONDS
    offset, drift = minus(after[0], late.position), scaled(seconds, minus(after[1], late.velocity))
    is_nearest = (
        (load(rates[moon], 0) < 0.0)
        & (parting >= 0.0)
        & (norm(offset) < 2.0 * norm(drift) + 4.0 * rules.influence_km[moon])
    )
    store(rates[moon], 0, parting)
    if any_lane(is_nearest):
        early = visit_at(table, spread(moon), times[0])
        start = minus(before[0], early.position), scaled(seconds, minus(before[1], early.velocity))
        share, km = _nearest_between(start, (offset, drift))
        radii, mjd2000 = km / rules.influence_km[moon], times[0] + share * (times[1] - times[0])
        is_new = is_nearest & (radii < load(found[NEAREST], first)) & (mjd2000 < times[2]) & (share > 0.0)
        for row, values in enumerate((radii, spread(moon), mjd2000)):
            store(found[row], first, select(is_new, values, load(found[row], first)))


@inlined
def _nearest_between(start: State, end: State) -> tuple[Lanes, Lanes]:
    """Where the cubic between two offsets and their rates is shortest, from 0 to 1, and its length there."""
    change = minus(end[0], start[0])
    cubic = combine(-2.0, change, 1.0, plus(start[1], end[1]))
    square, share, offset = minus(minus(change, start[1]), cubic), spread(0.5), start[0]
    for _ in range(5):
        offset = combine(1.0, start[0], share, combine(1.0, start[1], share, combine(1.0, square, share, cubic)))
        rate = combine(1.0, start[1], share, combine(2.0, square, 3.0 * share, cubic))
        share = clamp(share - dot(offset, rate) / dot(rate, rate), 0.0, 1.0)
    return share, norm(offset)
