"""Many steps of a race in one compiled call, so that islands on threads seldom ask for the GIL."""

from typing import Any

from numba import types

from archipelago.algorithms.auto.descents.race import Race, Waiting
from archipelago.arrays import Floats
from archipelago.compiling import kernel
from archipelago.compiling.fast_path.calls import call_at, caller

_advance_at = caller(types.UniTuple(types.int64, 2))


@kernel
def run_steps(
    addresses: tuple[int, int],
    race: Race,
    descents: Any,
    waiting: Waiting,
    score_address: int,
    extras: tuple[Any, ...],
    chromosomes: Floats,
    scores: Floats,
    budget: int,
    enough_idle: int,
) -> tuple[int, int, int]:
    """Step until nothing is proposed, or enough slots are idle and no start is waiting for them.

    The addresses are of `advance` and of `enter`. Returns the evaluations, and then as `advance` does.
    """
    spent, (advance_address, enter_address) = 0, addresses
    while True:
        rows, idle = _advance_at(advance_address, (race, descents, chromosomes, scores, budget - spent))
        if rows:
            call_at(score_address, (chromosomes[:rows], scores) + extras)  # noqa: RUF005
            spent += rows
        if idle >= enough_idle and spent < budget and waiting.entered[0] < len(waiting.chromosomes):
            call_at(enter_address, (race, waiting, True))
        elif idle >= enough_idle or not rows:
            return spent, rows, idle
