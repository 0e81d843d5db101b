"""The keys of a mission file, and what each may hold by itself."""

import itertools
import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator

from archipelago.arrays import Range
from archipelago.ephemeris.time import DAY_SECONDS, YEAR_DAYS, day_text
from archipelago.errors import InputError, quoted
from archipelago.missions.engine import STANDARD_GRAVITY_M_S2
from archipelago.missions.reading.dates import Time, read_one_time, read_times
from archipelago.missions.reading.keys import (
    COMMA_CURE,
    Reader,
    Section,
    TakenKeys,
    body_name,
    flag,
    lower_name,
    number,
    one_of,
    text,
)

MAX_FLYBYS = 12
MAX_MOON_FLYBYS = 128
MAX_STOPS = 16
# With each that a count repeats.
MAX_TOUR_STOPS = 64
USUAL_REVOLUTIONS = 2
MAX_REVOLUTIONS = 20
MAX_LEG_DAYS = 100_000
USUAL_FLYBY_COUNT = (0, 3)
USUAL_MIN_SUN_AU = 0.04
# The latitude of Cape Canaveral. A steeper launch from there lifts less.
USUAL_DECLINATION_DEG = 28.5
MAX_LEVERAGING_FLYBYS = 5
USUAL_ENTRY_ALTITUDE_KM = 125.0
ORBIT_KEYS = ("perihelion_au", "aphelion_au", "inclination_deg", "escape_km_s")
MAX_PERIOD_DAYS = 366
# The body of a launch from a state.
START = "start"
ELECTRIC = "mga-low-thrust"
# The shooting models, and the methods of each. The first is the default.
TRANSFER_METHODS = {
    "low-thrust": ("any-arcs", "thrust-coast-thrust"),
    "orbit-transfer": ("indirect", "direct"),
    "moon-transfer": ("indirect", "direct"),
}
MODELS = ("mga", "mga-dsm", "leveraging", ELECTRIC, *TRANSFER_METHODS)
_LEAST_QUANTITY = 1e-15
# No thruster passes 1, but a table in mN would seem to by hundreds of times.
_MOST_EFFICIENCY = 50
# Rows of kW, newtons and Isp.
Throttle = tuple[tuple[float, float, float], ...]
# What a column of a list may hold: a range of numbers, or some texts.
Filter = Range | frozenset[str]


def read_pair(read_end: Reader[Any]) -> Reader[Range]:
    def read(value: Any) -> Range:
        ends = value if isinstance(value, list) else [value]
        if len(ends) not in (1, 2):
            cure = f" {COMMA_CURE}" if any(isinstance(end, int) and 0 < end < 100 for end in ends[:-1]) else ""
            raise ValueError(f"{quoted(value)} is not a pair. Write [least, most].{cure}")
        least, most = read_end(ends[0]), read_end(ends[-1])
        if least > most:
            raise ValueError(f"{quoted(value)} is reversed. Write the smaller number first.")
        if least == math.inf:
            raise ValueError(f"{quoted(value)} allows nothing. Give a finite first number.")
        return least, most

    return read


def _pair_or_pairs(read_end: Reader[Any]) -> Reader[Range | list[Range]]:
    def read(value: Any) -> Range | list[Range]:
        nested = isinstance(value, list) and any(isinstance(item, list) for item in value)
        return [read_pair(read_end)(pair) for pair in value] if nested else read_pair(read_end)(value)

    return read


def _radii(value: Any) -> float:
    return math.inf if number(1, math.inf)(value) == math.inf else number(1, 1e15)(value)


def _names(value: Any) -> tuple[str, ...]:
    if value == []:
        raise ValueError("the list is empty. Name at least one.")
    return tuple(dict.fromkeys(map(body_name, value if isinstance(value, list) else [value])))


def read_window(value: Any) -> tuple[Time, Time]:
    ends = value if isinstance(value, list) else [value]
    if len(ends) not in (1, 2):
        raise ValueError("is not a pair. Write [first, last], like [2031-01-01, 2031-12-31].")
    first, last = read_times([ends[0], ends[-1]])
    return first, last


def window_mjd2000(window: tuple[Time, Time], key: str = "launch.window") -> Range:
    """A window that ends on a date includes that day."""
    first, last = window
    end_mjd2000 = last.mjd2000 + (1 - 1 / DAY_SECONDS if last.is_whole_day else 0)
    if first.mjd2000 > end_mjd2000:
        raise InputError(
            f"{key}: is reversed: it opens on {day_text(first.mjd2000)} and closes on "
            f"{day_text(last.mjd2000)}. Write the earlier time first."
        )
    return first.mjd2000, end_mjd2000


def _c3(value: Any) -> Range:
    least, most = read_pair(_unbounded)(value)
    if most > 0 and not (isinstance(value, list) and len(value) == 2):
        raise ValueError(
            f"one number is ambiguous. For at most {most:g} km²/s² write [0, {most:g}], and for exactly that write "
            f"[{most:g}, {most:g}]."
        )
    return least, most


def _right_ascensions(value: Any) -> Range:
    """From the first eastwards to the second, which may lie past 360."""
    ends = value if isinstance(value, list) else [value]
    if len(ends) not in (1, 2):
        raise ValueError(f"{quoted(value)} is not a pair. Write [low, high].")
    low, high = (number(-360, 720)(end) for end in (ends[0], ends[-1]))
    return low, high if high >= low else low + (high - low) % 360


def _count(value: Any) -> Range:
    return read_pair(number(0, MAX_MOON_FLYBYS, whole=True))(value)


def _sequence(value: Any) -> tuple[tuple[str, ...], ...]:
    value = value if isinstance(value, list) else [value]
    if len(value) > MAX_MOON_FLYBYS:
        raise ValueError(f"has {len(value)} flybys. Give at most {MAX_FLYBYS}, or of moons {MAX_MOON_FLYBYS}.")
    return tuple(map(_names, value))


def _by_body(value: Any) -> float | dict[str, float]:
    if isinstance(value, dict):
        return {lower_name(body): _finite(own) for body, own in value.items()}
    return _finite(value)


def _epoch(value: Any) -> Time:
    epoch = read_one_time(value)
    if abs(epoch.mjd2000) > 1e6:
        raise ValueError(f"{quoted(value)} is too far from our time. Write a date like 2031-04-03.")
    return epoch


def _own_bodies(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError("must be tables such as [bodies.apophis]. The planets to fly by belong under [flybys].")
    return {lower_name(name): table for name, table in value.items()}


def _sets(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError("must be tables such as [sets.near-earth].")
    return {lower_name(name): table for name, table in value.items()}


def _filters(value: Any) -> dict[str, Filter]:
    if not isinstance(value, dict):
        raise ValueError('must be a table by column, like {a = [0.8, 1.2], class = ["APO", "ATE"]}.')
    filters: dict[str, Filter] = {}
    for column, allowed in value.items():
        items = allowed if isinstance(allowed, list) else [allowed]
        is_text = items and all(isinstance(item, str) for item in items)
        try:
            filters[column] = frozenset(items) if is_text else read_pair(number(-math.inf, math.inf))(allowed)
        except ValueError as error:
            raise ValueError(f"for {quoted(column)}, {error}") from None
    return filters


def _objectives(value: Any) -> tuple[str, ...]:
    names = _names(value)
    if names != ("visits",) and set(names) - {"time"} not in ({"dv"}, {"mass"}):
        raise ValueError(
            f'{quoted(value)} cannot be used. Write ["dv"] or ["mass"], and for a front add "time" to it. For the most '
            'stops, write ["visits"].'
        )
    return names


def _lift(value: Any) -> tuple[Range, ...]:
    if not (
        isinstance(value, list) and len(value) > 1 and all(isinstance(row, list) and len(row) == 2 for row in value)
    ):
        raise ValueError(f"{quoted(value)} is not a table. Write two rows or more, like [[0, 6100], [60, 1700]].")
    rows = tuple((number(-1e4, 1e4)(c3), number(0, 1e15)(kg)) for c3, kg in value)
    if any(before[0] >= after[0] for before, after in itertools.pairwise(rows)):
        raise ValueError("is out of order. Write each row as [c3, kg], with the C3 rising from row to row.")
    if rows[-1][0] <= 0 or not any(kg for _, kg in rows):
        raise ValueError("lifts nothing to an escape. Write each row as [c3, kg], with some of both above 0.")
    return rows


def _throttle(value: Any) -> Throttle:
    if not (isinstance(value, list) and value and all(isinstance(row, list) and len(row) == 3 for row in value)):
        raise ValueError(f"{quoted(value)} is not a table. Write rows of [kW, newtons, Isp], like [[2.6, 0.09, 3000]].")
    rows = tuple((number(0, 1e9)(kw), number(0, 1e9)(newtons), number(1, 1e7)(isp_s)) for kw, newtons, isp_s in value)
    if any(before[0] >= after[0] for before, after in itertools.pairwise(rows)):
        raise ValueError("is out of order. Write each row as [kW, newtons, Isp], with the kW rising from row to row.")
    if not any(newtons for _, newtons, _ in rows):
        raise ValueError("gives no thrust. Write each row as [kW, newtons, Isp].")
    for kw, newtons, isp_s in rows:
        if (jet_kw := newtons * isp_s * STANDARD_GRAVITY_M_S2 / 2000) > _MOST_EFFICIENCY * kw > 0:
            raise ValueError(
                f"{newtons:g} N at {isp_s:g} s is a jet of {jet_kw:,.4g} kW, from only {kw:g} kW. "
                "Write each row as [kW, newtons, Isp], with the thrust in newtons and not mN."
            )
    return rows


def _coasts(value: Any) -> Range:
    ends = value if isinstance(value, list) else [value]
    if len(ends) not in (1, 2):
        raise ValueError(f"{quoted(value)} is not a pair. Write [first, last], the days at each end of a leg.")
    return number(0, MAX_LEG_DAYS)(ends[0]), number(0, MAX_LEG_DAYS)(ends[-1])


def positive_number(value: Any) -> float:
    if (read := number(0, 1e15, above=True)(value)) < _LEAST_QUANTITY:
        raise ValueError(f"{quoted(value)} is too small to compute with. Give at least {_LEAST_QUANTITY:g}.")
    return read


def _vector(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list) or len(value) != 3:
        raise ValueError(f"{quoted(value)} is not a vector. Write [x, y, z].")
    return tuple(map(number(-1e13, 1e13), value))


def _centre(value: Any) -> Any:
    return {"body": value} if isinstance(value, str) else value


def _tables(value: Any) -> Any:
    if isinstance(value, list) and len(value) > MAX_STOPS:
        raise ValueError(f"has {len(value)} stops. Give at most {MAX_STOPS}.")
    return [value] if isinstance(value, dict) else value


_finite = number(0, math.inf, below=True)
_unbounded = number(0, math.inf)
_positive = number(0, math.inf, above=True)
Name = Annotated[str, PlainValidator(body_name)]
FilePath = Annotated[str | None, PlainValidator(text)]
Motion = Annotated[str | None, PlainValidator(one_of("integrated", "conic"))]
Degrees = Annotated[float, PlainValidator(number(-1e6, 1e6))]
Positive = Annotated[float, PlainValidator(positive_number)]
_NO_TIME = Time(0.0, False)


class CentreSection(Section):
    """What is left out is 0."""

    body: Name | None = None
    mu_km3_s2: Positive = 0.0
    radius_km: Positive = 0.0
    # Of a moon, and its orbit about its planet.
    mass_ratio: Annotated[float, PlainValidator(number(1e-12, 0.5))] = 0.0
    distance_km: Positive = 0.0
    time_unit_s: Positive = 0.0


class EndSection(Section):
    """An end of a transfer may be a state, a planar orbit, or a retrograde orbit of a moon."""

    position_km: Annotated[tuple[float, ...], PlainValidator(_vector)] = ()
    velocity_km_s: Annotated[tuple[float, ...], PlainValidator(_vector)] = ()
    a_km: Positive = 0.0
    e: Annotated[float, PlainValidator(number(0, 1, below=True))] = 0.0
    x_km: Positive = 0.0


class OrbitSection(Section):
    """The orbit from which a tour of moons makes its first flyby."""

    period_days: Annotated[float, PlainValidator(number(0, MAX_LEG_DAYS, above=True))]
    periapsis_km: Positive


class LaunchSection(EndSection):
    body: Name = "earth"
    orbit: OrbitSection | None = None
    window: Annotated[tuple[Time, Time], PlainValidator(read_window)] = (_NO_TIME, _NO_TIME)
    date: Annotated[Time | None, PlainValidator(read_one_time)] = None
    true_anomaly_deg: Degrees = 0.0
    c3: Annotated[Range, PlainValidator(_c3)] = (0.0, math.inf)
    free_c3: Annotated[float | None, PlainValidator(_unbounded)] = None
    parking_altitude_km: Annotated[Range | None, PlainValidator(read_pair(_finite))] = None
    max_declination_deg: Annotated[float, PlainValidator(number(0, 90, above=True))] = 90.0
    declination_deg: Annotated[Range | None, PlainValidator(read_pair(number(-90, 90)))] = None
    right_ascension_deg: Annotated[Range | None, PlainValidator(_right_ascensions)] = None
    period_days: Annotated[int, PlainValidator(number(1, MAX_PERIOD_DAYS, whole=True))] = 0
    mass_kg_at_c3: Annotated[tuple[Range, ...], PlainValidator(_lift)] = ()
    vehicle: Name | None = None

    @property
    def has_launcher(self) -> bool:
        return bool(self.vehicle or self.mass_kg_at_c3)


class FlybysSection(Section):
    count: Annotated[tuple[int, int] | None, PlainValidator(_count)] = None
    bodies: Annotated[tuple[str, ...] | None, PlainValidator(_names)] = None
    sequence: Annotated[tuple[tuple[str, ...], ...] | None, PlainValidator(_sequence)] = None
    min_altitude_km: Annotated[float | dict[str, float] | None, PlainValidator(_by_body)] = None
    min_v_inf_km_s: Annotated[float | dict[str, float] | None, PlainValidator(_by_body)] = None
    periapsis_radii: Annotated[Range | list[Range] | None, PlainValidator(_pair_or_pairs(_radii))] = None
    max_burn_km_s: Annotated[float, PlainValidator(_unbounded)] = math.inf


class LegsSection(Section):
    days: Annotated[Range | list[Range] | None, PlainValidator(_pair_or_pairs(number(0, MAX_LEG_DAYS, above=True)))] = (
        None
    )
    dsm_at: Annotated[Range, PlainValidator(read_pair(number(0, 1, below=True)))] = (0.01, 0.95)
    max_revolutions: Annotated[int, PlainValidator(number(0, MAX_REVOLUTIONS, whole=True))] = 0
    coast_days: Annotated[Range, PlainValidator(_coasts)] = (0.0, 0.0)


class WholeLegsSection(LegsSection):
    """`[legs]`, with the limits on the whole flight, which a stretch cannot have."""

    max_years: Annotated[float, PlainValidator(_positive)] = math.inf
    max_days: Annotated[float, PlainValidator(_positive)] = math.inf
    min_sun_au: Annotated[float, PlainValidator(number(0, 100))] = 0.0
    min_periapsis_km: Annotated[float, PlainValidator(_finite)] = 0.0
    min_sun_earth_angle_deg: Annotated[float, PlainValidator(number(0, 180, below=True))] = 0.0

    @property
    def most_days(self) -> float:
        return min(self.max_days, self.max_years * YEAR_DAYS)


WHOLE_FLIGHT_KEYS = WholeLegsSection.model_fields.keys() - LegsSection.model_fields.keys()


class GoalSection(Section):
    body: Annotated[tuple[str, ...], PlainValidator(_names)]
    kind: Annotated[Any, PlainValidator(one_of("flyby", "rendezvous", "capture"))]
    window: Annotated[tuple[Time, Time] | None, PlainValidator(read_window)] = None
    periapsis_km: Annotated[float | None, PlainValidator(_finite)] = None
    eccentricity: Annotated[float | None, PlainValidator(number(0, 1, below=True))] = None
    allow_unbound: Annotated[bool, PlainValidator(flag)] = False
    max_v_inf_km_s: Annotated[float, PlainValidator(_positive)] = math.inf
    min_v_inf_km_s: Annotated[float, PlainValidator(_finite)] = 0.0
    max_phase_angle_deg: Annotated[float, PlainValidator(number(0, 180, above=True))] = 180.0
    drop_kg: Annotated[float, PlainValidator(number(0, 1e15))] = 0.0
    flybys: FlybysSection | None = None
    legs: LegsSection | None = None


class StopSection(GoalSection):
    stay_days: Annotated[Range | None, PlainValidator(read_pair(number(0, MAX_LEG_DAYS)))] = None
    count: Annotated[tuple[int, int], PlainValidator(read_pair(number(0, MAX_TOUR_STOPS, whole=True)))] = (1, 1)


class ArrivalSection(GoalSection, EndSection):
    body: Annotated[tuple[str, ...], PlainValidator(_names)] = ()
    kind: Annotated[Any, PlainValidator(one_of("flyby", "rendezvous", "capture", "entry", "assist"))] = "rendezvous"
    max_entry_km_s: Annotated[float, PlainValidator(_positive)] = math.inf
    entry_altitude_km: Annotated[float, PlainValidator(number(0, 1e6))] = USUAL_ENTRY_ALTITUDE_KM
    perihelion_au: Annotated[Range | None, PlainValidator(read_pair(_unbounded))] = None
    aphelion_au: Annotated[Range | None, PlainValidator(read_pair(_unbounded))] = None
    inclination_deg: Annotated[Range | None, PlainValidator(read_pair(number(0, 180)))] = None
    escape_km_s: Annotated[Range | None, PlainValidator(read_pair(_unbounded))] = None
    braking: Annotated[bool, PlainValidator(flag)] = False


class BudgetSection(Section):
    """The margins are shares. One of 1 or more was surely meant as a percentage."""

    launch_margin: Annotated[float, PlainValidator(number(0, 1, below=True))] = 0.0
    dv_margin: Annotated[float, PlainValidator(number(0, 1, below=True))] = 0.0
    flyby_km_s: Annotated[float, PlainValidator(number(0, 10, below=True))] = 0.0
    extra_km_s: Annotated[float, PlainValidator(number(0, 20, below=True))] = 0.0


class SpacecraftSection(Section):
    mass_kg: Annotated[float, PlainValidator(number(1e-15, 1e15))] = math.inf
    dry_mass_kg: Annotated[float, PlainValidator(number(0, 1e15))] = 0.0
    propellant_kg: Annotated[float, PlainValidator(number(0, 1e15, above=True))] = math.inf
    solar_kw: Positive = math.inf
    bus_kw: Annotated[float, PlainValidator(number(0, 1e15))] = 0.0


class EngineSection(Section):
    """What is left out is 0."""

    isp_s: Positive = 0.0
    chemical_isp_s: Annotated[float, PlainValidator(number(1, 1e7))] = 0.0
    thrust_n: Positive = 0.0
    power_kw: Positive = 0.0
    efficiency: Annotated[float, PlainValidator(number(0, 1, above=True))] = 0.0
    thrusters: Annotated[int, PlainValidator(number(1, 1000, whole=True))] = 1
    throttle: Annotated[Throttle, PlainValidator(_throttle)] = ()
    name: Name | None = None
    duty: Annotated[float, PlainValidator(number(0, 1, above=True))] = 1.0

    @property
    def full_thrust_n(self) -> float:
        """The thrust of all its thrusters."""
        if self.thrust_n and not (self.power_kw or self.efficiency):
            return self.thrusters * self.thrust_n
        if self.power_kw and self.efficiency and not self.thrust_n:
            return self.thrusters * (2 * self.efficiency * 1000 * self.power_kw / (STANDARD_GRAVITY_M_S2 * self.isp_s))
        raise InputError("engine: needs either thrust_n, or both power_kw and efficiency. Give one of the two ways.")


class BodySection(Section):
    """The elements have no defaults: `model_fields_set` says which were given."""

    epoch: Annotated[Time, PlainValidator(_epoch)] = _NO_TIME
    perihelion_date: Annotated[Time, PlainValidator(_epoch)] = _NO_TIME
    q_au: Annotated[float, PlainValidator(number(0, 1e6, above=True))] = 0.0
    a_au: Annotated[float, PlainValidator(number(-1e6, 1e6))] = 0.0
    e: Annotated[float, PlainValidator(number(0, 1e3))] = 0.0
    i_deg: Annotated[float, PlainValidator(number(0, 180))] = 0.0
    node_deg: Degrees = 0.0
    argument_deg: Degrees = 0.0
    mean_anomaly_deg: Degrees = 0.0
    spk: FilePath = None
    naif_id: Annotated[int | None, PlainValidator(number(-(2**31), 2**31, whole=True))] = None
    horizons: FilePath = None
    # Of a moon.
    a_km: Positive = 0.0
    mu_km3_s2: Positive = 0.0
    radius_km: Positive = 0.0


class ListedBody(BodySection):
    """Elements from the file of `bodies_from`."""

    full_name: str = ""
    # Whether the list gave so few digits that the body is far off.
    is_rounded: bool = False


class SetSection(Section):
    path: Annotated[str, PlainValidator(text), Field(alias="from")]
    where: Annotated[dict[str, Filter], PlainValidator(_filters)] = Field(default_factory=dict)


OwnBodies = Annotated[dict[str, BodySection], BeforeValidator(_own_bodies)]


class Heading(Section):
    """The keys of every model."""

    title: Annotated[str | None, PlainValidator(text)] = None
    model: Annotated[str, PlainValidator(one_of(*MODELS))] = "mga"
    objectives: Annotated[tuple[str, ...], PlainValidator(_objectives)] = ("dv",)

    @property
    def has_front(self) -> bool:
        return "time" in self.objectives


class MissionFile(Heading):
    ephemeris: Annotated[str, PlainValidator(text)] = "de440"
    method: Name | None = None
    centre: Annotated[CentreSection, BeforeValidator(_centre)] = CentreSection.model_construct()
    centre_mu_km3_s2: Positive = 0.0
    ceiling_km_s: Annotated[float | None, PlainValidator(_positive)] = None
    launch: LaunchSection
    flybys: FlybysSection = FlybysSection.model_construct()
    legs: WholeLegsSection = WholeLegsSection.model_construct()
    stops: Annotated[tuple[StopSection, ...], BeforeValidator(_tables)] = ()
    arrival: ArrivalSection
    spacecraft: SpacecraftSection = SpacecraftSection.model_construct()
    engine: EngineSection | None = None
    budget: BudgetSection = BudgetSection.model_construct()
    bodies_from: FilePath = None
    small_bodies: Motion = None
    bodies: OwnBodies = Field(default_factory=dict)
    sets: Annotated[dict[str, SetSection], BeforeValidator(_sets)] = Field(default_factory=dict)

    @property
    def is_electric(self) -> bool:
        return self.model == ELECTRIC

    @property
    def is_transfer(self) -> bool:
        return self.model in TRANSFER_METHODS

    @property
    def planet(self) -> str | None:
        """The centre of a tour of moons."""
        return None if self.is_transfer or self.centre.body == "sun" else self.centre.body

    @property
    def wants_mass(self) -> bool:
        by_default = self.is_electric or bool(self.launch.has_launcher and self.engine)
        is_stated = "objectives" in self.model_fields_set and not self.wants_visits
        return "mass" in self.objectives if is_stated else by_default

    @property
    def wants_visits(self) -> bool:
        return "visits" in self.objectives

    @property
    def goals(self) -> dict[str, GoalSection]:
        """The goals, by the key that messages use."""
        return {f"stops.{place}": stop for place, stop in enumerate(self.stops, 1)} | {"arrival": self.arrival}

    @property
    def dropped_kg(self) -> float:
        return self.arrival.drop_kg + sum(stop.drop_kg * stop.count[1] for stop in self.stops)

    @property
    def ends(self) -> dict[str, tuple[str, ...]]:
        """The bodies that need not be planets, by their key."""
        start = {} if self.launch.position_km else {"launch.body": (self.launch.body,)}
        return start | {f"{key}.body": goal.body for key, goal in self.goals.items()}


def _all_but(section: type[Section], left_out: str, needed: str = "") -> str:
    return " ".join(
        f"{key}!" if key in needed.split() else key for key in section.model_fields if key not in left_out.split()
    )


_ENDS = " ".join(EndSection.model_fields)
_OF_ITINERARIES: TakenKeys = {
    MissionFile: _all_but(MissionFile, "method centre_mu_km3_s2", "launch arrival"),
    CentreSection: "body!",
    LaunchSection: _all_but(LaunchSection, "a_km e x_km true_anomaly_deg orbit"),
    FlybysSection: _all_but(FlybysSection, "min_v_inf_km_s"),
    WholeLegsSection: _all_but(WholeLegsSection, "min_periapsis_km"),
    ArrivalSection: _all_but(ArrivalSection, _ENDS, "body kind"),
    BodySection: _all_but(BodySection, "a_km mu_km3_s2 radius_km"),
}
_ABOUT_A_PLANET: TakenKeys = {
    MissionFile: _all_but(MissionFile, "method ephemeris stops bodies_from small_bodies sets", "launch arrival"),
    CentreSection: "body!",
    LaunchSection: "body! window! orbit!",
    FlybysSection: _all_but(FlybysSection, "max_burn_km_s"),
    WholeLegsSection: "days dsm_at coast_days max_years max_days min_periapsis_km",
    ArrivalSection: _all_but(
        ArrivalSection, f"{_ENDS} {' '.join(ORBIT_KEYS)} max_phase_angle_deg flybys legs", "body kind"
    ),
    BodySection: _all_but(BodySection, "perihelion_date q_au a_au horizons"),
    BudgetSection: _all_but(BudgetSection, "launch_margin"),
    SpacecraftSection: "mass_kg dry_mass_kg propellant_kg",
    EngineSection: "isp_s!",
}
_TABLES = "title model objectives spacecraft! engine! legs! method launch! arrival! centre"
_OF_TRANSFERS: dict[Any, str] = {
    SpacecraftSection: "mass_kg! dry_mass_kg",
    EngineSection: "isp_s! thrust_n power_kw efficiency thrusters",
    WholeLegsSection: "days!",
    CentreSection: "body mu_km3_s2 radius_km",
    BodySection: _OF_ITINERARIES[BodySection],
}
_BY_MODEL: dict[str, dict[Any, str]] = {
    "low-thrust": {
        MissionFile: f"{_TABLES} ephemeris bodies_from small_bodies bodies",
        LaunchSection: "body window date position_km velocity_km_s",
        ArrivalSection: "body kind position_km velocity_km_s",
    },
    "orbit-transfer": {
        MissionFile: _TABLES,
        LaunchSection: "date a_km! e! true_anomaly_deg",
        ArrivalSection: "a_km! e!",
    },
    "moon-transfer": {
        MissionFile: f"{_TABLES}!",
        CentreSection: "body radius_km! mass_ratio! distance_km! time_unit_s!",
        LaunchSection: "x_km!",
        ArrivalSection: "x_km!",
    },
}


def keys_taken_by(model: str, centre: Any = "sun") -> TakenKeys:
    """`centre` is the value of that key, as it was written."""
    if model in _BY_MODEL:
        return _OF_TRANSFERS | _BY_MODEL[model]
    names = centre.values() if isinstance(centre, dict) else [centre]
    return _OF_ITINERARIES if "sun" in (str(name).strip().lower() for name in names) else _ABOUT_A_PLANET


CURES_FOR_MISSING = {
    "launch": "Add a [launch] table with a window, or for a transfer with where it starts.",
    "arrival": "Add an [arrival] table with a body and a kind, or for a transfer with where it ends.",
    "arrival.body": 'Add a line like body = "mars" under [arrival].',
    "arrival.kind": 'Add kind = "flyby", "rendezvous", "capture", "entry" or "assist" under [arrival].',
    "launch.body": 'Add the moon of the first flyby, like body = "titan", under [launch].',
    "launch.window": "Add window = [first, last] under [launch].",
    "launch.orbit": "Add the orbit before the first flyby, like orbit = {period_days = 200, periapsis_km = 860000}.",
    "spacecraft": "Add a [spacecraft] table with mass_kg.",
    "engine": "Add an [engine] table with isp_s, and either thrust_n or power_kw and efficiency.",
    "legs": "Add a [legs] table with the days of flight, or with days = [least, most].",
}
