"""Solves the legs that the scan found again, on the true moons and out of their plane. Each lane has one leg.

Its pump angle and its last anomaly are found by Newton's method. Its height over the plane is a small oscillation,
which the flyby steers where it can. Near a whole number of half turns it cannot, and the burn must.
"""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.aiming import flyby_angles
from archipelago.astro.state_table import StateTable
from archipelago.astro.vectors import Vector, cross, dot, minus, norm, plus, scaled, unit
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.lanes import LANES, Lanes, gather, lane, load, maximum, minimum, rint, select, spread, sqrt, store
from archipelago.lanes.maths import clamp, look_up, signed_atan2, sin_cos
from archipelago.models.beam import BODY, COST, MJD2000, PARENT
from archipelago.models.itinerary.parts import Visit, visit_at
from archipelago.models.moons.beam.cost_to_go import CostsToGo, least_cost_to_go
from archipelago.models.moons.beam.courses import Course, course_of, mean_anomaly, turn_rad
from archipelago.models.moons.beam.links import (
    AIM,
    ANOMALY,
    APSE,
    APSE_BURN,
    FIRST_MJD2000,
    LAPS_AFTER,
    LAPS_BEFORE,
    MARK,
    NICHE,
    PLAN,
    SPENT,
    Request,
    cone_angle,
    days_left,
    levelled,
    mark_of,
    niche_of,
)
from archipelago.models.moons.ground import Ground, Moons, ending_km_s
from archipelago.models.moons.layout import BURN, DSM_AT, OVER_PERIAPSIS, PLANE, SPEED
from archipelago.models.moons.leg import along_axes, angles_of, parts_along, v_inf_at
from archipelago.models.moons.pairs import in_lanes, three_rows

_STEPS = 6
_DIFFERENCE_RAD = 1e-6
_LONGEST_STEP_RAD = 0.25
_MET_RAD = 2e-4
# A flyby steers the height where the sine of the leg's angle is over about this.
_STEERING_SINE = 0.15
# A burn is taken to move the height by at least this share of the most, since a descent can shift it.
_LEAST_LEVER = 0.3
# Of a flyby's greatest turn: what it spends on coming back to the moon's plane, and the most that it spends on leaving.
_LEVELLING_SHARE = 0.3
_TILTING_SHARE = 0.9
# A descent mends most of what a leg lacks. So only these shares are charged: of its v∞ out of the plane, of the turn
# beyond its flyby's, and of the square of the burn that its height asks for.
_TILT_WEIGHT = 0.04
_EXCESS_WEIGHT = 0.6
_LACKING_WEIGHT = 0.2


class _Place(NamedTuple):
    """A moon, in spherical axes about the pole of the moons' plane."""

    axes: tuple[Vector, Vector, Vector]
    distance: Lanes
    longitude: Lanes
    # The sine of its latitude.
    height: Lanes
    velocity: Vector


class _Reached(NamedTuple):
    course: Course
    # The velocity that it leaves with, in the moon's axes.
    leaving: Vector
    seconds: Lanes
    angle: Lanes
    distance: Lanes
    radial: Lanes


def phased(ground: Ground, ahead: CostsToGo, request: Request, parents: Floats, found: Floats) -> Floats:
    """The links that are left of those that were found, the best first, with one for each mark."""
    columns = in_lanes(found)
    _solve(ground.moons, ground.table, ahead, request, in_lanes(parents[found[:, PARENT].astype(int)]), columns)
    links = columns.T[: len(found)]
    links = links[links[:, COST] < math.inf]
    links = links[np.argsort(links[:, COST], kind="stable")]
    return links[np.sort(np.unique(links[:, MARK], return_index=True)[1])]


@inlined
def _place_of(moons: Moons, moon: Visit) -> _Place:
    pole, outwards = (spread(moons.axes[2, 0]), spread(moons.axes[2, 1]), spread(moons.axes[2, 2])), unit(moon.position)
    forwards, (x, y, z) = unit(cross(pole, outwards)), levelled(moons, outwards)
    axes = outwards, forwards, cross(outwards, forwards)
    return _Place(axes, norm(moon.position), signed_atan2(y, x), z, parts_along(axes, moon.velocity))


@subroutine
def _reached(
    moons: Moons, start: _Place, speeds: tuple[Lanes, Lanes], aim: Lanes, anomaly: Lanes, links: Floats, first: int
) -> _Reached:
    """`speeds` are v∞, and its part out of the plane."""
    (sine, cosine), in_plane = sin_cos(aim), sqrt(speeds[0] * speeds[0] - speeds[1] * speeds[1])
    leaving = plus(start.velocity, (in_plane * sine, in_plane * cosine, speeds[1]))
    (apse, burn, before), after = three_rows(links, APSE, first), load(links[LAPS_AFTER], first)
    course = course_of(moons.planet, start.distance, leaving[0], _level(leaving), apse, burn)
    sine, cosine = sin_cos(anomaly)
    laps = after + mean_anomaly(anomaly, sine, cosine, course.e) / math.tau
    return _Reached(
        course,
        leaving,
        course.seconds + before * course.before.period_s + laps * course.after.period_s,
        course.angle + math.tau * before * course.before.swirl + (math.tau * after + anomaly) * course.after.swirl,
        course.after.latus_km / (1.0 + course.e * cosine),
        course.after.km_s * course.e * sine,
    )


@inlined
def _level(velocity: Vector) -> Lanes:
    return sqrt(velocity[1] * velocity[1] + velocity[2] * velocity[2])


@inlined
def _misses(start: _Place, end: _Place, own: _Reached, seconds: Lanes) -> tuple[Lanes, Lanes]:
    """Outwards and forwards, in radians. The moon was at its `end` after so many seconds."""
    moved = scaled((own.seconds - seconds) / end.distance, end.velocity)
    lead = start.longitude + own.angle - end.longitude - moved[1]
    return own.distance / end.distance - 1.0 - moved[0], lead - math.tau * rint(lead / math.tau)


@inlined
def _heights(start: _Place, own: _Reached) -> Vector:
    """At the end: the sine of the latitude, its slope along the path, and how the first follows the starting slope."""
    (sine, cosine), slope = sin_cos(own.angle * own.course.after.swirl), own.leaving[2] / _level(own.leaving)
    return start.height * cosine + slope * sine, slope * cosine - start.height * sine, sine


@kernel
def _solve(moons: Moons, table: StateTable, ahead: CostsToGo, request: Request, parents: Floats, links: Floats) -> None:
    for first in range(0, links.shape[1], LANES):
        moon, target = (
            visit_at(table, load(parents[BODY], first), load(parents[MJD2000], first)),
            load(links[BODY], first),
        )
        (speed, pump, latitude), start = three_rows(parents, PLAN + SPEED, first), _place_of(moons, moon)
        v_inf = v_inf_at(moon, speed, pump, latitude)
        reach = speed * minimum(
            turn_rad(speed, look_up(moons.mu, 0, moon.body), look_up(request.nearest_km, 0, moon.body)), 0.7
        )
        came = dot(v_inf, start.axes[2])
        up = wanted = came - clamp(came, -_LEVELLING_SHARE * reach, _LEVELLING_SHARE * reach)
        aim, anomaly = load(links[AIM], first), load(links[ANOMALY], first)
        for step in range(_STEPS):
            own = _reached(moons, start, (speed, up), aim, anomaly, links, first)
            arrival = visit_at(table, target, moon.mjd2000 + own.seconds / DAY_SECONDS)
            end = _place_of(moons, arrival)
            out, along = _misses(start, end, own, own.seconds)
            if step == _STEPS - 1:
                break
            turned = _reached(moons, start, (speed, up), aim + _DIFFERENCE_RAD, anomaly, links, first)
            later = _reached(moons, start, (speed, up), aim, anomaly + _DIFFERENCE_RAD, links, first)
            (a, c), (b, d) = _misses(start, end, turned, own.seconds), _misses(start, end, later, own.seconds)
            a, b, c, d = a - out, b - out, c - along, d - along
            by_aim, by_anomaly = (d * out - b * along) / (a * d - b * c), (a * along - c * out) / (a * d - b * c)
            size = minimum(_LONGEST_STEP_RAD / (abs(by_aim) + abs(by_anomaly)), _DIFFERENCE_RAD)
            aim, anomaly = aim - size * by_aim, anomaly - size * by_anomaly
            if step < _STEPS - 3:
                height, _, sine = _heights(start, own)
                lacking = (end.height - height) * _level(own.leaving) + (up - wanted) * sine
                up = wanted + lacking * sine / (sine * sine + _STEERING_SINE * _STEERING_SINE)
                up = clamp(
                    clamp(up, came - _TILTING_SHARE * reach, came + _TILTING_SHARE * reach), -0.8 * speed, 0.8 * speed
                )
        store(links[ANOMALY], first, anomaly)
        km_s = _write_leg(request, start, end, own, arrival, links, first)
        km_s += _write_flyby(
            moons, request, moon, v_inf, minus(along_axes(start.axes, own.leaving), moon.velocity), links, first
        )
        store(
            links[SPENT], first, select(abs(out) + abs(along) < _MET_RAD, load(parents[SPENT], first) + km_s, math.nan)
        )
        store(links[FIRST_MJD2000], first, load(parents[FIRST_MJD2000], first))
        _rank(moons, ahead, request, moon, own, links, first)


@inlined
def _write_leg(
    request: Request, start: _Place, end: _Place, own: _Reached, arrival: Visit, links: Floats, first: int
) -> Lanes:
    """Writes its DSM and its end. Returns its km/s, or NaN if its DSM is where none may be."""
    course, (height, slope, _), burn = own.course, _heights(start, own), load(links[APSE_BURN], first)
    lever, cosine = sin_cos(
        (math.tau * load(links[LAPS_AFTER], first) + load(links[ANOMALY], first))
        * course.after.swirl
        * course.after.swirl
    )
    at_burn = course.momentum * (1.0 + course.e) / course.after.latus_km
    lacking, squared = (end.height - height) * at_burn, lever * lever + _LEAST_LEVER * _LEAST_LEVER
    normal = lacking * lever / squared
    slope, level = slope + normal / at_burn * cosine, course.momentum / end.distance
    velocity = along_axes(end.axes, (own.radial, level * sqrt(1.0 - slope * slope), level * slope))
    days = own.seconds / DAY_SECONDS
    share = (course.seconds + load(links[LAPS_BEFORE], first) * course.before.period_s) / own.seconds
    dsm_at = clamp(
        share,
        maximum(request.coast_days[0] / days, request.dsm_at[0]),
        minimum(1.0 - request.coast_days[1] / days, request.dsm_at[1]),
    )
    is_placed = dsm_at == share
    figures = angles_of(arrival, minus(velocity, arrival.velocity)), (spread(0.0), burn, select(is_placed, normal, 0.0))
    for axis in range(3):
        store(links[PLAN + SPEED + axis], first, figures[0][axis])
        store(links[PLAN + BURN + axis], first, figures[1][axis])
    store(links[PLAN + DSM_AT], first, dsm_at)
    store(links[MJD2000], first, arrival.mjd2000)
    store(links[PLAN], first, arrival.mjd2000)
    return select(
        is_placed | (burn == 0.0),
        sqrt(burn * burn + _LACKING_WEIGHT * lacking * lacking / minimum(squared, 1.0)),
        math.nan,
    )


@inlined
def _write_flyby(
    moons: Moons, request: Request, moon: Visit, v_in: Vector, v_out: Vector, links: Floats, first: int
) -> Lanes:
    """Returns the km/s that it lacks for its turn."""
    (depth, plane), mu = flyby_angles(v_in, cross(moon.position, moon.velocity), v_out), look_up(moons.mu, 0, moon.body)
    store(links[PLAN + OVER_PERIAPSIS], first, 1.0 / (depth * mu))
    store(links[PLAN + PLANE], first, plane)
    speed, nearest, farthest = (
        norm(v_in),
        look_up(request.nearest_km, 0, moon.body),
        look_up(request.farthest_km, 0, moon.body),
    )
    excess = turn_rad(speed, mu, depth * mu) - turn_rad(speed, mu, clamp(depth * mu, nearest, farthest))
    return _EXCESS_WEIGHT * speed * abs(excess)


@inlined
def _rank(
    moons: Moons, ahead: CostsToGo, request: Request, moon: Visit, own: _Reached, links: Floats, first: int
) -> None:
    target, mjd2000, spent = load(links[BODY], first), load(links[MJD2000], first), load(links[SPENT], first)
    (speed, pump, latitude), days = three_rows(links, PLAN + SPEED, first), own.seconds / DAY_SECONDS
    pump, left, pair = (
        cone_angle(pump, latitude),
        days_left(request, load(links[FIRST_MJD2000], first), mjd2000),
        moon.body * len(moons.mu) + target,
    )
    is_allowed = (days >= look_up(request.least_days, 0, pair)) & (days <= look_up(request.most_days_by_leg, 0, pair))
    is_allowed = is_allowed & (left >= 0.0) & (spent >= 0.0) & (own.course.periapsis_km > moons.least_km)
    store(links[MARK], first, mark_of(request, target, mjd2000, speed, pump))
    niche = niche_of(request, target, speed, pump)
    store(links[NICHE], first, niche)
    if request.is_arrival:
        cost = spent + ending_km_s(moons, target, speed)
        store(links[COST], first, select(is_allowed & (mjd2000 > request.window[0]), cost, math.inf))
        return
    is_allowed = is_allowed & (speed > look_up(moons.slowest_km_s, 0, target))
    spent += speed * (_TILT_WEIGHT * abs(latitude) + gather(request.crowding, 0, niche))
    for at in range(LANES):
        links[COST, first + at] = math.inf
        if lane(is_allowed, at):
            ahead_km_s = least_cost_to_go(
                ahead, int(lane(target, at)), lane(speed, at), lane(pump, at), lane(left, at) / request.hurry
            )[0]
            links[COST, first + at] = lane(spent, at) + ahead_km_s
