"""The Δv cost of an event or a leg, and how those costs become a flight's scores.

A penalty is in km/s, about the size of the burn that would mend the fault, so that the search can
cross infeasible ground. It is zero exactly when the limit is met.
"""

import math
from typing import NamedTuple, TypeAlias

from archipelago.arrays import Floats
from archipelago.astro.vectors import Vector
from archipelago.compiling import inlined
from archipelago.interfaces import EXCESS, FITNESS, NO_ANSWER, SCORE_ROWS, TERM_ROWS, VECTOR, VIOLATION
from archipelago.lanes import Lanes, scatter, select, spread
from archipelago.models.itinerary.rules import TOKEN_WEIGHT

PENALTY_WEIGHT = 2.0
KM_S_PER_LATE_DAY = 0.005
# Added to the fitness of anything infeasible, so that a black-box search ends on the right side of a limit.
INFEASIBLE_STEP_KM_S = 0.01
# The terms of every flight. Then come those of its extras, and last one for each leg.
ARRIVAL_TERM, DECLINATION_TERM, FIRST_FREE_TERM = range(3)

# The scores, and the column of each lane.
Sheet: TypeAlias = tuple[Floats, Lanes]


class DvCost(NamedTuple):
    cost: Lanes
    penalty: Lanes
    # Where those are not smooth, with their signs: a burn, an excess that is paid, and the violation of a limit.
    burn: Vector
    excess: Lanes
    violation: Lanes


@inlined
def dv_cost_of(cost: Lanes, penalty: Lanes, burn: Lanes, excess: Lanes, violation: Lanes) -> DvCost:
    """A cost with a burn along one line. Any of them may be a plain number."""
    return DvCost(
        spread(cost), spread(penalty), (spread(burn), spread(0.0), spread(0.0)), spread(excess), spread(violation)
    )


@inlined
def with_more(dv_cost: DvCost, cost: Lanes, penalty: Lanes, burn: Vector) -> DvCost:
    return DvCost(dv_cost.cost + cost, dv_cost.penalty + penalty, burn, dv_cost.excess, dv_cost.violation)


@inlined
def wants_terms(sheet: Sheet) -> bool:
    return len(sheet[0]) > SCORE_ROWS


@inlined
def note_term(sheet: Sheet, term: int, row: int, values: Lanes) -> None:
    if wants_terms(sheet):
        scatter(sheet[0], (SCORE_ROWS + TERM_ROWS * term + row) * sheet[0].shape[1], sheet[1], values)


@inlined
def note_dv_cost(sheet: Sheet, term: int, dv_cost: DvCost) -> None:
    if not wants_terms(sheet):
        return
    for axis in range(3):
        note_term(sheet, term, VECTOR + axis, dv_cost.burn[axis])
    note_term(sheet, term, EXCESS, dv_cost.excess)
    note_term(sheet, term, VIOLATION, PENALTY_WEIGHT * dv_cost.violation)


@inlined
def write_scores(
    scores: Floats, rows: Lanes, cost: Lanes, penalty: Lanes, days: Lanes, family: Lanes, form: Lanes, bin_index: int
) -> None:
    """A cost or a penalty of NaN marks a lane with no orbit."""
    has_orbit = cost + penalty < NO_ANSWER
    cost = select(has_orbit, cost, NO_ANSWER)
    penalty = select(has_orbit, PENALTY_WEIGHT * penalty, NO_ANSWER)
    fitness = cost + penalty + select(penalty > math.sqrt(TOKEN_WEIGHT), INFEASIBLE_STEP_KM_S, 0.0)
    form = select(has_orbit, form, 0.0)
    for row, values in enumerate((fitness, cost, penalty, family, form, spread(bin_index), days)):
        scatter(scores, (FITNESS + row) * scores.shape[1], rows, values)
