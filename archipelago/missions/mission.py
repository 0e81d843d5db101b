"""A mission, checked and with every default filled in."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from archipelago.arrays import Range
from archipelago.ephemeris.bodies import AU_KM, Body, Centre, NoStates, SolarSystem, StateSource
from archipelago.ephemeris.masses import MassTable, mass_table, masses_about
from archipelago.ephemeris.planets import DE440
from archipelago.ephemeris.time import CALENDAR_SPAN_MJD2000, DAY_SECONDS
from archipelago.missions.engine import Engine
from archipelago.missions.inputs import Inputs
from archipelago.missions.own_terms import OwnTerms
from archipelago.missions.routes import TransferRoute
from archipelago.missions.sets.body_sets import BodySets
from archipelago.missions.spacecraft.mass import Masses
from archipelago.version import RULES

ANY_TIME = UNLIMITED = -math.inf, math.inf
# On a chemical engine, this much more leaves a fifth of the mass.
_USUAL_HEADROOM_KM_S = 5.0
_ELECTRIC_WEIGHT = 500.0
_MOONS_WEIGHT = 300.0
_KM_S_FOR_A_STOP = 10_000.0
_USUAL_PARKING_KM = 200.0
_LEVERAGING_PERIHELION_KM = 0.1 * AU_KM


@dataclass(frozen=True)
class Launch:
    body: Body
    window_mjd2000: Range
    c3_km2_s2: Range = (0.0, 0.0)
    free_c3_km2_s2: float | None = None
    parking_altitude_km: float | None = None
    max_declination_deg: float = 90.0
    sets_declination: bool = False
    # The name of a launcher of the catalogue.
    vehicle: str | None = None
    # Whether the upper end of the C3 is the launcher's: where its table ends, or where it lifts too little.
    is_held_by_launcher: bool = False
    # A transfer may have no date. Its window is then MJD2000 0.
    is_dated: bool = True
    # Of an elliptical parking orbit, whose periapsis is at `parking_altitude_km`.
    parking_apoapsis_km: float | None = None
    # Of the asymptote. The right ascension runs eastwards from its first end to its second.
    declination_deg: Range = UNLIMITED
    right_ascension_deg: Range = UNLIMITED
    # On so many days in a row the mission must be able to leave. 0 where the file sets none.
    period_days: int = 0
    # A start from a state cannot leave before the date of that state.
    earliest_mjd2000: float = -math.inf
    # A tour of moons begins with this flyby, from an orbit of this period in days and this periapsis in km.
    flyby: "FlybyChoice | None" = None
    orbit: tuple[float, float] | None = None

    @property
    def launcher_key(self) -> str:
        return "launch.vehicle" if self.vehicle else "launch.mass_kg_at_c3"

    @property
    def burn_terms(self) -> tuple[float, float]:
        """It costs √(v∞² + the first) − the second, if that is positive."""
        escape_squared, given_squared = 0.0, self.free_c3_km2_s2 or 0.0
        if self.parking_altitude_km is not None:
            near_km = self.body.radius_km + self.parking_altitude_km
            far_km = self.body.radius_km + (self.parking_apoapsis_km or self.parking_altitude_km)
            escape_squared = 2 * (self.body.mu_km3_s2 / near_km)
            parked_squared = escape_squared * (far_km / (near_km + far_km))
            given_squared += parked_squared if self.free_c3_km2_s2 is None else escape_squared
        return escape_squared, math.sqrt(given_squared)

    @property
    def periapsis_altitude_km(self) -> float:
        """The altitude from which a refined flight leaves."""
        return _USUAL_PARKING_KM if self.parking_altitude_km is None else self.parking_altitude_km


@dataclass(frozen=True)
class FlybyChoice:
    """A body that one flyby may pass, and how near and far."""

    body: Body
    periapsis_km: Range
    # The key of the mission file that set the lowest periapsis.
    floor_key: str
    # The same range as the file gave it, if `flybys.periapsis_radii` alone set it.
    periapsis_radii: Range | None
    has_default_floor: bool = False

    @property
    def finite_periapsis_km(self) -> Range:
        least, most = self.periapsis_km
        return least, most if most < math.inf else max(least, self.body.influence_km)


@dataclass(frozen=True)
class Goal:
    """A stop or the arrival."""

    # As messages name it: "stops.1" or "arrival".
    key: str
    bodies: tuple[Body, ...]
    kind: Literal["flyby", "rendezvous", "capture", "entry", "assist"]
    window_mjd2000: Range = ANY_TIME
    max_v_inf_km_s: float = math.inf
    periapsis_km: float | None = None
    eccentricity: float | None = None
    stay_days: Range | None = None
    entry_altitude_km: float = 0.0
    max_entry_km_s: float = math.inf
    # Of the orbit after an assist, by key.
    last_orbit: dict[str, Range] = field(default_factory=dict)
    # The planets among its bodies, where the flight goes on past them.
    passes: tuple[FlybyChoice, ...] = ()
    # By planet, where it is passed or met and no other key says how near: the lowest periapsis.
    floors_km: dict[str, float] = field(default_factory=dict)
    min_v_inf_km_s: float = 0.0
    max_phase_angle_deg: float = 180.0
    # Whether an entry that would be too fast is charged a burn, and not refused.
    brakes: bool = False
    drop_kg: float = 0.0
    # Among the goals, from 1. A stop with a count is a goal for each time that it may be made.
    number: int = 1

    @property
    def body(self) -> Body:
        """The first of its choices."""
        return self.bodies[0]

    def escape_squared(self, body: Body) -> float:
        """The square of the escape speed at the periapsis of a capture, or at the altitude of an entry."""
        if self.kind not in ("capture", "entry"):
            return 0.0
        radius_km = self.periapsis_km if self.kind == "capture" else None
        return 2 * body.mu_km3_s2 / (radius_km or body.radius_km + self.entry_altitude_km)

    def burn_terms(self, body: Body) -> tuple[float, float]:
        """A capture, or braking, costs √(v∞² + the first) − the second, if that is positive."""
        squared = self.escape_squared(body)
        if self.brakes:
            return 0.0, math.sqrt(self.max_entry_km_s**2 - squared)
        return squared, math.sqrt(squared * (1 + (self.eccentricity or 0)) / 2)

    def periapsis_range_km(self, body: Body) -> Range:
        """The periapsis of a refined flight that ends here or stays."""
        if self.kind in ("capture", "entry"):
            return (2 * body.mu_km3_s2 / self.escape_squared(body),) * 2
        return self.floors_km[body.name], body.influence_km

    def most_v_inf_km_s(self, body: Body) -> float:
        if self.kind != "entry" or self.brakes:
            return self.max_v_inf_km_s
        return min(self.max_v_inf_km_s, math.sqrt(self.max_entry_km_s**2 - self.escape_squared(body)))

    def entry_km_s(self, body: Body, v_inf_km_s: float) -> float:
        """The inertial speed of an entry, after any braking."""
        km_s = math.sqrt(v_inf_km_s**2 + self.escape_squared(body))
        return min(km_s, self.max_entry_km_s) if self.brakes else km_s

    @property
    def has_periapsis_burn(self) -> bool:
        """Whether `burn_terms` give its cost."""
        return self.kind == "capture" or self.brakes


@dataclass(frozen=True)
class Stretch:
    """The flight to a goal, from the launch or the goal before.

    With n flybys, the first n of `flybys` and of `leg_days` count, and then the last of `leg_days`.
    """

    origins: tuple[Body, ...]
    goal: Goal
    fewest_flybys: int
    flybys: tuple[tuple[FlybyChoice, ...], ...]
    # For each leg, the least and most days between each pair of bodies that it can join.
    leg_days: tuple[dict[tuple[str, str], Range], ...]
    # The same without what a deadline has added to the defaults. The search favours these.
    usual_leg_days: tuple[dict[tuple[str, str], Range], ...]
    # As a fraction of the leg.
    dsm_at: Range = (0.0, 1.0)
    max_revolutions: int = 0
    # Where the file sets none: how many an arc may make on a leg that is long enough.
    usual_revolutions: int = 0
    # With no thrust and no DSM, at the start and at the end of each leg.
    coast_days: Range = (0.0, 0.0)
    # The limits that the file leaves to their defaults, such as "legs.days".
    default_keys: frozenset[str] = frozenset()
    # At any one of its flybys.
    max_burn_km_s: float = math.inf
    # Whether its stop is one of a count, beyond the fewest.
    is_optional: bool = False

    @property
    def is_lengthened(self) -> bool:
        return self.leg_days != self.usual_leg_days

    @property
    def passed(self) -> tuple[Body, ...]:
        return tuple(choice.body for choices in self.flybys for choice in choices)

    @functools.cached_property
    def days(self) -> Range:
        """The least that it can take, and the most that its legs allow."""
        shortest, reached = math.inf, {body.name: 0.0 for body in self.origins}
        for count, leg in enumerate(self.leg_days):
            if count >= self.fewest_flybys:
                final = self.leg_days[-1].items()
                shortest = min(shortest, *(reached[start] + days[0] for (start, _), days in final if start in reached))
            if count < len(self.flybys):
                ends = (choice.body.name for choice in self.flybys[count])
                reached = {end: min(days + leg[start, end][0] for start, days in reached.items()) for end in ends}
        return shortest, sum(max(most for _, most in leg.values()) for leg in self.leg_days)

    def allows(self, names: Sequence[str]) -> bool:
        """Whether these are its flybys and then its goal."""
        passed = zip(names[:-1], self.flybys, strict=False)
        return (
            self.fewest_flybys < len(names) <= len(self.flybys) + 1
            and any(body.name == names[-1] for body in self.goal.bodies)
            and all(any(choice.body.name == name for choice in choices) for name, choices in passed)
        )


@dataclass(frozen=True)
class Mission:
    """A flight about a centre: a launch, and a stretch to each goal. A transfer is one stretch with no flyby."""

    name: str
    title: str
    # The file as it was read.
    text: str
    model: str
    system: SolarSystem
    centre: Centre
    launch: Launch
    # One to each stop, and the last to the arrival.
    stretches: tuple[Stretch, ...]
    max_flight_days: float = math.inf
    # The key that sets it.
    deadline_key: str = "legs.max_years"
    min_sun_earth_angle_deg: float = 0.0
    # From the centre, which may be a planet. 0 where the file sets none.
    min_sun_km: float = 0.0
    # Of a leg to or from a retrograde body.
    allows_retrograde: bool = False
    # Whether the time of flight is a second objective.
    has_front: bool = False
    # The most expensive flight to list for its speed.
    ceiling_km_s: float | None = None
    masses: Masses = field(default_factory=Masses)
    # About what the file says, which may not be what was meant.
    warnings: tuple[str, ...] = ()
    # Only under `mga-low-thrust`.
    engine: Engine | None = None
    # Where DSMs stand in for an engine: the km/s of a DSM, for each day of its leg, that cost double.
    thrust_km_s_a_day: float = math.inf
    # Where the file sets no `min_sun_km`. It seldom binds, so the kernels treat it as they do the Sun's surface.
    default_min_sun_km: float = 0.0
    # Whether the file leaves the model out, so that flights with and without DSMs both count.
    lists_richer_model: bool = False
    # Whether a leg must stay out of the spheres of influence that it does not begin or end in.
    avoids_planets: bool = True
    inputs: Inputs = field(default_factory=Inputs, compare=False)
    sets: BodySets = field(default_factory=BodySets, compare=False)
    # Whether the search chooses among the members of a set, or how many stops to make, or has many stops or moons.
    is_tour: bool = False
    # Whether the most stops come first, before the cost or the mass.
    wants_visits: bool = False
    # Whether it has, or is flown from a tour that has, more stops than can be written one by one.
    has_many_stops: bool = False
    rules: int = RULES
    own_terms: OwnTerms | None = field(default=None, compare=False)
    # Those that a stored run had, as `OwnTerms.samples`, until the user gives them again.
    lacking_terms: dict[str, list[float]] = field(default_factory=dict, compare=False)
    # Into how many bands of duration a front is cut, and the share that a slower flight must save to be listed.
    bands: int = 128
    least_saving: float = 0.002
    # Only a transfer has these: its ends, how it steers, its thrust, and about the most revolutions that it can make.
    route: TransferRoute | None = None
    method: str = ""
    thrust_n: float = 0.0
    revolutions: float = 0.0

    @property
    def evaluation_weight(self) -> float:
        """How long an evaluation takes, against a usual one."""
        if self.route:
            return 16 + 2 * self.revolutions
        return _ELECTRIC_WEIGHT if self.engine else _MOONS_WEIGHT if self.is_about_a_planet else 1.0

    @property
    def is_about_a_planet(self) -> bool:
        """Whether it is a tour of moons."""
        return self.system.planet is not None

    def point_masses(self, first_mjd2000: float, last_mjd2000: float) -> MassTable:
        """Those under which a flight is refined."""
        if self.is_about_a_planet:
            return masses_about(self.centre, self.system.planets, first_mjd2000, last_mjd2000)
        return mass_table(first_mjd2000, last_mjd2000)

    @property
    def has_hidden_stops(self) -> bool:
        return self.is_tour and not self.is_about_a_planet

    @property
    def is_transcribed(self) -> bool:
        return bool(self.engine)

    @property
    def period_days(self) -> int:
        return self.launch.period_days

    @property
    def breaks_ties(self) -> bool:
        return self.masses.breaks_ties

    @property
    def richer_model(self) -> str | None:
        # GTOP's two models have other planets and other rules, so their costs do not compare.
        # And a user's own terms were written for the events of the model that was stated.
        is_barred = self.system.gtop_rules or (self.own_terms and not self.own_terms.has_dsms)
        return "mga-dsm" if self.model == "mga" and not is_barred else None

    @property
    def may_have_dsms(self) -> bool:
        return self.model != "mga" or self.lists_richer_model

    @property
    def least_perihelion_km(self) -> float:
        """The least that is allowed by the model itself, and by default."""
        return max(
            _LEVERAGING_PERIHELION_KM if self.model == "leveraging" else self.centre.radius_km, self.default_min_sun_km
        )

    @property
    def ephemeris(self) -> str:
        return self.system.name if self.bodies else ""

    @property
    def objectives(self) -> list[str]:
        first = "visits" if self.wants_visits else "mass" if self.masses.is_objective else "dv"
        return [first, *(["time"] if self.has_front else [])]

    @property
    def cost_of_a_stop(self) -> float:
        """What each stop that is not made adds to the merit. It is more than any flight costs."""
        return 0.0 if not self.wants_visits else self.masses.most_kg if self.engine else _KM_S_FOR_A_STOP

    @property
    def goals(self) -> list[Goal]:
        return [stretch.goal for stretch in self.stretches]

    @property
    def arrival(self) -> Goal:
        return self.stretches[-1].goal

    @property
    def fewest_flybys(self) -> int:
        """The fewest of those that the search chooses."""
        return sum(stretch.fewest_flybys for stretch in self.stretches if not stretch.is_optional)

    @property
    def most_flybys(self) -> int:
        return sum(len(stretch.flybys) for stretch in self.stretches)

    @functools.cached_property
    def bodies(self) -> tuple[Body, ...]:
        """Each with an ephemeris that can be visited, with the launch body first; and last any other moons."""
        visited = (body for stretch in self.stretches for body in (*stretch.passed, *stretch.goal.bodies))
        avoided = self.system.planets if self.is_about_a_planet else ()
        placed = (body for body in (self.launch.body, *visited, *avoided) if not isinstance(body.source, NoStates))
        return tuple({body.name: body for body in placed}.values())

    @property
    def earth(self) -> StateSource:
        """From where it is watched. A user's file may hold Earth only for the launch."""
        system = self.system if self.system.gtop_rules else DE440
        return next(planet.source for planet in system.planets if planet.name == "earth")

    @property
    def ephemeris_span_mjd2000(self) -> Range:
        """The times that the built-in sources cover. A user's file covers every time at which it is needed."""
        spans = (body.source.span_mjd2000 for body in self.bodies if not (body.host or body).file_key)
        firsts, lasts = zip(CALENDAR_SPAN_MJD2000, *spans, strict=True)
        return max(firsts), min(lasts)

    @property
    def shortest_flight_days(self) -> float:
        return self._total_days(0)

    @property
    def longest_flight_days(self) -> float:
        """What the legs and the stays allow, whatever the limit on the whole flight."""
        return self._total_days(1)

    def _total_days(self, end: int) -> float:
        stretches = (stretch for stretch in self.stretches if end or not stretch.is_optional)
        return sum(stretch.days[end] + (stretch.goal.stay_days or (0, 0))[end] for stretch in stretches)

    @property
    def flight_days(self) -> Range:
        by_windows = math.inf if self.route else self.goal_dates[-1][1] - self.launch.window_mjd2000[0]
        return self.shortest_flight_days, max(
            min(self.longest_flight_days, self.max_flight_days, by_windows), self.shortest_flight_days
        )

    @property
    def goal_dates(self) -> list[Range]:
        """When each goal can be reached, going by all before it. A range is reversed if it cannot be."""
        dates, (first, last) = [], self.launch.window_mjd2000
        deadline = last + self.max_flight_days
        for stretch in self.stretches:
            (opens, closes), stay = stretch.goal.window_mjd2000, stretch.goal.stay_days or (0, 0)
            dates.append((max(first + stretch.days[0], opens), min(last + stretch.days[1], closes, deadline)))
            leaves = dates[-1][0] + stay[0], min(dates[-1][1] + stay[1], deadline)
            first, last = (first, max(last, leaves[1])) if stretch.is_optional else leaves
        return dates

    def dates_at(self, body: Body) -> Range:
        """The first and the last time at which the flight can be at a body."""
        leaves = self.launch.window_mjd2000[0]
        if self.is_about_a_planet:
            return leaves, self.goal_dates[-1][1]
        times = [*self.launch.window_mjd2000] if body.name == self.launch.body.name else []
        firsts, lasts = zip(*self.goal_dates, strict=True)
        # A deadline holds for all that comes before it, a stay included.
        binding = [math.inf if one.is_optional else last for one, last in zip(self.stretches, lasts, strict=True)]
        deadlines = [min(lasts[place], *binding[place:]) for place in range(len(lasts))]
        for stretch, first, last, next_last in zip(
            self.stretches, firsts, deadlines, [*deadlines[1:], math.inf], strict=True
        ):
            stay = stretch.goal.stay_days or (0, 0)
            if body in stretch.passed:
                times += [leaves, last]
            if body in stretch.goal.bodies:
                times += [first, min(last + stay[1], next_last)]
            leaves = leaves if stretch.is_optional else first + stay[0]
        return min(times), max(times)

    def keeps_burns_to_dsm_at(self, stretch: Stretch) -> bool:
        """Whether even a refined flight may not burn as it passes the small body that ends this stretch."""
        return self.model != "mga" and not {"legs.dsm_at", "legs.coast_days"} <= stretch.default_keys

    def allows(self, sequence: list[str], stops: Sequence[tuple[int, bool]] = ()) -> bool:
        """Whether these bodies, from launch to arrival, are one of its sequences.

        `stops` has the place of each in the sequence, and whether it is a stay.
        """
        ends = [0, *(place for place, _ in stops), len(sequence) - 1]
        return (
            sequence[:1] == [self.launch.body.name]
            and [stays for _, stays in stops] == [bool(goal.stay_days) for goal in self.goals[:-1]]
            and all(one.allows(sequence[ends[at] + 1 : ends[at + 1] + 1]) for at, one in enumerate(self.stretches))
        )

    def ceiling_over(self, cheapest: float) -> float:
        """The most expensive flight that is worth listing for its speed."""
        if self.engine or self.route:
            return self.masses.most_kg
        return max(self.ceiling_km_s or cheapest + _USUAL_HEADROOM_KM_S, cheapest)

    def merit_of(self, target: float) -> float:
        """What the search must come down to, for a cost, or by the objective for a mass or a number of stops."""
        if self.wants_visits:
            return (len(self.stretches) - math.ceil(min(target, 1e6))) * self.cost_of_a_stop * (1 - 1e-12)
        if not self.masses.is_objective:
            return target
        return self.masses.most_kg - target if self.engine else self.masses.km_s_to(target)

    def launching(self, window_mjd2000: Range) -> Self:
        return replace(self, launch=replace(self.launch, window_mjd2000=window_mjd2000))

    @property
    def launch_days(self) -> range:
        """The days, as MJD2000, that its window reaches."""
        opens, closes = self.launch.window_mjd2000
        return range(math.floor(opens), math.floor(closes) + 1)

    def window_of(self, day: int) -> Range:
        """The part of the launch window that is on this day."""
        opens, closes = self.launch.window_mjd2000
        return max(float(day), opens), max(min(day + 1 - 1 / DAY_SECONDS, closes), opens)

    def with_stretches(self, **changes: Any) -> Self:
        return replace(self, stretches=tuple(replace(stretch, **changes) for stretch in self.stretches))

    def under(self, model: str | None) -> Self:
        """The mission for a flight of this model, if the file leaves that open."""
        return replace(self, model=model) if self.lists_richer_model and model in ("mga", "mga-dsm") else self

    def stating(self, model: str | None) -> Self:
        """The same, but as if the file had stated that model."""
        return replace(self.under(model), lists_richer_model=False) if model and self.lists_richer_model else self

    def as_first_released(self) -> Self:
        """The mission without the genes that defaults added later, as its older chromosomes and checkpoints are."""
        return replace(self.with_stretches(usual_revolutions=0), allows_retrograde=False, bands=Mission.bands)
