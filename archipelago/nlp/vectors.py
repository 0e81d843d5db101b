"""Arithmetic on vectors of any length, for kernels."""

from archipelago.compiling import inlined
from archipelago.scores import Floats


@inlined
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
