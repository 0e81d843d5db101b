"""Small dense linear algebra, with the lanes along a row. Rows are padded with zeros to `padded(size)`."""

from archipelago.arrays import Floats
from archipelago.compiling import inlined, subroutine
from archipelago.lanes import LANES, element, lane_numbers, load, select, spread, store, total


@inlined
def padded(size: int) -> int:
    return size + -size % LANES


@inlined
def clear(row: Floats, length: int) -> None:
    for first in range(0, length, LANES):
        store(row, first, 0.0)


@inlined
def add_multiple(target: Floats, factor: float, source: Floats, size: int) -> None:
    for first in range(0, size, LANES):
        store(target, first, load(target, first) + factor * load(source, first))


@inlined
def inner(a: Floats, b: Floats, size: int) -> float:
    products = spread(0.0)
    for first in range(0, size, LANES):
        products += load(a, first) * load(b, first)
    return total(products)


@subroutine
def factorise(matrix: Floats, diagonal: Floats, size: int, factor: Floats, pivots: Floats) -> None:
    """Uᵀ D U of the upper half of `matrix`, with `diagonal` added. U's own diagonal of ones is stored as zeros."""
    stride = matrix.shape[1]
    for i in range(size):
        own = i - i % LANES
        for first in range(own, size, LANES):
            row = load(matrix, i * stride + first)
            for k in range(i):
                row -= element(factor, k * stride + i) * pivots[k] * load(factor, k * stride + first)
            store(factor, i * stride + first, row)
        # Rounding must not turn a flat direction into a falling one.
        pivots[i] = max(factor[i, i], 1e-14 * matrix[i, i]) + diagonal[i]
        over_pivot = 1.0 / pivots[i]
        for first in range(own, size, LANES):
            row = load(factor, i * stride + first) * over_pivot
            store(factor, i * stride + first, select(lane_numbers() > i - first, row, 0.0))


@subroutine
def solve(factor: Floats, pivots: Floats, size: int, values: Floats) -> None:
    """Overwrites `values` with the solution of Uᵀ D U x = `values`."""
    stride = factor.shape[1]
    for i in range(size):
        known = values[i]
        for first in range(i - i % LANES, size, LANES):
            store(values, first, load(values, first) - known * load(factor, i * stride + first))
    for i in range(size - 1, -1, -1):
        products = spread(0.0)
        for first in range(i - i % LANES, size, LANES):
            products += load(values, first) * load(factor, i * stride + first)
        values[i] = values[i] / pivots[i] - total(products)
