"""The table from which kernels read where the bodies are. Each lane may be at another body."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from archipelago.arrays import Floats
from archipelago.astro.vectors import Vector
from archipelago.compiling import brief_kernel, by_first_type, inlined
from archipelago.lanes import (
    DOUBLE,
    FUSED,
    INT32,
    INT64,
    LANES,
    Lanes,
    emit_address,
    emit_spread,
    floor,
    gather,
    lanes_type,
    load,
    store,
)
from archipelago.lanes.maths import clamp, look_up

TERMS = 8
# Position and velocity, padded to a cache line.
COLUMNS = 8


class StateTable(NamedTuple):
    """Polynomials in the time within a segment, which runs from −½ to ½."""

    coefficients: Floats  # (segment, term from the highest power down, column)
    # A body's time is cut into cells as long as its shortest segment.
    cells_per_day: Floats  # by body
    cell_at_epoch: Floats  # by body: where the cell that starts at MJD2000 0 would be
    # For each cell, its segment and that segment's 1 / days. Empty if every cell is a segment.
    cells: Floats
    first_mjd2000: float
    last_mjd2000: float


def _join(builder: Any, vectors: list[Any], picks: list[int]) -> Any:
    return builder.shuffle_vector(*vectors, ir.VectorType(INT32, len(picks))(picks))


def _transpose_four(builder: Any, rows: list[Any], column: int) -> Any:
    """IR for one column of four rows, by the shuffles that a 4 × 4 transpose takes."""
    half, pair, odd = column & 4, column & 2, column & 1
    picks = [half + odd, COLUMNS + half + odd, half + odd + 2, COLUMNS + half + odd + 2]
    pairs = [_join(builder, rows[first : first + 2], picks) for first in (0, 2)]
    return _join(builder, pairs, [pair, pair + 1, pair + 4, pair + 5])


def _define_polynomials(_: Any, coefficients: Any, segments: Any, times: Any) -> Any:
    """Each lane's six polynomials are evaluated side by side, which needs no gather, then transposed."""
    result, row_type = types.UniTuple(lanes_type, 6), ir.VectorType(DOUBLE, COLUMNS)

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        whole = builder.fptosi(values[1], ir.VectorType(INT32, LANES))
        rows = []
        for index in map(INT32, range(LANES)):
            start = builder.mul(builder.zext(builder.extract_element(whole, index), INT64), INT64(TERMS * COLUMNS))
            address = emit_address(context, builder, coefficients, values[0], start, row_type)
            time = emit_spread(builder, builder.extract_element(values[2], index), COLUMNS)
            row = builder.load(address, align=8)
            for term in range(1, TERMS):
                coefficient = builder.load(builder.gep(address, [INT32(term)]), align=8)
                row = builder.fadd(builder.fmul(row, time, flags=FUSED), coefficient, flags=FUSED)
            rows.append(row)
        columns = []
        for column in range(6):
            parts = [_transpose_four(builder, rows[first : first + 4], column) for first in range(0, LANES, 4)]
            while len(parts) > 1:
                picks = list(range(2 * parts[0].type.count))
                parts = [_join(builder, parts[first : first + 2], picks) for first in range(0, len(parts), 2)]
            columns += parts
        return context.make_tuple(builder, result, columns)

    return result(coefficients, segments, times), lower


_polynomials = intrinsic(_define_polynomials)


@by_first_type
def body_state(table: Any, body: Lanes, mjd2000: Lanes) -> tuple[Vector, Vector]:
    """Position and velocity. A time outside the table reads its nearest end."""
    return fitted_state(table, body, mjd2000)


@inlined
def fitted_state(table: StateTable, body: Lanes, mjd2000: Lanes) -> tuple[Vector, Vector]:
    mjd2000 = clamp(mjd2000, table.first_mjd2000, table.last_mjd2000)
    time = mjd2000 * look_up(table.cells_per_day, 0, body)
    segment = look_up(table.cell_at_epoch, 0, body) + floor(time)
    if len(table.cells):
        segment, time = gather(table.cells, 0, 2.0 * segment), mjd2000 * gather(table.cells, 1, 2.0 * segment)
    state = _polynomials(table.coefficients, segment, time - floor(time) - 0.5)
    return (state[0], state[1], state[2]), (state[3], state[4], state[5])


def states_at(table: Any, body: float | Floats, mjd2000: Floats) -> Floats:
    """Position and velocity as six rows, with a column for each time. There is one body, or one for each time."""
    asked = np.zeros((2, len(mjd2000) + -len(mjd2000) % LANES))
    asked[0, : len(mjd2000)], asked[1, : len(mjd2000)] = body, mjd2000
    _write_states(table, asked, states := np.empty((6, asked.shape[1])))
    return states[:, : len(mjd2000)]


@brief_kernel
def _write_states(table: Any, asked: Floats, states: Floats) -> None:
    for first in range(0, asked.shape[1], LANES):
        position, velocity = body_state(table, load(asked[0], first), load(asked[1], first))
        for axis in range(3):
            store(states[axis], first, position[axis])
            store(states[3 + axis], first, velocity[axis])
