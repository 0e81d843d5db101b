"""Three-vectors inside kernels: tuples of lanes or of floats."""

from typing import TypeAlias

from archipelago.compiling import inlined
from archipelago.lanes import Lanes, sqrt

Vector: TypeAlias = tuple[Lanes, Lanes, Lanes]


@inlined
def dot(a: Vector, b: Vector) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def norm(a: Vector) -> Lanes:
    return sqrt(dot(a, a))


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def plus(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def scaled(p: Lanes, a: Vector) -> Vector:
    return p * a[0], p * a[1], p * a[2]


@inlined
def unit(a: Vector) -> Vector:
    return scaled(1.0 / norm(a), a)


@inlined
def combine(p: Lanes, a: Vector, q: Lanes, b: Vector) -> Vector:
    """p a + q b."""
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]
