"""What the page's 3D view draws for each solution."""

import base64
import math
from typing import Any

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import AU_KM
from archipelago.ephemeris.time import day_text
from archipelago.missions.mission import Mission
from archipelago.reports.paths import PathArc, arcs_of, orbits_of
from archipelago.reports.rows import printable
from archipelago.results.trajectory import Event, Trajectory

# Of all the flights together, and of all the orbits. A point takes under 10 bytes.
_MOST_POINTS = 350_000
_MOST_ORBIT_POINTS = 150_000
_FINEST_STEP_RAD = 0.04
_LARGEST = 32_000
_AXES = {
    "ecliptic": "J2000 ecliptic",
    "equator": "its equator of J2000",
    "orbit": "the orbit's plane, with x through its first periapsis",
    "rotating": "axes that turn with the moon, with x away from the planet",
}


def scenes(solutions: list[Trajectory], mission: Mission) -> list[dict[str, Any]]:
    flights = [arcs_of(solution, mission=mission) for solution in solutions]
    swept = [sum(arc.swept_rad[-1] + arc.steered_rad[-1] + _FINEST_STEP_RAD for arc in arcs) for arcs in flights]
    step_rad = max(sum(swept) / _MOST_POINTS, _FINEST_STEP_RAD)
    points = (int(_MOST_POINTS * share / sum(swept)) + 100 for share in swept)
    each = zip(solutions, flights, points, strict=True)
    return [_scene(one, arcs, step_rad, most, _MOST_ORBIT_POINTS // len(solutions)) for one, arcs, most in each]


def _scene(
    solution: Trajectory, arcs: list[PathArc], step_rad: float, most_points: int, most_orbit_points: int
) -> dict[str, Any]:
    frame, orbits = solution.frame, orbits_of(solution)
    pieces = [arc.states_at(arc.times(step_rad, 3))[:, :3] for arc in arcs] or [np.zeros((1, 3))]
    marked = [np.c_[piece, np.full(len(piece), arc.is_thrusting)] for piece, arc in zip(pieces, arcs, strict=False)]
    path = _thinned(np.vstack(marked or [np.zeros((1, 4))]), most_points)
    reach_km = float(np.nanmax(np.linalg.norm(path[:, :3], axis=1), initial=frame.radius_km))
    # An orbit that is far larger than the flight would cost the flight its digits.
    limit_km = 8 * reach_km
    lines = {name: _thinned(orbit, most_orbit_points // len(orbits)) for name, orbit in orbits.items()}
    lines = {name: line[np.linalg.norm(line, axis=1) < limit_km] for name, line in lines.items()}
    unit_km = max(reach_km, *(float(abs(line).max(initial=0)) for line in lines.values())) / _LARGEST
    length, length_km = ("AU", AU_KM) if frame.centre == "sun" else ("km", 1.0)
    places = {event: np.divide(event.position_km, unit_km).round(1).tolist() for event in solution.notable_events}
    return {
        "path": _packed(path[:, :3] / unit_km, "<i2"),
        "thrusting": _packed(path[:, 3], "u1"),
        "orbits": [_packed(line / unit_km, "<i2") for line in lines.values()],
        "marks": [{"kind": event.kind, "label": _label(solution, event), "at": at} for event, at in places.items()],
        "reach": reach_km / unit_km,
        "radius": frame.radius_km / unit_km,
        "isSun": frame.centre == "sun",
        "length": {"name": length, "units": length_km / unit_km},
        "axes": printable(f"About {frame.centre}, in {_AXES[frame.axes]}"),
    }


def _label(solution: Trajectory, event: Event) -> str:
    name = event.kind if event.body == solution.frame.centre else event.body or f"DSM {event.dv_km_s:.3f} km/s"
    return printable(f"{name} {day_text(event.mjd2000)}" if solution.launch_date else name)


def _thinned(rows: Floats, most: int) -> Floats:
    return rows[np.unique(np.r_[0 : len(rows) : math.ceil(len(rows) / max(most, 2)), len(rows) - 1])]


def _packed(values: Floats, kind: str) -> str:
    return base64.b64encode(np.rint(np.nan_to_num(values)).astype(kind).tobytes()).decode()
