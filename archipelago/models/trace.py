"""What a kernel writes down as it flies one chromosome, so that `decode` needs no physics of its own.

A trace has a row for each event, in order. The search passes one with no rows, and nothing is written.
"""

import numpy as np

from archipelago.astro.lanes import Lanes, lane
from archipelago.astro.vectors import Vector
from archipelago.compiling import inlined
from archipelago.scores import Floats

# The columns. A vector takes three. REVOLUTIONS and YEARS describe the arc that leaves the event.
BODY, MJD2000, DV, PERIAPSIS, REVOLUTIONS, YEARS = range(6)
POSITION, BODY_VELOCITY, VELOCITY_IN, VELOCITY_OUT = range(6, 18, 3)
# Each of these holds the penalty for one limit.
LIMITS = range(18, 28)
(
    LAUNCH_C3,
    DECLINATION,
    LOW_PERIAPSIS,
    HIGH_PERIAPSIS,
    SLOW_FLYBY,
    MISSED_RETURN,
    PERIHELION,
    ARRIVAL_SPEED,
    FLIGHT_TIME,
    EPHEMERIS_END,
) = LIMITS


def new_trace(events: int) -> Floats:
    return np.zeros((events, LIMITS.stop))


@inlined
def note(trace: Floats, event: int, column: int, value: Lanes) -> Lanes:
    """Write the first lane's value down, and hand it back."""
    if len(trace):
        trace[event, column] = lane(value, 0)
    return value


@inlined
def note_vector(trace: Floats, event: int, column: int, vector: Vector) -> None:
    note(trace, event, column, vector[0])
    note(trace, event, column + 1, vector[1])
    note(trace, event, column + 2, vector[2])


@inlined
def note_event(
    trace: Floats, event: int, body: Lanes, mjd2000: Lanes, state: tuple[Vector, Vector], v_in: Vector, v_out: Vector
) -> None:
    if len(trace):
        note(trace, event, BODY, body)
        note(trace, event, MJD2000, mjd2000)
        note_vector(trace, event, POSITION, state[0])
        note_vector(trace, event, BODY_VELOCITY, state[1])
        note_vector(trace, event, VELOCITY_IN, v_in)
        note_vector(trace, event, VELOCITY_OUT, v_out)
