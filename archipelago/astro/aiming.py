"""Where a launch or an unpowered flyby sends the spacecraft, in GTOP's angles, and the angles that give an aim."""

import math

from archipelago.astro.vectors import Vector, combine, cross, dot, minus, norm, unit
from archipelago.compiling import inlined
from archipelago.lanes import Lanes, select, sqrt
from archipelago.lanes.maths import atan2, sin_cos


@inlined
def _signed_angle(y: Lanes, x: Lanes) -> Lanes:
    angle = atan2(abs(y), x)
    return select(y < 0.0, -angle, angle)


@inlined
def _launch_axes(position: Vector, planet_velocity: Vector) -> tuple[Vector, Vector, Vector]:
    along, normal = unit(planet_velocity), unit(cross(position, planet_velocity))
    return along, cross(normal, along), normal


@inlined
def launch_v_inf(position: Vector, planet_velocity: Vector, speed: Lanes, u: Lanes, v: Lanes) -> Vector:
    """u is the longitude in turns from the planet's velocity, and 1 − 2v the sine of the latitude."""
    along, inwards, normal = _launch_axes(position, planet_velocity)
    sine, cosine = sin_cos(2.0 * math.pi * u)
    level = combine(cosine, along, sine, inwards)
    return combine(2.0 * speed * sqrt(v * (1.0 - v)), level, speed * (1.0 - 2.0 * v), normal)


@inlined
def launch_angles(position: Vector, planet_velocity: Vector, aim: Vector) -> tuple[Lanes, Lanes]:
    """u, from −½ to ½, and v."""
    along, inwards, normal = _launch_axes(position, planet_velocity)
    return _signed_angle(dot(aim, inwards), dot(aim, along)) * (0.5 / math.pi), 0.5 - 0.5 * dot(unit(aim), normal)


@inlined
def turned_v_inf(v_inf: Vector, planet_velocity: Vector, depth: Lanes, plane: Lanes) -> Vector:
    """The v∞ after a periapsis at `depth` × μ. At a plane angle of 0 it turns to v∞ × the planet's velocity."""
    squared, side = dot(v_inf, v_inf), unit(cross(v_inf, planet_velocity))
    excess = depth * squared
    scale = 2.0 / ((1.0 + excess) * (1.0 + excess))
    sine, cosine = sin_cos(plane)
    sideways = combine(cosine * sqrt(squared), side, sine, cross(v_inf, side))
    return combine(1.0 - scale, v_inf, scale * sqrt(excess * (2.0 + excess)), sideways)


@inlined
def flyby_angles(v_inf: Vector, planet_velocity: Vector, aim: Vector) -> tuple[Lanes, Lanes]:
    """The depth and the plane angle that turn v∞ to the direction of `aim`."""
    ahead, side = unit(v_inf), unit(cross(v_inf, planet_velocity))
    depth = (2.0 / norm(minus(unit(aim), ahead)) - 1.0) / dot(v_inf, v_inf)
    return depth, _signed_angle(dot(aim, cross(ahead, side)), dot(aim, side))
