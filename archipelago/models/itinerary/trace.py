"""What a kernel writes down as it flies one chromosome, so that `decode` needs no physics of its own.

Each leg has three rows: its first event if it is ballistic, and its first event and its DSM if it has
one. The arrival has the first of three more. The search passes a trace with no rows, and nothing is written.
"""

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.vectors import Vector
from archipelago.compiling import inlined
from archipelago.interfaces import NO_ANSWER, VIOLATION
from archipelago.lanes import Lanes, lane, maximum
from archipelago.models.itinerary.costs import PENALTY_WEIGHT, note_term
from archipelago.models.itinerary.parts import Flight, Visit

ROWS_A_LEG = 3
# The BODY of a DSM's row, if the leg has it.
NO_BODY = -1.0
# The columns. A vector takes three. YEARS is the whole years of a resonant leg that starts at the event.
BODY, MJD2000, DV, PERIAPSIS, YEARS = range(5)
POSITION, BODY_VELOCITY, VELOCITY_IN, VELOCITY_OUT = range(5, 17, 3)
# Each of these holds the penalty for one limit.
LIMITS = range(17, 34)
LAUNCH_C3, DECLINATION, LOW_PERIAPSIS, HIGH_PERIAPSIS, SLOW_FLYBY = LIMITS[:5]
MISSED_RETURN, PERIHELION, ARRIVAL_SPEED, FLIGHT_TIME, EPHEMERIS_END = LIMITS[5:10]
WINDOW, REPEATED, DRY, LAST_PERIHELION, LAST_APHELION, LAST_INCLINATION, EARLY_RETURN = LIMITS[10:]


NO_TRACE = np.zeros((0, LIMITS.stop))


def new_trace(legs: int, *counts: int) -> Floats:
    return np.zeros((*counts, ROWS_A_LEG * (legs + 1), LIMITS.stop))


@inlined
def note(trace: Floats, event: int, column: int, value: Lanes) -> Lanes:
    """Write the first lane's value down, and hand it back."""
    if len(trace):
        trace[event, column] = lane(value, 0)
    return value


@inlined
def note_event(trace: Floats, event: int, visit: Visit, v_in: Vector, v_out: Vector) -> None:
    if len(trace):
        note(trace, event, BODY, visit.body)
        note(trace, event, MJD2000, visit.mjd2000)
        for column, vector in enumerate((visit.position, visit.velocity, v_in, v_out)):
            for axis in range(3):
                note(trace, event, POSITION + 3 * column + axis, vector[axis])


@inlined
def limit_penalty(flight: Flight, term: int, event: int, column: int, violation: Lanes) -> Lanes:
    """The penalty for a limit with a term of its own. It is noted in both rows that the event may turn out to have."""
    note_term(flight.sheet, term, VIOLATION, PENALTY_WEIGHT * maximum(violation, -NO_ANSWER))
    return note(flight.trace, event + 1, column, note(flight.trace, event, column, maximum(violation, 0.0)))
