"""Where some bodies are at even steps of time, sorted into bins by longitude, so that the near ones are soon found."""

import math
from typing import Any, NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.astro.state_table import body_state
from archipelago.astro.vectors import Vector, dot, minus, norm
from archipelago.compiling import inlined, kernel
from archipelago.lanes import LANES, Lanes, floor, load, select, spread, store
from archipelago.lanes.maths import clamp, signed_atan2

BINS = 128
_AT_EARTH_KM = 1000.0
# The rows of `Grid.entries`.
BODY, POSITION, VELOCITY, _ROWS = 0, 1, 4, 7


class Grid(NamedTuple):
    first_mjd2000: float
    step_days: float
    # By step and bin: the first of its entries. Those past the last bin cannot be visited then.
    starts: Indices
    entries: Floats


def grid_of(table: Any, bodies: Floats, times: tuple[float, float, int], earth: Floats, least_sun_deg: float) -> Grid:
    """`times` are the first, the step and their number. No body may seem too near the Sun from `earth`."""
    first_mjd2000, step_days, steps = times
    starts, entries = np.empty((steps, BINS + 2), np.int64), np.zeros((_ROWS, steps * len(bodies) + LANES))
    room = np.empty((_ROWS + 1, len(bodies) + LANES))
    room[BODY] = np.resize(bodies, room.shape[1])
    grid = Grid(float(first_mjd2000), float(step_days), starts, entries)
    _fill(table, len(bodies), earth, math.cos(math.radians(least_sun_deg)), grid, room)
    return grid


@inlined
def bin_of(position: Vector) -> Lanes:
    """It has a fraction."""
    return (signed_atan2(position[1], position[0]) + math.pi) * (BINS / (2.0 * math.pi))


@kernel
def _fill(table: Any, count: int, earth: Floats, most_cosine: float, grid: Grid, room: Floats) -> None:
    for step in range(len(grid.starts)):
        for first in range(0, count, LANES):
            position, velocity = body_state(
                table, load(room[BODY], first), spread(grid.first_mjd2000 + step * grid.step_days)
            )
            is_open = norm(position) < math.inf
            if len(earth):
                home = earth[step, 0], earth[step, 1], earth[step, 2]
                sight = minus(position, home)
                is_at_earth = norm(sight) < _AT_EARTH_KM
                is_open = is_open & ((-dot(sight, home) <= most_cosine * norm(sight) * norm(home)) | is_at_earth)
            store(room[_ROWS], first, select(is_open, clamp(floor(bin_of(position)), 0.0, BINS - 1.0), float(BINS)))
            for axis in range(3):
                store(room[POSITION + axis], first, position[axis])
                store(room[VELOCITY + axis], first, velocity[axis])
        _sort(room, count, step * count, grid.starts[step], grid.entries)


@inlined
def _sort(room: Floats, count: int, first_entry: int, starts: Indices, entries: Floats) -> None:
    """By counting. Each bin is filled from its end, so that its cursor comes to rest at its start."""
    for place in range(len(starts)):
        starts[place] = 0
    for body in range(count):
        starts[int(room[_ROWS, body])] += 1
    starts[0] += first_entry
    for place in range(1, len(starts)):
        starts[place] += starts[place - 1]
    for body in range(count):
        own = int(room[_ROWS, body])
        starts[own] -= 1
        for row in range(_ROWS):
            entries[row, starts[own]] = room[row, body]
