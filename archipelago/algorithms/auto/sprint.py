"""Many steps of a race in one compiled call, so that islands on threads seldom ask for the GIL.

The race's step and the problem's kernel are called by address. Passing the functions themselves
would defeat the disk cache, and calling them by name would compile each a second time.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from archipelago.algorithms.auto.race import Race
from archipelago.compiling import kernel
from archipelago.scores import Floats


def _caller(result: Any) -> Any:
    def call_at(_: Any, address: Any, arguments: Any) -> Any:
        def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
            kinds = arguments.types
            function = builder.inttoptr(values[0], context.call_conv.get_function_type(result, kinds).as_pointer())
            unpacked = cgutils.unpack_tuple(builder, values[1])
            status, value = context.call_conv.call_function(builder, function, result, kinds, unpacked)
            with cgutils.if_unlikely(builder, status.is_error):
                context.call_conv.return_status_propagate(builder, status)
            return value

        return result(address, arguments), lower

    return intrinsic(call_at)


_advance_at, _score_at = _caller(types.UniTuple(types.int64, 2)), _caller(types.none)


@kernel
def sprint(
    advance_address: int,
    race: Race,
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
        rows, idle = _advance_at(advance_address, (race, chromosomes, scores, budget - spent))
        if rows:
            _score_at(score_address, (chromosomes[:rows], scores) + extras)  # noqa: RUF005
            spent += rows
        if idle >= enough_idle or not rows:
            return spent, rows, idle
