"""A transfer: the kind of trajectory that the shooting models fly."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from archipelago.missions.spacecraft.mass import exhaust_km_s
from archipelago.results.states import States
from archipelago.results.trajectory import Event, Trajectory, triple

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, kw_only=True)
class Transfer(Trajectory):
    """A trajectory of one leg on thrust. Its two events are the first and the last of its `states`, in its `frame`.

    Its cost is the propellant in kg. Where the mission has no date, `launch_mjd2000` and `launch_date` are None.
    """

    states: States = field(repr=False)
    isp_s: float
    flight_days: float
    is_dated: bool

    has_itinerary = False

    @classmethod
    def of(
        cls,
        sequence: list[str],
        launch_mjd2000: float | None,
        days: float,
        final_mass_kg: float,
        states: States,
        **others: Any,
    ) -> Self:
        def event(kind: Any, row: int, day: float, kg: float) -> Event:
            position, velocity = triple(states.position_km[row]), triple(states.velocity_km_s[row])
            return Event(
                kind, sequence[row], (launch_mjd2000 or 0.0) + day, position, velocity, velocity, 0.0, mass_kg=kg
            )

        events = [event("launch", 0, 0.0, float(states.mass_kg[0])), event("arrival", -1, days, final_mass_kg)]
        return cls(events=events, states=states, flight_days=days, is_dated=launch_mjd2000 is not None, **others)

    @property
    def label(self) -> str:
        return " to ".join(self.sequence) if self.frame.centre not in self.sequence else f"about {self.frame.centre}"

    @property
    def days(self) -> float:
        return self.flight_days

    @property
    def final_mass_kg(self) -> float:
        return self.events[-1].mass_kg or 0.0

    @property
    def launch_mjd2000(self) -> Any:
        return super().launch_mjd2000 if self.is_dated else None

    @property
    def launch_date(self) -> Any:
        return super().launch_date if self.is_dated else None

    @property
    def dv_km_s(self) -> float:
        return float(exhaust_km_s(self.isp_s) * np.log(self.states.mass_kg[0] / self.final_mass_kg))

    @property
    def arcs(self) -> list[slice]:
        return self.states.pieces

    @property
    def thrust_arcs(self) -> list[slice]:
        return list(filter(self.states.is_on, self.arcs))

    def to_frame(self) -> "DataFrame":
        """The itinerary, with a row for each arc."""
        import pandas as pd

        return pd.DataFrame(self.arc_rows(), columns=["kind", "start_day", "days", "propellant_kg"])

    def ranked_row(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in ("cost", "final_mass_kg", "dv_km_s", "days", "years")}
        launch = super().ranked_row()["launch"] if self.is_dated else None
        return {"sequence": "-".join(self.sequence), **figures, "launch": launch, "thrust_arcs": len(self.thrust_arcs)}
