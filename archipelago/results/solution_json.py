"""Trajectories as they are stored in JSON."""

import dataclasses
import functools
import json
import math
import re
import uuid
from typing import Any

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError

from archipelago.ephemeris.planets import DE440
from archipelago.ephemeris.time import CALENDAR_SPAN_MJD2000
from archipelago.errors import quoted
from archipelago.results.point import Point
from archipelago.results.states import Frame, States, frame_about
from archipelago.results.trajectory import DERIVED, TWO_BODY, Event, Period, Trajectory
from archipelago.results.transfer import Transfer

_OF_A_TRANSFER = {"final_mass_kg": float, "days": float, "isp_s": float, "launch_mjd2000": float | None}


def to_json(tree: dict[str, Any]) -> str:
    """Indented, but with each array of samples on one line, which halves the file."""
    arrays, mark = [], uuid.uuid4().hex

    def put_aside(array: Any) -> str:
        arrays.append(json.dumps(array.tolist(), separators=(",", ":"), allow_nan=False))
        return f"{mark}{len(arrays) - 1}"

    text = json.dumps(tree, indent=1, allow_nan=False, default=put_aside)
    return re.sub(rf'"{mark}(\d+)"', lambda found: arrays[int(found[1])], text) + "\n"


def store_solution(solution: Trajectory | Point) -> dict[str, Any]:
    found_by = {"found_by": solution.found_by} if solution.found_by else {}
    if isinstance(solution, Trajectory):
        return _store_trajectory(solution) | found_by
    # JSON has no infinity.
    fitness = [value if math.isfinite(value) else str(value) for value in solution.fitness]
    return {"cost": fitness[0], "x": solution.x, "fitness": fitness, "feasible": solution.feasible} | found_by


def read_solution(stored: dict[str, Any]) -> Any:
    """A `Trajectory` or a `Point`."""
    if "fitness" not in stored:
        return _read_trajectory(stored)
    return Point(**checked_fields(Point, stored, fitness=list(map(float, stored["fitness"]))))


def _store_trajectory(trajectory: Trajectory) -> dict[str, Any]:
    stored: dict[str, Any] = {"cost": trajectory.cost, "sequence": trajectory.sequence, "x": trajectory.x}
    stored |= {"model": trajectory.model} if trajectory.model else {}
    states = {"states": vars(trajectory.states)} if trajectory.states else {}
    if isinstance(trajectory, Transfer):
        stored |= {name: getattr(trajectory, name) for name in _OF_A_TRANSFER}
        stored |= {"frame": dataclasses.asdict(trajectory.frame), **states}
    else:
        stored |= {"binding_defaults": trajectory.binding_defaults} if trajectory.binding_defaults else {}
        frame = trajectory.frame
        stored |= {"mu_sun_km3_s2": frame.mu_km3_s2} if frame.centre == "sun" else {"frame": dataclasses.asdict(frame)}
        stored |= {"binding_limits": trajectory.binding_limits}
        figures = {
            "final_mass_kg": trajectory.final_mass_kg,
            "mass_charge": trajectory.mass_charge,
            "own_cost": trajectory.own_cost,
            "stops_charge": trajectory.stops_charge,
            "members": trajectory.members or None,
        }
        stored |= {key: value for key, value in figures.items() if value is not None}
        stored |= {"events": list(map(_store_event, trajectory.events)), **states}
        stored |= {"budget": list(map(vars, trajectory.budget))} if trajectory.budget else {}
        if period := trajectory.period:
            stored["period"] = vars(period) | {"flights": list(map(store_solution, period.flights))}
        stored |= {"forces": trajectory.forces} if trajectory.forces != TWO_BODY else {}
        stored |= {"patched": store_solution(trajectory.patched)} if trajectory.patched else {}
    return stored if trajectory.feasible else stored | {"broken_limits": trajectory.broken_limits}


def _store_event(event: Event) -> dict[str, Any]:
    figures = dataclasses.asdict(event) | {key: getattr(event, key) for key in DERIVED}
    given = {key: value for key, value in figures.items() if value is not None}
    return {"kind": event.kind, "body": event.body, "mjd2000": event.mjd2000, "date": event.date} | given


def _read_trajectory(stored: dict[str, Any]) -> Trajectory:
    states = _read_states(stored["states"]) if "states" in stored else None
    if states and "events" not in stored:
        own = {key: _checked(key, kind, stored[key]) for key, kind in _OF_A_TRANSFER.items()}
        sequence = _checked("sequence", tuple[str, str], stored["sequence"])
        return Transfer.of(sequence, **checked_fields(Trajectory, stored, states=states), **own)
    mu_km3_s2 = _checked("mu_sun_km3_s2", float, stored.get("mu_sun_km3_s2", DE440.sun.mu_km3_s2))
    frame = frame_about(dataclasses.replace(DE440.sun, mu_km3_s2=mu_km3_s2))
    frame = _checked("frame", Frame, stored["frame"]) if "frame" in stored else frame
    patched = _read_trajectory(stored["patched"]) if stored.get("patched") else None
    events = _checked("events", list[Event], stored["events"])
    if len(events) < 2 or not all(event.body is not None for event in events if event.kind not in ("dsm", "node")):
        raise ValueError("a trajectory lacks an event or a body")
    if not all(CALENDAR_SPAN_MJD2000[0] <= event.mjd2000 <= CALENDAR_SPAN_MJD2000[1] for event in events):
        raise ValueError("an event is outside the calendar")
    period = _read_period(stored["period"]) if stored.get("period") else None
    ready = {"events": events, "states": states, "frame": frame, "patched": patched, "period": period}
    return Trajectory(**checked_fields(Trajectory, stored, **ready))


def _read_period(stored: dict[str, Any]) -> Period:
    return Period(**checked_fields(Period, stored, flights=list(map(_read_trajectory, stored["flights"]))))


def _read_states(stored: dict[str, Any]) -> States:
    states = States(*(np.array(stored[part.name], float) for part in dataclasses.fields(States)))
    count = len(states.seconds)
    shapes = [(count,), (count, 3), (count, 3), (count,), (count, 3)]
    if count < 2 or [part.shape for part in vars(states).values()] != shapes:
        raise ValueError("a transfer's states are not all of one length")
    if not all(np.isfinite(part).all() for part in vars(states).values()):
        raise ValueError("a transfer has a number that is missing or not finite")
    return states


def checked_fields(kind: Any, stored: dict[str, Any], **ready: Any) -> dict[str, Any]:
    """The fields of a dataclass. Keys may be added to a format, so those that are not known are passed over."""
    parts = (part for part in dataclasses.fields(kind) if part.name in stored.keys() - ready.keys())
    return {part.name: _checked(part.name, part.type, stored[part.name]) for part in parts} | ready


def _checked(name: str, kind: Any, value: Any) -> Any:
    try:
        return _adapter(kind).validate_python([value])[0]
    except ValidationError as faults:
        fault = faults.errors()[0]
    key = next((part for part in reversed(fault["loc"]) if isinstance(part, str)), name)
    raise ValueError(f"it has no '{key}'" if fault["type"] == "missing" else f"{key} is {quoted(fault['input'])}")


@functools.cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    """For a list of them, since pydantic takes no settings for a bare dataclass."""
    return TypeAdapter(list[kind], config=ConfigDict(allow_inf_nan=False))
