"""A quick estimate of what a leg on thrust costs.

About a blend of its two orbits the motion is linear in the thrust. The thrust of least squares then
follows from one small matrix, the Gramian, and its mean shows both the Δv and whether the engine can do it.
"""

import math

from archipelago.arrays import Floats
from archipelago.compiling import formula, inlined, subroutine
from archipelago.lanes.maths import log, sin_cos
from archipelago.models.low_thrust.transcription.formulas import LEAST_LOG_DISTANCE, LOG_DISTANCE_STEP, Values
from archipelago.optimize.derivatives import Value, entry

HOPELESS = 1e3
_FEWEST_POINTS = 5
_MOST_POINTS = 150
_LONGEST_STRIDE = 1.3
_LEAST_W = 0.01
_PRICE_OF_MISTIMING = 1.0
_FREE_MISTIMING = 0.06
# The Δv that an optimum needs, beside the root of the mean square; and the spacecraft's mean mass.
_THRIFT = 0.85
_MEAN_MASS = 0.85
# For each unit of Δv that the engine cannot give: a boost's own price, within these.
_PRICES_OF_EXCESS = 2.0, 6.0
# Where there is no power, a little is still allowed, so that the matrix has an inverse.
_FAINT_THRUST = 1e-5
# The blend may ask this many times the engine's thrust of any part of the leg, since the real thrust can be elsewhere.
_LEEWAY = 2.5
Three = tuple[float, float, float]
Four = tuple[float, float, float, float]


@inlined
def _add_squares(gramian: Floats, weight: float, one: Four, other: Four) -> None:
    for i in range(4):
        for j in range(i + 1):
            gramian[i, j] += weight * (one[i] * one[j] + other[i] * other[j])


@inlined
def _weighed_square(gramian: Floats, wanted: Floats) -> float:
    """wantedᵀ gramian⁻¹ wanted, by elimination in place."""
    total = 0.0
    for pivot in range(4):
        over = 1.0 / gramian[pivot, pivot]
        total += wanted[pivot] * wanted[pivot] * over
        for i in range(pivot + 1, 4):
            wanted[i] -= gramian[i, pivot] * over * wanted[pivot]
            for j in range(pivot + 1, i + 1):
                gramian[i, j] -= gramian[i, pivot] * over * gramian[j, pivot]
    return total


@formula
def between_orbits(first: Values, last: Values, share: Value, lag: Value) -> Values:
    """The five elements at a share of the sweep. 1 / the distance blends those of the two conics, so it stays
    positive. With a larger `lag`, the change comes later."""
    blend = share / (share + lag * (1.0 - share))
    early, late = (1.0 - blend) / first[0], blend / last[0]
    p = 1.0 / (early + late)
    f, g = p * (early * first[1] + late * last[1]), p * (early * first[2] + late * last[2])
    return p, f, g, first[3] + blend * (last[3] - first[3]), first[4] + blend * (last[4] - first[4])


@inlined
def _stride(p: float, f: float, g: float, s: float, c: float) -> float:
    """It is short where the distance changes fast, and about the far end of a long ellipse."""
    over_w = 1.0 / max(1.0 + f * c + g * s, _LEAST_W)
    return _LONGEST_STRIDE / (1.0 + 1.5 * abs(g * c - f * s) * over_w + math.sqrt(max(over_w - 1.0, 0.0)))


@inlined
def _least_burn(one: Three, other: Three, w: float) -> float:
    """The least Δv between two near orbits, going by the angular momentum or else by the eccentricity."""
    root, other_root = math.sqrt(one[0]), math.sqrt(other[0])
    shape = math.sqrt((one[1] - other[1]) ** 2 + (one[2] - other[2]) ** 2)
    return max(abs(root - other_root) * w / root, 0.5 * shape * min(w, 1.0)) / other_root


@subroutine
def leg_estimate(
    splines: Floats, first: Floats, last: Floats, shape: tuple[float, float], time: float, scratch: Floats
) -> float:
    """`first` and `last` are orbits, `shape` is the sweep and the lag, and `scratch` has five rows of four."""
    (sweep, lag), (s, c) = shape, sin_cos(last[5])
    left, angle = sweep, _stride(last[0], last[1], last[2], s, c)
    later, burns, lacking, push = (last[0], last[1], last[2]), 0.0, 0.0, 0.0
    by_p = by_f = by_g = flown = owed = able = cc = cs = ss = 0.0
    for i in range(16):
        scratch[i // 4, i % 4] = 0.0
    # Backwards, so that it knows how a change of each element moves the time of all that follows.
    while left > 0.0:
        angle = min(max(angle, sweep / _MOST_POINTS), sweep / _FEWEST_POINTS, left)
        s, c = sin_cos(first[5] + left - 0.5 * angle)
        p, f, g, _, _ = between_orbits(first, last, (left - 0.5 * angle) / sweep, lag)
        w, root = 1.0 + f * c + g * s, math.sqrt(p)
        if not w > _LEAST_W:
            return HOPELESS
        over_w = 1.0 / w
        step = angle * p * root * over_w * over_w
        half_p, half_f, half_g = 0.75 * angle * root * over_w * over_w, -step * c * over_w, -step * s * over_w
        by_p, by_f, by_g = by_p + half_p, by_f + half_f, by_g + half_g
        place = (log(p * over_w) - LEAST_LOG_DISTANCE) * (1.0 / LOG_DISTANCE_STEP) + 1.5
        push = (entry(splines, place) + _FAINT_THRUST) * (step / _MEAN_MASS)
        to_p, to_f, to_g = 2.0 * p * over_w, c + (c + f) * over_w, s + (s + g) * over_w
        along = to_p, to_f, to_g, by_p * to_p + by_f * to_f + by_g * to_g
        _add_squares(scratch, push * p, (0.0, s, -c, by_f * s - by_g * c), along)
        normal = 0.25 * push * p * over_w * over_w
        cc, cs, ss = cc + normal * c * c, cs + normal * c * s, ss + normal * s * s
        owed += 2.0 * (half_p * (p - first[0]) + half_f * (f - first[1]) + half_g * (g - first[2]))
        by_p, by_f, by_g, flown, able = by_p + half_p, by_f + half_f, by_g + half_g, flown + step, able + push
        burn, later = _least_burn((p, f, g), later, w), (p, f, g)
        burns, lacking = burns + burn, lacking + max(burn - _LEEWAY * push, 0.0)
        left, angle = left - angle, _stride(p, f, g, s, c)
    burn = _least_burn((first[0], first[1], first[2]), later, w)
    burns, lacking = burns + burn, lacking + max(burn - _LEEWAY * push, 0.0)
    wanted, h, k = scratch[4], last[3] - first[3], last[4] - first[4]
    wanted[0] = last[0] - first[0]
    wanted[1] = last[1] - first[1]
    wanted[2] = last[2] - first[2]
    wanted[3] = time - flown + owed
    squares = _weighed_square(scratch, wanted) + (ss * h * h - 2.0 * cs * h * k + cc * k * k) / (cc * ss - cs * cs)
    return _priced(max(math.sqrt(squares * able), burns), able, lacking, time / flown)


@inlined
def _priced(needed: float, able: float, lacking: float, time_ratio: float) -> float:
    """The motion is not linear about a path that takes a very different time."""
    cost = _THRIFT * needed + min(max(1.0 / able, _PRICES_OF_EXCESS[0]), _PRICES_OF_EXCESS[1]) * max(
        needed - able * min(time_ratio, 1.0), lacking
    )
    cost += _PRICE_OF_MISTIMING * max(abs(log(time_ratio)) - _FREE_MISTIMING, 0.0)
    return cost if cost < HOPELESS else HOPELESS
