"""The two ends of a transfer, which is a flight of one leg under a shooting model."""

from dataclasses import dataclass

from archipelago.ephemeris.bodies import Body

# A position in km, then a velocity in km/s.
State = tuple[float, ...]


@dataclass(frozen=True)
class Rendezvous:
    start: Body | State
    target: Body | State


@dataclass(frozen=True)
class OrbitChange:
    """Each orbit is its semi-major axis in km and its eccentricity."""

    start: tuple[float, float]
    start_anomaly_deg: float
    target: tuple[float, float]


@dataclass(frozen=True)
class MoonOrbitChange:
    """Each distant retrograde orbit is named by where it crosses the x-axis on the side away from the planet."""

    mass_ratio: float
    distance_km: float
    time_unit_s: float
    start_x_km: float
    target_x_km: float


TransferRoute = Rendezvous | OrbitChange | MoonOrbitChange
