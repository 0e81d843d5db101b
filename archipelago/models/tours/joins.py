"""Joins links to the bodies within their reach, and offers the new links to the cells."""

import math
from typing import Any

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.flyby import half_turn, periapsis_burn, periapsis_depth, turn_shortfall
from archipelago.astro.lambert import lambert_arc
from archipelago.astro.member_table import ROW_UNIT, gathered
from archipelago.astro.vectors import Vector, combine, cross, dot, minus, norm, scaled
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.lanes import (
    LANES,
    Lanes,
    any_lane,
    floor,
    gather,
    lane,
    lane_numbers,
    maximum,
    minimum,
    rint,
    select,
    spread,
    sqrt,
    store,
)
from archipelago.lanes.maths import exp, look_up, signed_atan2
from archipelago.models.beam import cell_of
from archipelago.models.impulsive.beam.links import SPEED_STEP_KM_S, cost_at
from archipelago.models.itinerary.costs import PENALTY_WEIGHT
from archipelago.models.itinerary.events.launch import POLE, steepness
from archipelago.models.itinerary.parts import Visit
from archipelago.models.itinerary.rules import Rules
from archipelago.models.tours import grid as grids
from archipelago.models.tours import links as link
from archipelago.models.tours.grid import Grid
from archipelago.models.tours.links import Step
from archipelago.models.tours.spline import Knot, next_knot

# Of a candidate: its link, its entry of the grid, and the step of that.
CANDIDATE_ROWS = 3
# Thrust that switches on and off takes this share of the Δv of the spline's root mean square.
_SPENT_SHARE = 0.75
# No arc makes a revolution in less than this share of a circular orbit's period at its start.
_SHORTEST_PERIOD = 0.4


@inlined
def knot_of(links: Floats, at: Lanes) -> Knot:
    return Knot(gathered(links, link.PUSH, at), gather(links, link.COUPLING, at), gather(links, link.LEG_SECONDS, at))


@inlined
def most_push(step: Step, position: Vector, spent_km_s: Lanes) -> Lanes:
    place = minimum(norm(position) * (1.0 / link.THRUST_STEP_KM) + 0.5, len(step.pushes) - 1.0)
    return gather(step.pushes, 0, place) * exp(step.way * spent_km_s / step.exhaust_km_s)


@inlined
def _cost_by_body(costs: Floats, body: Lanes, speed: Lanes) -> Lanes:
    place = minimum(speed * (1.0 / SPEED_STEP_KM_S), 1e3)
    below = minimum(floor(place), costs.shape[1] - 2.0)
    at = floor(body) * costs.shape[1] + below
    low = gather(costs, 0, at)
    return low + (place - below) * (gather(costs, 1, at) - low)


@subroutine
def _flyby_cost(v_in: Vector, v_out: Vector, lowest: Lanes) -> Lanes:
    """The burn at a planet, and about that which makes the turn that it cannot."""
    speed_in, speed_out = norm(v_in), norm(v_out)
    sine, cosine = half_turn(v_in, speed_in, v_out, speed_out)
    depth = maximum(periapsis_depth(speed_in, speed_out, sine, cosine), lowest)
    lacking = maximum(turn_shortfall(speed_in, speed_out, sine, cosine, lowest), 0.0)
    return abs(periapsis_burn(speed_in, speed_out, depth)) + minimum(speed_in, speed_out) * lacking


@inlined
def straying_km_s(step: Step, mu: float, position: Vector, velocity: Vector, mjd2000: Lanes) -> Lanes:
    """The charge for an orbit that is unlike the launch's, from which few bodies are in reach."""
    momentum, over_axis = cross(position, velocity), 2.0 / norm(position) - dot(velocity, velocity) / mu
    squared = dot(momentum, momentum)
    tilt, size = (squared - momentum[2] * abs(momentum[2])) / squared, 0.5 * (over_axis * step.home_axis_km - 1.0)
    home = size * size + 0.5 * abs(1.0 - squared * over_axis / mu) + tilt
    km_s = math.sqrt(mu / step.home_axis_km) * (step.tilt_share * sqrt(abs(tilt)) + step.home_share * sqrt(home))
    if step.km_s_a_rad:
        turns = (signed_atan2(position[1], position[0]) - step.home_rad - step.home_rad_a_day * mjd2000) / math.tau
        km_s += step.km_s_a_rad * math.tau * abs(turns - rint(turns))
    return km_s


@subroutine
def join(step: Step, rules: Rules, grid: Grid, layer: Any, bar: float, candidates: Floats, count: int) -> int:
    """Returns the arcs that it solved."""
    links, arcs = layer[0], 0
    for first in range(0, count, LANES):
        places = minimum(first + lane_numbers(), count - 1.0)
        at, entry = link.COLUMNS * gather(candidates[0], 0, places), gather(candidates[1], 0, places)
        mjd2000 = grid.first_mjd2000 + grid.step_days * gather(candidates[2], 0, places)
        far = Visit(
            gather(grid.entries[grids.BODY], 0, entry),
            mjd2000,
            _entry(grid, grids.POSITION, entry),
            _entry(grid, grids.VELOCITY, entry),
        )
        near, seconds = (
            gathered(links, link.POSITION, at),
            step.way * DAY_SECONDS * (mjd2000 - gather(links, link.MJD2000, at)),
        )
        start, end = (near, far.position) if step.way > 0.0 else (far.position, near)
        periods = seconds * sqrt(rules.mu_centre / (norm(near) * dot(near, near))) * (0.5 / math.pi)
        for arc in range(step.most_arc + 1):
            turns = spread((arc + 1) // 2)
            if not any_lane(periods >= _SHORTEST_PERIOD * turns):
                break
            v_start, v_end, made = lambert_arc(
                start, end, seconds, rules.mu_centre, turns, turns * 2.0 == arc, spread(1.0)
            )
            velocities = (v_start, v_end) if step.way > 0.0 else (v_end, v_start)
            _offer(step, rules, layer, bar, at, far, velocities, select(made == turns, seconds, math.nan), arc)
            arcs += 2 * LANES
    return arcs


@inlined
def _entry(grid: Grid, row: int, entry: Lanes) -> Vector:
    return (
        gather(grid.entries[row], 0, entry),
        gather(grid.entries[row + 1], 0, entry),
        gather(grid.entries[row + 2], 0, entry),
    )


@inlined
def _limits_cost(
    step: Step, rules: Rules, later: tuple[Vector, Vector], near_v_inf: Vector, far_v_inf: Vector
) -> Lanes:
    """For the aim of a launch and the light on an approach. `later` is the position and the v∞ where the leg ends."""
    cost = spread(0.0)
    if step.launch != link.NOT_THE_LAUNCH:
        v_inf = near_v_inf if step.launch == link.NEAR_LAUNCH else far_v_inf
        if rules.declination_sine < 1.0:
            cost += PENALTY_WEIGHT * maximum(steepness(rules, dot(v_inf, POLE), dot(v_inf, v_inf)), 0.0)
        if len(step.launch_costs):
            cost += cost_at(step.launch_costs, norm(v_inf))
    if step.least_phase_cosine > -1.0:
        position, v_inf = later
        cost += PENALTY_WEIGHT * maximum(
            step.least_phase_cosine * norm(v_inf) - dot(position, v_inf) / norm(position), 0.0
        )
    return cost


@inlined
def _on_thrust(
    step: Step, links: Floats, at: Lanes, changes: tuple[Vector, Vector], seconds: Lanes
) -> tuple[Knot, Lanes, Lanes]:
    """The new knot, the effort and the km/s that the leg adds. The effort is NaN if the engine is too weak."""
    before, position = knot_of(links, at), gathered(links, link.POSITION, at)
    most = most_push(step, position, gather(links, link.SPENT, at))
    most *= maximum(1.0 - DAY_SECONDS * step.coast_days / seconds, 0.05)
    is_free = (norm(changes[0]) == 0.0) & (spread(step.launch) == link.NEAR_LAUNCH)
    knot, energy, earlier = next_knot(before, changes[0], seconds, is_free)
    km_s, own = earlier * before.seconds, norm(knot.push) * math.sqrt(1.0 / 3.0)
    if step.halts:
        is_free = (norm(changes[1]) == 0.0) & (spread(step.launch) == link.FAR_LAUNCH)
        knot, more, own = next_knot(knot, changes[1], spread(0.0), is_free)
        energy, km_s = energy + more, km_s + own * seconds
    return knot, select(maximum(earlier, own) <= step.most_load * most, energy / most, math.nan), _SPENT_SHARE * km_s


@subroutine
def _offer(
    step: Step,
    rules: Rules,
    layer: Any,
    bar: float,
    at: Lanes,
    far: Visit,
    velocities: tuple[Vector, Vector],
    seconds: Lanes,
    arc: int,
) -> None:
    (links, met, cells), (v_near, v_far) = layer, velocities
    body, change = gather(links, link.BODY, at), minus(v_near, gathered(links, link.VELOCITY, at))
    v_inf_before, far_v_inf = gathered(links, link.FAR_V_INF, at), minus(v_far, far.velocity)
    near_v_inf = combine(1.0, change, 1.0 if step.passes else 0.0, v_inf_before)
    near_km_s, far_km_s = (
        _cost_by_body(step.near_costs, body, norm(change)),
        _cost_by_body(step.far_costs, far.body, norm(far_v_inf)),
    )
    depth = look_up(step.depths, 0, floor(body))
    if any_lane(depth > 0.0):
        near_km_s = select(depth > 0.0, _flyby_cost(v_inf_before, near_v_inf, depth), near_km_s)
    later = (far.position, far_v_inf) if step.way > 0.0 else (gathered(links, link.POSITION, at), near_v_inf)
    effort, knot = _limits_cost(step, rules, later, near_v_inf, far_v_inf), knot_of(links, at)
    if len(step.pushes):
        changes = (
            scaled(near_km_s / (norm(change) + 1e-12), change),
            scaled(-far_km_s / (norm(far_v_inf) + 1e-12), far_v_inf),
        )
        knot, more, spent = _on_thrust(step, links, at, changes, seconds)
        effort += more + (0.0 if step.halts else 1.0) * far_km_s
    else:
        spent = near_km_s + far_km_s
        effort += spent
    effort, spent = effort + gather(links, link.EFFORT, at), spent + gather(links, link.SPENT, at)
    days, velocity = gather(links, link.DAYS, at) + seconds * (1.0 / DAY_SECONDS), far.velocity if step.halts else v_far
    cost = effort + step.km_s_a_day * days + straying_km_s(step, rules.mu_centre, far.position, velocity, far.mjd2000)
    is_kept = (cost < bar) & (spent <= step.most_spent_km_s) & (effort <= step.most_effort_km_s)
    if not any_lane(is_kept):
        return
    places = cell_of(cells, _mark(step, far, velocity))
    for one in range(LANES):
        parent = int(lane(at, one)) // link.COLUMNS
        if (
            lane(is_kept, one)
            and lane(cost, one) < cells[int(lane(places, one)), link.COST]
            and _is_new(met[parent], lane(far.body, one))
        ):
            cell = cells[int(lane(places, one))]
            for column, value in enumerate(
                (
                    cost,
                    far.body,
                    far.mjd2000,
                    spread(parent),
                    effort,
                    spent,
                    days,
                    spread(arc),
                    knot.coupling,
                    knot.seconds,
                )
            ):
                cell[column] = lane(value, one)
            for place, vector in enumerate((far.position, velocity, far_v_inf, near_v_inf, knot.push)):
                for axis in range(3):
                    cell[link.POSITION + 3 * place + axis] = lane(vector[axis], one)


@inlined
def _mark(step: Step, far: Visit, velocity: Vector) -> Lanes:
    mark = math.e / ROW_UNIT * far.body + math.pi * floor(far.mjd2000 / step.twin_days)
    x, y, z = scaled(1.0 / step.twin_km_s, minus(velocity, far.velocity))
    return mark + math.sqrt(2.0) * floor(x) + math.sqrt(3.0) * floor(y) + math.sqrt(5.0) * floor(z)


@inlined
def _is_new(met: Floats, body: float) -> bool:
    """A member is the same body, whichever set it is taken from."""
    own, is_new = body - floor(body) if body > floor(body) else body, True
    for other in met:
        is_new &= other != own
    return is_new


def straying(step: Step, mu: float, links: Floats) -> Floats:
    """`straying_km_s` of each link."""
    _note_straying(step, mu, links, charges := np.empty(len(links) + LANES))
    return charges[: len(links)]


@kernel
def _note_straying(step: Step, mu: float, links: Floats, charges: Floats) -> None:
    for first in range(0, len(links), LANES):
        at = link.COLUMNS * minimum(first + lane_numbers(), len(links) - 1.0)
        position, velocity = gathered(links, link.POSITION, at), gathered(links, link.VELOCITY, at)
        store(charges, first, straying_km_s(step, mu, position, velocity, gather(links, link.MJD2000, at)))
