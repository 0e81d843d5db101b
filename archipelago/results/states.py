"""The samples of a flight on thrust, and the frame that a flight is measured in."""

import dataclasses
from dataclasses import dataclass
from typing import Literal

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import Centre
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.missions.mission import Mission


@dataclass(frozen=True, eq=False)
class States:
    """A row for each sample. Thrust is linear between samples, and a switch appears twice at one time."""

    seconds: Floats
    position_km: Floats
    velocity_km_s: Floats
    mass_kg: Floats
    thrust_n: Floats

    def __eq__(self, other: object) -> bool:
        return isinstance(other, States) and all(
            map(np.array_equal, dataclasses.astuple(self), dataclasses.astuple(other))
        )

    __hash__ = None  # type: ignore[assignment]

    @property
    def pieces(self) -> list[slice]:
        """The samples from each jump in the thrust or the velocity to the next."""
        cuts = [0, *(np.flatnonzero(np.diff(self.seconds) == 0) + 1).tolist(), len(self.seconds)]
        return list(map(slice, cuts, cuts[1:]))

    def is_on(self, arc: slice) -> bool:
        return bool(self.thrust_n[arc].any())

    def rows(self, arcs: list[slice]) -> list[tuple[str, float, float, float]]:
        """Each arc's kind, the day on which it starts, its days and its propellant in kg."""
        days, mass_kg = self.seconds / DAY_SECONDS, self.mass_kg
        rows = []
        for arc in arcs:
            first, last, kind = arc.start, arc.stop - 1, "thrust" if self.is_on(arc) else "coast"
            rows.append(
                (kind, float(days[first]), float(days[last] - days[first]), float(mass_kg[first] - mass_kg[last]))
            )
        return rows


@dataclass(frozen=True)
class Frame:
    """What the states are measured in."""

    centre: str
    mu_km3_s2: float
    radius_km: float
    # The J2000 ecliptic; the planet's equator of J2000; the plane of the first orbit, with x through its periapsis; or
    # axes that turn with a moon.
    axes: Literal["ecliptic", "equator", "orbit", "rotating"]
    # For rotating axes: the planet, which stands on the negative x-axis.
    planet_mu_km3_s2: float = 0.0
    planet_distance_km: float = 0.0
    # As `Centre.j2_km2`.
    j2_km2: float = 0.0


def frame_about(centre: Centre) -> Frame:
    return Frame(centre.name, centre.mu_km3_s2, centre.radius_km, "ecliptic")


def frame_of(mission: Mission) -> Frame:
    """Of an itinerary."""
    frame = frame_about(mission.centre)
    return (
        dataclasses.replace(frame, axes="equator", j2_km2=mission.centre.j2_km2) if mission.is_about_a_planet else frame
    )
