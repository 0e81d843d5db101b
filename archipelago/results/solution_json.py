"""Trajectories as they are stored in JSON."""

import dataclasses
import json
import math
import re
import types
import typing
import uuid
from typing import Any

import numpy as np

from archipelago.ephemeris.time import CALENDAR_SPAN_MJD2000
from archipelago.errors import quoted
from archipelago.results.trajectory import DERIVED, TWO_BODY, Event, Solution, Trajectory
from archipelago.results.transfer import Frame, States, Transfer

_VECTORS = ("position_km", "velocity_in_km_s", "velocity_out_km_s")
_OTHER_VECTORS = {"body_velocity_km_s", "v_inf_in_km_s", "v_inf_out_km_s"}


def to_json(tree: dict[str, Any]) -> str:
    """Indented, but with each array of samples on one line, which halves the file."""
    arrays, mark = [], uuid.uuid4().hex

    def put_aside(array: Any) -> str:
        arrays.append(json.dumps(array.tolist(), separators=(",", ":"), allow_nan=False))
        return f"{mark}{len(arrays) - 1}"

    text = json.dumps(tree, indent=1, allow_nan=False, default=put_aside)
    return re.sub(rf'"{mark}(\d+)"', lambda found: arrays[int(found[1])], text) + "\n"


def store_trajectory(trajectory: Solution) -> dict[str, Any]:
    stored: dict[str, Any] = {"cost": trajectory.cost, "sequence": trajectory.sequence, "x": trajectory.x}
    stored |= {"model": trajectory.model} if trajectory.model else {}
    if isinstance(trajectory, Trajectory):
        stored |= {"binding_defaults": trajectory.binding_defaults} if trajectory.binding_defaults else {}
        stored |= {"mu_sun_km3_s2": trajectory.mu_sun_km3_s2, "binding_limits": trajectory.binding_limits}
        stored |= {
            key: getattr(trajectory, key)
            for key in ("final_mass_kg", "mass_charge")
            if getattr(trajectory, key) is not None
        }
        stored["events"] = list(map(_store_event, trajectory.events))
        stored |= {"states": vars(trajectory.states)} if trajectory.states else {}
        stored |= {"forces": trajectory.forces} if trajectory.forces != TWO_BODY else {}
        stored |= {"patched": store_trajectory(trajectory.patched)} if trajectory.patched else {}
    else:
        stored |= {name: getattr(trajectory, name) for name in ("final_mass_kg", "days", "isp_s", "launch_mjd2000")}
        stored |= {"frame": dataclasses.asdict(trajectory.frame), "states": vars(trajectory.states)}
    return stored if trajectory.feasible else stored | {"broken_limits": trajectory.broken_limits}


def _store_event(event: Event) -> dict[str, Any]:
    figures = dataclasses.asdict(event) | {key: getattr(event, key) for key in DERIVED}
    given = {key: value for key, value in figures.items() if value is not None}
    return {"kind": event.kind, "body": event.body, "mjd2000": event.mjd2000, "date": event.date} | given


def read_trajectory(stored: dict[str, Any]) -> Solution:
    if "states" in stored and "events" not in stored:
        return _read_transfer(stored)
    events = [
        built(Event, event | {key: tuple(map(float, event[key])) for key in (*_VECTORS, *_OTHER_VECTORS & set(event))})
        for event in stored["events"]
    ]
    numbers = [stored["cost"], *stored["x"], *(event.mjd2000 for event in events)]
    numbers += [number for event in events for key in _VECTORS for number in getattr(event, key)]
    if not all(map(math.isfinite, numbers)) or any(
        len(getattr(event, key)) != 3 for event in events for key in _VECTORS
    ):
        raise ValueError("a trajectory has a number that is missing or not finite")
    if len(events) < 2 or not all(isinstance(event.body, str) for event in events if event.kind not in ("dsm", "node")):
        raise ValueError("a trajectory lacks an event or a body")
    if not all(CALENDAR_SPAN_MJD2000[0] <= event.mjd2000 <= CALENDAR_SPAN_MJD2000[1] for event in events):
        raise ValueError("an event is outside the calendar")
    read = {"events": events, "states": _read_states(stored["states"]) if "states" in stored else None} | {
        key: tuple(map(str, stored.get(key, ()))) for key in ("broken_limits", "binding_limits", "binding_defaults")
    }
    patched = stored.get("patched") and read_trajectory(stored["patched"])
    return built(Trajectory, stored | read | {"patched": patched if isinstance(patched, Trajectory) else None})


def _read_states(stored: dict[str, Any]) -> States:
    states = built(States, {name: np.array(values, float) for name, values in stored.items()})
    count = len(states.seconds)
    shapes = [(count,), (count, 3), (count, 3), (count,), (count, 3)]
    if count < 2 or [part.shape for part in vars(states).values()] != shapes:
        raise ValueError("a transfer's states are not all of one length")
    if not all(np.isfinite(part).all() for part in vars(states).values()):
        raise ValueError("a transfer has a number that is missing or not finite")
    return states


def _read_transfer(stored: dict[str, Any]) -> Transfer:
    states, frame = _read_states(stored["states"]), built(Frame, stored["frame"])
    numbers = [stored[name] for name in ("cost", "final_mass_kg", "days", "isp_s")] + [frame.mu_km3_s2, *stored["x"]]
    if not np.isfinite(numbers).all():
        raise ValueError("a transfer has a number that is missing or not finite")
    return built(
        Transfer, stored | {"states": states, "frame": frame, "broken_limits": tuple(stored.get("broken_limits", ()))}
    )


def _check_kinds(kind: Any, stored: dict[str, Any]) -> None:
    """Of the fields that hold one number or one text."""
    for part in dataclasses.fields(kind):
        allowed = typing.get_args(part.type) if isinstance(part.type, types.UnionType) else (part.type,)
        if part.name in stored and set(allowed) <= {int, float, str, type(None)}:
            value = stored[part.name]
            is_number = isinstance(value, int | float)
            if not (isinstance(value, allowed) or (is_number and float in allowed)) or (
                is_number and not math.isfinite(value)
            ):
                raise ValueError(f"{part.name} is {quoted(value)}")


def built(kind: Any, stored: dict[str, Any]) -> Any:
    """Keys may be added to a format, so those that are not known are passed over."""
    _check_kinds(kind, stored)
    return kind(**{part.name: stored[part.name] for part in dataclasses.fields(kind) if part.name in stored})
