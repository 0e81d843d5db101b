"""Holds a flight under all the planets against their pull, and finds the hyperbola at each periapsis."""

import dataclasses
import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.linalg import norm
from scipy.integrate import solve_ivp

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.masses import MassTable
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.missions.mission import Goal, Mission
from archipelago.results.trajectory import Event, Trajectory, triple
from archipelago.studies.verification.checks import Checks

CAVEAT = (
    "The Sun, the planets and the Moon are point masses, and burns take no time. That leaves out oblateness, the other "
    "moons, air, solar pressure, relativity, the orbit during a stay and any margin for navigation. A pass shows that "
    "the result is true to that model and to its mission."
)
_MISS_KM = 2.0
_MISS_KM_S = 2e-5
_RADIUS_KM = 1e-3
_SPEED_KM_S = 5e-6
_ANGLE_RAD = 1e-6
_LONGEST_STEP_DAYS = 20.0
_MOST_RATES = 200_000


def at_the_centre(mission: Mission, goal: Goal, body: Body, event: Event, checks: Checks) -> Event:
    """The event of patched conics that has the same v∞. `goal` ends its stretch."""
    position, velocity = body.own_source.states(np.array([event.mjd2000])).reshape(2, 3)
    r = event.position_km - position
    v_in, v_out = np.array([event.velocity_in_km_s, event.velocity_out_km_s]) - velocity
    leaves, name = event.kind in ("launch", "departure"), f"the {event.kind} at {body.name}"
    goes_on = leaves or event.kind == "flyby" or goal.kind == "assist"
    has_periapsis = body.mu_km3_s2 and not body.host
    if has_periapsis:
        for v in ([] if leaves else [v_in]) + ([v_out] if goes_on else []):
            checks.figure(f"the periapsis of {name}", r @ v / (norm(r) * norm(v)), "rad", _ANGLE_RAD)
        checks.figure(
            f"the altitude of {name}", norm(r) - body.radius_km - (event.altitude_km or 0.0), "km", _RADIUS_KM
        )
        _check_radius(mission, goal, body, event, float(norm(r)), checks)
        v_in = v_in if leaves else _asymptote(body.mu_km3_s2, r, v_in, -1)
        v_out = _asymptote(body.mu_km3_s2, r, v_out, 1) if goes_on else v_out
    for stated, own in ((event.v_inf_in_km_s, v_in), (event.v_inf_out_km_s, v_out)):
        checks.figure(f"the asymptotes of {name}", math.dist(stated or (0, 0, 0), own), "km/s", _SPEED_KM_S)
    return dataclasses.replace(
        event,
        position_km=triple(position) if has_periapsis else event.position_km,
        velocity_in_km_s=triple(velocity + v_in),
        velocity_out_km_s=triple(velocity + v_out),
    )


def _asymptote(mu: float, r: Floats, v: Floats, side: int) -> Floats:
    """The v∞, from the periapsis. NaN if the orbit is closed."""
    squared = v @ v - 2 * mu / norm(r)
    half_turn = np.arcsin(1 / (1 + norm(r) * squared / mu))
    return np.sqrt(squared) * (np.cos(half_turn) * v / norm(v) - side * np.sin(half_turn) * r / norm(r))


def _check_radius(mission: Mission, goal: Goal, body: Body, event: Event, radius_km: float, checks: Checks) -> None:
    """A flyby's is held to its limits as any other's."""
    if event.kind == "launch":
        wanted, key = (body.radius_km + mission.launch.periapsis_altitude_km,) * 2, "launch.parking_altitude_km"
    elif event.kind == "flyby" or goal.kind == "assist":
        return
    else:
        wanted, key = goal.periapsis_range_km(body), goal.key
    checks.limit(f"{key}: periapsis", radius_km, "km", wanted, _RADIUS_KM)


def _rates(masses: MassTable, epoch: float) -> Callable[[float, Floats], Floats]:
    powers, calls = np.arange(masses.terms.shape[1])[::-1], itertools.count()

    def rates(seconds: float, state: Floats) -> Floats:
        # An altered result may fall into a planet, where the steps would never end.
        if next(calls) > _MOST_RATES:
            raise ArithmeticError
        segment = int((epoch - masses.first_mjd2000 + seconds / DAY_SECONDS) // masses.segment_days)
        middle = masses.first_mjd2000 + (segment + 0.5) * masses.segment_days
        time = (epoch - middle + seconds / DAY_SECONDS) / masses.segment_days
        places, r = np.tensordot(time**powers, masses.terms[segment], 1), state[:3]
        offsets = places - r[:, None]
        pulls = offsets * (offsets * offsets).sum(axis=0) ** -1.5 - places * (places * places).sum(axis=0) ** -1.5
        bulge = 1.5 * masses.j2_km2 / (r @ r) * (np.array([1, 1, 3]) - 5 * r[2] ** 2 / (r @ r)) if masses.j2_km2 else 0
        return np.concatenate([state[3:], pulls @ masses.mus - masses.mu_centre * (1 + bulge) * r * (r @ r) ** -1.5])

    return rates


def check_arcs(mission: Mission, flight: Trajectory, checks: Checks) -> None:
    """Each is flown from its own start, and a leg is judged by the sum of its arcs' misses."""
    masses = mission.point_masses(flight.launch_mjd2000 - 1, flight.events[-1].mjd2000 + 1)
    visits = [number for number, event in enumerate(flight.events) if event.body]
    for number, (first, last) in enumerate(itertools.pairwise(visits), 1):
        events = flight.events[first : last + 1]
        if events[0].kind == "stop":
            continue
        name = f"leg {number}, {events[0].body} to {events[-1].body}"
        km, km_s, nearest_km = np.transpose([_flown(masses, *ends) for ends in itertools.pairwise(events)])
        checks.miss(f"{name}: miss over {len(km)} arcs", km.sum(), "km", _MISS_KM)
        checks.miss(f"{name}: miss in velocity", km_s.sum(), "km/s", _MISS_KM_S)
        centre, unit, unit_km = (
            ("planet", "km", 1.0) if mission.is_about_a_planet else ("Sun", "AU", mission.system.au_km)
        )
        least = max(mission.least_perihelion_km, mission.min_sun_km) / unit_km
        checks.limit(f"{name}: nearest to the {centre}", nearest_km.min() / unit_km, unit, (least, math.inf), 1e-7)
        for event in events[1:-1]:
            burn_km_s = math.dist(event.velocity_in_km_s, event.velocity_out_km_s)
            checks.figure(f"a burn on {name}", burn_km_s - event.dv_km_s * (event.kind == "dsm"), "km/s", 1e-9)


def _flown(masses: MassTable, start: Event, end: Event) -> tuple[float, float, float]:
    """The misses in km and km/s, and the nearest that it comes to the Sun."""
    span, first = (0, (end.mjd2000 - start.mjd2000) * DAY_SECONDS), np.r_[start.position_km, start.velocity_out_km_s]
    flown = solve_ivp(
        _rates(masses, start.mjd2000),
        span,
        first,
        "DOP853",
        events=lambda _, state: state[:3] @ state[3:],
        rtol=3e-14,
        atol=1e-12,
        max_step=_LONGEST_STEP_DAYS * DAY_SECONDS,
    )
    last, nearest_km = flown.y[:, -1], min(norm(state[:3]) for state in (first, flown.y[:, -1], *flown.y_events[0]))
    return math.dist(last[:3], end.position_km), math.dist(last[3:], end.velocity_in_km_s), float(nearest_km)
