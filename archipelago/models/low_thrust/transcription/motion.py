"""Flies a thrust that is linear in time between samples, on the mission's own engine. It is what a result lists."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.vectors import Vector, combine, cross, dot, norm, scaled, unit
from archipelago.compiling import inlined, subroutine
from archipelago.missions.engine import STANDARD_GRAVITY_M_S2, Engine
from archipelago.models.low_thrust.transcription.formulas import LEAST_LOG_DISTANCE
from archipelago.models.low_thrust.transcription.tables import FINE_STEP, SAMPLE_LOG_DISTANCE, Tables
from archipelago.optimize.derivatives import entry

_SAMPLE_RAD = 0.04
_STEPS_A_SAMPLE = 3
# A step over which the exhaust speed bends by this share is halved, down to this share of a sample.
_BEND = 1e-5
_SHORTEST_STEP = 1e-4
# A position, a velocity and a mass.
State = tuple[Vector, Vector, float]


class Motor(NamedTuple):
    # Rows of kW, thrust and exhaust speed.
    throttle: Floats
    thrusters: int
    solar_kw: float
    bus_kw: float
    safe_thrust: Floats


def motor_of(engine: Engine, tables: Tables) -> Motor:
    scales = 1, engine.duty / tables.units.newtons, STANDARD_GRAVITY_M_S2 / 1000 / tables.units.km_s
    throttle = np.array(engine.throttle) * scales
    return Motor(throttle, engine.thrusters, float(engine.solar_kw), float(engine.bus_kw), tables.safe_thrust)


@subroutine
def setting_at(motor: Motor, distance: float) -> tuple[float, float]:
    """The most thrust, and the exhaust speed."""
    rows, kw = motor.throttle, max(motor.solar_kw / (distance * distance) - motor.bus_kw, 0.0)
    most, exhaust, row = 0.0, rows[0, 2], len(rows) - 1
    for count in range(1, motor.thrusters + 1):
        if kw / count < rows[0, 0]:
            break
        while rows[row, 0] > kw / count:
            row -= 1
        after = min(row + 1, len(rows) - 1)
        share = (kw / count - rows[row, 0]) / (rows[after, 0] - rows[row, 0]) if after > row else 0.0
        thrust = count * (rows[row, 1] + share * (rows[after, 1] - rows[row, 1]))
        if thrust > most:
            most, exhaust = thrust, rows[row, 2] + share * (rows[after, 2] - rows[row, 2])
    return most, exhaust


@subroutine
def thrust_at(motor: Motor, state: State, control: Vector) -> Vector:
    position, velocity, _ = state
    outwards, normal = unit(position), unit(cross(position, velocity))
    place = (math.log(norm(position)) - LEAST_LOG_DISTANCE) / FINE_STEP
    below, above = entry(motor.safe_thrust, place), entry(motor.safe_thrust, place + 1.0)
    level = combine(control[0], outwards, control[1], cross(normal, outwards))
    return scaled(below + (place - math.floor(place)) * (above - below), combine(1.0, level, control[2], normal))


@inlined
def sample_time(motor: Motor, state: State, is_on: bool) -> float:
    """It changes smoothly with the state, and so does the flight with its genes."""
    position, velocity, _ = state
    distance = norm(position)
    pace = max(norm(velocity), distance**-0.5) / _SAMPLE_RAD
    if is_on and motor.solar_kw < math.inf:
        pace = max(pace, abs(dot(position, velocity)) / (distance * SAMPLE_LOG_DISTANCE))
    return distance / pace


@inlined
def _moved(state: State, time: float, rates: State) -> State:
    return combine(1.0, state[0], time, rates[0]), combine(1.0, state[1], time, rates[1]), state[2] + time * rates[2]


@subroutine
def _rates(motor: Motor, state: State, thrust: Vector) -> tuple[State, float]:
    """The state's rates, and the exhaust speed."""
    distance, size = norm(state[0]), norm(thrust)
    exhaust = setting_at(motor, distance)[1] if size else 1.0
    pull = -1.0 / (distance * distance * distance)
    return (state[1], combine(pull, state[0], 1.0 / state[2], thrust), -size / exhaust), exhaust


@subroutine
def step(motor: Motor, state: State, first: Vector, last: Vector, time: float) -> tuple[State, float]:
    """Runge and Kutta's, between two thrusts. Also how far the exhaust speed is from straight."""
    middle = combine(0.5, first, 0.5, last)
    a, before = _rates(motor, state, first)
    b, _ = _rates(motor, _moved(state, 0.5 * time, a), middle)
    c, between = _rates(motor, _moved(state, 0.5 * time, b), middle)
    d, after = _rates(motor, _moved(state, time, c), last)
    bend = abs(before + after - 2.0 * between) / between if dot(first, last) else 0.0
    return _moved(state, time / 6.0, _moved(_moved(a, 1.0, d), 2.0, _moved(b, 1.0, c))), bend


@subroutine
def to_next_sample(motor: Motor, state: State, first: Vector, last: Vector, time: float) -> tuple[State, float, float]:
    """The next state, the least distance on the way, and the largest share by which the thrust passes the engine's."""
    done, share, nearest, excess = 0.0, 1.0 / _STEPS_A_SAMPLE, math.inf, 0.0
    while done < 1.0 - 1e-12:
        end = min(done + share, 1.0)
        thrust = combine(1.0 - end, first, end, last)
        reached, bend = step(motor, state, combine(1.0 - done, first, done, last), thrust, (end - done) * time)
        if bend > _BEND and share > _SHORTEST_STEP:
            share *= 0.5
            continue
        state, done, share, distance = reached, end, min(2.0 * share, 1.0 / _STEPS_A_SAMPLE), norm(reached[0])
        nearest = min(nearest, distance)
        if norm(thrust):
            excess = max(excess, 1.0 - setting_at(motor, distance)[0] / norm(thrust))
    return state, nearest, excess
