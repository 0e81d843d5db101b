"""The powered flyby in lanes: two hyperbolas that share a periapsis, and a burn there.

Periapses are given as `depth` = r / μ, so that a hyperbola's eccentricity is 1 + depth × v∞².
"""

from archipelago.astro.vectors import Vector, combine, norm
from archipelago.compiling import inlined
from archipelago.lanes import Lanes, any_lane, maximum, select, sqrt

_MOST_STEPS = 60
# The steps converge with order two, on a function that is nearly straight.
_LAST_STEP = 1e-5


@inlined
def half_turn(v_in: Vector, speed_in: Lanes, v_out: Vector, speed_out: Lanes) -> tuple[Lanes, Lanes]:
    """The sine and the cosine of half the angle between two velocities."""
    scale = 0.5 / (speed_in * speed_out)
    a, b = speed_out * scale, speed_in * scale
    return norm(combine(a, v_in, -b, v_out)), norm(combine(a, v_in, b, v_out))


@inlined
def periapsis_depth(speed_in: Lanes, speed_out: Lanes, sine: Lanes, cosine: Lanes) -> Lanes:
    """The periapsis at which the two hyperbolas make the turn whose half has this sine and cosine.

    1 / sin(bend / 2) is straight in the depth when the speeds are equal, and concave otherwise. So
    Newton's steps from zero rise to the root and never pass it: no lane needs a fallback.
    """
    a, b, product = speed_in * speed_in, speed_out * speed_out, speed_in * speed_out
    sine = maximum(sine, 1e-12)
    depth = 4.0 * cosine * cosine / (sine * (1.0 + sine) * (a + b + 2.0 * product))
    moving = depth > 0.0
    for _ in range(_MOST_STEPS):
        e_in, e_out = 1.0 + depth * a, 1.0 + depth * b
        both, either, both_rate = e_in * e_out, e_in + e_out, a * e_out + b * e_in
        square = (1.0 + e_in) * (1.0 + e_out)
        root = sqrt(square)
        n = both + 1.0 + depth * product * root
        n_rate_by_root = both_rate * root + product * (square + 0.5 * depth * (both_rate + a + b))
        # sin(bend / 2) = either / width. The step is (wanted − width) / (width × slope of its log).
        width = sqrt(2.0 * both * n)
        slope = (both_rate * either - 2.0 * (a + b) * both) * n * root + n_rate_by_root * both * either
        step = (either - sine * width) * width * root * either / (sine * slope)
        depth = select(moving, maximum(depth + step, 0.5 * depth), depth)
        moving = moving & (step > _LAST_STEP * depth)
        if not any_lane(moving):
            break
    return depth


@inlined
def turn_shortfall(speed_in: Lanes, speed_out: Lanes, sine: Lanes, cosine: Lanes, depth: Lanes) -> Lanes:
    """The excess of the turn over the bend at this periapsis, as 2 sin(difference / 2)."""
    e_in, e_out = 1.0 + depth * speed_in * speed_in, 1.0 + depth * speed_out * speed_out
    n = e_in * e_out + 1.0 + depth * speed_in * speed_out * sqrt((1.0 + e_in) * (1.0 + e_out))
    bend_sine = (e_in + e_out) / sqrt(2.0 * e_in * e_out * n)
    return 2.0 * (sine * sqrt(abs(1.0 - bend_sine * bend_sine)) - cosine * bend_sine)


@inlined
def periapsis_burn(speed_in: Lanes, speed_out: Lanes, depth: Lanes) -> Lanes:
    """Negative if it brakes."""
    escape = 2.0 / maximum(depth, 1e-18)
    return sqrt(speed_out * speed_out + escape) - sqrt(speed_in * speed_in + escape)
