"""Works out a flight's masses again, with its margins, its allowances and what it drops."""

import math

import numpy as np

from archipelago.arrays import Range
from archipelago.missions.engine import STANDARD_GRAVITY_M_S2
from archipelago.missions.mission import Mission
from archipelago.results.trajectory import Event, Trajectory
from archipelago.studies.verification.checks import Checks

_MASS_SHARE = 1e-7


def after_event_kg(mission: Mission, event: Event, kg: float, flybys: int) -> float:
    """From the mass with which it is reached. It pays the allowances of so many `flybys`."""
    budget, isp_s = mission.masses.budget, mission.masses.burn_isp_s or math.inf
    kg *= math.exp(
        -1000 * ((1 + budget.dv_margin) * event.dv_km_s + flybys * budget.flyby_km_s) / STANDARD_GRAVITY_M_S2 / isp_s
    )
    if event.kind == "arrival":
        return (kg - mission.arrival.drop_kg) * math.exp(-1000 * budget.extra_km_s / STANDARD_GRAVITY_M_S2 / isp_s)
    return kg - mission.goals[event.stop - 1].drop_kg if event.stop and event.kind != "departure" else kg


def is_planet_flyby(mission: Mission, event: Event) -> bool:
    return event.kind == "flyby" and any(body.name == event.body and body.mu_km3_s2 for body in mission.bodies)


def check_masses(mission: Mission, flight: Trajectory, checks: Checks) -> None:
    """Of a flight with instant burns."""
    events, masses = flight.events, mission.masses
    lifted_kg = float(np.interp(flight.c3_km2_s2, *np.transpose(masses.lift))) if masses.lift else math.inf
    kg = min(masses.given_kg, lifted_kg)
    if masses.least_kg:
        checks.limit(f"what {mission.launch.launcher_key} lifts", kg, "kg", (masses.least_kg, math.inf), 1e-5 * kg)
    if not masses.isp_s and masses.lift and events[0].mass_kg is not None:
        checks.figure("the mass at the launch", events[0].mass_kg - kg, "kg", _MASS_SHARE * kg)
    if not (masses.isp_s and checks.fact(all(event.mass_kg is not None for event in events), "an event has no mass")):
        return
    if masses.lift and masses.tank_kg < math.inf:
        most_kg, kg = kg, events[0].mass_kg or 0.0
        checks.limit("mass at the launch", kg, "kg", (masses.least_kg, most_kg), 1e-5 * most_kg)
    launched_kg = kg
    for number, event in enumerate(events, 1):
        kg = after_event_kg(mission, event, kg, is_planet_flyby(mission, event))
        checks.figure(f"the mass after event {number}", (event.mass_kg or 0.0) - kg, "kg", _MASS_SHARE * abs(kg))
    check_end(mission, flight, (launched_kg, kg), _MASS_SHARE * launched_kg, checks)


def check_end(mission: Mission, flight: Trajectory, ends_kg: Range, slack_kg: float, checks: Checks) -> None:
    """`ends_kg` are the masses at the launch and at the end."""
    masses, (launched_kg, kg) = mission.masses, ends_kg
    least_kg = masses.dry_kg or (0.0 if masses.dropped_kg else -math.inf)
    checks.limit("spacecraft.dry_mass_kg", kg, "kg", (least_kg, math.inf), slack_kg)
    burnt_kg = launched_kg - kg - masses.dropped_kg
    checks.limit("spacecraft.propellant_kg", burnt_kg, "kg", (-math.inf, masses.tank_kg), slack_kg)
    if flight.budget:
        # A burn that is only rounding has no line.
        checks.figure("the budget's propellant", (flight.propellant_kg or 0.0) - burnt_kg, "kg", 100 * slack_kg)
