"""Kepler's problem in lanes, for any conic, by the universal variable s (ds = dt / r)."""

import math

from archipelago.astro.vectors import Vector, combine, dot, norm
from archipelago.compiling import inlined
from archipelago.lanes import LANES, Lanes, any_lane, lane, like, maximum, minimum, rint, select, sqrt, with_lane
from archipelago.lanes.maths import log, rough_power, stumpff_series

_LANE_STEPS = 8
_SCALAR_STEPS = 400
# The steps converge with order three, so one this small leaves under 1e-15.
_LAST_STEP = 3e-6


@inlined
def _universal(beta: Lanes, s: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Stumpff's G₁, G₂ and G₃: a series at a fraction of s, then doubled back."""
    halvings = like(s, 0.0)
    for _ in range(12):
        large = abs(beta * s * s) > 0.7
        if not any_lane(large):
            break
        s, halvings = select(large, 0.5 * s, s), select(large, halvings + 1.0, halvings)
    c2, c3 = stumpff_series(beta * s * s)
    g2, g3 = s * s * c2, s * s * s * c3
    g1 = s - beta * g3
    while any_lane(halvings > 0.0):
        again = halvings > 0.0
        g3 = select(again, 2.0 * (g3 + g1 * g2), g3)
        g1, g2 = select(again, 2.0 * g1 * (1.0 - beta * g2), g1), select(again, 2.0 * g1 * g1, g2)
        halvings -= 1.0
    return g1, g2, g3


@inlined
def _laguerre_step(r0: Lanes, radial: Lanes, beta: Lanes, mu: float, seconds: Lanes, s: Lanes) -> tuple[Lanes, Lanes]:
    """How late the orbit is at s, and the step that mends it."""
    g1, g2, g3 = _universal(beta, s)
    late = r0 * g1 + radial * g2 + mu * g3 - seconds
    r = r0 + radial * g1 + (mu - beta * r0) * g2
    bend = radial * (1.0 - beta * g2) + (mu - beta * r0) * g1
    return late, 5.0 * late / (r + sqrt(abs(16.0 * r * r - 20.0 * late * bend)))


@inlined
def _finish_stalled(r0: float, radial: float, beta: float, mu: float, seconds: float, s: float) -> float:
    """The same steps inside a shrinking bracket, for a positive time."""
    low, high, last_step = 0.0, math.inf, math.inf
    s = s if 0.0 < s < math.inf else seconds / r0
    for _ in range(_SCALAR_STEPS):
        late, step = _laguerre_step(r0, radial, beta, mu, seconds, s)
        if late < 0.0:
            low = s
        else:
            high = s
        if (abs(step) <= 1e-15 * s and abs(late) <= 1e-6 * seconds) or high - low <= 1e-15 * s:
            return s
        if not (low < s - step < high and abs(step) < 0.7 * last_step):
            step = s - min(0.5 * (low + high), 2.0 * s)
        s, last_step = s - step, abs(step)
    return math.nan


@inlined
def _first_guess(r0: Lanes, radial: Lanes, beta: Lanes, mu: float, seconds: Lanes) -> Lanes:
    s = minimum(seconds / r0, rough_power(6.0 / mu * seconds + 1e-300, 1.0 / 3.0))
    s = maximum(s, beta * seconds / mu)
    if any_lane(beta < 0.0):
        k = sqrt(abs(beta))
        growth = 2.0 * k * k * k * seconds / (mu + k * (radial + k * r0))
        s = select(beta < 0.0, minimum(log(maximum(growth, 0.0) + 1.8) / k, s), s)
    return s


@inlined
def coast(position: Vector, velocity: Vector, seconds: Lanes, mu: float) -> tuple[Vector, Vector]:
    """The state after a time, which may be negative. NaN in a lane that has no answer."""
    r0 = norm(position)
    beta = 2.0 * mu / r0 - dot(velocity, velocity)
    period = 2.0 * math.pi * mu / (beta * sqrt(abs(beta)))
    seconds = select((beta > 0.0) & (abs(seconds) > 0.5 * period), seconds - period * rint(seconds / period), seconds)
    # Going back in time is going forward with the velocity reversed.
    way = select(seconds < 0.0, -1.0, 1.0)
    seconds, radial = abs(seconds), way * dot(position, velocity)

    moving = seconds > 0.0
    s = select(moving, _first_guess(r0, radial, beta, mu, seconds), seconds)
    for _ in range(_LANE_STEPS):
        late, step = _laguerre_step(r0, radial, beta, mu, seconds, s)
        done = (abs(step) < _LAST_STEP * s) & (abs(late) < 3.0 * _LAST_STEP * seconds)
        s, moving = select(moving, s - step, s), moving & ~done
        if not any_lane(moving):
            break
    if any_lane(moving):
        for i in range(LANES):
            if lane(moving, i):
                orbit = lane(r0, i), lane(radial, i), lane(beta, i), mu
                s = with_lane(s, i, _finish_stalled(*orbit, lane(seconds, i), lane(s, i)))

    g1, g2, _ = _universal(beta, s)
    over_r0, over_r = 1.0 / r0, 1.0 / (r0 + radial * g1 + (mu - beta * r0) * g2)
    return (
        combine(1.0 - mu * g2 * over_r0, position, way * (r0 * g1 + radial * g2), velocity),
        combine(-way * mu * g1 * over_r * over_r0, position, 1.0 - mu * g2 * over_r, velocity),
    )


@inlined
def along_conic(position: Vector, velocity: Vector, s: Lanes, mu: float) -> tuple[Lanes, Vector, Vector]:
    """The seconds, position and velocity at a value of s, which takes no iteration."""
    r0, radial = norm(position), dot(position, velocity)
    beta = 2.0 * mu / r0 - dot(velocity, velocity)
    g1, g2, g3 = _universal(beta, s)
    over_r = 1.0 / (r0 + radial * g1 + (mu - beta * r0) * g2)
    return (
        r0 * g1 + radial * g2 + mu * g3,
        combine(1.0 - mu * g2 / r0, position, r0 * g1 + radial * g2, velocity),
        combine(-mu * g1 * over_r / r0, position, 1.0 - mu * g2 * over_r, velocity),
    )


@inlined
def periods_in(position: Vector, velocity: Vector, seconds: Lanes, mu: float) -> Lanes:
    """How many periods of its orbit a time is: 0 if the orbit is open."""
    beta = maximum(2.0 * mu / norm(position) - dot(velocity, velocity), 0.0)
    return seconds * beta * sqrt(beta) * (0.5 / (math.pi * mu))
