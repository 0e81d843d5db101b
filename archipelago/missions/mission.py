"""A mission, checked and with every default filled in."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

from archipelago.ephemeris.bodies import Body, SolarSystem
from archipelago.ephemeris.time import CALENDAR_SPAN_MJD2000

Range = tuple[float, float]
# On a chemical engine, this much more leaves a fifth of the mass.
_USUAL_HEADROOM_KM_S = 5.0


@dataclass(frozen=True)
class Launch:
    body: Body
    window_mjd2000: Range
    c3_km2_s2: Range
    free_c3_km2_s2: float | None
    parking_altitude_km: float | None
    max_declination_deg: float
    sets_declination: bool


@dataclass(frozen=True)
class FlybyChoice:
    """A body that one flyby may pass, and how near and far."""

    body: Body
    periapsis_km: Range
    # The key of the mission file that set the lowest periapsis.
    floor_key: str
    # The same range as the file gave it, if `flybys.periapsis_radii` alone set it.
    periapsis_radii: Range | None


@dataclass(frozen=True)
class Arrival:
    body: Body
    kind: Literal["flyby", "rendezvous", "capture"]
    periapsis_km: float | None
    eccentricity: float | None
    max_v_inf_km_s: float


@dataclass(frozen=True)
class Mission:
    """With n flybys, the first n of `flybys` and of `leg_days` count, and then the last of `leg_days`."""

    name: str
    title: str
    # The file as it was read.
    text: str
    model: str
    system: SolarSystem
    launch: Launch
    fewest_flybys: int
    flybys: tuple[tuple[FlybyChoice, ...], ...]
    # For each leg, the least and most days between each pair of bodies that it can join.
    leg_days: tuple[dict[tuple[str, str], Range], ...]
    max_flight_days: float
    # As a fraction of the leg.
    dsm_at: Range
    max_revolutions: int
    # Where the file sets none: how many an arc may make on a leg that is long enough.
    usual_revolutions: int
    # Of a leg to or from a retrograde body.
    allows_retrograde: bool
    arrival: Arrival
    # Whether the time of flight is a second objective.
    has_front: bool
    # The dearest flight to list for its speed.
    ceiling_km_s: float | None
    # About what the file says, which may not be what was meant.
    warnings: tuple[str, ...] = ()
    # How long an evaluation takes, against a usual one.
    evaluation_weight: ClassVar[float] = 1.0

    @property
    def ephemeris(self) -> str:
        return self.system.name

    @property
    def flight_days(self) -> Range:
        return self.shortest_flight_days, min(self.longest_flight_days, self.max_flight_days)

    @property
    def most_flybys(self) -> int:
        return len(self.flybys)

    @property
    def bodies(self) -> tuple[Body, ...]:
        """Every body that can be visited, once each, with the launch body first."""
        passed = (choice.body for choices in self.flybys for choice in choices)
        return tuple(dict.fromkeys([self.launch.body, *passed, self.arrival.body]))

    @property
    def ephemeris_span_mjd2000(self) -> Range:
        """The times that the built-in sources cover. A user's file covers every time at which it is needed."""
        spans = (body.source.span_mjd2000 for body in self.bodies if not body.file_key)
        firsts, lasts = zip(CALENDAR_SPAN_MJD2000, *spans, strict=True)
        return max(firsts), min(lasts)

    def ceiling_over(self, cheapest: float) -> float:
        """The dearest flight that is worth listing for its speed."""
        return max(self.ceiling_km_s or cheapest + _USUAL_HEADROOM_KM_S, cheapest)

    def as_first_released(self) -> Self:
        """Without the genes that defaults have added since, as its older chromosomes and checkpoints are."""
        return replace(self, usual_revolutions=0, allows_retrograde=False)

    def allows(self, sequence: list[str]) -> bool:
        """Whether these bodies, from launch to arrival, are one of its sequences."""
        passed = sequence[1:-1]
        return (
            sequence[:1] + sequence[1:][-1:] == [self.launch.body.name, self.arrival.body.name]
            and self.fewest_flybys <= len(passed) <= self.most_flybys
            and all(
                any(choice.body.name == name for choice in choices)
                for name, choices in zip(passed, self.flybys, strict=False)
            )
        )

    def dates_at(self, body: Body) -> Range:
        """The first and the last time at which the flight can be at a body."""
        opens, closes = self.launch.window_mjd2000
        is_passed = any(choice.body == body for choices in self.flybys for choice in choices)
        if body != self.arrival.body and not is_passed:
            return opens, closes
        first = opens if is_passed or body == self.launch.body else opens + self.shortest_flight_days
        return first, closes + min(self.longest_flight_days, self.max_flight_days)

    @property
    def longest_flight_days(self) -> float:
        """What the legs allow, whatever the limit on the whole flight."""
        return sum(max(most for _, most in leg.values()) for leg in self.leg_days)

    @property
    def shortest_flight_days(self) -> float:
        shortest, reached = float("inf"), {self.launch.body.name: 0.0}
        for count, leg in enumerate(self.leg_days):
            if count >= self.fewest_flybys:
                final = self.leg_days[-1]
                totals = (days + final[name, self.arrival.body.name][0] for name, days in reached.items())
                shortest = min(shortest, *totals)
            if count < self.most_flybys:
                ends = (choice.body.name for choice in self.flybys[count])
                reached = {end: min(days + leg[start, end][0] for start, days in reached.items()) for end in ends}
        return shortest
