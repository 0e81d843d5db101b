"""What a kernel writes down as it flies, so that `decode` needs no physics of its own.

Each leg has three rows: its first event if it is ballistic, and its first event and its DSM if it has
one. The arrival has the first of three more. The search passes a trace with no rows, and nothing is written.

The kernel has those rows for each group of lanes, with all the lanes of a column side by side. The penalties are
right only for a chromosome that is flown alone.
"""

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.vectors import Vector
from archipelago.compiling import inlined
from archipelago.interfaces import NO_ANSWER, VIOLATION
from archipelago.lanes import LANES, Lanes, Mask, load, maximum, select, spread, store
from archipelago.lanes.maths import look_up
from archipelago.models.itinerary.costs import PENALTY_WEIGHT, note_term
from archipelago.models.itinerary.extras import NO_TERM
from archipelago.models.itinerary.limits import LIMITS
from archipelago.models.itinerary.packing import ORDER, packing_space
from archipelago.models.itinerary.parts import Flight, Visit
from archipelago.models.itinerary.route import Route

ROWS_A_LEG = 3
# The BODY of a DSM's row, if the leg has it.
NO_BODY = -1.0
# The first columns hold the penalty for each limit, by its number.
LIMIT_COLUMNS = len(LIMITS)
# A vector takes three. YEARS is the whole years of a resonant leg that starts at the event.
BODY, MJD2000, DV, PERIAPSIS, YEARS = range(LIMIT_COLUMNS, LIMIT_COLUMNS + 5)
POSITION, BODY_VELOCITY, VELOCITY_IN, VELOCITY_OUT, WIDTH = range(YEARS + 1, YEARS + 14, 3)
NO_TRACE = np.zeros((0, WIDTH))


class Traces:
    """The traces of a batch. The kernel fills `lanes`, and leaves the order in which it flew in `space`."""

    def __init__(self, route: Route, chromosomes: Floats) -> None:
        self.space, self._count = packing_space(route, len(chromosomes)), len(chromosomes)
        self._rows = ROWS_A_LEG * (len(route.events) + 1)
        self.space[ORDER] = -1
        groups = min(self.space.shape[1] // LANES, self._count)
        self.lanes = np.zeros((groups * self._rows, WIDTH * LANES))

    def whole(self) -> Floats:
        """By chromosome, row and column."""
        order, places = self.space[ORDER].astype(np.intp), np.empty(self._count, np.intp)
        places[order[order >= 0]] = np.flatnonzero(order >= 0)
        groups, lanes = np.divmod(places, LANES)
        return np.ascontiguousarray(self.lanes.reshape(-1, self._rows, WIDTH, LANES)[groups, :, :, lanes])


@inlined
def note(trace: Floats, event: int, column: int, value: Lanes) -> Lanes:
    """Write the value down, and hand it back."""
    if len(trace):
        store(trace, (event * WIDTH + column) * LANES, value)
    return value


@inlined
def note_where(trace: Floats, event: int, column: int, mask: Mask, value: Lanes) -> None:
    """The other lanes keep what they have."""
    if len(trace):
        note(trace, event, column, select(mask, value, load(trace, (event * WIDTH + column) * LANES)))


@inlined
def note_event(trace: Floats, event: int, visit: Visit, v_in: Vector, v_out: Vector) -> None:
    if len(trace):
        note(trace, event, BODY, visit.body)
        note(trace, event, MJD2000, visit.mjd2000)
        for column, vector in enumerate((visit.position, visit.velocity, v_in, v_out)):
            for axis in range(3):
                note(trace, event, POSITION + 3 * column + axis, vector[axis])


@inlined
def _penalty_in_row(flight: Flight, limit: int, slot: int, row: int, violation: Lanes) -> Lanes:
    term = flight.extras.terms[limit, slot]
    note_term(flight.sheet, term, VIOLATION, PENALTY_WEIGHT * maximum(violation, -NO_ANSWER))
    return note(flight.trace, row, limit, maximum(violation, 0.0))


@inlined
def limit_penalty(flight: Flight, limit: int, slot: int, event: int, violation: Lanes) -> Lanes:
    """For a limit that has a term in this slot. It is noted in both rows that the event may turn out to have."""
    return note(flight.trace, event + 1, limit, _penalty_in_row(flight, limit, slot, event, violation))


@inlined
def has_limit(flight: Flight, limit: int, slot: int) -> bool:
    return flight.extras.terms[limit, slot] != NO_TERM


@inlined
def bounded_in_row(
    flight: Flight, limit: int, slot: int, body: Lanes, row: int, value: Lanes, km_s_a_unit: Lanes
) -> Lanes:
    """The penalty for a value that is outside the limit's bounds, if it has any in this slot."""
    if not has_limit(flight, limit, slot):
        return spread(0.0)
    ends = flight.extras.bounds[limit, slot]
    outside = maximum(look_up(ends[0], 0, body) - value, value - look_up(ends[1], 0, body))
    return _penalty_in_row(flight, limit, slot, row, km_s_a_unit * outside)


@inlined
def bounded(flight: Flight, limit: int, slot: int, body: Lanes, event: int, value: Lanes, km_s_a_unit: float) -> Lanes:
    """The same at the end of a leg, where it is noted in both rows that the event may turn out to have."""
    return note(flight.trace, event + 1, limit, bounded_in_row(flight, limit, slot, body, event, value, km_s_a_unit))
