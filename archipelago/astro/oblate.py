"""Flight about a planet with a J2, in lanes. The planet's pole is the z-axis.

A step is five runs of the leapfrog, extrapolated to order ten (Gragg, 1965). Its length follows from the distance
alone, so that a flight is a smooth function of its start.
"""

import math
from typing import NamedTuple

from archipelago.astro.kepler import coast
from archipelago.astro.vectors import Vector, combine, cross, dot, norm, plus, scaled
from archipelago.compiling import inlined, subroutine
from archipelago.lanes import Lanes, any_lane, maximum, minimum, select, spread, sqrt

# A step is about this many radians of a circular orbit at the same distance.
_STRIDE = 0.3
_RUNS = range(1, 6)
_WEIGHTS = tuple(math.prod(n * n / (n * n - m * m) for m in _RUNS if m != n) for n in _RUNS)


class Planet(NamedTuple):
    mu: float
    # J2 times the square of its radius.
    j2_km2: float
    radius_km: float


@inlined
def _pull(planet: Planet, position: Vector) -> Vector:
    """It stops growing at the surface, so that a flight into the planet still ends."""
    over = 1.0 / maximum(dot(position, position), planet.radius_km * planet.radius_km)
    strength, bulge = -planet.mu * over * sqrt(over), 1.5 * planet.j2_km2 * over
    level = strength * (1.0 + bulge * (1.0 - 5.0 * position[2] * position[2] * over))
    return level * position[0], level * position[1], (level + 2.0 * strength * bulge) * position[2]


@inlined
def step_seconds(planet: Planet, position: Vector) -> Lanes:
    distance = maximum(norm(position), planet.radius_km)
    return _STRIDE * distance * sqrt(distance / planet.mu)


@subroutine
def stepped(planet: Planet, position: Vector, velocity: Vector, seconds: Lanes) -> tuple[Vector, Vector]:
    """The state after a time that is no longer than `step_seconds`."""
    first, zero = _pull(planet, position), spread(0.0)
    moved = gained = zero, zero, zero
    for run in range(len(_WEIGHTS)):
        part = seconds / (run + 1.0)
        shift, gain, pull = (zero, zero, zero), scaled(-0.5 * part, first), first
        for _ in range(run + 1):
            gain = combine(1.0, gain, part, pull)
            shift = combine(1.0, shift, part, plus(velocity, gain))
            pull = _pull(planet, plus(position, shift))
        moved = combine(1.0, moved, _WEIGHTS[run], shift)
        gained = combine(1.0, gained, _WEIGHTS[run], combine(1.0, gain, 0.5 * part, pull))
    return plus(position, moved), plus(velocity, gained)


@subroutine
def coast_about(planet: Planet, position: Vector, velocity: Vector, seconds: Lanes) -> tuple[Vector, Vector]:
    """The state after a time that is not negative."""
    if planet.j2_km2 == 0.0:
        return coast(position, velocity, seconds, planet.mu)
    while any_lane(seconds > 0.0):
        step = maximum(minimum(step_seconds(planet, position), seconds), 0.0)
        position, velocity = stepped(planet, position, velocity, step)
        seconds -= step
    return position, velocity


class Orbit(NamedTuple):
    """Near the equator, an ellipse that turns. It is right to the first order of J2."""

    latus_km: Lanes
    period_s: Lanes
    # The angle that it goes round for each radian of its true anomaly.
    swirl: Lanes
    # Its radial speed is this times e sin(anomaly).
    km_s: Lanes


@inlined
def energy_of(planet: Planet, distance: Lanes, speed_squared: Lanes) -> Lanes:
    return 0.5 * speed_squared - planet.mu / distance * (1.0 + 0.5 * planet.j2_km2 / (distance * distance))


@inlined
def orbit_of(planet: Planet, energy: Lanes, momentum: Lanes) -> Orbit:
    """With the bulge's 1/r³ taken to the second order in 1/r, Kepler's problem remains, with another μ and momentum."""
    over_latus = planet.mu / (momentum * momentum)
    bulge = planet.j2_km2 * over_latus * over_latus
    mu, swirl = planet.mu * (1.0 - 1.5 * bulge), 1.0 / sqrt(1.0 - 3.0 * bulge)
    own = momentum / swirl
    return Orbit(own * own / mu, -math.pi * planet.mu / (energy * sqrt(-2.0 * energy)), swirl, mu / own)


@inlined
def least_distance_km(
    planet: Planet, start: tuple[Vector, Vector], end: tuple[Vector, Vector], seconds: Lanes
) -> Lanes:
    """Of an arc between two states."""
    first, last, momentum = norm(start[0]), norm(end[0]), norm(cross(start[0], start[1]))
    energy, radial = energy_of(planet, first, dot(start[1], start[1])), dot(start[0], start[1]) / first
    orbit = orbit_of(planet, energy, momentum)
    along, aside = orbit.latus_km / first - 1.0, radial / orbit.km_s
    over = (1.0 + sqrt(along * along + aside * aside)) / orbit.latus_km
    # One of Newton's steps to where the radial speed is truly zero.
    bulge = planet.mu * planet.j2_km2 * over * over
    squared = 2.0 * energy + over * (2.0 * planet.mu + bulge - momentum * momentum * over)
    over -= squared / minimum(2.0 * (planet.mu - momentum * momentum * over) + 3.0 * bulge, -1e-3 * planet.mu)
    falls, rises = radial < 0.0, dot(end[0], end[1]) > 0.0
    passes = (seconds > orbit.period_s) | (falls & rises) | (falls & (last > first)) | (rises & (last < first))
    return select(passes, maximum(1.0 / over, 0.0), minimum(first, last))
