"""The arrival: the burn that ends the flight, and the limits on the whole of it."""

import math
from typing import Any

from archipelago.astro.vectors import Vector, minus, norm
from archipelago.compiling import by_first_type, inlined
from archipelago.interfaces import EXCESS, VECTOR, VIOLATION
from archipelago.lanes import Lanes, load, maximum, sqrt
from archipelago.lanes.maths import look_up
from archipelago.models.genes import ABSENT
from archipelago.models.itinerary import limits
from archipelago.models.itinerary import trace as columns
from archipelago.models.itinerary.costs import ARRIVAL_TERM, KM_S_PER_LATE_DAY, PENALTY_WEIGHT, note_term, wants_terms
from archipelago.models.itinerary.events.assist import assist_penalty
from archipelago.models.itinerary.events.budget import lost_km_s
from archipelago.models.itinerary.events.halt import halt_cost
from archipelago.models.itinerary.extras import Extras
from archipelago.models.itinerary.packing import LOST_AT_LAUNCH
from archipelago.models.itinerary.parts import Flight, Visit
from archipelago.models.itinerary.trace import limit_penalty, note, note_event


@by_first_type
def ending(
    extras: Any, flight: Flight, row: int, end: Visit, v_in: Vector, days: Lanes, cost: Lanes
) -> tuple[Lanes, Lanes]:
    """The whole cost, and the penalty that the end adds, after so many `days` and so much `cost`."""
    return _arrival(flight, row, end, v_in, days, cost)


@ending.register
def _ending(
    extras: Extras, flight: Flight, row: int, end: Visit, v_in: Vector, days: Lanes, cost: Lanes
) -> tuple[Lanes, Lanes]:
    whole, penalty = _arrival(flight, row, end, v_in, days, cost)
    if len(extras.braking_km_s):
        excess = norm(minus(v_in, end.velocity)) - look_up(extras.braking_km_s, 0, end.body)
        note_term(flight.sheet, ARRIVAL_TERM, EXCESS, excess)
        whole += note(flight.trace, row, columns.DV, maximum(excess, 0.0))
    if flight.route.assist_genes[0] != ABSENT:
        penalty += assist_penalty(extras, flight, row, end, v_in)
    # The burns that would leave as little of the heaviest launch.
    lost = whole - flight.rules.km_s_per_day * days
    if extras.budget.is_kept:
        lost, lacking = lost_km_s(extras, flight, row, lost - cost)
        penalty += lacking
        whole = lost + flight.rules.km_s_per_day * days if extras.mass_weight else whole
    elif len(extras.lift):
        lost += (1.0 - extras.mass_weight) * load(flight.notes, LOST_AT_LAUNCH)
    if extras.dry_km_s < math.inf:
        penalty += limit_penalty(flight, limits.DRY_MASS, len(flight.route.events) - 1, row, lost - extras.dry_km_s)
    return whole, penalty


@inlined
def _arrival(flight: Flight, row: int, end: Visit, v_in: Vector, days: Lanes, cost: Lanes) -> tuple[Lanes, Lanes]:
    rules, sheet, trace, slot = flight.rules, flight.sheet, flight.trace, len(flight.route.events) - 1
    v_inf, weight = minus(v_in, end.velocity), rules.halt_weights[slot]
    too_long = KM_S_PER_LATE_DAY * (days - rules.most_flight_days)
    penalty = note(trace, row, limits.FLIGHT_TIME, maximum(too_long, 0.0))
    too_late = KM_S_PER_LATE_DAY * (end.mjd2000 - rules.last_mjd2000)
    penalty += note(trace, row, limits.EPHEMERIS_END, maximum(too_late, 0.0))
    if wants_terms(sheet):
        for axis in range(3):
            note_term(sheet, ARRIVAL_TERM, VECTOR + axis, weight * v_inf[axis])
        note_term(
            sheet, ARRIVAL_TERM, VECTOR + 3, sqrt(look_up(rules.halt_escape_squared, slot * len(rules.mu), end.body))
        )
        note_term(sheet, ARRIVAL_TERM, VIOLATION, PENALTY_WEIGHT * maximum(too_long, too_late))
    note_event(trace, row, end, v_in, end.velocity)
    last = note(trace, row, columns.DV, halt_cost(rules, slot, end.body, v_inf).cost)
    return cost + last + rules.km_s_per_day * days, penalty
