"""Holds a stop or the arrival against its limits."""

import math

import numpy as np
from numpy.linalg import norm

from archipelago.ephemeris.bodies import Body
from archipelago.missions.mission import Goal, Mission
from archipelago.results.trajectory import Event
from archipelago.studies.verification.checks import Checks

_DAYS = 1e-6
_SPEED_KM_S = 5e-6
_ORBIT_SHARE = 1e-7


def _entry_escape_squared(goal: Goal, body: Body) -> float:
    return 2 * body.mu_km3_s2 / (body.radius_km + goal.entry_altitude_km)


def halt_km_s(goal: Goal, body: Body, v_inf_km_s: float) -> float:
    """The Δv of coming to rest there, or of leaving again."""
    if goal.brakes:
        return max(v_inf_km_s - math.sqrt(goal.max_entry_km_s**2 - _entry_escape_squared(goal, body)), 0.0)
    if goal.kind != "capture":
        return v_inf_km_s * (goal.kind == "rendezvous")
    assert goal.periapsis_km is not None
    circular = body.mu_km3_s2 / goal.periapsis_km
    return math.sqrt(v_inf_km_s**2 + 2 * circular) - math.sqrt(circular * (1 + (goal.eccentricity or 0)))


def check_goal(mission: Mission, goal: Goal, body: Body, event: Event, v_inf_km_s: float, checks: Checks) -> None:
    checks.limit(f"{goal.key}.window", event.mjd2000, "MJD2000", goal.window_mjd2000, _DAYS)
    checks.limit(f"{goal.key}.max_v_inf_km_s", v_inf_km_s, "km/s", (-math.inf, goal.max_v_inf_km_s), _SPEED_KM_S)
    slowest = goal.min_v_inf_km_s or -math.inf
    checks.limit(f"{goal.key}.min_v_inf_km_s", v_inf_km_s, "km/s", (slowest, math.inf), _SPEED_KM_S)
    if goal.kind == "entry":
        speed = math.sqrt((v_inf_km_s - halt_km_s(goal, body, v_inf_km_s)) ** 2 + _entry_escape_squared(goal, body))
        checks.limit("arrival.max_entry_km_s", speed, "km/s", (-math.inf, goal.max_entry_km_s), _SPEED_KM_S)
        checks.figure("the speed of the entry", (event.entry_km_s or speed) - speed, "km/s", _SPEED_KM_S)
    r, v, mu = np.array(event.position_km), np.array(event.velocity_out_km_s), mission.centre.mu_km3_s2
    momentum = np.cross(r, v)
    e, latus_au = float(norm(np.cross(v, momentum) / mu - r / norm(r))), momentum @ momentum / mu / mission.system.au_km
    reached = {
        "perihelion_au": latus_au / (1 + e),
        # A check takes only finite values.
        "aphelion_au": latus_au / max(1 - e, 1e-15),
        "inclination_deg": math.degrees(math.acos(momentum[2] / norm(momentum))),
        "escape_km_s": math.sqrt(max(v @ v - 2 * mu / norm(r), 0)),
    }
    for key, (least, most) in goal.last_orbit.items():
        slack = _SPEED_KM_S if key == "escape_km_s" else _ORBIT_SHARE * min(reached[key], 1e3)
        checks.limit(f"arrival.{key}", reached[key], "", (least or -math.inf, most), slack)
