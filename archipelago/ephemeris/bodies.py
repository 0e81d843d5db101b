"""What the models know of a body, and of the solar system that holds it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

AU_KM = 149597870.7
MU_SUN_KM3_S2 = 132712440041.279419
SUN_RADIUS_KM = 695700.0
OBLIQUITY_RAD = np.radians(84381.448 / 3600)


class StateSource(Protocol):
    """Where one body is. A source is hashable, so that its fitted table can be kept."""

    def __hash__(self) -> int: ...

    @property
    def step_days(self) -> float:
        """The length of a segment of its table: a power of two."""

    @property
    def span_mjd2000(self) -> tuple[float, float]:
        """The first and the last time that it covers."""

    def states(self, mjd2000: NDArray[np.float64]) -> NDArray[np.float64]:
        """A row of position (km) and velocity (km/s) for each time: heliocentric, J2000 ecliptic."""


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
    charged_below_km: float = 0.0
    charge_per_km: float = 0.0


@dataclass(frozen=True)
class SolarSystem:
    name: str
    mu_sun_km3_s2: float
    planets: tuple[Body, ...]
    # GTOP has no resonant legs, and no rules on slow, wide or low flybys or on the Sun's surface.
    gtop_rules: bool = False


def influence_km(axis_km: float, mu_km3_s2: float, mu_sun_km3_s2: float) -> float:
    """Laplace's sphere of influence."""
    return axis_km * (mu_km3_s2 / mu_sun_km3_s2) ** 0.4
