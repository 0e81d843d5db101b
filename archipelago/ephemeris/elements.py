"""States from Keplerian elements."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import LONGEST_STEP_DAYS
from archipelago.ephemeris.de440 import DE440_SPAN_MJD2000
from archipelago.ephemeris.time import DAY_SECONDS

NEAR_PARABOLA = 1e-5
# Nearer to 1 than this, an eccentricity leaves the axis too few digits.
_PARABOLA = 1e-7
_STUMPFF = {n: [1 / math.factorial(2 * k + n) for k in reversed(range(16))] for n in (2, 3)}


@dataclass(frozen=True)
class ElementsSource:
    """A two-body orbit about the Sun. A hyperbola has a negative axis."""

    mu_km3_s2: float
    epoch_mjd2000: float
    axis_km: float
    eccentricity: float
    # Inclination, node, argument of perihelion, and mean anomaly at the epoch.
    angles_deg: tuple[float, float, float, float]
    span_mjd2000: tuple[float, float] = DE440_SPAN_MJD2000
    step_days: float = LONGEST_STEP_DAYS
    is_regular: bool = False

    def states(self, mjd2000: Floats) -> Floats:
        degrees_a_day = math.degrees(math.sqrt(self.mu_km3_s2 / abs(self.axis_km) ** 3)) * DAY_SECONDS
        angles = np.outer(self.angles_deg, np.ones_like(mjd2000))
        angles[3] += degrees_a_day * (mjd2000 - self.epoch_mjd2000)
        return conic_states(self.mu_km3_s2, np.array(self.axis_km), np.array(self.eccentricity), angles)


@dataclass(frozen=True)
class NearParabolaSource:
    """An orbit whose eccentricity is so near to 1 that its axis would cost its states their digits."""

    mu_km3_s2: float
    perihelion_mjd2000: float
    perihelion_km: float
    eccentricity: float
    # Inclination, node and argument of perihelion.
    angles_deg: tuple[float, float, float]
    span_mjd2000: tuple[float, float] = DE440_SPAN_MJD2000
    step_days: float = LONGEST_STEP_DAYS
    is_regular: bool = False

    def states(self, mjd2000: Floats) -> Floats:
        """Solves for the universal anomaly, from Barker's root for the parabola. Lengths are in perihelia."""
        e, rate = self.eccentricity, math.sqrt(self.mu_km3_s2 / self.perihelion_km**3)
        time = rate * DAY_SECONDS * (mjd2000 - self.perihelion_mjd2000)
        anomaly = math.sqrt(8) * np.sinh(np.arcsinh(1.5 * time / math.sqrt(2)) / 3)
        for _ in range(8):
            second, third = (anomaly**n * np.polyval(_STUMPFF[n], (e - 1) * anomaly**2) for n in (2, 3))
            anomaly -= (anomaly + e * third - time) / (1 + e * second)
        first, speed = anomaly + (e - 1) * third, rate / (1 + e * second)
        major, minor = _axes(np.radians(self.angles_deg)[:, None])
        minor *= math.sqrt(1 + e)
        position, velocity = (1 - second) * major + first * minor, (1 + (e - 1) * second) * minor - first * major
        return self.perihelion_km * np.vstack([position, speed * velocity]).T


def conic_through(mu_km3_s2: float, mjd2000: float, position_km: ArrayLike, velocity_km_s: ArrayLike) -> ElementsSource:
    """The orbit that has this state then. A ValueError says why there is none."""
    r, v = np.array([position_km, velocity_km_s], float)
    momentum, distance_km = np.cross(r, v), math.hypot(*r)
    latus_km, radial = momentum @ momentum / mu_km3_s2, r @ v / distance_km
    # The eccentricity times the cosine and the sine of the true anomaly.
    along, aside = latus_km / distance_km - 1, radial * math.sqrt(latus_km / mu_km3_s2)
    e, anomaly = math.hypot(along, aside), math.atan2(aside, along)
    if abs(1 - e) < _PARABOLA:
        raise ValueError("the orbit is a straight line or a parabola, which cannot be followed")
    inclination, node = math.atan2(math.hypot(*momentum[:2]), momentum[2]), math.atan2(momentum[0], -momentum[1])
    to_node, past_node = _axes(np.array([inclination, node, 0.0]))
    # Of the eccentric anomaly, or of its hyperbolic twin.
    sine = math.sqrt(abs(1 - e * e)) * math.sin(anomaly) / (1 + along)
    cosine = (e + math.cos(anomaly)) / (1 + along)
    mean = math.atan2(sine, cosine) - e * sine if e < 1 else e * sine - math.asinh(sine)
    angles = np.degrees([inclination, node, math.atan2(r @ past_node, r @ to_node) - anomaly, mean])
    return ElementsSource(mu_km3_s2, mjd2000, latus_km / (1 - e * e), e, tuple(angles.tolist()))


def _axes(angles_rad: Floats) -> tuple[Floats, Floats]:
    """Towards the perihelion, and a quarter of a turn on."""
    inclination, node, argument = angles_rad
    to_node = np.array([np.cos(node), np.sin(node), np.zeros_like(node)])
    past_node = np.array([-np.sin(node) * np.cos(inclination), np.cos(node) * np.cos(inclination), np.sin(inclination)])
    cosine, sine = np.cos(argument), np.sin(argument)
    return cosine * to_node + sine * past_node, cosine * past_node - sine * to_node


def conic_states(mu_km3_s2: float, axis_km: Floats, e: Floats, angles_deg: Floats) -> Floats:
    """Rows of position and velocity. The angles: inclination, node, argument and mean anomaly."""
    (major, minor), (cosine, sine) = _axes(np.radians(angles_deg[:3])), _anomaly(e, angles_deg[3])
    minor = minor * np.sqrt(np.abs(1 - e * e))
    position = axis_km * (cosine - e) * major + np.abs(axis_km) * sine * minor
    speed = np.sqrt(mu_km3_s2 / np.abs(axis_km)) / np.abs(1 - e * cosine)
    return np.vstack([position, speed * (cosine * minor - sine * major)]).T


def _anomaly(e: Floats, mean_deg: Floats) -> tuple[Floats, Floats]:
    """The cosine and sine of the eccentric anomaly, or their hyperbolic twins."""
    is_open = bool(np.all(e > 1))
    cos, sin = (np.cosh, np.sinh) if is_open else (np.cos, np.sin)
    mean = np.radians(mean_deg if is_open else mean_deg - 360 * np.rint(mean_deg / 360))
    # Kepler's equation is convex on this side of the root, so Newton's steps converge for any eccentricity.
    anomaly = np.arcsinh(mean / (e - 1)) if is_open else np.copysign(np.pi, mean)
    for _ in range(200):
        step = (anomaly - e * sin(anomaly) + (mean if is_open else -mean)) / (1 - e * cos(anomaly))
        anomaly -= step
        if np.all(np.abs(step) < 1e-11):
            break
    return cos(anomaly), sin(anomaly)
