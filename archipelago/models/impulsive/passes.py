"""Finds the unlisted passes of flights with instant burns, from their traces."""

import functools

from archipelago.arrays import Floats
from archipelago.astro.passes import NO_ROOM, Spheres, note_pass, sample_coast
from archipelago.astro.vectors import Vector
from archipelago.compiling import inlined, kernel
from archipelago.models.itinerary.trace import BODY, BODY_VELOCITY, MJD2000, NO_BODY, POSITION, ROWS_A_LEG, VELOCITY_OUT
from archipelago.models.passes import noted_passes


def passes_in(traces: Floats, spheres: Spheres, mu_centre: float) -> Floats:
    """A row for each trace, as `astro/passes.py` lays it out."""
    return noted_passes(len(traces), functools.partial(_note_passes, traces, spheres, mu_centre))


@inlined
def _vector(row: Floats, column: int) -> Vector:
    return row[column], row[column + 1], row[column + 2]


@inlined
def _first_row(trace: Floats, leg: int) -> int:
    return ROWS_A_LEG * leg + (trace[ROWS_A_LEG * leg + 2, BODY] == NO_BODY)


@kernel
def _note_passes(traces: Floats, spheres: Spheres, mu_centre: float, track: Floats, found: Floats) -> bool:
    """False if the track has no room for a leg."""
    for number in range(len(traces)):
        trace = traces[number]
        for leg in range(len(trace) // ROWS_A_LEG - 1):
            first, end = _first_row(trace, leg), trace[_first_row(trace, leg + 1)]
            is_flown = _vector(end, POSITION) != (0.0, 0.0, 0.0)
            is_stay = _vector(trace[first], VELOCITY_OUT) == _vector(trace[first], BODY_VELOCITY)
            if is_stay or not is_flown:
                continue
            count, last = 0, first + first % ROWS_A_LEG
            for row in range(first, last + 1):
                start, until = trace[row], end[MJD2000] if row == last else trace[last, MJD2000]
                position, velocity = _vector(start, POSITION), _vector(start, VELOCITY_OUT)
                count = sample_coast(
                    position, velocity, start[MJD2000], until - start[MJD2000], mu_centre, track, count
                )
            if count == NO_ROOM:
                return False
            note_pass(spheres, track, count, found[number])
    return True
