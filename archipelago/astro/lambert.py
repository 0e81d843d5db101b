"""Lambert's problem in lanes, in the variables of Izzo (2015), "Revisiting Lambert's problem".

The geometry is λ in (−1, 1), with `gap` = 1 − λ² kept apart so that it keeps its digits near
resonance. The unknown x is below 1 on an ellipse and above 1 on a hyperbola, and T(x) is the time
without dimensions. With whole revolutions, T has one minimum, and a left and a right root.
"""

import math

from archipelago.astro.vectors import Vector, combine, cross, dot, minus, norm
from archipelago.compiling import inlined
from archipelago.lanes import LANES, Lanes, Mask, any_lane, floor, lane, like, maximum, minimum, select, sqrt, with_lane
from archipelago.lanes.maths import atan2, clamp, log, rough_power

_LANE_STEPS = 7
_SCALAR_STEPS = 300
# The steps converge with order four, so one this small, against the local scale, leaves under 1e-13.
_LAST_STEP = 5e-4
# Where |1 − x²| is less, the closed form of T cancels and a series takes over.
_NEAR_PARABOLA = 2e-3
_LARGEST_X = 1e30


@inlined
def _time_and_slopes(lam: Lanes, gap: Lanes, turns: Lanes, x: Lanes) -> tuple[Lanes, ...]:
    """T(x), its first three derivatives, and y."""
    e, lam_x = (1.0 - x) * (1.0 + x), lam * x
    y, z = sqrt(gap + lam_x * lam_x), sqrt(abs(e))
    wide = y + abs(lam_x)
    shared = 1.0 / (y * z)
    over_y, over_z, eta = shared * z, shared * y, select(lam_x > 0.0, gap / wide, wide)
    sine, cosine = eta * z, x * eta + lam
    angle, over_e = atan2(sine, cosine) + math.pi * turns, over_z * over_z
    if any_lane(e < 0.0):
        angle = select(e < 0.0, log(abs(sine + cosine)), angle)
        over_e = select(e < 0.0, -over_e, over_e)
    t = (angle * over_z + lam * eta - x * gap) * over_e
    q = lam * lam * lam * over_y
    p = gap * q * over_y * over_y
    d1 = (3.0 * t * x - 2.0 + 2.0 * q * x) * over_e
    d2 = (3.0 * t + 5.0 * x * d1 + 2.0 * p) * over_e
    d3 = (7.0 * x * d2 + 8.0 * d1 - 6.0 * p * lam * lam_x * over_y * over_y) * over_e
    return t, d1, d2, d3, y


@inlined
def _time_near_parabola(lam: float, gap: float, x: float) -> float:
    """T(x) by Battin's hypergeometric series."""
    y = math.sqrt(gap + lam * lam * x * x)
    eta = gap / (y + lam * x) if lam > 0.0 else y - lam * x
    argument, term, series = 0.5 * (1.0 - lam - x * eta), 1.0, 1.0
    for k in range(16):
        term *= argument * (3.0 + k) / (2.5 + k)
        series += term
    return 2.0 / 3.0 * eta * eta * eta * series + 2.0 * lam * eta


@inlined
def _finish_stalled(lam: float, gap: float, turns: float, right: bool, time: float, x: float, split: float) -> float:
    """One root by Newton's steps inside a shrinking bracket. NaN if the input has none."""
    if not (0.0 < time < math.inf and gap > 0.0):
        return math.nan
    low = split if right else -1.0
    high = _LARGEST_X if turns == 0.0 else (1.0 if right else split)
    x = x if low < x < high else 0.5 * (low + min(high, 1.0))
    last_step = math.inf
    for _ in range(_SCALAR_STEPS):
        if turns == 0.0 and abs(x - 1.0) < 0.01:
            t, slope = _time_near_parabola(lam, gap, x), -0.4 * (1.0 - lam * lam * lam * lam * lam)
        else:
            t, slope, _, _, _ = _time_and_slopes(lam, gap, turns, x)
        if (t > time) == right:
            high = x
        else:
            low = x
        step = (t - time) / slope
        if abs(step) <= 1e-15 * abs(x) or high - low <= 1e-15 * abs(x):
            return x
        if not (low < x - step < high and (abs(step) < 0.7 * last_step or high == _LARGEST_X)):
            step = x - min(0.5 * (low + high), 2.0 * abs(low) + 2.0)
        x, last_step = x - step, abs(step)
    return x


@inlined
def _fastest(lam: Lanes, gap: Lanes, turns: Lanes, time_at_zero: Lanes, moving: Mask) -> tuple[Lanes, Lanes]:
    """The x at which T is least, and that T, by Halley's steps inside a bracket."""
    low, high, least = like(lam, 0.0), like(lam, 0.6), time_at_zero
    cube = lam * lam * lam
    x = minimum((2.0 - 2.0 * cube * lam * lam) / (3.0 * time_at_zero) + 0.2 * sqrt(gap) / turns, 0.3)
    for _ in range(60):
        t, d1, d2, d3, y = _time_and_slopes(lam, gap, turns, x)
        least = select(moving, t, least)
        low, high = select(d1 < 0.0, x, low), select(d1 < 0.0, high, x)
        after = x - 2.0 * d1 * d2 / (2.0 * d2 * d2 - d1 * d3)
        moving = moving & (abs(after - x) > 1e-8 * y)
        if not any_lane(moving):
            break
        x = select(moving, select((after > low) & (after < high), after, 0.5 * (low + high)), x)
    return x, least


@inlined
def _turns_that_fit(lam: Lanes, gap: Lanes, time: Lanes, time_at_zero: Lanes, wanted: Lanes) -> tuple[Lanes, Lanes]:
    """The most revolutions, up to `wanted`, that the time allows, and an x between their roots."""
    turns = minimum(floor(time * (1.0 / math.pi)), wanted)
    at_zero = time_at_zero + math.pi * turns
    short = (turns > 0.0) & (time < at_zero)
    # The minimum is never further than this below T(0).
    doubtful = short & ((at_zero - time) * at_zero < 3.0)
    split = like(lam, 0.0)
    if any_lane(doubtful):
        fastest_x, least = _fastest(lam, gap, maximum(turns, 1.0), at_zero, doubtful)
        fits = doubtful & (time >= least)
        short, split = short & ~fits, select(fits, fastest_x, 0.0)
    return select(short, turns - 1.0, turns), split


@inlined
def _first_guess(lam: Lanes, turns: Lanes, right: Mask, time: Lanes, time_at_zero: Lanes) -> Lanes:
    cube = lam * lam * lam
    parabolic, excess = 2.0 / 3.0 * (1.0 - cube), time - time_at_zero - math.pi * turns
    # Far from x = 0, T is a whole number of periods, give or take nearly the parabola's time.
    periods = math.pi * select(right, turns, turns + 1.0)
    rest = select(right, -0.7 * parabolic - 0.3 * time_at_zero, 0.5 * (1.0 + cube) + 0.25 * (math.pi - time_at_zero))
    far = sqrt(maximum(1.0 - rough_power(periods / maximum(time + rest, 1e-3), 2.0 / 3.0), 1e-3))
    # Near it, and with no revolution, each stretch has a rational fit.
    slow, fast = excess > 0.0, time < parabolic
    drop = 0.4 * (1.0 - cube * lam * lam)
    above = select(slow, -excess, select(fast, parabolic * (parabolic - time), -excess * parabolic))
    between = (time_at_zero - parabolic) * (0.85 * time + 0.15 * parabolic)
    below = select(slow, excess + 2.6 + 1.4 * cube, select(fast, time * drop, between))
    near = above / below + select(fast, 1.0, 0.0)
    return select((turns > 0.0) | (near < -0.5), select(right, far, -far), near)


@inlined
def _root(lam: Lanes, gap: Lanes, turns: Lanes, right: Mask, time: Lanes, x: Lanes, split: Lanes) -> Lanes:
    """Householder's steps inside a bracket. A lane stops moving once it has converged, so that its
    answer does not depend on its neighbours."""
    low = select(right, split, -1.0)
    high = select(right, 1.0, select(turns > 0.0, split, _LARGEST_X))
    x = clamp(x, low, high)
    moving = (time > 0.0) & (gap > 0.0)
    x = select(moving, x, math.nan)
    for _ in range(_LANE_STEPS):
        t, d1, d2, d3, y = _time_and_slopes(lam, gap, turns, x)
        f, d1_squared = t - time, d1 * d1
        step = f * (d1_squared - 0.5 * f * d2) / (d1 * (d1_squared - f * d2) + d3 * f * f * (1.0 / 6.0))
        past = select(right, f, -f) > 0.0
        low, high = select(past, low, x), select(past, x, high)
        after = x - step
        inside = (after >= low) & (after <= high)
        small = (abs(step) < _LAST_STEP * y) & (abs(f) * (abs(d2) + abs(d1)) < 2.0 * _LAST_STEP * d1_squared)
        done = small & (abs(1.0 - x) > 0.5 * _NEAR_PARABOLA)
        middle = minimum(0.5 * (low + high), 2.0 * abs(low) + 2.0)
        x = select(moving, select(inside | done, after, middle), x)
        moving = moving & ~done
        if not any_lane(moving):
            return x
    for i in range(LANES):
        if lane(moving, i):
            shape = lane(lam, i), lane(gap, i), lane(turns, i), lane(right, i)
            x = with_lane(x, i, _finish_stalled(*shape, lane(time, i), lane(x, i), lane(split, i)))
    return x


@inlined
def lambert_arc(
    start: Vector, end: Vector, seconds: Lanes, mu: float, revolutions: Lanes, right: Mask, sense: Lanes
) -> tuple[Vector, Vector, Lanes]:
    """The velocities at both ends, and the revolutions made: the most that fit, up to those asked.

    `sense` is 1 for a prograde arc, and −1 for a retrograde one.
    A lane with no answer (no time, or ends in line with the centre) gets NaN.
    """
    r1, r2, chord = norm(start), norm(end), norm(minus(end, start))
    normal, along = cross(start, end), dot(start, end)
    area, s = norm(normal), 0.5 * (r1 + r2 + chord)
    # √(2 r₁ r₂) times the cosine and the sine of half the angle, neither by a difference.
    larger = sqrt(r1 * r2 + abs(along))
    shared = 1.0 / (larger * s)
    smaller, over_s = area * s * shared, larger * shared
    cosine, sine = select(along > 0.0, larger, smaller), select(along > 0.0, smaller, larger)
    way = select(normal[2] >= 0.0, sense, -sense)
    lam, gap = way * math.sqrt(0.5) * cosine * over_s, chord * over_s
    gamma = sqrt(0.5 * mu * s)
    time = 2.0 * gamma * over_s * over_s * seconds

    root_gap = sqrt(gap)
    time_at_zero = atan2(root_gap, lam) + lam * root_gap
    turns, split = like(lam, 0.0), like(lam, 0.0)
    if any_lane(revolutions > 0.0):
        turns, split = _turns_that_fit(lam, gap, time, time_at_zero, revolutions)
    right = right & (turns > 0.0)
    x = _root(lam, gap, turns, right, time, _first_guess(lam, turns, right, time, time_at_zero), split)

    y = sqrt(gap + lam * lam * x * x)
    shared = 1.0 / (chord * area)
    rho = (r1 - r2) * shared * area
    behind, ahead = lam * y - x, lam * y + x
    around = way * math.sqrt(2.0) * sine * (y + lam * x) * shared
    scale1, scale2 = gamma / (r1 * r1), gamma / (r2 * r2)
    v1 = combine(scale1 * (behind - rho * ahead), start, scale1 * around, cross(normal, start))
    v2 = combine(-scale2 * (behind + rho * ahead), end, scale2 * around, cross(normal, end))
    return v1, v2, turns
