"""The plan of a tour that is known only by its events, as the start of a search."""

import math
from typing import Any

import numpy as np
from numpy.linalg import norm

from archipelago.arrays import Floats
from archipelago.models.moons.ground import Ground
from archipelago.models.moons.layout import (
    BODY,
    BURN,
    DSM_AT,
    LATITUDE,
    MJD2000,
    OVER_PERIAPSIS,
    PLAN_COLUMNS,
    PLANE,
    PUMP,
    REAL_COLUMNS,
    SIDE,
    SPEED,
)
from archipelago.results.trajectory import Trajectory


def plan_like(ground: Ground, known: Trajectory) -> Floats:
    """Its sequence is one of the mission's. Vectors are read in the axes of each moon as the mission has it."""
    flight, numbers = known.patched or known, {moon.name: number for number, moon in enumerate(ground.mission.bodies)}
    visits = [place for place, event in enumerate(flight.events) if event.body]
    plan = np.zeros((len(visits), PLAN_COLUMNS))
    for row, place, following in zip(plan, visits, [*visits[1:], None], strict=True):
        event, moon = flight.events[place], ground.mission.bodies[numbers[str(flight.events[place].body)]]
        position, velocity = moon.source.states(np.clip([event.mjd2000], *moon.source.span_mjd2000)).reshape(2, 3)
        axes = _axes(position, velocity)
        v_in, v_out = np.subtract([event.velocity_in_km_s, event.velocity_out_km_s], velocity) @ axes.T
        row[[MJD2000, BODY, SPEED]] = event.mjd2000, numbers[moon.name], norm(v_in)
        row[[PUMP, LATITUDE]] = math.atan2(*v_in[:2]), math.atan2(v_in[2], math.hypot(*v_in[:2]))
        if following is not None:
            side, dsm = np.cross(v_in, [0, 0, 1]), flight.events[place + 1]
            row[PLANE] = math.atan2(v_out @ np.cross(v_in, side) / norm(v_in), v_out @ side)
            row[OVER_PERIAPSIS] = 1 / (moon.radius_km + (event.altitude_km or 0.0))
            row[DSM_AT] = (dsm.mjd2000 - event.mjd2000) / (flight.events[following].mjd2000 - event.mjd2000)
            burn = np.subtract(dsm.velocity_out_km_s, dsm.velocity_in_km_s) * (dsm.kind == "dsm")
            row[BURN:REAL_COLUMNS] = _axes(dsm.position_km, dsm.velocity_in_km_s) @ burn
    plan[0, SIDE] = math.copysign(1, np.dot(flight.events[0].position_km, flight.events[0].velocity_in_km_s))
    return plan


def _axes(position: Any, velocity: Any) -> Floats:
    normal = np.cross(position, velocity)
    axes = np.array([position, np.cross(normal, position), normal])
    return axes / norm(axes, axis=1)[:, None]
