"""Holds a flight against the limits of operations: conjunction, lighting, forced coasts and its launch period."""

import math
from collections.abc import Callable

import numpy as np
from numpy.linalg import norm

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.time import day_text
from archipelago.missions.mission import Goal, Mission, Stretch
from archipelago.results.trajectory import SMALLEST_BURN_KM_S, Event, Trajectory
from archipelago.studies.verification.checks import Checks

_DEGREES = 2e-4
_DAYS = 1e-6


def _degrees_between(one: Floats, other: Floats) -> float:
    return math.degrees(math.atan2(norm(np.cross(one, other)), one @ other))


def check_conjunctions(mission: Mission, flight: Trajectory, checks: Checks) -> None:
    if not mission.min_sun_earth_angle_deg:
        return
    for event in (event for event in flight.notable_events[1:] if event.body != "earth"):
        earth = mission.earth.states(np.clip([event.mjd2000], *mission.earth.span_mjd2000))[0, :3]
        name = f"legs.min_sun_earth_angle_deg, {event.kind} of {day_text(event.mjd2000)}"
        degrees = _degrees_between(-earth, event.position_km - earth)
        checks.limit(name, degrees, "deg", (mission.min_sun_earth_angle_deg, math.inf), _DEGREES)


def check_lighting(goal: Goal, body: Body, event: Event, checks: Checks) -> None:
    """Any stated asymptote has been checked."""
    if goal.max_phase_angle_deg < 180:
        v_inf = event.v_inf_in_km_s or event.velocity_in_km_s - body.source.states(np.array([event.mjd2000]))[0, 3:]
        v_inf = (
            np.subtract(event.velocity_in_km_s, event.velocity_out_km_s)
            if body.host and not event.v_inf_in_km_s
            else v_inf
        )
        degrees = _degrees_between(np.array(event.position_km), np.array(v_inf))
        checks.limit(f"{goal.key}.max_phase_angle_deg", degrees, "deg", (-math.inf, goal.max_phase_angle_deg), _DEGREES)


def check_coasts(stretch: Stretch, number: int, events: list[Event], checks: Checks) -> None:
    """`events` are those of one leg."""
    for dsm in (event for event in events[1:-1] if event.dv_km_s >= SMALLEST_BURN_KM_S):
        coasts = dsm.mjd2000 - events[0].mjd2000, events[-1].mjd2000 - dsm.mjd2000
        for which, days, least in zip(("first", "last"), coasts, stretch.coast_days, strict=True):
            checks.limit(
                f"legs.coast_days, {which} of leg {number}", days, "days", (least or -math.inf, math.inf), _DAYS
            )


def check_period(
    mission: Mission, flight: Trajectory, checks: Checks, fly: Callable[[Trajectory, Checks], None]
) -> None:
    """`fly` checks the flight of one day. Only what fails there is kept."""
    period, wanted = flight.period, mission.launch.period_days
    if not (wanted and not flight.patched and checks.fact(period, "it has no launch period")):
        return
    assert period
    days = [math.floor(one.launch_mjd2000) - period.first_mjd2000 for one in period.flights]
    if not checks.fact(days == list(range(wanted)), f"its period does not have a flight on each of {wanted} days"):
        return
    flown = 0
    for one in period.flights:
        fly(one, own := Checks(checks.rank, checks.label))
        own.fact(one.sequence == flight.sequence and one.feasible, "it is of another sequence, or breaks a limit")
        day = f"on the period's day {day_text(one.launch_mjd2000)}"
        checks.checks += [check._replace(name=f"{day}, {check.name}") for check in own.checks if not check.holds]
        flown += not own.faults
    checks.limit("launch.period_days, the days that fly", flown, "days", (wanted, math.inf), 0)
    checks.fact(flight.merit >= max(one.merit for one in period.flights), "it is not the worst day of its period")
    is_stated = (period.worst_cost, period.worst_final_mass_kg) == (flight.cost, flight.final_mass_kg)
    checks.fact(is_stated, "its period's figures are not its own")
