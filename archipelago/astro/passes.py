"""Whether a leg goes through a planet's sphere of influence on its way.

A leg is a track: a column for each sample, with its MJD2000, position and velocity, and `LANES` spare columns.
"""

import math
from typing import NamedTuple

from archipelago.arrays import Floats
from archipelago.astro.kepler import along_conic, coast
from archipelago.astro.state_table import StateTable, body_state
from archipelago.astro.vectors import Vector, combine, cross, dot, minus, norm, plus, scaled
from archipelago.compiling import brief_kernel, inlined, kernel, subroutine
from archipelago.lanes import LANES, any_lane, lane, lane_numbers, load, spread, store

TRACK_ROWS = 7
# What is noted of a pass. The planet is −1 where there is none.
PLANET, MJD2000, DISTANCE_KM = range(3)
NO_ROOM = -1
# From one sample to the next, a flight moves by at most this share of its distance from the Sun. No planet is within
# the first distance, and no sample next to a pass is outside these shares of the planet's mean distance.
_STEP_SHARE = 0.15
_INNERMOST_KM = 3.5e7
_NEAREST_SHARE = 0.55
_FARTHEST_SHARE = 1.6
# In spheres. Both err towards finding a pass, by more than the samples can miss.
_INSIDE = 1.001
_OUTSIDE = 0.985
_DAY_SECONDS = 86400.0


class Spheres(NamedTuple):
    """The spheres of influence, by planet."""

    table: StateTable
    axis_km: Floats
    influence_km: Floats


@inlined
def _put(track: Floats, first: int, mjd2000: float, position: Vector, velocity: Vector) -> None:
    store(track[0], first, spread(mjd2000))
    for axis in range(3):
        store(track[1 + axis], first, position[axis])
        store(track[4 + axis], first, velocity[axis])


@inlined
def _sampled(track: Floats, row: int, first: int) -> Vector:
    return load(track[row], first), load(track[row + 1], first), load(track[row + 2], first)


@inlined
def _in_lane(vector: Vector, place: int) -> Vector:
    return lane(vector[0], place), lane(vector[1], place), lane(vector[2], place)


@inlined
def _in_lanes(vector: Vector) -> Vector:
    return spread(vector[0]), spread(vector[1]), spread(vector[2])


@subroutine
def sample_coast(
    position: Vector, velocity: Vector, mjd2000: float, days: float, mu: float, track: Floats, count: int
) -> int:
    """Adds a conic arc to the `count` samples of a track. Returns the new count, or NO_ROOM."""
    momentum, beta = cross(position, velocity), 2.0 * mu / norm(position) - dot(velocity, velocity)
    latus = dot(momentum, momentum) / mu
    nearest = max(latus / (1.0 + math.sqrt(max(1.0 - latus * beta / mu, 0.0))), _INNERMOST_KM)
    step = _STEP_SHARE / math.sqrt(max(2.0 * mu / nearest - beta, mu / nearest))
    start, leaving, first, added = _in_lanes(position), _in_lanes(velocity), count, LANES
    while added == LANES:
        if count == NO_ROOM or count + 2 * LANES > track.shape[1]:
            return NO_ROOM
        seconds, places, velocities = along_conic(start, leaving, step * (count - first + lane_numbers()), mu)
        _put(track, count, mjd2000 + seconds / _DAY_SECONDS, places, velocities)
        added = 0
        for place in range(LANES):
            added += lane(seconds, place) < days * _DAY_SECONDS
        count += added
    end, arriving = coast(start, leaving, spread(days * _DAY_SECONDS), mu)
    _put(track, count, mjd2000 + days, end, arriving)
    return count + 1


@subroutine
def _nearest(first: Vector, leaving: Vector, last: Vector, arriving: Vector) -> tuple[float, float]:
    """On Hermite's cubic, whose velocities are for a time of 1: the least distance from zero, and its time."""
    chord = minus(last, first)
    second = minus(combine(3.0, chord, -2.0, leaving), arriving)
    third = plus(combine(-2.0, chord, 1.0, leaving), arriving)
    least, when, time = min(norm(first), norm(last)), 0.0 if norm(first) < norm(last) else 1.0, 0.5
    for _ in range(5):
        place = combine(1.0, first, time, combine(1.0, leaving, time, combine(1.0, second, time, third)))
        rate = combine(1.0, leaving, time, combine(2.0, second, 3.0 * time, third))
        if norm(place) < least:
            least, when = norm(place), time
        time = min(max(time - dot(place, rate) / (dot(rate, rate) + 1e-9), 0.0), 1.0)
    return least, when


@subroutine
def _pass_of(spheres: Spheres, planet: int, track: Floats, count: int) -> tuple[float, float]:
    """The distance and the time of a closest approach that is inside the sphere, between two times outside it."""
    sphere_km, has_left, found = spheres.influence_km[planet], False, (math.inf, 0.0)
    for first in range(0, count - 1, LANES - 1):
        times, positions = load(track[0], first), _sampled(track, 1, first)
        shares = norm(positions) / spheres.axis_km[planet]
        is_near = (shares > _NEAREST_SHARE) & (shares < _FARTHEST_SHARE) & (lane_numbers() < count - first)
        if not any_lane(is_near):
            if found[0] < math.inf:
                return found
            has_left = True
            continue
        places, velocities = body_state(spheres.table, spread(planet), times)
        offsets, motions = minus(positions, places), minus(_sampled(track, 4, first), velocities)
        distances, opening = norm(offsets), dot(offsets, motions)
        for one in range(min(LANES, count - first) - 1):
            has_left |= lane(distances, one) > _OUTSIDE * sphere_km
            if has_left and lane(is_near, one) and lane(opening, one) < 0.0 <= lane(opening, one + 1):
                days = lane(times, one + 1) - lane(times, one)
                leaving = scaled(days * _DAY_SECONDS, _in_lane(motions, one))
                arriving = scaled(days * _DAY_SECONDS, _in_lane(motions, one + 1))
                km, share = _nearest(_in_lane(offsets, one), leaving, _in_lane(offsets, one + 1), arriving)
                if km < min(_INSIDE * sphere_km, found[0]):
                    found = km, lane(times, one) + share * days
            if found[0] < math.inf and lane(distances, one + 1) > _OUTSIDE * sphere_km:
                return found
    return math.inf, 0.0


@subroutine
def note_pass(spheres: Spheres, track: Floats, count: int, found: Floats) -> None:
    """If the track has one. Otherwise `found` stays as it is."""
    for planet in range(len(spheres.axis_km)):
        km, mjd2000 = _pass_of(spheres, planet, track, count)
        if km < math.inf:
            found[PLANET], found[MJD2000], found[DISTANCE_KM] = planet, mjd2000, km


@brief_kernel
def note_pass_along(spheres: Spheres, track: Floats, found: Floats) -> None:
    note_pass(spheres, track, track.shape[1] - LANES, found)


@kernel
def note_passes_of_coasts(spheres: Spheres, mu: float, coasts: Floats, track: Floats, found: Floats) -> bool:
    """Each coast is a row: its MJD2000, position, velocity and days. False if the track has no room for one."""
    for number in range(len(coasts)):
        row = coasts[number]
        count = sample_coast((row[1], row[2], row[3]), (row[4], row[5], row[6]), row[0], row[7], mu, track, 0)
        if count == NO_ROOM:
            return False
        note_pass(spheres, track, count, found[number])
    return True
