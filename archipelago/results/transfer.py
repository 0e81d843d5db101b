"""A low-thrust trajectory as users read it."""

import dataclasses
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.time import DAY_SECONDS, YEAR_DAYS, to_datetime
from archipelago.results.drawable import Drawable

if TYPE_CHECKING:
    from pandas import DataFrame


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
        return [
            (
                "thrust" if self.is_on(arc) else "coast",
                float(days[arc.start]),
                float(days[arc.stop - 1] - days[arc.start]),
                float(mass_kg[arc.start] - mass_kg[arc.stop - 1]),
            )
            for arc in arcs
        ]


@dataclass(frozen=True)
class Frame:
    """What the states are measured in."""

    centre: str
    mu_km3_s2: float
    radius_km: float
    # The J2000 ecliptic; the plane of the first orbit, with x through its periapsis; or axes that turn with a moon.
    axes: Literal["ecliptic", "orbit", "rotating"]
    # For rotating axes: the planet, which stands on the negative x-axis.
    planet_mu_km3_s2: float = 0.0
    planet_distance_km: float = 0.0


@dataclass(frozen=True)
class Transfer(Drawable):
    """One flight of a shooting model. It has no events: `states` holds samples of the whole of it, in its `frame`."""

    # The propellant, in kg.
    cost: float
    sequence: list[str]
    x: list[float]
    final_mass_kg: float
    days: float
    isp_s: float
    # None where the mission has no date.
    launch_mjd2000: float | None
    frame: Frame
    states: States = field(repr=False)
    # A sentence for each limit that is broken. Each starts with the limit's key.
    broken_limits: tuple[str, ...] = ()
    model: str | None = None

    _drawn_by = "plots:plot_transfer"
    unit = "kg"

    @property
    def merit(self) -> float:
        return self.cost

    @property
    def figure(self) -> tuple[float, str]:
        return self.cost, self.unit

    @property
    def stops(self) -> list[tuple[int, bool]]:
        return []

    @property
    def feasible(self) -> bool:
        return not self.broken_limits

    @property
    def label(self) -> str:
        return " to ".join(self.sequence) if self.frame.centre not in self.sequence else f"about {self.frame.centre}"

    @property
    def years(self) -> float:
        return self.days / YEAR_DAYS

    @property
    def launch_date(self) -> str | None:
        """TDB, in ISO form."""
        return None if self.launch_mjd2000 is None else to_datetime(self.launch_mjd2000).isoformat(timespec="seconds")

    @property
    def dv_km_s(self) -> float:
        return float(self.isp_s * 9.80665e-3 * np.log(self.states.mass_kg[0] / self.final_mass_kg))

    @property
    def arcs(self) -> list[slice]:
        """The samples of each arc, of thrust or of coasting."""
        return self.states.pieces

    @property
    def thrust_arcs(self) -> list[slice]:
        return list(filter(self.states.is_on, self.arcs))

    def arc_rows(self) -> list[tuple[str, float, float, float]]:
        """Each arc's kind, the day on which it starts, its days and its propellant in kg."""
        return self.states.rows(self.arcs)

    def to_frame(self) -> "DataFrame":
        """The itinerary, with a row for each arc."""
        import pandas as pd

        return pd.DataFrame(self.arc_rows(), columns=["kind", "start_day", "days", "propellant_kg"])
