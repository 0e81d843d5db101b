"""Grows tours by one leg. Each link coasts on, and only the bodies within reach of its path get a Lambert arc."""

import math
from typing import TypeAlias

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.astro.kepler import coast
from archipelago.astro.vectors import Vector, combine, cross, dot, minus, norm, plus
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.lanes import (
    LANES,
    Lanes,
    Mask,
    any_lane,
    floor,
    lane,
    lane_numbers,
    load,
    maximum,
    minimum,
    select,
    spread,
    sqrt,
)
from archipelago.models.impulsive.beam.links import cost_at
from archipelago.models.itinerary.rules import Rules
from archipelago.models.tours import grid as grids
from archipelago.models.tours import links as link
from archipelago.models.tours.grid import BINS, Grid
from archipelago.models.tours.joins import CANDIDATE_ROWS, join, knot_of, most_push
from archipelago.models.tours.links import Step
from archipelago.models.tours.spline import carried, stiffness

_CANDIDATES_AT_ONCE = 512
_MOST_KM_S = 15.0
# The Sun's pull spreads the paths that leave one point: by this share of the square of the radians, up to the most.
_SPREADING = 1 / 6
_MOST_SPREADING = 2.0
# So many entries are looked at in the time of one arc, and one date takes as long as so many arcs.
_ENTRIES_AN_ARC = 64
_ARCS_A_DATE = 0.8

# The links, the small bodies that each has met, and the cells.
Layer: TypeAlias = tuple[Floats, Floats, Floats]


def new_candidates() -> Floats:
    return np.zeros((CANDIDATE_ROWS, _CANDIDATES_AT_ONCE + 2 * LANES))


@kernel
def grow_links(
    step: Step, rules: Rules, grid: Grid, layer: Layer, order: Indices, bar: float, candidates: Floats
) -> int:
    """Offers the cells what grows from the links in that `order`, and costs under the `bar`. Returns its arcs."""
    count, arcs = 0, 0.0
    for number in order:
        own = layer[0][number]
        (first, last), most_km_s = _steps(step, grid, own), min(step.most_effort_km_s - own[link.EFFORT], _MOST_KM_S)
        for block in range(0, last - first + 1, LANES):
            steps = (first + block + lane_numbers()) if step.way > 0.0 else (last - block - lane_numbers())
            days = step.way * (grid.first_mjd2000 + grid.step_days * steps - own[link.MJD2000])
            left = minimum(bar - own[link.COST] - step.km_s_a_day * days, most_km_s)
            if not any_lane(left > 0.0):
                break
            place, radius, km_s = _within_reach(step, rules, own, days, left)
            middle, width = grids.bin_of(place), _bins_across(place, radius)
            for at in range(min(LANES, last - first + 1 - block)):
                if lane(left, at) > 0.0 and lane(radius, at) >= 0.0:
                    sphere = (
                        (lane(place[0], at), lane(place[1], at), lane(place[2], at)),
                        lane(radius, at),
                        lane(km_s, at),
                    )
                    asked = number, int(lane(steps, at)), lane(middle, at), lane(width, at)
                    count, more = _look(step, rules, grid, layer, bar, candidates, count, asked, sphere)
                    arcs += more + _ARCS_A_DATE
    return int(arcs) + join(step, rules, grid, layer, bar, candidates, count)


@inlined
def _steps(step: Step, grid: Grid, own: Floats) -> tuple[int, int]:
    """The first and the last of the grid's. A range that is narrower than a step has the nearest."""
    room = max(0.5 * (grid.step_days - step.most_days + step.least_days), 0.0)
    least = max(step.least_days - room, 1e-3)
    most = min(step.most_days + room, step.most_chain_days - own[link.DAYS])
    first, last = (least, most) if step.way > 0.0 else (-most, -least)
    first, last = max(own[link.MJD2000] + first, step.opens_mjd2000), min(own[link.MJD2000] + last, step.closes_mjd2000)
    first, last = (first - grid.first_mjd2000) / grid.step_days, (last - grid.first_mjd2000) / grid.step_days
    return int(max(math.ceil(first - 1e-9), 0)), int(min(math.floor(last + 1e-9), len(grid.starts) - 1))


@inlined
def _vector(own: Floats, column: int) -> Vector:
    return spread(own[column]), spread(own[column + 1]), spread(own[column + 2])


@inlined
def _within_reach(step: Step, rules: Rules, own: Floats, days: Lanes, left: Lanes) -> tuple[Vector, Lanes, Lanes]:
    """Where it coasts to in these days, how far from there the cost that is `left` can take it, and by what Δv."""
    position, velocity, seconds = _vector(own, link.POSITION), _vector(own, link.VELOCITY), DAY_SECONDS * days
    if len(step.pushes):
        knot = knot_of(own, spread(0.0))
        push, stiff = most_push(step, position, spread(own[link.SPENT])), stiffness(knot, seconds)
        left = minimum(sqrt(maximum(left, 0.0) * push * stiff), math.sqrt(3.0) * step.most_load * push * stiff)
        velocity = plus(velocity, carried(knot))
    km_s = cost_at(step.reach_km_s, maximum(left, 0.0))
    if step.depths[int(own[link.BODY])]:
        v_inf = _vector(own, link.FAR_V_INF)
        velocity, km_s = minus(velocity, v_inf), km_s + norm(v_inf)
    squared_rad = seconds * seconds * rules.mu_centre / (norm(position) * dot(position, position))
    radius = km_s * seconds * minimum(1.0 + _SPREADING * squared_rad, _MOST_SPREADING)
    return (
        coast(position, velocity, step.way * seconds, rules.mu_centre)[0],
        radius,
        km_s * (2.0 if len(step.pushes) else 1.0),
    )


@inlined
def _bins_across(place: Vector, radius: Lanes) -> Lanes:
    """From the middle of a sphere to its edge, a little too many."""
    sine = radius / sqrt(place[0] * place[0] + place[1] * place[1])
    return select(sine < 1.0, sine * (1.0 + 0.6 * sine * sine) * (BINS / (2.0 * math.pi)), float(BINS))


@inlined
def _loaded(grid: Grid, row: int, first: int) -> Vector:
    return load(grid.entries[row], first), load(grid.entries[row + 1], first), load(grid.entries[row + 2], first)


@inlined
def _shape(mu: float, position: Vector, velocity: Vector) -> tuple[Vector, Vector]:
    """The vectors of the angular momentum and of the eccentricity."""
    momentum = cross(position, velocity)
    return momentum, combine(1.0 / mu, cross(velocity, momentum), -1.0 / norm(position), position)


@inlined
def _can_match(mu: float, own: Floats, position: Vector, velocity: Vector, km_s: float) -> Mask:
    """Whether burns of this sum, at about the ends of the leg, can change the link's orbit to that of these states."""
    start = _vector(own, link.POSITION)
    (momentum, shape), (wanted_momentum, wanted_shape) = (
        _shape(mu, start, _vector(own, link.VELOCITY)),
        _shape(mu, position, velocity),
    )
    turned, reshaped = minus(wanted_momentum, momentum), minus(wanted_shape, shape)
    can_turn = dot(turned, turned) <= km_s * km_s * maximum(dot(start, start), dot(position, position))
    # A burn changes the eccentricity by at most 2 h / μ for each km/s, and a little more far from a circle.
    return can_turn & (
        dot(reshaped, reshaped) * (mu * mu)
        <= 5.0 * km_s * km_s * maximum(dot(momentum, momentum), dot(wanted_momentum, wanted_momentum))
    )


@subroutine
def _look(
    step: Step,
    rules: Rules,
    grid: Grid,
    layer: Layer,
    bar: float,
    candidates: Floats,
    count: int,
    asked: tuple[int, int, float, float],
    sphere: tuple[Vector, float, float],
) -> tuple[int, float]:
    """Adds the entries within the sphere to the candidates. Returns how many now wait, and the arcs that it took."""
    (number, time, middle, width), (place, radius, km_s), starts, arcs = asked, sphere, grid.starts[asked[1]], 0.0
    low, high = (int(floor(middle - width)), int(floor(middle + width)) + 1) if 2.0 * width < BINS - 2.0 else (0, BINS)
    for turn in range(-BINS * (low < 0), BINS * (high > BINS) + 1, BINS):
        end = starts[min(high - turn, BINS)]
        for first in range(starts[min(max(low - turn, 0), BINS)], end, LANES):
            apart = minus(_loaded(grid, grids.POSITION, first), place)
            is_near, arcs = dot(apart, apart) <= radius * radius, arcs + LANES / _ENTRIES_AN_ARC
            if step.matches and any_lane(is_near):
                is_near = is_near & _can_match(
                    rules.mu_centre, layer[0][number], plus(apart, place), _loaded(grid, grids.VELOCITY, first), km_s
                )
            for at in range(min(LANES, end - first) * any_lane(is_near)):
                candidates[0, count], candidates[1, count], candidates[2, count] = number, first + at, time
                count += lane(is_near, at)
            if count >= _CANDIDATES_AT_ONCE:
                count, arcs = 0, arcs + join(step, rules, grid, layer, bar, candidates, count)
    return count, arcs
