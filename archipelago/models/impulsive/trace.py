"""What a kernel writes down as it flies one chromosome, so that `decode` needs no physics of its own.

Each leg has three rows: its first event if it is ballistic, and its first event and its DSM if it has
one. A last row holds the arrival. The search passes a trace with no rows, and nothing is written.
"""

import numpy as np

from archipelago.astro.lanes import Lanes, lane
from archipelago.astro.vectors import Vector
from archipelago.compiling import inlined
from archipelago.scores import Floats

ROWS_A_LEG = 3
# The BODY of a DSM's row, if the leg has it.
NO_BODY = -1.0
# The columns. A vector takes three. YEARS is the whole years of a resonant leg that starts at the event.
BODY, MJD2000, DV, PERIAPSIS, YEARS = range(5)
POSITION, BODY_VELOCITY, VELOCITY_IN, VELOCITY_OUT = range(5, 17, 3)
# Each of these holds the penalty for one limit.
LIMITS = range(17, 27)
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


NO_TRACE = np.zeros((0, LIMITS.stop))


def new_trace(legs: int) -> Floats:
    return np.zeros((ROWS_A_LEG * legs + 1, LIMITS.stop))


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
