"""Elementary functions with no branch and no call to libm, for lanes and plain floats alike."""

import math

from archipelago.arrays import Floats
from archipelago.compiling import inlined
from archipelago.lanes import (
    Lanes,
    any_lane,
    element,
    floor,
    from_high_word,
    gather,
    high_word,
    lane,
    maximum,
    minimum,
    rint,
    select,
    spread,
)

_WORD_OF_ONE = float(0x3FF00000)
_WORD_OF_ROOT_HALF = float(0x3FE6A09E)
_WORDS_PER_OCTAVE = float(1 << 20)
_INVERSE_FACTORIALS = tuple(1.0 / math.factorial(k) for k in range(18))


@inlined
def clamp(x: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """`x` brought into the range. NaN becomes `low`."""
    return minimum(maximum(x, low), high)


@inlined
def look_up(table: Floats, start: int, offsets: Lanes) -> Lanes:
    """`gather`, for offsets that are often the same in every lane, such as bodies."""
    first = lane(offsets, 0)
    if any_lane(~(offsets == first)):
        return gather(table, start, offsets)
    return spread(element(table, start + int(first)))


@inlined
def odd_series(u: Lanes) -> Lanes:
    """1 + u/3 + u²/5 + ...: artanh(t)/t for u = t², and arctan(t)/t for u = −t². |u| < 0.04."""
    u2 = u * u
    even = ((((u2 * (1 / 21) + 1 / 17) * u2 + 1 / 13) * u2 + 1 / 9) * u2 + 1 / 5) * u2
    odd = (((u2 * (1 / 19) + 1 / 15) * u2 + 1 / 11) * u2 + 1 / 7) * u2 + 1 / 3
    return 1.0 + (even + odd * u)


@inlined
def log(x: Lanes) -> Lanes:
    """Natural logarithm of a positive normal number."""
    exponent = floor((high_word(x) - _WORD_OF_ROOT_HALF) * (1.0 / _WORDS_PER_OCTAVE))
    power = from_high_word(exponent * _WORDS_PER_OCTAVE + _WORD_OF_ONE)
    t = (x - power) / (x + power)
    return exponent * math.log(2.0) + 2.0 * t * odd_series(t * t)


@inlined
def exp(x: Lanes) -> Lanes:
    """Beyond ±700 it stays at its value there."""
    x = clamp(x, -700.0, 700.0)
    octaves = rint(x * (1.0 / math.log(2.0)))
    rest, series = x - octaves * math.log(2.0), spread(_INVERSE_FACTORIALS[13])
    for power in range(12, -1, -1):
        series = series * rest + _INVERSE_FACTORIALS[power]
    return series * from_high_word(octaves * _WORDS_PER_OCTAVE + _WORD_OF_ONE)


@inlined
def rough_power(x: Lanes, exponent: Lanes) -> Lanes:
    """A positive `x` to a power between −1 and 1, within 7%: enough for a first guess."""
    return from_high_word((high_word(x) - _WORD_OF_ONE) * exponent + _WORD_OF_ONE)


@inlined
def atan2(y: Lanes, x: Lanes) -> Lanes:
    """The angle of (x, y), for y ≥ 0."""
    small, large = minimum(abs(x), y), maximum(abs(x), y)
    high, middle = small > 0.6681786379192989 * large, small > 0.198912367379658 * large
    tangent = select(high, 1.0, select(middle, math.sqrt(2.0) - 1.0, 0.0))
    base = select(high, math.pi / 4, select(middle, math.pi / 8, 0.0))
    t = (small - tangent * large) / (large + tangent * small)
    angle = base + t * odd_series(-t * t)
    angle = select(y > abs(x), math.pi / 2 - angle, angle)
    return select(x < 0.0, math.pi - angle, angle)


@inlined
def signed_atan2(y: Lanes, x: Lanes) -> Lanes:
    """The angle, from −π to π."""
    angle = atan2(abs(y), x)
    return select(y < 0.0, -angle, angle)


@inlined
def stumpff_series(z: Lanes) -> tuple[Lanes, Lanes]:
    """(1 − cos √z)/z and (√z − sin √z)/√z³, for |z| ≤ 0.7."""
    c = _INVERSE_FACTORIALS
    c2 = c[8] - z * (c[10] - z * (c[12] - z * (c[14] - z * c[16])))
    c3 = c[9] - z * (c[11] - z * (c[13] - z * (c[15] - z * c[17])))
    return c[2] - z * (c[4] - z * (c[6] - z * c2)), c[3] - z * (c[5] - z * (c[7] - z * c3))


@inlined
def sin_cos(angle: Lanes) -> tuple[Lanes, Lanes]:
    """Sine and cosine of an angle of no more than a few turns."""
    quarter = 0.25 * (angle - 2.0 * math.pi * rint(angle * (0.5 / math.pi)))
    z = quarter * quarter
    c2, c3 = stumpff_series(z)
    sine, cosine = quarter * (1.0 - z * c3), 1.0 - z * c2
    sine, cosine = 2.0 * sine * cosine, 1.0 - 2.0 * sine * sine
    return 2.0 * sine * cosine, 1.0 - 2.0 * sine * sine
