"""The keys of a low-thrust mission file, and what each may hold by itself."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator

from archipelago.errors import quoted
from archipelago.missions.mission import Range
from archipelago.missions.reading.dates import Time, read_one_time
from archipelago.missions.reading.keys import Section, number, one_of, text
from archipelago.missions.schema import (
    MAX_LEG_DAYS,
    Degrees,
    FilePath,
    Heading,
    Motion,
    Name,
    OwnBodies,
    ThrusterSection,
    positive_number,
    read_pair,
    read_window,
)


def _vector(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list) or len(value) != 3:
        raise ValueError(f"{quoted(value)} is not a vector. Write [x, y, z].")
    return tuple(map(number(-1e13, 1e13), value))


_positive = PlainValidator(positive_number)
_Positive = Annotated[float, _positive]
_MaybePositive = Annotated[float | None, _positive]
_Vector = Annotated[tuple[float, ...] | None, PlainValidator(_vector)]
_Eccentricity = Annotated[float, PlainValidator(number(0, 1, below=True))]


class SpacecraftSection(Section):
    mass_kg: _Positive
    dry_mass_kg: Annotated[float, PlainValidator(number(0, 1e15))] = 0.0


class LegSection(Section):
    days: Annotated[Range, PlainValidator(read_pair(number(1e-4, MAX_LEG_DAYS)))]


class Dated(Section):
    date: Annotated[Time | None, PlainValidator(read_one_time)] = None


class EndSection(Section):
    body: Name | None = None
    position_km: _Vector = None
    velocity_km_s: _Vector = None


class DepartureSection(EndSection, Dated):
    window: Annotated[tuple[Time, Time] | None, PlainValidator(read_window)] = None


class RendezvousSection(EndSection):
    kind: Annotated[str, PlainValidator(one_of("rendezvous"))] = "rendezvous"


class CentreSection(Section):
    body: Name | None = None
    mu_km3_s2: _MaybePositive = None
    radius_km: _MaybePositive = None


class OrbitSection(Section):
    a_km: _Positive
    e: _Eccentricity


class FirstOrbitSection(OrbitSection, Dated):
    true_anomaly_deg: Degrees = 0.0


class MoonSection(Section):
    body: Name = "moon"
    radius_km: _Positive
    mass_ratio: Annotated[float, PlainValidator(number(1e-12, 0.5))]
    distance_km: _Positive
    time_unit_s: _Positive


class RetrogradeSection(Section):
    x_km: _Positive


class LowThrustFile(Heading):
    spacecraft: SpacecraftSection
    engine: ThrusterSection
    legs: LegSection


class RendezvousFile(LowThrustFile):
    method: Annotated[str, PlainValidator(one_of("any-arcs", "thrust-coast-thrust"))] = "any-arcs"
    ephemeris: Annotated[str, PlainValidator(text)] = "de440"
    centre: CentreSection = CentreSection.model_construct()
    launch: DepartureSection
    arrival: RendezvousSection
    bodies_from: FilePath = None
    small_bodies: Motion = None
    bodies: OwnBodies = Field(default_factory=dict)

    @property
    def ends(self) -> dict[str, tuple[str, ...]]:
        return {f"{end}.body": (name,) for end in ("launch", "arrival") if (name := getattr(self, end).body)}


class LeeFile(LowThrustFile):
    method: Annotated[str, PlainValidator(one_of("indirect", "direct"))] = "indirect"


class OrbitFile(LeeFile):
    centre: CentreSection = CentreSection.model_construct()
    launch: FirstOrbitSection
    arrival: OrbitSection


class MoonFile(LeeFile):
    centre: MoonSection
    launch: RetrogradeSection
    arrival: RetrogradeSection


FILES: dict[str, type[LowThrustFile]] = {
    "low-thrust": RendezvousFile,
    "orbit-transfer": OrbitFile,
    "moon-transfer": MoonFile,
}
CURES_FOR_MISSING = {
    "spacecraft": "Add a [spacecraft] table with mass_kg.",
    "engine": "Add an [engine] table with isp_s, and either thrust_n or power_kw and efficiency.",
    "legs": "Add a [legs] table with the days of flight, or with days = [least, most].",
}
