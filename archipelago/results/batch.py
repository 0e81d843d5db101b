"""Many flights at once, as the arrays that a user's own cost and limits read."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from archipelago.errors import suggestion
from archipelago.missions.mission import Mission
from archipelago.results.trajectory import Event, Trajectory

_NUMBERS = ("mjd2000", "v_inf_km_s", "dv_km_s", "altitude_km")
_VECTORS = ("position_km", "velocity_in_km_s", "velocity_out_km_s")
_OF_FLIGHTS = ("launch_mjd2000", "days", "cost")
_NAMES = (*_OF_FLIGHTS, "body", *_NUMBERS, *_VECTORS)


class FlightBatch:
    """Each attribute is a read-only array whose first axis is the flight. It is worked out when it is first read.

    `launch_mjd2000`, `days` and `cost` have one value for each. `mjd2000`, `body`, `v_inf_km_s`, `dv_km_s` and
    `altitude_km` have a column for each event that the mission has room for, with the launch first and the arrival
    last. `position_km`, `velocity_in_km_s` and `velocity_out_km_s` have three parts for each of those. What is hidden,
    or does not apply, is NaN or "". Where there may be DSMs, each leg's has the column before that of the leg's end.
    """

    def __init__(self, count: int, read: Callable[[str], NDArray[Any]]) -> None:
        self._count, self._read = count, read

    @classmethod
    def of(cls, flight: Trajectory, mission: Mission, has_dsms: bool) -> Self:
        """A batch of one."""
        events = _by_column(flight, mission, has_dsms)

        def read(name: str) -> NDArray[Any]:
            if name in _OF_FLIGHTS:
                return np.array([getattr(flight, name)])
            blank = "" if name == "body" else (math.nan,) * 3 if name in _VECTORS else math.nan
            values = (getattr(event, name, None) for event in events)
            return np.array([[blank if value is None else value for value in values]])

        return cls(1, read)

    def __len__(self) -> int:
        return self._count

    def __dir__(self) -> list[str]:
        return list(_NAMES)

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name not in _NAMES:
            raise AttributeError(f"A batch of flights has no {name}. {suggestion(name, _NAMES)}")
        (values := self._read(name).view()).flags.writeable = False
        setattr(self, name, values)
        return values


def _by_column(flight: Trajectory, mission: Mission, has_dsms: bool) -> list[Event | None]:
    legs: list[list[Event | None]] = [[None]]
    for event in flight.events[1:]:
        if event.body:
            legs[-1].append(event)
            legs.append([None])
        else:
            legs[-1][0] = event
    columns: list[Event | None] = [flight.events[0]]
    for stretch in mission.stretches:
        # The flybys that the search chose come first, and the goal has the last column of its stretch.
        for _ in stretch.flybys:
            end = legs[0][-1]
            is_chosen = end is not None and end.kind == "flyby" and not end.stop
            columns += (legs.pop(0) if is_chosen else [None, None])[not has_dsms :]
        for _ in range(2 if stretch.goal.stay_days else 1):
            columns += legs.pop(0)[not has_dsms :]
    return columns
