"""Reads a batch of flights from the kernel's scores and traces."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from archipelago.arrays import Floats, Indices
from archipelago.compiling import brief_kernel, inlined
from archipelago.interfaces import COST, DURATION
from archipelago.lanes import LANES
from archipelago.missions.mission import Mission
from archipelago.models.itinerary import trace as columns
from archipelago.models.itinerary.packing import ORDER, SLOTS
from archipelago.models.itinerary.plans import Planner
from archipelago.models.itinerary.route import LAUNCH_GENE, fill_slots
from archipelago.models.itinerary.slots import DEPARTURE, Slot
from archipelago.models.itinerary.trace import Traces

# The table of events has the columns of a trace from BODY on.
_FIELDS = columns.WIDTH - columns.BODY
_NUMBERS = {"mjd2000": columns.MJD2000, "dv_km_s": columns.DV}
_VECTORS = {
    "position_km": columns.POSITION,
    "velocity_in_km_s": columns.VELOCITY_IN,
    "velocity_out_km_s": columns.VELOCITY_OUT,
}


class EventColumns:
    """What is the same for every batch of a mission. A leg has a column for any DSM, and one for its end."""

    def __init__(self, mission: Mission, slots: list[Slot], planner: Planner, has_dsms: bool) -> None:
        self.planner, self.step, self.counts_mass = planner, 2 if has_dsms else 1, mission.masses.counts_launch_mass
        # A DSM and a hidden event have the last body, which is none.
        self.names = np.array([*(body.name for body in mission.bodies), ""])
        self.radii_km = np.array(
            [*(body.radius_km if body.mu_km3_s2 else math.nan for body in mission.bodies), math.nan]
        )
        self.is_leaving, self.is_pass = np.zeros((2, 1 + self.step * len(slots)), bool)
        self.is_leaving[:: self.step] = [True, *(slot.event == DEPARTURE for slot in slots)]
        self.is_pass[:: self.step] = [False, *(bool(slot.passes) for slot in slots)]


class BatchReader:
    """Reads the `rows` of a batch that has been scored. `traces` gives those of the whole batch."""

    def __init__(
        self, events: EventColumns, chromosomes: Floats, scores: Floats, rows: Indices, traces: Callable[[], Traces]
    ) -> None:
        self._events, self._chromosomes, self._scores, self._rows = events, chromosomes, scores, rows
        self._traces, self._table = traces, np.empty(0)

    def __call__(self, name: str) -> NDArray[Any]:
        events, bounds = self._events, self._events.planner.bounds
        if name in _VECTORS:
            return self._read(_VECTORS[name], 3)
        if name in _NUMBERS:
            return self._read(_NUMBERS[name])
        match name:
            case "launch_mjd2000":
                days = self._chromosomes[self._rows, LAUNCH_GENE]
                return np.fmin(np.fmax(days, bounds.low[LAUNCH_GENE]), bounds.high[LAUNCH_GENE])
            case "days":
                return self._scores[DURATION][self._rows]
            case "cost":
                return np.nansum(self("dv_km_s"), axis=1) if events.counts_mass else self._scores[COST][self._rows]
            case "body":
                return events.names[self._bodies()]
            case "altitude_km":
                return np.where(events.is_pass, self._read(columns.PERIAPSIS) - events.radii_km[self._bodies()], np.nan)
        outside = np.where(events.is_leaving[:, None], self("velocity_out_km_s"), self("velocity_in_km_s"))
        v_inf = np.linalg.norm(outside - self._read(columns.BODY_VELOCITY, 3), axis=2)
        return np.where(self._bodies() >= 0, v_inf, np.nan)

    def _bodies(self) -> Indices:
        return np.fmax(self._read(columns.BODY), columns.NO_BODY).astype(np.intp)

    def _read(self, column: int, parts: int = 0) -> Floats:
        if not self._table.size:
            events, traces = self._events, self._traces()
            table = np.empty((len(self._chromosomes), len(events.is_pass), _FIELDS))
            _fill_events(events.planner, self._chromosomes, traces.space, traces.lanes, events.step, table)
            self._table = table if len(self._rows) == len(table) else table[self._rows]
        first = column - columns.BODY
        return self._table[..., first : first + parts] if parts else self._table[..., first]


@inlined
def _copy_event(row: Floats, lane: int, event: Floats) -> None:
    for field in range(_FIELDS):
        event[field] = row[(columns.BODY + field) * LANES + lane]


@brief_kernel
def _fill_events(planner: Planner, chromosomes: Floats, space: Floats, lanes: Floats, step: int, table: Floats) -> None:
    height, slots = columns.ROWS_A_LEG * (len(planner.route.events) + 1), space[SLOTS]
    for place in range(space.shape[1]):
        row = int(space[ORDER, place])
        if row < 0:
            return
        events, lane = table[row], place % LANES
        for event in range(len(events)):
            for field in range(_FIELDS):
                events[event, field] = math.nan
        legs = fill_slots(planner.route, planner.bounds, chromosomes[row], slots)
        for leg in range(legs + 1):
            first = place // LANES * height + columns.ROWS_A_LEG * leg
            has_dsm = lanes[first + 2, columns.BODY * LANES + lane] == columns.NO_BODY
            start = step * (int(slots[leg - 1]) + 1) if leg > 0 else 0
            _copy_event(lanes[first + has_dsm], lane, events[start])
            if has_dsm:
                _copy_event(lanes[first + 2], lane, events[step * int(slots[leg]) + 1])
