"""Turns a kernel's trace into a trajectory, with a sentence for each limit that it breaks."""

import math
from typing import Literal

import numpy as np

from archipelago.ephemeris.bodies import OBLIQUITY_RAD
from archipelago.ephemeris.time import YEAR_DAYS, day_text
from archipelago.missions.mission import Mission
from archipelago.models import trace as columns
from archipelago.models.charges import NO_ORBIT_KM_S
from archipelago.models.rules import slowest_flyby_km_s
from archipelago.models.trajectory import Event, Trajectory, triple
from archipelago.scores import Floats

_NO_ORBIT = "legs.days: no orbit joins two of the events, which are in line with the Sun"


def read_trace(mission: Mission, trace: Floats, cost: float, x: Floats) -> Trajectory:
    has_orbit = cost < NO_ORBIT_KM_S
    trace = np.where(np.isfinite(trace), trace, 0.0)
    events = [_event(mission, row, number, len(trace)) for number, row in enumerate(trace)]
    broken = sorted(
        (-row[limit], number, limit) for number, row in enumerate(trace) for limit in columns.LIMITS if row[limit] > 0
    )
    sentences = [_sentence(mission, events, number, limit) for _, number, limit in broken] if has_orbit else [_NO_ORBIT]
    return Trajectory(cost, x.tolist(), events, mission.system.mu_sun_km3_s2, tuple(sentences))


def _event(mission: Mission, row: Floats, number: int, count: int) -> Event:
    kind: Literal["launch", "flyby", "arrival"] = (
        "launch" if number == 0 else "arrival" if number == count - 1 else "flyby"
    )
    body = mission.bodies[int(row[columns.BODY])]
    v_in, v_out = row[columns.VELOCITY_IN :][:3], row[columns.VELOCITY_OUT :][:3]
    years, revolutions = int(row[columns.YEARS]), int(row[columns.REVOLUTIONS])
    return Event(
        kind=kind,
        body=body.name,
        mjd2000=float(row[columns.MJD2000]),
        position_km=triple(row[columns.POSITION :]),
        velocity_in_km_s=triple(v_in),
        velocity_out_km_s=triple(v_out),
        dv_km_s=float(row[columns.DV]),
        altitude_km=float(row[columns.PERIAPSIS] - body.radius_km) if kind == "flyby" else None,
        v_inf_km_s=math.dist(v_out if kind == "launch" else v_in, row[columns.BODY_VELOCITY :][:3]),
        revolutions=revolutions,
        resonance=f"{years}:{revolutions}" if years else None,
    )


def _sentence(mission: Mission, events: list[Event], number: int, limit: int) -> str:
    event, launch = events[number], mission.launch
    v_inf = event.v_inf_km_s or 0.0
    match limit:
        case columns.LAUNCH_C3:
            least, most = launch.c3_km2_s2
            return f"launch.c3: it needs {v_inf**2:.6g} km²/s², outside {least:g} to {most:g}"
        case columns.DECLINATION:
            _, y, z = np.subtract(event.velocity_out_km_s, event.velocity_in_km_s)
            degrees = math.degrees(
                math.asin(min(abs(y * math.sin(OBLIQUITY_RAD) + z * math.cos(OBLIQUITY_RAD)) / v_inf, 1))
            )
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
