"""Arithmetic on vectors of any length, for kernels."""

from archipelago.arrays import Floats
from archipelago.compiling import inlined


@inlined
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
