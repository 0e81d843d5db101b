"""Flies chromosomes, a group of lanes at a time. The search and `decode` both use this one kernel."""

import math
from typing import Any

from archipelago.arrays import Floats
from archipelago.compiling import kernel
from archipelago.lanes import LANES, load, spread
from archipelago.models.genes import Group, real_gene
from archipelago.models.itinerary.costs import note_dv_cost, write_scores
from archipelago.models.itinerary.events.arrival import ending
from archipelago.models.itinerary.events.stop import advance
from archipelago.models.itinerary.packing import NOTES, ORDER, SLOTS, pack
from archipelago.models.itinerary.parts import Flight, Leg, visit_at
from archipelago.models.itinerary.route import LAUNCH_BODY, LAUNCH_GENE, fill_slots, leg_end, leg_length_days, leg_sense
from archipelago.models.itinerary.rules import HASH_BASE, Rules
from archipelago.models.itinerary.trace import ROWS_A_LEG


@kernel
def fly(
    chromosomes: Floats, scores: Floats, space: Floats, trace: Floats, model: Any, extras: Any, rules: Rules, table: Any
) -> None:
    route, bounds = model.planner.route, model.planner.bounds
    for first in range(0, pack(route, bounds, chromosomes, space), LANES):
        rows = load(space[ORDER], first)
        legs = fill_slots(route, bounds, chromosomes[int(space[ORDER, first])], space[SLOTS])
        group = Group(chromosomes, rows * chromosomes.shape[1], bounds)
        height = ROWS_A_LEG * (len(route.events) + 1)
        own_trace = trace[first // LANES * height : (first // LANES + 1) * height]
        flight = Flight(extras, route, rules, table, group, (scores, rows), own_trace, space[NOTES])
        launch = visit = visit_at(table, spread(LAUNCH_BODY), real_gene(group, LAUNCH_GENE))
        v_in, slot = launch.velocity, len(route.events) - 1
        cost = penalty = family = form = spread(0.0)
        for number in range(legs):
            before, slot = slot, int(space[SLOTS, number])
            target = leg_end(route, group, slot, visit.body)
            days = leg_length_days(route, group, slot, visit.body, target)
            sense = leg_sense(route, group, slot, visit.body, target)
            leg = Leg(number, slot, before, visit, v_in, target, days, sense)
            visit, v_in, dv_cost, miss, shape = advance(extras, model, flight, leg)
            note_dv_cost(flight.sheet, extras.first_leg_term + number, dv_cost)
            cost, penalty = cost + dv_cost.cost, penalty + miss + dv_cost.penalty
            family = family * rules.family_base + rules.family_sign * (target + 1.0)
            form = HASH_BASE * form + shape + math.pi * target
        days = visit.mjd2000 - launch.mjd2000
        cost, violation = ending(extras, flight, ROWS_A_LEG * legs, visit, v_in, days, cost)
        write_scores(scores, rows, cost, penalty + violation, days, family, form, legs - route.fewest_legs)
