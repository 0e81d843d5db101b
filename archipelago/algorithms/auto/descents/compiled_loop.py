"""Many steps of a race in one compiled call, so that islands on threads seldom ask for the GIL."""

from typing import Any

from numba import types

from archipelago.algorithms.auto.descents.race import Race
from archipelago.arrays import Floats
from archipelago.compiling import kernel
from archipelago.compiling.fast_path.calls import call_at, caller

_advance_at = caller(types.UniTuple(types.int64, 2))


@kernel
def run_steps(
    advance_address: int,
    race: Race,
    descents: Any,
    score_address: int,
    extras: tuple[Any, ...],
    chromosomes: Floats,
    scores: Floats,
    budget: int,
    enough_idle: int,
) -> tuple[int, int, int]:
    """Step until enough slots are idle or nothing is proposed. Returns the evaluations, then as `advance`."""
    spent = 0
    while True:
        rows, idle = _advance_at(advance_address, (race, descents, chromosomes, scores, budget - spent))
        if rows:
            call_at(score_address, (chromosomes[:rows], scores) + extras)  # noqa: RUF005
            spent += rows
        if idle >= enough_idle or not rows:
            return spent, rows, idle
