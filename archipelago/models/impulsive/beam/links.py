"""The links of a chain of planets. Each is the first visit of a partial chain.

Dates lie on a grid, with so many steps to a body's year. Links that are at one date and have about the same v∞ have the
same past, so they compete for one cell of a table.
"""

import math
from typing import NamedTuple, TypeAlias

from archipelago.arrays import Floats, Indices
from archipelago.astro.vectors import Vector, cross, dot, norm, scaled, unit
from archipelago.compiling import inlined
from archipelago.lanes import Lanes, floor, gather, maximum, minimum, rint
from archipelago.models import beam
from archipelago.models.itinerary.parts import Visit
from archipelago.models.itinerary.rules import Rules

COST, BODY, MJD2000, PARENT = beam.COST, beam.BODY, beam.MJD2000, beam.PARENT
(
    ARRIVAL_MJD2000,
    # The v∞ that it leaves with, in the body's own axes.
    ALONG,
    OUTWARD,
    NORTH,
    # Before a resonant leg, v∞ may be cranked this far either way about the body's velocity.
    PLAY_RAD,
    # Of the leg that starts here, as in a plan. Then two parts of the v∞ that it ends with.
    SLOT,
    DAYS,
    ARC,
    RETROGRADE,
    END_OUTWARD,
    END_NORTH,
    COLUMNS,
) = range(beam.FIRST_OWN_COLUMN, 16)
# A cost is tabled by v∞, at this spacing.
SPEED_STEP_KM_S = 0.25
# Links that arrive earlier may have lost their cell to one that is late, so it stands in for them.
RANKING_KM_S_PER_LATE_DAY = 0.001
MOST_LATE_DAYS = 200.0
_CELL_KM_S = 0.3
_CELL_SHARE_OF_SPEED = 0.3

Axes: TypeAlias = tuple[Vector, Vector, Vector]


class Step(NamedTuple):
    """How chains grow by the leg of one slot: from a node, which is a body and a date, back to an earlier body."""

    slot: int
    earlier_bodies: Indices
    # Whether the leg ends with a flyby, and whether it starts with the launch.
    turns: bool
    is_launch: bool
    # More expensive chains are dropped.
    ceiling: float
    # When the leg may start, and the least that the flight takes before it.
    opens_mjd2000: float
    closes_mjd2000: float
    days_before: float
    # A turn that is short by less than this may be the fault of the grid.
    slack_rad: float
    # How far from a whole year a leg that returns is looked at closely.
    near_year_days: float
    # The longest leg to the far side of the Sun that is looked at so.
    most_half_years: int
    # (body, v∞): at the leg's start, and at an end that is not a planet's flyby.
    start_costs: Floats
    end_costs: Floats
    # By body.
    step_days: Floats
    first_mjd2000: Floats
    most_change_km_s: Floats
    nearest_km: Floats
    farthest_km: Floats


@inlined
def axes_at(visit: Visit) -> Axes:
    """A resonant leg's crank is measured from the second towards the third."""
    north, along = unit(cross(visit.position, visit.velocity)), unit(visit.velocity)
    return along, cross(along, north), north


@inlined
def in_axes(axes: Axes, vector: Vector) -> Vector:
    return dot(axes[0], vector), dot(axes[1], vector), dot(axes[2], vector)


@inlined
def v_inf_of(link: Floats) -> Vector:
    return link[ALONG], link[OUTWARD], link[NORTH]


@inlined
def on_grid(step: Step, body: int, mjd2000: Lanes) -> Lanes:
    first, days = step.first_mjd2000[body], step.step_days[body]
    return first + days * rint((mjd2000 - first) / days)


@inlined
def place_for(cells: Floats, body: float, mjd2000: Lanes, v_inf: Vector, kind: Lanes) -> Lanes:
    speed = norm(v_inf)
    along, outward, north = scaled(1.0 / (_CELL_SHARE_OF_SPEED * speed + 1e-9), v_inf)
    mixed = math.pi * mjd2000 + math.e * body + math.sqrt(2.0) * floor(speed / _CELL_KM_S) + math.sqrt(3.0) * kind
    mixed += math.sqrt(5.0) * rint(along) + math.sqrt(7.0) * rint(0.5 * outward) + math.sqrt(11.0) * rint(0.5 * north)
    return beam.cell_of(cells, mixed)


@inlined
def cost_at(by_speed: Floats, speed: Lanes) -> Lanes:
    place = minimum(speed * (1.0 / SPEED_STEP_KM_S), 1e3)
    below = minimum(floor(place), len(by_speed) - 2.0)
    low = gather(by_speed, 0, below)
    return low + (place - below) * (gather(by_speed, 1, below) - low)


@inlined
def least_depth(step: Step, rules: Rules, body: int) -> float:
    return max(rules.least_periapsis_km[step.slot, body], rules.costly_below_km[body]) / rules.mu[body]


@inlined
def turn_cost(step: Step, speed: Lanes, lacking_rad: Lanes) -> Lanes:
    """The cost for a turn that the planet cannot make."""
    return speed * maximum(lacking_rad - step.slack_rad, 0.25 * lacking_rad)
