"""The keys of a mission file, and what each may hold by itself."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.errors import InputError, quoted
from archipelago.missions.dates import Time, doubt_about, read_time
from archipelago.missions.keys import COMMA_CURE, Reader, Section, lower_name, number, one_of, text
from archipelago.missions.mission import Range

MAX_FLYBYS = 12
USUAL_REVOLUTIONS, MAX_REVOLUTIONS = 2, 20
MAX_LEG_DAYS = 100_000
MAX_LEVERAGING_FLYBYS = 5
MODELS = ("mga", "mga-dsm", "leveraging", "low-thrust", "orbit-transfer", "moon-transfer")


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
    return tuple(dict.fromkeys(map(lower_name, value if isinstance(value, list) else [value])))


def read_window(value: Any) -> tuple[Time, Time]:
    ends = value if isinstance(value, list) else [value]
    if len(ends) not in (1, 2):
        raise ValueError("is not a pair. Write [first, last], like [2031-01-01, 2031-12-31].")
    return read_time(ends[0]), read_time(ends[-1])


def window_mjd2000(window: tuple[Time, Time], key: str = "launch.window") -> Range:
    """A window that ends on a date includes that day."""
    first, last = window
    end_mjd2000 = last.mjd2000 + (1 - 1 / DAY_SECONDS if last.is_whole_day else 0)
    if first.mjd2000 > end_mjd2000:
        raise InputError(
            f"{key}: is reversed: it opens on {day_text(first.mjd2000)} and closes on "
            f"{day_text(last.mjd2000)}. Write the earlier time first. {doubt_about(key, window) or ''}".rstrip()
        )
    return first.mjd2000, end_mjd2000


def _count(value: Any) -> Range:
    return read_pair(number(0, MAX_FLYBYS, whole=True))(value)


def _sequence(value: Any) -> tuple[tuple[str, ...], ...]:
    value = value if isinstance(value, list) else [value]
    if len(value) > MAX_FLYBYS:
        raise ValueError(f"has {len(value)} flybys. Give at most {MAX_FLYBYS}.")
    return tuple(map(_names, value))


def _altitudes(value: Any) -> float | dict[str, float]:
    if isinstance(value, dict):
        return {lower_name(body): _finite(altitude) for body, altitude in value.items()}
    return _finite(value)


def _epoch(value: Any) -> Time:
    epoch = read_time(value)
    if abs(epoch.mjd2000) > 1e6:
        raise ValueError(f"{quoted(value)} is too far from our time. Write a date like 2031-04-03.")
    return epoch


def _own_bodies(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError("must be tables such as [bodies.apophis]. The planets to fly by belong under [flybys].")
    return {lower_name(name): table for name, table in value.items()}


def _objectives(value: Any) -> tuple[str, ...]:
    if set(names := _names(value)) - {"time"} != {"dv"}:
        raise ValueError(f'{quoted(value)} cannot be used. Write ["dv"], or ["dv", "time"] for a front.')
    return names


_finite, _unbounded = number(0, math.inf, below=True), number(0, math.inf)
_positive = number(0, math.inf, above=True)
Name = Annotated[str, PlainValidator(lower_name)]
Degrees = Annotated[float, PlainValidator(number(-1e6, 1e6))]


class LaunchSection(Section):
    body: Name = "earth"
    window: Annotated[tuple[Time, Time], PlainValidator(read_window)]
    c3: Annotated[Range, PlainValidator(read_pair(_unbounded))] = (0.0, math.inf)
    free_c3: Annotated[float | None, PlainValidator(_unbounded)] = None
    parking_altitude_km: Annotated[float | None, PlainValidator(_finite)] = None
    max_declination_deg: Annotated[float, PlainValidator(number(0, 90, above=True))] = 90.0


class FlybysSection(Section):
    count: Annotated[tuple[int, int] | None, PlainValidator(_count)] = None
    bodies: Annotated[tuple[str, ...] | None, PlainValidator(_names)] = None
    sequence: Annotated[tuple[tuple[str, ...], ...] | None, PlainValidator(_sequence)] = None
    min_altitude_km: Annotated[float | dict[str, float] | None, PlainValidator(_altitudes)] = None
    periapsis_radii: Annotated[Range | list[Range] | None, PlainValidator(_pair_or_pairs(_radii))] = None


class LegsSection(Section):
    days: Annotated[Range | list[Range] | None, PlainValidator(_pair_or_pairs(number(0, MAX_LEG_DAYS, above=True)))] = (
        None
    )
    max_years: Annotated[float, PlainValidator(_positive)] = math.inf
    dsm_at: Annotated[Range, PlainValidator(read_pair(number(0, 1, below=True)))] = (0.01, 0.95)
    max_revolutions: Annotated[int, PlainValidator(number(0, MAX_REVOLUTIONS, whole=True))] = 0


class ArrivalSection(Section):
    body: Name
    kind: Annotated[Literal["flyby", "rendezvous", "capture"], PlainValidator(one_of("flyby", "rendezvous", "capture"))]
    periapsis_km: Annotated[float | None, PlainValidator(_finite)] = None
    eccentricity: Annotated[float | None, PlainValidator(number(0, 1, below=True))] = None
    max_v_inf_km_s: Annotated[float, PlainValidator(_positive)] = math.inf


class BodySection(Section):
    """The elements have no defaults: `model_fields_set` says which were given."""

    epoch: Annotated[Time, PlainValidator(_epoch)] = Time(0.0, False)
    perihelion_date: Annotated[Time, PlainValidator(_epoch)] = Time(0.0, False)
    q_au: Annotated[float, PlainValidator(number(0, 1e6, above=True))] = 0.0
    a_au: Annotated[float, PlainValidator(number(-1e6, 1e6))] = 0.0
    e: Annotated[float, PlainValidator(number(0, 1e3))] = 0.0
    i_deg: Annotated[float, PlainValidator(number(0, 180))] = 0.0
    node_deg: Degrees = 0.0
    argument_deg: Degrees = 0.0
    mean_anomaly_deg: Degrees = 0.0
    spk: Annotated[str | None, PlainValidator(text)] = None
    naif_id: Annotated[int | None, PlainValidator(number(-(2**31), 2**31, whole=True))] = None
    horizons: Annotated[str | None, PlainValidator(text)] = None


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
    ceiling_km_s: Annotated[float | None, PlainValidator(_positive)] = None
    launch: LaunchSection
    flybys: FlybysSection = FlybysSection.model_construct()
    legs: LegsSection = LegsSection.model_construct()
    arrival: ArrivalSection
    bodies: OwnBodies = Field(default_factory=dict)


CURES_FOR_MISSING = {
    "launch": "Add a [launch] table with a window.",
    "launch.window": "Add window = [first, last] under [launch].",
    "arrival": "Add an [arrival] table with a body and a kind.",
    "arrival.body": 'Add a line like body = "mars" under [arrival].',
    "arrival.kind": 'Add kind = "flyby", "rendezvous" or "capture" under [arrival].',
}
