"""What an event or a leg is charged, and how the charges become a flight's scores.

A penalty is in km/s, about the size of the burn that would mend the fault, so that the search can
cross infeasible ground. It is zero exactly when the limit is met.
"""

import math
from typing import NamedTuple, TypeAlias

from archipelago.arrays import Floats
from archipelago.astro.vectors import Vector
from archipelago.compiling import inlined
from archipelago.interfaces import BREACH, EXCESS, FITNESS, NO_ANSWER, SCORE_ROWS, TERM_ROWS, VECTOR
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


class Charge(NamedTuple):
    cost: Lanes
    penalty: Lanes
    # Where those have corners, with their signs: a burn, an excess that is charged, and the breach of a limit.
    burn: Vector
    excess: Lanes
    breach: Lanes


@inlined
def charge_of(cost: Lanes, penalty: Lanes, burn: Lanes, excess: Lanes, breach: Lanes) -> Charge:
    """With a burn along one line. Any of them may be a plain number."""
    return Charge(
        spread(cost), spread(penalty), (spread(burn), spread(0.0), spread(0.0)), spread(excess), spread(breach)
    )


@inlined
def with_more(charge: Charge, cost: Lanes, penalty: Lanes, burn: Vector) -> Charge:
    return Charge(charge.cost + cost, charge.penalty + penalty, burn, charge.excess, charge.breach)


@inlined
def wants_terms(sheet: Sheet) -> bool:
    return len(sheet[0]) > SCORE_ROWS


@inlined
def note_term(sheet: Sheet, term: int, row: int, values: Lanes) -> None:
    if wants_terms(sheet):
        scatter(sheet[0], (SCORE_ROWS + TERM_ROWS * term + row) * sheet[0].shape[1], sheet[1], values)


@inlined
def note_charge(sheet: Sheet, term: int, charge: Charge) -> None:
    if not wants_terms(sheet):
        return
    for axis in range(3):
        note_term(sheet, term, VECTOR + axis, charge.burn[axis])
    note_term(sheet, term, EXCESS, charge.excess)
    note_term(sheet, term, BREACH, PENALTY_WEIGHT * charge.breach)


@inlined
def write_scores(
    scores: Floats, rows: Lanes, cost: Lanes, penalty: Lanes, days: Lanes, family: Lanes, form: Lanes, shelf: int
) -> None:
    """A cost or a penalty of NaN marks a lane with no orbit."""
    has_orbit = cost + penalty < NO_ANSWER
    cost = select(has_orbit, cost, NO_ANSWER)
    penalty = select(has_orbit, PENALTY_WEIGHT * penalty, NO_ANSWER)
    fitness = cost + penalty + select(penalty > math.sqrt(TOKEN_WEIGHT), INFEASIBLE_STEP_KM_S, 0.0)
    form = select(has_orbit, form, 0.0)
    for row, values in enumerate((fitness, cost, penalty, family, form, spread(shelf), days)):
        scatter(scores, (FITNESS + row) * scores.shape[1], rows, values)
