"""Cholesky's method for a symmetric matrix whose rows are stored from their first entry to the diagonal."""

import math
from typing import NamedTuple

from archipelago.arrays import Floats, Indices
from archipelago.compiling import inlined
from archipelago.lanes import element


class Skyline(NamedTuple):
    # By row: its first column, and where its column 0 would be stored.
    firsts: Indices
    starts: Indices


@inlined
def _inner(a: Floats, at_a: int, b: Floats, at_b: int, first: int, end: int) -> float:
    """Two sums halve the wait for each addition."""
    even = odd = 0.0
    while first + 1 < end:
        even += element(a, at_a + first) * element(b, at_b + first)
        odd += element(a, at_a + first + 1) * element(b, at_b + first + 1)
        first += 2
    if first < end:
        even += element(a, at_a + first) * element(b, at_b + first)
    return even + odd


@inlined
def factorise(skyline: Skyline, matrix: Floats, diagonal: Floats, factor: Floats) -> bool:
    """Factorises the matrix plus this diagonal. False if that is not positive definite.

    The factor's diagonal is stored as reciprocals.
    """
    firsts, starts = skyline.firsts, skyline.starts
    for i in range(len(firsts)):
        first, own = firsts[i], starts[i]
        for j in range(first, i):
            rest = element(matrix, own + j) - _inner(factor, own, factor, starts[j], max(first, firsts[j]), j)
            factor[own + j] = rest * element(factor, starts[j] + j)
        pivot = matrix[own + i] + diagonal[i] - _inner(factor, own, factor, own, first, i)
        if not pivot > 0.0:
            return False
        factor[own + i] = 1.0 / math.sqrt(pivot)
    return True


@inlined
def solve(skyline: Skyline, factor: Floats, values: Floats) -> None:
    """Overwrites `values` with the solution of L Lᵀ x = `values`."""
    firsts, starts = skyline.firsts, skyline.starts
    for i in range(len(values)):
        values[i] = (values[i] - _inner(factor, starts[i], values, 0, firsts[i], i)) * factor[starts[i] + i]
    for i in range(len(values) - 1, -1, -1):
        known = values[i] = values[i] * factor[starts[i] + i]
        for j in range(firsts[i], i):
            values[j] = element(values, j) - known * element(factor, starts[i] + j)
