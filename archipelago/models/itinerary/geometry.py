"""A trajectory's B-planes, and its angles from the Sun."""

import dataclasses
import math

import numpy as np
from numpy.linalg import norm

from archipelago.arrays import Floats
from archipelago.astro.state_table import StateTable, states_at
from archipelago.ephemeris.bodies import Body, angle_deg
from archipelago.missions.mission import Mission
from archipelago.results.trajectory import Event


def with_geometry(
    mission: Mission, table: StateTable | None, events: list[Event], body_velocities: Floats
) -> list[Event]:
    bodies, described = {body.name: body for body in mission.bodies}, []
    earth = _earth_positions(mission, table, np.array([event.mjd2000 for event in events]))
    for event, velocity, home in zip(events, body_velocities, earth, strict=True):
        v_in = np.array(event.v_inf_in_km_s or event.velocity_in_km_s - velocity)
        v_out = np.array(event.v_inf_out_km_s or event.velocity_out_km_s - velocity)
        is_turned = event.altitude_km is not None and (event.kind == "flyby" or (v_in.any() and v_out.any()))
        sight = (
            event.position_km - home if event.body != "earth" else -v_in if event.kind in ("stop", "arrival") else v_out
        )
        figures = _b_plane(bodies[str(event.body)], event, v_in, v_out) if is_turned else {}
        figures |= {} if event.centre else {"sun_earth_angle_deg": angle_deg(-home, sight)}
        described.append(dataclasses.replace(event, **figures))  # type: ignore[arg-type]
    return described


def sun_earth_deg(mission: Mission, mjd2000: Floats, positions_km: Floats) -> Floats:
    """The angle between the Sun and each position, as seen from Earth."""
    earth = _earth_positions(mission, None, mjd2000)
    sight = positions_km - earth
    return np.degrees(np.arctan2(norm(np.cross(earth, sight), axis=1), -(earth * sight).sum(axis=1)))


def _earth_positions(mission: Mission, table: StateTable | None, mjd2000: Floats) -> Floats:
    """The table is quicker than the source, but may lack Earth, or have it from a file that ends at the launch."""
    for number, body in enumerate(mission.bodies):
        if table and body.name == "earth" and not body.file_key:
            return states_at(table, number, mjd2000)[:3].T
    source = mission.earth
    return source.states(np.clip(mjd2000, *source.span_mjd2000))[:, :3]


def _cross(one: Floats, other: Floats) -> Floats:
    """numpy's own takes ten times as long for one pair."""
    (x, y, z), (u, v, w) = one.tolist(), other.tolist()
    return np.array([y * w - z * v, z * u - x * w, x * v - y * u])


def _b_plane(body: Body, event: Event, v_in: Floats, v_out: Floats) -> dict[str, float]:
    """S is along v∞, T is S × the frame's pole, and R is S × T. The path bends away from B."""
    periapsis_km, speed = body.radius_km + (event.altitude_km or 0.0), max(float(norm(v_in)), 1e-9)
    b_km = math.sqrt(abs(periapsis_km**2 + 2 * periapsis_km * body.mu_km3_s2 / speed**2))
    t_axis = np.array([v_in[1], -v_in[0], 0])
    angle = math.atan2(-v_out @ _cross(v_in / speed, t_axis), -v_out @ t_axis)
    return {"turn_deg": angle_deg(v_in, v_out), "b_t_km": b_km * math.cos(angle), "b_r_km": b_km * math.sin(angle)}
