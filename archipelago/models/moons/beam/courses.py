"""Legs in the plane of the moons, with a burn along the path at an apse. The lanes hold the sizes of that burn.

One scan of the pump angle finds resonances, v∞ leveraging and changes of moon alike: wherever the moon's lead on the
spacecraft passes a whole number of turns, there is a leg.
"""

import math
from typing import NamedTuple

import numpy as np

from archipelago.astro.oblate import Orbit, Planet, energy_of, orbit_of
from archipelago.astro.vectors import Vector
from archipelago.compiling import inlined, subroutine
from archipelago.lanes import Lanes, Mask, floor, like, maximum, minimum, select, spread, sqrt
from archipelago.lanes.maths import atan2, clamp, signed_atan2, sin_cos
from archipelago.models.moons.ground import Moons

# The burns, as shares of v∞. Those above zero make the orbit rounder. The last only ends an interval.
BURN_SHARES = np.array([-45, -22, -10, -4, 0, 2.5, 5, 8, 12, 17, 23, 30, 40, 52, 68, 90, 130]) / 1000
MOST_LAPS = 60
# Two samples with a larger difference in the angle that they sweep lie on two sides of a seam.
_SEAM_RAD = 1.5


class Flyby(NamedTuple):
    """Where a leg begins: the moon's distance, its radial and its level speed, and v∞. And the moon where it ends."""

    distance: float
    radial: float
    level: float
    speed: float
    target: int


class Course(NamedTuple):
    """Anomalies count from the apse of the burn, so an eccentricity is negative if that is the apoapsis."""

    # To the first passage of that apse.
    seconds: Lanes
    angle: Lanes
    before: Orbit
    after: Orbit
    # After the burn.
    e: Lanes
    momentum: Lanes
    # The lower of the two periapses.
    periapsis_km: Lanes


class Sample(NamedTuple):
    """A course, and where it first crosses a circular moon's orbit after the apse. It crosses again as far before."""

    course: Course
    # The pump angle that it leaves with, and its burn.
    aim: float
    burn: Lanes
    apse: float
    anomaly: Lanes
    mean: Lanes
    # Negative if it does not get there.
    reach: Lanes
    speed: Lanes
    pump: Lanes


class Timing(NamedTuple):
    """Of one of the two crossings: the moon's lead in turns, and the seconds, with what each lap adds to them."""

    turns: Vector
    seconds: Vector


@inlined
def mean_anomaly(anomaly: Lanes, sine: Lanes, cosine: Lanes, e: Lanes) -> Lanes:
    """It runs on with the true anomaly, past any number of turns."""
    root = sqrt(1.0 - e * e)
    return anomaly - 2.0 * signed_atan2(e * sine, 1.0 + root + e * cosine) - e * root * sine / (1.0 + e * cosine)


@subroutine
def course_of(planet: Planet, distance: Lanes, radial: Lanes, level: Lanes, apse: Lanes, burn: Lanes) -> Course:
    """`apse` is 1 for the periapsis and −1 for the apoapsis. An orbit that is open has NaNs."""
    energy, momentum = energy_of(planet, distance, radial * radial + level * level), distance * level
    before = orbit_of(planet, energy, momentum)
    along, aside = before.latus_km / distance - 1.0, radial / before.km_s
    e = apse * sqrt(along * along + aside * aside)
    anomaly = signed_atan2(aside / e, along / e)
    anomaly = select(anomaly > 0.0, anomaly - math.tau, anomaly)
    seconds, at_km = (
        -mean_anomaly(anomaly, aside / e, along / e, e) / math.tau * before.period_s,
        before.latus_km / (1.0 + e),
    )
    after = orbit_of(planet, energy + burn * (momentum / at_km + 0.5 * burn), momentum + at_km * burn)
    new_e = after.latus_km / at_km - 1.0
    lowest = minimum(before.latus_km / (1.0 + abs(e)), after.latus_km / (1.0 + abs(new_e)))
    return Course(seconds, -anomaly * before.swirl, before, after, new_e, momentum + at_km * burn, lowest)


@subroutine
def sample_of(moons: Moons, flyby: Flyby, pump: float, apse: float, burns: Lanes) -> Sample:
    (sine, cosine), target, target_km = sin_cos(pump), flyby.target, moons.axis_km[flyby.target]
    radial, level = flyby.radial + flyby.speed * sine, flyby.level + flyby.speed * cosine
    course = course_of(moons.planet, spread(flyby.distance), spread(radial), spread(level), spread(apse), -apse * burns)
    along = (course.after.latus_km / target_km - 1.0) / course.e
    reach = select((course.periapsis_km > moons.least_km) & (course.momentum > 0.0), 1.0 - along * along, math.nan)
    along, aside = clamp(along, -1.0, 1.0), sqrt(maximum(reach, 0.0))
    anomaly = atan2(aside, along)
    outwards = course.after.km_s * course.e * aside
    forwards = course.momentum / target_km - moons.rate_rad_s[target] * target_km
    mean, v_inf = mean_anomaly(anomaly, aside, along, course.e), sqrt(outwards * outwards + forwards * forwards)
    return Sample(course, pump, burns, apse, anomaly, mean, reach, v_inf, signed_atan2(outwards, forwards))


@inlined
def lanes_between(one: Sample, other: Sample) -> Mask:
    """Those in which legs may lie between two neighbouring samples."""
    is_smooth = (abs(one.course.angle - other.course.angle) < _SEAM_RAD) & (one.course.e * other.course.e > 0.0)
    has_period = one.course.after.period_s + other.course.after.period_s + one.reach + other.reach > 0.0
    return is_smooth & has_period & (maximum(one.reach, other.reach) > 0.0)


@inlined
def on_side(side: float, anomaly: Lanes) -> Lanes:
    """`side` is 1 for the first crossing, and −1 for the second."""
    return side * anomaly + math.pi * (1.0 - side)


@inlined
def timing_of(sample: Sample, side: float, lead_rad: float, rate_rad_s: float) -> Timing:
    course, rate = sample.course, rate_rad_s / math.tau
    before, after = course.before, course.after
    seconds = course.seconds + on_side(side, sample.mean) / math.tau * after.period_s
    turns = (lead_rad - course.angle - on_side(side, sample.anomaly) * after.swirl) / math.tau + rate * seconds
    by_lap = rate * before.period_s - before.swirl, rate * after.period_s - after.swirl
    return Timing((turns, by_lap[0], by_lap[1]), (seconds, before.period_s, after.period_s))


@inlined
def after_laps(figure: Vector, before: float, after: float) -> Lanes:
    return figure[0] + before * figure[1] + after * figure[2]


@inlined
def meeting(one: Timing, other: Timing, before: float, after: float) -> tuple[Mask, Lanes, Lanes]:
    """Whether a leg with those laps lies between two samples, and the moon's lead at each from that whole turn."""
    first, second = after_laps(one.turns, before, after), after_laps(other.turns, before, after)
    whole = floor(maximum(first, second))
    return whole > minimum(first, second), first - whole, second - whole


@inlined
def between(share: Lanes, one: Lanes, other: Lanes) -> Lanes:
    return one + share * (other - one)


@inlined
def turn_rad(speed: Lanes, mu: Lanes, periapsis_km: Lanes) -> Lanes:
    excess = periapsis_km * speed * speed / mu
    return 2.0 * atan2(like(excess, 1.0), sqrt(excess * (2.0 + excess)))


@inlined
def on_a_circle(moons: Moons, moon: int, speed: float, target: int) -> Flyby:
    return Flyby(moons.axis_km[moon], 0.0, moons.axis_km[moon] * moons.rate_rad_s[moon], speed, target)
