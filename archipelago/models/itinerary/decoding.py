"""Turns a kernel's trace into a trajectory."""

import functools
import math

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.state_table import StateTable
from archipelago.ephemeris.bodies import period_days
from archipelago.interfaces import NO_ANSWER
from archipelago.missions.mission import Mission
from archipelago.models.itinerary import limits
from archipelago.models.itinerary import trace as columns
from archipelago.models.itinerary.binding import binding_limits
from archipelago.models.itinerary.geometry import with_geometry
from archipelago.models.itinerary.slots import ARRIVAL, DEPARTURE, FLYBY, STOP, Slot
from archipelago.results.budget import with_budget
from archipelago.results.states import frame_of
from archipelago.results.trajectory import NEAR_RESONANCE_YEARS, Event, Trajectory, triple

_KINDS = {FLYBY: "flyby", STOP: "stop", DEPARTURE: "departure", ARRIVAL: "arrival"}
_EXACT_RESONANCE_YEARS = 0.01
_NO_ORBIT = "legs.days: no orbit joins two of the events, which are in line with the Sun"


def read_trace(
    mission: Mission, table: StateTable | None, slots: list[Slot], trace: Floats, merit: float, x: Floats
) -> Trajectory:
    """`slots` are those of the legs that were flown, and `merit` is the kernel's cost."""
    trace = _flown_rows(np.where(np.isfinite(trace), trace, 0.0)[: columns.ROWS_A_LEG * len(slots) + 1])
    # The launch and the DSMs end no slot.
    ends = iter(slots)
    ended = [
        next(ends) if number and row[columns.BODY] != columns.NO_BODY else None for number, row in enumerate(trace)
    ]
    events = [_event(mission, trace, number, slot) for number, slot in enumerate(ended)]
    events = with_geometry(mission, table, events, trace[:, columns.BODY_VELOCITY :][:, :3])
    masses, budgeted = mission.masses, with_budget(mission, Trajectory(0.0, [], events))
    events = budgeted.events
    cost = float(sum(event.dv_km_s for event in events)) if masses.counts_launch_mass and merit < NO_ANSWER else merit
    places = [_place(mission, events[: number + 1], slot) for number, slot in enumerate(ended)]
    places[-1] = places[-1]._replace(propellant_kg=budgeted.propellant_kg or 0.0)
    penalties = trace[:, : columns.LIMIT_COLUMNS]
    broken = sorted((-penalties[number, limit], number, limit) for number, limit in np.argwhere(penalties > 0).tolist())
    sentences = (_sentence(limit, places[number:]) for _, number, limit in broken)
    binding = binding_limits(places, ended)
    return Trajectory(
        cost=cost,
        x=x.tolist(),
        events=events,
        frame=frame_of(mission),
        broken_limits=tuple(sentences) if merit < NO_ANSWER else (_NO_ORBIT,),
        binding_limits=tuple(dict.fromkeys(limit.key for limit in binding)),
        mass_charge=merit - cost if masses.counts_launch_mass else None,
        model=mission.model,
        budget=budgeted.budget,
        binding_defaults=tuple(dict.fromkeys(f"{limit.key}: {limit.default}" for limit in binding if limit.default)),
    )


def _place(mission: Mission, events: list[Event], slot: Slot | None) -> limits.Place:
    body = next((body for body in mission.bodies if body.name == events[-1].body), mission.launch.body)
    return (limits.place_of(mission, slot, body) if slot else limits.place_in(mission))._replace(events=events)


def _sentence(limit: int, places: list[limits.Place]) -> str:
    """The kernel noted it at the first of these places."""
    if limit in (limits.LOW_PERIAPSIS, limits.HIGH_PERIAPSIS, limits.SLOW_FLYBY) and not places[0].choice.floor_key:
        limit = limits.AT_REST
    return limits.sentence(limit, places[limit == limits.SUN_DISTANCE or limits.LIMITS[limit].site == "dsm"])


def _flown_rows(trace: Floats) -> Floats:
    """A row for each event."""
    legs = trace[:-1].reshape(-1, columns.ROWS_A_LEG, trace.shape[1])
    return np.vstack([*(leg[1:] if leg[2, columns.BODY] == columns.NO_BODY else leg[:1] for leg in legs), trace[-1]])


def _event(mission: Mission, trace: Floats, number: int, slot: Slot | None) -> Event:
    row, is_last = trace[number].tolist(), number == len(trace) - 1
    v_in, v_out = row[columns.VELOCITY_IN :][:3], row[columns.VELOCITY_OUT :][:3]
    is_flown = not (is_last or (slot and slot.event == STOP))
    periods = 0.0 if not is_flown else _periods(mission, trace, number)
    event = functools.partial(
        Event,
        mjd2000=row[columns.MJD2000],
        position_km=triple(row[columns.POSITION :]),
        velocity_in_km_s=triple(v_in),
        velocity_out_km_s=triple(v_out),
        dv_km_s=row[columns.DV],
        revolutions=round(periods) if row[columns.YEARS] else math.floor(periods),
        centre=mission.centre.name if mission.is_about_a_planet else None,
    )
    if row[columns.BODY] == columns.NO_BODY:
        return event(kind="dsm", body=None)
    first = "flyby" if mission.is_about_a_planet else "launch"
    kind, body = _KINDS[slot.event] if slot else first, mission.bodies[int(row[columns.BODY])]
    passes = slot.passes if slot else mission.launch.flyby
    velocity, goal = triple(row[columns.BODY_VELOCITY :]), slot and slot.stretch.goal
    v_inf = math.dist(v_out if kind in ("launch", "departure") else v_in, velocity)
    is_stop = slot and kind != "arrival" and (slot.goal or kind == "departure")
    return event(
        kind=kind,  # type: ignore[arg-type]
        body=body.name,
        altitude_km=row[columns.PERIAPSIS] - body.radius_km if passes and body.mu_km3_s2 else None,
        v_inf_km_s=v_inf,
        resonance=_resonance(mission, trace, number) if is_flown else None,
        stop=goal.number if is_stop and goal else None,
        entry_km_s=goal.entry_km_s(body, v_inf) if is_last and goal and goal.kind == "entry" else None,
        body_velocity_km_s=velocity
        if mission.is_about_a_planet or (slot and slot.goal and (kind == "flyby" or slot.passes))
        else None,
    )


def _periods(mission: Mission, trace: Floats, number: int) -> float:
    """The revolutions of the arc that leaves an event."""
    row, days = trace[number], trace[number + 1, columns.MJD2000] - trace[number, columns.MJD2000]
    state = triple(row[columns.POSITION :]), triple(row[columns.VELOCITY_OUT :])
    return days / period_days(*state, mission.centre.mu_km3_s2)


def _resonance(mission: Mission, trace: Floats, number: int) -> str | None:
    """Names it, as "2:1". A leg with a DSM that returns after or before the whole years has "+" or "-" after it."""
    row, periods = trace[number], _periods(mission, trace, number)
    if row[columns.YEARS]:
        return f"{row[columns.YEARS]:.0f}:{round(periods)}"
    if trace[number + 1, columns.BODY] != columns.NO_BODY or trace[number + 2, columns.BODY] != row[columns.BODY]:
        return None
    year_days = mission.bodies[int(row[columns.BODY])].year_days
    years = (trace[number + 2, columns.MJD2000] - row[columns.MJD2000]) / year_days
    late, revolutions = years - round(years), round(periods + _periods(mission, trace, number + 1))
    if abs(late) > NEAR_RESONANCE_YEARS or not (round(years) and revolutions):
        return None
    return f"{round(years)}:{revolutions}{'' if abs(late) < _EXACT_RESONANCE_YEARS else '+' if late > 0 else '-'}"
