"""Where a flight's mass and Δv go: its budget, and the mass after each event."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.missions.mission import Goal, Mission
from archipelago.missions.schema import START
from archipelago.missions.spacecraft.mass import Masses, exhaust_km_s
from archipelago.results.trajectory import BudgetLine, Event, Trajectory

# Less than this is rounding, and gets no line.
_LEAST_KM_S = 5e-7
_LEAST_KG = 1e-6
UNUSED_LIFT = "Lift that is not used"


class _Use(NamedTuple):
    """A burn, an allowance or a drop."""

    item: str
    dv_km_s: float = 0.0
    margin_km_s: float = 0.0
    drop_kg: float = 0.0

    def left_kg(self, masses: Masses, kg: float) -> float:
        km_s = self.dv_km_s + self.margin_km_s
        return kg * math.exp(-km_s / exhaust_km_s(masses.burn_isp_s or math.inf)) - self.drop_kg


def with_budget(mission: Mission, flight: Trajectory, reached_kg: Sequence[float] = ()) -> Trajectory:
    """Adds the budget, and the mass after each event. With a launcher and no engine, only the launch has a mass.

    On an electric engine, `reached_kg` is the mass with which each event is reached.
    """
    masses, uses = mission.masses, list(_uses(mission, flight.events))
    kg = reached_kg[0] if reached_kg else _launched_kg(masses, flight.c3_km2_s2, [use for own in uses for use in own])
    lines, events = list(_of_the_launcher(masses, flight.c3_km2_s2, kg)), list[Event]()
    for number, (event, own) in enumerate(zip(flight.events, uses, strict=True)):
        if reached_kg and kg - reached_kg[number] > _LEAST_KG:
            lines.append(_on_thrust(events[-1], event, flight, kg, reached_kg[number]))
        kg = reached_kg[number] if reached_kg else kg
        for use in own:
            before, kg = kg, use.left_kg(masses, kg)
            if use.drop_kg or use.dv_km_s > _LEAST_KM_S:
                spent_kg, left_kg = (before - kg, kg) if masses.isp_s else (None, None)
                kind: Any = "dropped" if use.drop_kg else "chemical"
                lines.append(BudgetLine(use.item, kind, spent_kg, left_kg, use.dv_km_s, use.margin_km_s))
        is_known = masses.isp_s or (masses.lift and not number)
        events.append(dataclasses.replace(event, mass_kg=kg) if is_known else event)
    return dataclasses.replace(flight, events=events, budget=tuple(lines))


def _uses(mission: Mission, events: list[Event]) -> Iterator[list[_Use]]:
    """Those of each event. On thrust, the allowances of a stretch's flybys are carried to its goal."""
    budget, planets = mission.masses.budget, {body.name for body in mission.bodies if body.mu_km3_s2}
    waiting: list[_Use] = []
    for event in events:
        own = [_Use(_burn_name(mission, event), event.dv_km_s, budget.dv_margin * event.dv_km_s)]
        if event.kind == "flyby" and event.body in planets:
            waiting.append(_Use(f"Allowance for the flyby of {event.body}", budget.flyby_km_s))
        if (goal := _goal_at(mission, event)) or not mission.engine:
            own, waiting = own + waiting, []
        if goal:
            own.append(_Use(f"Dropped at {event.body}", drop_kg=goal.drop_kg))
        yield [*own, _Use("Allowance after the arrival", budget.extra_km_s)] if event.kind == "arrival" else own


def _goal_at(mission: Mission, event: Event) -> Goal | None:
    if event.kind == "arrival":
        return mission.arrival
    return mission.goals[event.stop - 1] if event.stop and event.kind != "departure" else None


def _burn_name(mission: Mission, event: Event) -> str:
    if event.body is None:
        return f"DSM on {day_text(event.mjd2000)}"
    if event.kind in ("launch", "departure"):
        return "First burn" if event.body == START else f"Departure from {event.body}"
    kind = goal.kind if (goal := _goal_at(mission, event)) else "flyby"
    names = {"capture": "Capture at", "rendezvous": "Rendezvous with", "entry": "Braking before the entry at"}
    return f"{names.get(kind, 'Burn at the flyby of')} {event.body}"


def _launched_kg(masses: Masses, c3_km2_s2: float, uses: list[_Use]) -> float:
    """All that can be launched, or as much less as the tank asks for and the mission allows."""
    kg = masses.launched_kg(c3_km2_s2)
    if masses.tank_kg == math.inf:
        return kg
    # The propellant is linear in the mass that is launched.
    none, whole = (
        first - masses.dropped_kg - functools.reduce(lambda left, use: use.left_kg(masses, left), uses, first)
        for first in (0.0, kg)
    )
    if whole <= masses.tank_kg:
        return kg
    return min(max(kg * (masses.tank_kg - none) / (whole - none), masses.lightest_kg), kg)


def _of_the_launcher(masses: Masses, c3_km2_s2: float, launched_kg: float) -> Iterator[BudgetLine]:
    if not masses.lift:
        return
    offered_kg = float(masses.lifted_kg(c3_km2_s2))
    lifted_kg = offered_kg / (1 - masses.budget.launch_margin)
    yield BudgetLine(f"What the launcher lifts to a C3 of {c3_km2_s2:.2f}", "launcher", 0.0, lifted_kg)
    if masses.budget.launch_margin:
        yield BudgetLine("Launch margin", "launcher", lifted_kg - offered_kg, offered_kg)
    if offered_kg - launched_kg > 1e-5 * offered_kg:
        yield BudgetLine(UNUSED_LIFT, "launcher", offered_kg - launched_kg, launched_kg)


def _on_thrust(start: Event, end: Event, flight: Trajectory, before_kg: float, after_kg: float) -> BudgetLine:
    states = flight.states
    assert states
    first, last = ((event.mjd2000 - flight.launch_mjd2000) * DAY_SECONDS for event in (start, end))
    pushes, middles = (
        np.linalg.norm(states.thrust_n, axis=1) / states.mass_kg,
        states.seconds[:-1] + np.diff(states.seconds) / 2,
    )
    steps_m_s = np.diff(states.seconds) * (pushes[:-1] + pushes[1:]) / 2
    km_s = float(steps_m_s[(middles > first) & (middles < last)].sum()) / 1000
    return BudgetLine(f"Thrust from {start.body} to {end.body}", "electric", before_kg - after_kg, after_kg, km_s)


def tells_more_than_events(flight: Trajectory) -> bool:
    """Whether its budget has a margin, an allowance, a drop, lift that is not used, or two propellants."""
    kinds = {line.kind for line in flight.budget}
    spent_km_s = sum(line.dv_km_s + line.margin_km_s for line in flight.budget if line.kind == "chemical")
    return (
        "dropped" in kinds
        or {"chemical", "electric"} <= kinds
        or spent_km_s > sum(event.dv_km_s for event in flight.events) + _LEAST_KM_S
        or any(line.kind == "launcher" and line.kg for line in flight.budget)
    )
