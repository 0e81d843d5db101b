"""Holds the legs of a flight on an electric engine against its mission. Each is flown from its thrust alone."""

import itertools
import math

import numpy as np
from numpy.linalg import norm

from archipelago.arrays import Floats, Range
from archipelago.ephemeris.bodies import SUN_RADIUS_KM
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.missions.mission import Mission
from archipelago.results.trajectory import Event, Trajectory
from archipelago.studies.verification.checks import Checks
from archipelago.studies.verification.masses import after_event_kg, check_end, is_planet_flyby
from archipelago.studies.verification.motion import flown_through, state_columns
from archipelago.studies.verification.passes import check_passes

CAVEAT = (
    "The model has the Sun's pull and the engine alone. It leaves out the planets' pull, the time that a flyby takes, "
    "spirals about a body, eclipses, the ageing of the arrays and any margin for navigation. A pass shows that the "
    "result is true to that model and to its mission."
)
_MISS_KM = 500.0
_MISS_KM_S = 1e-4
_MASS_SHARE = 1e-6
_THRUST_SHARE = 2e-4
_SECONDS = 0.01
# Where the limits are held between two samples.
_BETWEEN = np.linspace(0, 1, 7)[:, None, None]


def check_legs(mission: Mission, flight: Trajectory, checks: Checks) -> None:
    states, events = flight.states, flight.events
    assert states
    seconds = [(event.mjd2000 - events[0].mjd2000) * DAY_SECONDS for event in events]
    firsts = np.searchsorted(states.seconds, np.add(seconds[:-1], _SECONDS)) - 1
    lasts = np.searchsorted(states.seconds, np.subtract(seconds[1:], _SECONDS))
    ends = states.seconds.take([firsts, lasts], mode="clip") - [seconds[:-1], seconds[1:]]
    if not (
        checks.fact((np.diff(states.seconds) >= 0).all(), "the times of its samples are out of order")
        and checks.fact(abs(ends).max() <= _SECONDS, "its samples do not begin and end with each leg")
        and checks.fact(all(event.mass_kg for event in events), "an event has no mass")
    ):
        return
    kg = launched = _launched_kg(mission, flight, checks)
    stretch = flybys = 0
    for number, (start, end) in enumerate(itertools.pairwise(events), 1):
        name, samples = f"leg {number}, {start.body} to {end.body}", slice(firsts[number - 1], lasts[number - 1] + 1)
        if start.kind == "stop":
            checks.fact(not states.thrust_n[samples].any(), f"it thrusts during its stay at {start.body}")
        else:
            _check_coasts(flight, samples, mission.stretches[stretch].coast_days, name, checks)
            kg = _check_leg(mission, flight, samples, (start, end), kg, name, checks)
        flybys += is_planet_flyby(mission, end)
        due = flybys if end.stop or end.kind == "arrival" else 0
        kg, flybys = after_event_kg(mission, end, kg, due), flybys - due
        checks.figure(f"the mass after event {number + 1}", (end.mass_kg or 0.0) - kg, "kg", _MASS_SHARE * launched)
        stretch += bool(end.stop) and end.kind != "stop"
    burns = (abs(event.dv_km_s) for event in events if not _is_chemical(mission, event))
    checks.figure("the burns that no engine can make", sum(burns), "km/s", 1e-6)
    checks.figure("the cost", flight.cost - (launched - kg - mission.masses.dropped_kg), "kg", _MASS_SHARE * launched)
    check_end(mission, flight, (launched, kg), _MASS_SHARE * launched, checks)


def _is_chemical(mission: Mission, event: Event) -> bool:
    goal = mission.goals[event.stop - 1] if event.stop else mission.arrival
    return event.kind in ("stop", "departure", "arrival") and goal.has_periapsis_burn


def _launched_kg(mission: Mission, flight: Trajectory, checks: Checks) -> float:
    masses, kg = mission.masses, flight.events[0].mass_kg or 0.0
    most_kg = masses.launched_kg(flight.c3_km2_s2)
    checks.limit("mass at the launch", kg, "kg", (-math.inf if masses.lift else most_kg, most_kg), 1e-7 * most_kg)
    return kg


def _check_coasts(flight: Trajectory, samples: slice, coast_days: Range, name: str, checks: Checks) -> None:
    assert flight.states
    days, is_on = flight.states.seconds[samples] / DAY_SECONDS, norm(flight.states.thrust_n[samples], axis=1) > 0
    thrusting = np.flatnonzero((is_on[1:] | is_on[:-1]) & (np.diff(days) > 0))
    coasts = (days[thrusting[0]] - days[0], days[-1] - days[thrusting[-1] + 1]) if len(thrusting) else ()
    for which, coast, least in zip(("first", "last"), coasts, coast_days, strict=False):
        checks.limit(f"legs.coast_days, {which} of {name}", coast, "days", (least or -math.inf, math.inf), 1e-6)


def _check_leg(
    mission: Mission,
    flight: Trajectory,
    samples: slice,
    ends: tuple[Event, Event],
    kg: float,
    name: str,
    checks: Checks,
) -> float:
    """Returns the mass at its end."""
    (start, end), engine, au_km = ends, mission.engine, mission.system.au_km
    assert flight.states
    assert engine
    first = np.r_[start.position_km, start.velocity_out_km_s, kg]
    flown = flown_through(flight, samples, first, lambda distance_km: engine.isp_s_at(distance_km / au_km))
    checks.miss(f"{name}: miss", math.dist(flown[:3, -1], end.position_km), "km", _MISS_KM)
    checks.miss(f"{name}: miss in velocity", math.dist(flown[3:6, -1], end.velocity_in_km_s), "km/s", _MISS_KM_S)
    if not np.isfinite(flown).all():
        return math.nan
    errors = flown - state_columns(flight)[:, samples]
    checks.figure(f"the positions of {name}", norm(errors[:3], axis=0).max(), "km", _MISS_KM)
    checks.figure(f"the velocities of {name}", norm(errors[3:6], axis=0).max(), "km/s", _MISS_KM_S)
    checks.figure(f"the masses of {name}", abs(errors[6]).max(), "kg", _MASS_SHARE * kg)
    distances_au = norm(_positions_between(flown, np.diff(flight.states.seconds[samples])), axis=1) / au_km
    thrust_n = flight.states.thrust_n[samples].T
    used_n = norm(thrust_n[:, :-1] + _BETWEEN * np.diff(thrust_n), axis=1)
    share = (used_n / np.maximum(engine.at(distances_au)[0], 1e-15)).max()
    checks.limit(f"{name}: thrust, as a share of the engine's", share, "", (-math.inf, 1.0), _THRUST_SHARE)
    least_au = max(mission.min_sun_km, mission.default_min_sun_km, SUN_RADIUS_KM) / au_km
    checks.limit(f"{name}: nearest to the Sun", distances_au.min(), "AU", (least_au, math.inf), 1e-6)
    if mission.avoids_planets:
        check_passes(name, flight.launch_mjd2000 + flight.states.seconds[samples] / DAY_SECONDS, flown, checks)
    return float(flown[6, -1])


def _positions_between(states: Floats, gaps: Floats) -> Floats:
    """Positions by Hermite's cubic."""
    t, chord, leaving, arriving = _BETWEEN, np.diff(states[:3]), states[3:6, :-1] * gaps, states[3:6, 1:] * gaps
    return states[:3, :-1] + t * chord + t * (1 - t) * ((1 - t) * (leaving - chord) - t * (arriving - chord))
