"""A trajectory's B-planes, its angles from the Sun, and the limits that bind it."""

import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.linalg import norm

from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.planets import DE440
from archipelago.missions.mission import Mission
from archipelago.results.trajectory import SMALLEST_BURN_KM_S, Event
from archipelago.scores import Floats

# How near to a limit is on it.
_DAYS, _SHARE, _DEGREES = 0.02, 1e-4, 0.01


def with_geometry(mission: Mission, events: list[Event], body_velocities: Floats) -> list[Event]:
    bodies, system = (
        {body.name: body for body in mission.bodies},
        mission.system if mission.system.gtop_rules else DE440,
    )
    source = next(planet.source for planet in system.planets if planet.name == "earth")
    earth = source.states(np.clip([event.mjd2000 for event in events], *source.span_mjd2000))[:, :3]
    described = []
    for event, velocity, home in zip(events, body_velocities, earth, strict=True):
        v_in, v_out = event.velocity_in_km_s - velocity, event.velocity_out_km_s - velocity
        sight = event.position_km - home if event.body != "earth" else -v_in if event.kind == "arrival" else v_out
        figures = _b_plane(bodies[str(event.body)], event, v_in, v_out) if event.altitude_km is not None else {}
        described.append(dataclasses.replace(event, sun_earth_angle_deg=_angle_deg(-home, sight), **figures))  # type: ignore[arg-type]
    return described


def _cross(one: Floats, other: Floats) -> Floats:
    """numpy's own takes ten times as long for one pair."""
    (x, y, z), (u, v, w) = one.tolist(), other.tolist()
    return np.array([y * w - z * v, z * u - x * w, x * v - y * u])


def _angle_deg(one: Floats, other: Floats) -> float:
    return math.degrees(math.atan2(math.hypot(*_cross(one, other)), one @ other))


def _b_plane(body: Body, event: Event, v_in: Floats, v_out: Floats) -> dict[str, float]:
    """S is along v∞, T is S × the ecliptic's pole, and R is S × T. The path bends away from B."""
    periapsis_km, speed = body.radius_km + (event.altitude_km or 0.0), max(float(norm(v_in)), 1e-9)
    b_km = math.sqrt(abs(periapsis_km**2 + 2 * periapsis_km * body.mu_km3_s2 / speed**2))
    t_axis = np.array([v_in[1], -v_in[0], 0])
    angle = math.atan2(-v_out @ _cross(v_in / speed, t_axis), -v_out @ t_axis)
    return {"turn_deg": _angle_deg(v_in, v_out), "b_t_km": b_km * math.cos(angle), "b_r_km": b_km * math.sin(angle)}


def binding_limits(mission: Mission, events: list[Event]) -> tuple[str, ...]:
    return tuple(
        dict.fromkeys(
            key
            for key, value, ends, near in _limits(mission, events)
            if any(abs(value - end) <= near for end in ends) and ends[0] != ends[1]
        )
    )


def _limits(mission: Mission, events: list[Event]) -> Iterator[tuple[str, float, tuple[float, float], float]]:
    """Each one's key, the flight's value, the two ends, and how near counts."""
    launch, first, last = mission.launch, events[0], events[-1]
    visits, c3 = [event for event in events if event.body], first.c3_km2_s2 or 0.0
    yield "launch.window", first.mjd2000, launch.window_mjd2000, _DAYS
    yield "launch.c3", c3, (launch.c3_km2_s2[0] or -math.inf, launch.c3_km2_s2[1]), _SHARE * c3
    yield (
        "launch.max_declination_deg",
        abs(first.declination_deg or 0),
        (-math.inf, launch.max_declination_deg),
        _DEGREES,
    )
    for event, choices in zip(visits[1:-1], mission.flybys, strict=False):
        choice = next(choice for choice in choices if choice.body.name == event.body)
        km, (least, most) = choice.body.radius_km + (event.altitude_km or 0.0), choice.periapsis_km
        yield choice.floor_key, km, (least, math.inf), _SHARE * km
        if most != choice.body.influence_km:
            yield "flybys.periapsis_radii", km, (-math.inf, most), _SHARE * km
    for leg, (start, end) in enumerate(itertools.pairwise(visits)):
        days, ranges = end.mjd2000 - start.mjd2000, mission.leg_days[-1 if end is last else leg]
        yield "legs.days", days, ranges[str(start.body), str(end.body)], _DAYS
        if (dsm := events[events.index(start) + 1]).kind == "dsm" and dsm.dv_km_s >= SMALLEST_BURN_KM_S:
            yield "legs.dsm_at", (dsm.mjd2000 - start.mjd2000) / (days or 1), mission.dsm_at, _SHARE
    yield "legs.max_years", last.mjd2000 - first.mjd2000, (-math.inf, mission.max_flight_days), _DAYS
    speed = last.v_inf_km_s or 0.0
    yield "arrival.max_v_inf_km_s", speed, (-math.inf, mission.arrival.max_v_inf_km_s), _SHARE * speed
