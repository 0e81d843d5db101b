"""What the two ends of a flight tell its kernel. Each formulation has a named tuple, which chooses its own versions."""

from typing import Any, NamedTuple

from archipelago.arrays import Floats
from archipelago.astro.vectors import Vector
from archipelago.compiling import by_first_type, inlined
from archipelago.lanes import Lanes, like

# A position and a velocity, or a primer and its rate.
Pair = tuple[Vector, Vector]
# The costate genes, then zeros.
Weights = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]


class Miss(NamedTuple):
    # Six, of which the last may be zeros.
    residuals: tuple[Lanes, ...]
    # The two figures of `LowThrustProblem._miss_sentence`.
    figures: tuple[Lanes, Lanes]
    # The angle round the centre that the flight will have swept once it is closed.
    sweep: Lanes


class Arrival(NamedTuple):
    position: Vector
    velocity: Vector
    mjd2000: Lanes
    swept: Lanes
    # 0, or about the angle that it was meant to sweep.
    aim: Lanes


@by_first_type
def start_of(ends: Any, launch_mjd2000: Lanes) -> Pair:
    return state_in(ends.start, launch_mjd2000)


@by_first_type
def primer_of(ends: Any, start: Pair, weights: Weights, duration: Lanes) -> Pair:
    raise NotImplementedError


@by_first_type
def miss_of(ends: Any, arrival: Arrival) -> Miss:
    raise NotImplementedError


@inlined
def state_in(six: Floats, model: Lanes) -> Pair:
    """The same in each lane of `model`."""
    return (
        (like(model, six[0]), like(model, six[1]), like(model, six[2])),
        (like(model, six[3]), like(model, six[4]), like(model, six[5])),
    )
