"""A leg that returns to its planet after whole years of it, where Lambert's problem is singular."""

import math

from archipelago.astro.vectors import Vector, combine, cross, norm
from archipelago.compiling import inlined
from archipelago.lanes import Lanes, Mask, floor, maximum, minimum, rint, sqrt
from archipelago.lanes.maths import clamp, rough_power, sin_cos


@inlined
def _cube_root(value: Lanes) -> Lanes:
    root = rough_power(value, 1.0 / 3.0)
    for _ in range(3):
        cube = root * root * root
        root *= (cube + 2.0 * value) / (2.0 * cube + value)
    return root


@inlined
def _divides_both(prime: float, one: Lanes, other: Lanes) -> Mask:
    return (prime * rint(one * (1 / prime)) == one) & (prime * rint(other * (1 / prime)) == other)


@inlined
def shares_a_factor(years: Lanes, revolutions: Lanes) -> Mask:
    """Then the two meet again sooner. It looks for the primes up to 7: legs that need more are very rare."""
    by_two_or_three = _divides_both(2.0, years, revolutions) | _divides_both(3.0, years, revolutions)
    return by_two_or_three | _divides_both(5.0, years, revolutions) | _divides_both(7.0, years, revolutions)


@inlined
def resonant_departure(
    position: Vector, planet_velocity: Vector, v_inf: Lanes, seconds: Lanes, revolutions: Lanes, crank: Lanes, mu: float
) -> tuple[Vector, Lanes]:
    """The velocity that comes back to `position` after `seconds`, and the revolutions it makes.

    The period fixes the speed, and with `v_inf` the angle from the planet's velocity. The crank
    angle turns v∞ about that velocity: 0 is outwards, in the planet's plane. Where `v_inf` cannot
    give the speed, the nearest v∞ that can is taken.
    """
    r, planet_speed = norm(position), norm(planet_velocity)
    smallest_axis = 0.51 * r
    shortest_period = 2.0 * math.pi * smallest_axis * sqrt(smallest_axis / mu)
    revolutions = maximum(minimum(revolutions, floor(seconds / shortest_period)), 1.0)
    circular_speed = _cube_root(2.0 * math.pi * mu * revolutions / seconds)
    speed = sqrt(2.0 * mu / r - circular_speed * circular_speed)
    v_inf = clamp(v_inf, abs(speed - planet_speed), speed + planet_speed)
    along = (speed * speed - planet_speed * planet_speed - v_inf * v_inf) / (2.0 * planet_speed)
    normal = cross(position, planet_velocity)
    across = sqrt(maximum(v_inf * v_inf - along * along, 0.0)) / norm(normal)
    sine, cosine = sin_cos(crank)
    sideways = combine(cosine / planet_speed, cross(planet_velocity, normal), sine, normal)
    return combine(1.0 + along / planet_speed, planet_velocity, across, sideways), revolutions
