"""A scan holds the Lambert arcs to one node from evenly spaced dates at an earlier body."""

import math
from typing import NamedTuple

from archipelago.arrays import Floats
from archipelago.astro.lambert import lambert_arc
from archipelago.astro.state_table import StateTable
from archipelago.astro.vectors import Vector, combine, dot, minus, scaled
from archipelago.compiling import inlined, subroutine
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.lanes import LANES, Lanes, lane_numbers, load, maximum, select, spread, store
from archipelago.models.impulsive.beam.links import Axes, Step, axes_at, in_axes
from archipelago.models.itinerary.events.launch import POLE, steepness
from archipelago.models.itinerary.parts import Visit, visit_at
from archipelago.models.itinerary.rules import Rules

# Its rows: the body's position and velocity, and for one kind of arc, v∞ at each end and how far a launch is too steep.
_POSITION, _VELOCITY, AT_NODE, AT_EARLIER, STEEPNESS = range(0, 13, 3)
SCAN_ROWS = STEEPNESS + 1


class Scan(NamedTuple):
    """A scan of one kind of arc, named as in a plan."""

    rows: Floats
    earlier: int
    first_mjd2000: float
    step_days: float
    dates: int
    arc: int
    sense: float
    # No link of the node can afford a higher v∞.
    fastest_km_s: float


@inlined
def scanned(scan: Floats, row: int, first: int) -> Vector:
    return load(scan[row], first), load(scan[row + 1], first), load(scan[row + 2], first)


@inlined
def between_dates(scan: Floats, row: int, first: int, share: Lanes) -> Vector:
    one = scanned(scan, row, first)
    return select(share > 0.0, combine(1.0 - share, one, share, scanned(scan, row, first + 1)), one)


@inlined
def _keep(scan: Floats, row: int, first: int, vector: Vector) -> None:
    for axis in range(3):
        store(scan[row + axis], first, vector[axis])


@subroutine
def place_earlier(table: StateTable, rows: Floats, earlier: int, first_mjd2000: float, days: float, count: int) -> None:
    for first in range(0, count, LANES):
        end = visit_at(table, spread(earlier), first_mjd2000 + days * (first + lane_numbers()))
        _keep(rows, _POSITION, first, end.position)
        _keep(rows, _VELOCITY, first, end.velocity)


@subroutine
def solve_arcs(step: Step, rules: Rules, end: Visit, axes: Axes, scan: Scan, skipped: int) -> None:
    """An arc that has no time for its revolutions gets NaN."""
    turns = spread((scan.arc + 1) // 2)
    is_right = turns * 2.0 == scan.arc
    for first in range(0, scan.dates, LANES):
        mjd2000 = scan.first_mjd2000 + scan.step_days * (first + lane_numbers())
        at, seconds = skipped + first, DAY_SECONDS * (end.mjd2000 - mjd2000)
        start = Visit(end.body, mjd2000, scanned(scan.rows, _POSITION, at), scanned(scan.rows, _VELOCITY, at))
        v_start, v_end, made = lambert_arc(
            start.position, end.position, seconds, rules.mu_centre, turns, is_right, spread(scan.sense)
        )
        v_inf, steep = minus(v_start, start.velocity), spread(0.0)
        if step.is_launch and rules.declination_sine < 1.0:
            steep = maximum(steepness(rules, dot(v_inf, POLE), dot(v_inf, v_inf)), 0.0)
        store(scan.rows[STEEPNESS], first, steep)
        _keep(scan.rows, AT_EARLIER, first, in_axes(axes_at(start), v_inf))
        v_inf = in_axes(axes, minus(v_end, end.velocity))
        _keep(scan.rows, AT_NODE, first, scaled(select(made == turns, 1.0, math.nan), v_inf))
