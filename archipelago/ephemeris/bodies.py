"""What the models know of a body, and of the solar system that holds it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.time import DAY_SECONDS

AU_KM = 149597870.7
MU_SUN_KM3_S2 = 132712440041.279419
SUN_RADIUS_KM = 695700.0
OBLIQUITY_RAD = np.radians(84381.448 / 3600)
_COS = np.cos(OBLIQUITY_RAD)
_SIN = np.sin(OBLIQUITY_RAD)
EQUATOR_TO_ECLIPTIC = np.array([[1, 0, 0], [0, _COS, _SIN], [0, -_SIN, _COS]])
LONGEST_STEP_DAYS = 32.0
# Wagner and Wie's margin, eq. 31.
_ESCAPE_MARGIN = 0.9


class StateSource(Protocol):
    """Where one body is. A source is hashable, so that its fitted table can be kept."""

    def __hash__(self) -> int: ...

    @property
    def step_days(self) -> float:
        """The length of a segment of its table: a power of two."""

    @property
    def is_regular(self) -> bool:
        """Whether that length is known to be short enough everywhere. If not, the fit is checked."""

    @property
    def span_mjd2000(self) -> tuple[float, float]:
        """The first and the last time that it covers."""

    def states(self, mjd2000: Floats) -> Floats:
        """A row of position (km) and velocity (km/s) for each time.

        They are from the Sun in the J2000 ecliptic, or for a tour of moons from the planet in its equator.
        """


@dataclass(frozen=True)
class Centre:
    """The body that a flight goes round."""

    name: str
    mu_km3_s2: float
    radius_km: float
    # Its J2 times the square of the radius that this is given for, if the flight feels it.
    j2_km2: float = 0.0

    def period_days(self, axis_km: float) -> float:
        return 2 * math.pi * math.sqrt(axis_km**3 / self.mu_km3_s2) / DAY_SECONDS


@dataclass(frozen=True)
class NoStates:
    """The source of an end that is given as a state or as an orbit, and so has no ephemeris."""

    step_days = LONGEST_STEP_DAYS
    is_regular = True
    span_mjd2000 = -math.inf, math.inf

    def states(self, mjd2000: Floats) -> Floats:
        return np.full((len(mjd2000), 6), np.nan)


@dataclass(frozen=True)
class Body:
    name: str
    source: StateSource
    mu_km3_s2: float
    radius_km: float
    axis_km: float
    year_days: float
    influence_km: float
    min_altitude_km: float
    # GTOP has no lowest altitude: it charges for each km of periapsis below a floor.
    costly_below_km: float = 0.0
    cost_per_km: float = 0.0
    # The key of the mission that names the file it comes from, if any.
    file_key: str | None = None
    # Whether it goes round the Sun against the planets.
    is_retrograde: bool = False
    # Of the elements that it was given by.
    epoch_mjd2000: float | None = None
    # Whether it stands for any member of the set of its name. Its orbit then only sets the defaults.
    is_set: bool = False
    # Of a moon: the least v∞ of a flyby, if the mission sets one.
    stated_slowest_km_s: float | None = None
    # Of a moon that ends a flight about the Sun: its planet, whose `source` it has, and its own heliocentric states.
    host: "Body | None" = None
    moon_source: StateSource | None = None

    @property
    def own_source(self) -> StateSource:
        return self.moon_source or self.source

    @property
    def slowest_flyby_km_s(self) -> float:
        """Of a body with mass. By default a flyby must leave its sphere even at a part of its v∞."""
        if self.stated_slowest_km_s is not None:
            return self.stated_slowest_km_s
        return math.sqrt(2 * self.mu_km3_s2 / self.influence_km) / _ESCAPE_MARGIN


@dataclass(frozen=True)
class SolarSystem:
    name: str
    mu_sun_km3_s2: float
    # What a flight can fly by. About a planet, these are its moons.
    planets: tuple[Body, ...]
    # GTOP has no resonant legs, and no rules on slow, wide or low flybys or on the Sun's surface.
    gtop_rules: bool = False
    au_km: float = AU_KM
    # The centre, if that is not the Sun.
    planet: Centre | None = None

    @property
    def sun(self) -> Centre:
        return Centre("sun", self.mu_sun_km3_s2, SUN_RADIUS_KM)


def rotated(states: Floats, rotation: Floats) -> Floats:
    return np.einsum("ij,nkj->nki", rotation, states.reshape(-1, 2, 3)).reshape(-1, 6)


def angle_deg(one: Iterable[float], other: Iterable[float]) -> float:
    """Between two vectors. numpy would take ten times as long for one pair."""
    (x, y, z), (u, v, w) = one, other
    return math.degrees(math.atan2(math.hypot(y * w - z * v, z * u - x * w, x * v - y * u), x * u + y * v + z * w))


def equatorial_deg(vectors: Floats) -> Floats:
    """The declination and the right ascension of an ecliptic vector, or of each row."""
    x, y, z = (vectors @ EQUATOR_TO_ECLIPTIC).T
    return np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x) % (2 * np.pi)])


def period_days(position_km: Iterable[float], velocity_km_s: Iterable[float], mu_km3_s2: float) -> float:
    """Infinite for an open orbit."""
    over_axis = 2 / max(math.hypot(*position_km), 1.0) - math.hypot(*velocity_km_s) ** 2 / mu_km3_s2
    return 2 * math.pi / math.sqrt(mu_km3_s2 * over_axis**3) / DAY_SECONDS if over_axis > 1e-30 else math.inf


def influence_km(axis_km: float, mu_km3_s2: float, mu_sun_km3_s2: float) -> float:
    """Laplace's sphere of influence."""
    return axis_km * (mu_km3_s2 / mu_sun_km3_s2) ** 0.4
