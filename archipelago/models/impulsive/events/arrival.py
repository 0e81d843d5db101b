"""The arrival: the burn that ends the flight, and the limits on its speed and its date."""

import math

from archipelago.astro.lanes import Lanes, maximum, spread, sqrt
from archipelago.astro.vectors import Vector, dot
from archipelago.compiling import inlined
from archipelago.models.impulsive import trace as columns
from archipelago.models.impulsive.charges import ARRIVAL_SPEED_TERM, ARRIVAL_TERM, PENALTY_WEIGHT, Sheet, note_term
from archipelago.models.impulsive.rules import Rules
from archipelago.models.impulsive.trace import note
from archipelago.scores import BREACH, VECTOR, Floats

_KM_S_PER_LATE_DAY = 0.005


@inlined
def arrival_charge(
    rules: Rules, v_inf: Vector, days: Lanes, mjd2000: Lanes, sheet: Sheet, trace: Floats, event: int
) -> tuple[Lanes, Lanes]:
    """The cost and the penalty, after so many `days` of flight."""
    squared = dot(v_inf, v_inf)
    cost = rules.arrival_weight * (sqrt(squared + rules.arrival_escape_squared) - rules.arrival_kept_km_s)
    too_long = _KM_S_PER_LATE_DAY * (days - rules.most_flight_days)
    penalty = note(trace, event, columns.FLIGHT_TIME, maximum(too_long, 0.0))
    too_late = _KM_S_PER_LATE_DAY * (mjd2000 - rules.last_mjd2000)
    penalty += note(trace, event, columns.EPHEMERIS_END, maximum(too_late, 0.0))
    for axis in range(3):
        note_term(sheet, ARRIVAL_TERM, VECTOR + axis, rules.arrival_weight * v_inf[axis])
    note_term(sheet, ARRIVAL_TERM, VECTOR + 3, spread(rules.arrival_weight * sqrt(rules.arrival_escape_squared)))
    note_term(sheet, ARRIVAL_TERM, BREACH, PENALTY_WEIGHT * maximum(too_long, too_late))
    if rules.most_arrival_km_s < math.inf:
        too_fast = sqrt(squared) - rules.most_arrival_km_s
        penalty += note(trace, event, columns.ARRIVAL_SPEED, maximum(too_fast, 0.0))
        note_term(sheet, ARRIVAL_SPEED_TERM, BREACH, PENALTY_WEIGHT * too_fast)
    return note(trace, event, columns.DV, cost) + rules.km_s_per_day * days, penalty
