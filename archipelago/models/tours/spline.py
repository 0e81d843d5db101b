"""Estimates the thrust that flies a chain of Lambert arcs.

The change of velocity at a visit is spread over the legs on both sides of it. The thrust of least energy that does so,
and that still meets each body, is linear in time along each leg: the path is a cubic spline. Its equations have three
diagonals, so they are eliminated a leg at a time, and a link needs to hold only the last row.
"""

from typing import NamedTuple

from archipelago.astro.vectors import Vector, combine, dot, scaled
from archipelago.compiling import inlined
from archipelago.lanes import Lanes, Mask, select, sqrt


class Knot(NamedTuple):
    """The last row, at the start of the newest leg."""

    # The acceleration there, if there is none at the leg's end; and how much of any that there is, it loses.
    push: Vector
    coupling: Lanes
    seconds: Lanes


@inlined
def stiffness(before: Knot, seconds: Lanes) -> Lanes:
    """The change of velocity at the next knot that a unit of acceleration there makes up."""
    return (before.seconds * (2.0 - before.coupling) + 2.0 * seconds) * (1.0 / 6.0)


@inlined
def carried(before: Knot) -> Vector:
    """The change of velocity at the next knot that needs no more thrust."""
    return scaled(before.seconds * (1.0 / 6.0), before.push)


@inlined
def next_knot(before: Knot, change: Vector, seconds: Lanes, is_free: Mask) -> tuple[Knot, Lanes, Lanes]:
    """For a leg of so many `seconds` that starts with this change of velocity. Where that `is_free`, any will do.

    Also the energy that it adds, and the root mean square of the acceleration on the leg before.
    """
    give = select(is_free, 0.0, 1.0 / stiffness(before, seconds))
    lacking = combine(1.0, change, -1.0, carried(before))
    push = scaled(give, lacking)
    earlier = combine(1.0, before.push, -before.coupling, push)
    mean_square = (dot(earlier, earlier) + dot(earlier, push) + dot(push, push)) * (1.0 / 3.0)
    load = select(before.seconds > 0.0, sqrt(mean_square), 0.0)
    return Knot(push, give * seconds * (1.0 / 6.0), seconds), dot(lacking, push), load
