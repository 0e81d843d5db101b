"""Turns a kernel's trace into a trajectory, with a sentence for each limit that it breaks."""

import dataclasses
import math
from typing import Literal

import numpy as np

from archipelago.ephemeris.bodies import period_days
from archipelago.ephemeris.time import YEAR_DAYS, day_text
from archipelago.missions.mission import Mission
from archipelago.models.impulsive import trace as columns
from archipelago.models.impulsive.geometry import binding_limits, with_geometry
from archipelago.models.impulsive.rules import slowest_flyby_km_s
from archipelago.results.trajectory import NEAR_RESONANCE_YEARS, Event, Trajectory, triple
from archipelago.scores import NO_ANSWER, Floats

_EXACT_RESONANCE_YEARS = 0.01
_NO_ORBIT = "legs.days: no orbit joins two of the events, which are in line with the Sun"


def read_trace(mission: Mission, trace: Floats, cost: float, x: Floats) -> Trajectory:
    has_orbit = cost < NO_ANSWER
    trace = _flown_rows(np.where(np.isfinite(trace), trace, 0.0))
    events = [_event(mission, trace, number) for number in range(len(trace))]
    events = with_geometry(mission, events, trace[:, columns.BODY_VELOCITY :][:, :3])
    broken = sorted(
        (-row[limit], number, limit) for number, row in enumerate(trace) for limit in columns.LIMITS if row[limit] > 0
    )
    sentences = [_sentence(mission, events, number, limit) for _, number, limit in broken] if has_orbit else [_NO_ORBIT]
    return Trajectory(
        cost, x.tolist(), events, mission.system.mu_sun_km3_s2, tuple(sentences), binding_limits(mission, events)
    )


def _flown_rows(trace: Floats) -> Floats:
    """A row for each event."""
    legs = trace[:-1].reshape(-1, columns.ROWS_A_LEG, trace.shape[1])
    return np.vstack([*(leg[1:] if leg[2, columns.BODY] == columns.NO_BODY else leg[:1] for leg in legs), trace[-1]])


def _event(mission: Mission, trace: Floats, number: int) -> Event:
    row, is_last = trace[number], number == len(trace) - 1
    v_in, v_out = row[columns.VELOCITY_IN :][:3], row[columns.VELOCITY_OUT :][:3]
    periods = 0.0 if is_last else _periods(mission, trace, number)
    event = Event(
        kind="dsm",
        body=None,
        mjd2000=float(row[columns.MJD2000]),
        position_km=triple(row[columns.POSITION :]),
        velocity_in_km_s=triple(v_in),
        velocity_out_km_s=triple(v_out),
        dv_km_s=float(row[columns.DV]),
        revolutions=round(periods) if row[columns.YEARS] else math.floor(periods),
    )
    if row[columns.BODY] == columns.NO_BODY:
        return event
    kind: Literal["launch", "flyby", "arrival"] = "launch" if number == 0 else "arrival" if is_last else "flyby"
    body = mission.bodies[int(row[columns.BODY])]
    return dataclasses.replace(
        event,
        kind=kind,
        body=body.name,
        altitude_km=float(row[columns.PERIAPSIS] - body.radius_km) if kind == "flyby" else None,
        v_inf_km_s=math.dist(v_out if kind == "launch" else v_in, row[columns.BODY_VELOCITY :][:3]),
        resonance=None if is_last else _resonance(mission, trace, number),
    )


def _periods(mission: Mission, trace: Floats, number: int) -> float:
    """Of the arc that leaves an event."""
    row, days = trace[number], trace[number + 1, columns.MJD2000] - trace[number, columns.MJD2000]
    state = triple(row[columns.POSITION :]), triple(row[columns.VELOCITY_OUT :])
    return days / period_days(*state, mission.system.mu_sun_km3_s2)


def _resonance(mission: Mission, trace: Floats, number: int) -> str | None:
    """As "2:1". A leg with a DSM that returns after or before the whole years has "+" or "-" after it."""
    row, periods = trace[number], _periods(mission, trace, number)
    if row[columns.YEARS]:
        return f"{row[columns.YEARS]:.0f}:{round(periods)}"
    if trace[number + 1, columns.BODY] != columns.NO_BODY or trace[number + 2, columns.BODY] != row[columns.BODY]:
        return None
    years = (trace[number + 2, columns.MJD2000] - row[columns.MJD2000]) / mission.bodies[
        int(row[columns.BODY])
    ].year_days
    late, revolutions = years - round(years), round(periods + _periods(mission, trace, number + 1))
    if abs(late) > NEAR_RESONANCE_YEARS or not (round(years) and revolutions):
        return None
    return f"{round(years)}:{revolutions}{'' if abs(late) < _EXACT_RESONANCE_YEARS else '+' if late > 0 else '-'}"


def _sentence(mission: Mission, events: list[Event], number: int, limit: int) -> str:
    event, launch = events[number], mission.launch
    v_inf = event.v_inf_km_s or 0.0
    match limit:
        case columns.LAUNCH_C3:
            least, most = launch.c3_km2_s2
            return f"launch.c3: it needs {v_inf**2:.6g} km²/s², outside {least:g} to {most:g}"
        case columns.DECLINATION:
            degrees = abs(event.declination_deg or 0.0)
            return f"launch.max_declination_deg: it needs {degrees:.2f}°, over {launch.max_declination_deg:g}°"
        case columns.LOW_PERIAPSIS | columns.HIGH_PERIAPSIS | columns.SLOW_FLYBY:
            return _flyby_sentence(mission, event, sum(e.kind == "flyby" for e in events[:number]), limit)
        case columns.MISSED_RETURN:
            return f"legs.days: the resonant leg that starts on {day_text(event.mjd2000)} misses {event.body}"
        case columns.PERIHELION:
            return f"legs.days: the arc that starts on {day_text(event.mjd2000)} passes too near the Sun"
        case columns.ARRIVAL_SPEED:
            return f"arrival.max_v_inf_km_s: it arrives at {v_inf:.6g} km/s, over {mission.arrival.max_v_inf_km_s:g}"
        case columns.FLIGHT_TIME:
            years = (event.mjd2000 - events[0].mjd2000) / YEAR_DAYS
            return f"legs.max_years: it takes {years:.6g} years, over {mission.max_flight_days / YEAR_DAYS:g}"
        case _:
            last = day_text(mission.ephemeris_span_mjd2000[1])
            return f"launch.window: it arrives on {day_text(event.mjd2000)}, after the ephemeris ends on {last}"


def _flyby_sentence(mission: Mission, event: Event, flyby: int, limit: int) -> str:
    choice = next(choice for choice in mission.flybys[flyby] if choice.body.name == event.body)
    body, passing = choice.body, f"the {event.body} flyby on {day_text(event.mjd2000)}"
    if limit == columns.SLOW_FLYBY:
        return f"flybys: {passing} is too slow to escape, with a v∞ under {slowest_flyby_km_s(mission, body):.3g} km/s"
    least, most = (periapsis - body.radius_km for periapsis in choice.periapsis_km)
    needs = f"{passing} needs an altitude of {event.altitude_km:,.0f} km"
    if limit == columns.LOW_PERIAPSIS:
        return f"{choice.floor_key}: {needs}, under {least:,.0f} km"
    if choice.periapsis_km[1] == body.influence_km:
        return f"flybys: {needs}, outside the sphere of influence"
    return f"flybys.periapsis_radii: {needs}, over {most:,.0f} km"
