"""A low-thrust mission, checked and with every default filled in."""

import math
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.missions.inputs import Inputs
from archipelago.missions.mass import STANDARD_GRAVITY_M_S2
from archipelago.missions.mission import Mission, Range
from archipelago.version import RULES

# A position in km, then a velocity in km/s.
State = tuple[float, ...]


@dataclass(frozen=True)
class Spacecraft:
    mass_kg: float
    dry_mass_kg: float
    thrust_n: float
    isp_s: float

    @property
    def exhaust_km_s(self) -> float:
        return self.isp_s * STANDARD_GRAVITY_M_S2 / 1000


@dataclass(frozen=True)
class Centre:
    name: str
    mu_km3_s2: float
    radius_km: float

    def period_days(self, axis_km: float) -> float:
        return 2 * math.pi * math.sqrt(axis_km**3 / self.mu_km3_s2) / DAY_SECONDS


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


@dataclass(frozen=True)
class LowThrustMission:
    name: str
    title: str
    # The file as it was read.
    text: str
    model: str
    method: str
    has_front: bool
    spacecraft: Spacecraft
    centre: Centre
    route: Rendezvous | OrbitChange | MoonOrbitChange
    # None where the flight has no date.
    window_mjd2000: Range | None
    flight_days: Range
    # About as many as the longest flight can make.
    revolutions: float
    ephemeris: str = ""
    warnings: tuple[str, ...] = ()
    # A front falls in a short, steep stretch for each number of revolutions, so it is drawn finely.
    bands: int = 8 * Mission.bands
    inputs: Inputs = field(default_factory=Inputs, compare=False)
    rules: int = RULES
    least_saving: ClassVar[float] = Mission.least_saving / 4
    is_transcribed = breaks_ties = lists_richer_model = False
    richer_model = None

    @property
    def avoids_planets(self) -> bool:
        """Two states need not be of our own solar system."""
        return bool(self.bodies) and self.ephemeris != "gtop"

    def dates_at(self, body: Body) -> Range:
        """The first and the last time at which the flight can be at a body."""
        (opens, closes), (least, most) = self.window_mjd2000 or (0.0, 0.0), self.flight_days
        start, target = self.sequence
        return opens if body.name == start else opens + least, closes + most if body.name == target else closes

    def under(self, model: str | None) -> Self:
        return self

    def as_first_released(self) -> Self:
        return replace(self, bands=Mission.bands)

    @property
    def bodies(self) -> tuple[Body, ...]:
        """Those whose states come from an ephemeris."""
        return tuple(end for end in self._ends if isinstance(end, Body))

    @property
    def sequence(self) -> list[str]:
        if not isinstance(self.route, Rendezvous):
            return [self.centre.name] * 2
        return [
            end.name if isinstance(end, Body) else word
            for end, word in zip(self._ends, ("start", "target"), strict=True)
        ]

    @property
    def evaluation_weight(self) -> float:
        """About how many impulsive evaluations take as long as one of these."""
        return 16 + 2 * self.revolutions

    def ceiling_over(self, cheapest: float) -> float:
        """Whatever the engine and the tanks allow can be flown."""
        return math.inf

    def merit_of(self, target: float) -> float:
        return target

    @property
    def objectives(self) -> list[str]:
        return ["dv", *(["time"] if self.has_front else [])]

    def allows(self, sequence: list[str], stops: object = ()) -> bool:
        return sequence == self.sequence

    @property
    def _ends(self) -> tuple[Body | State, ...]:
        return (self.route.start, self.route.target) if isinstance(self.route, Rendezvous) else ()
