"""Flies chromosomes, a group of lanes at a time. The search and `decode` both use this one kernel."""

import math
from typing import Any

from archipelago.astro.lanes import LANES, load, spread
from archipelago.astro.state_table import StateTable
from archipelago.astro.vectors import minus
from archipelago.compiling import by_first_type, kernel
from archipelago.models.genes import Group, real_gene
from archipelago.models.impulsive.charges import note_leg_term, write_scores
from archipelago.models.impulsive.events.arrival import arrival_charge
from archipelago.models.impulsive.parts import Flight, Flown, Leg, visit_at
from archipelago.models.impulsive.route import (
    LAUNCH_BODY,
    LAUNCH_GENE,
    flyby_count,
    leg_end,
    leg_length_days,
    leg_sense,
    pack,
    slot_of,
)
from archipelago.models.impulsive.rules import Rules
from archipelago.models.impulsive.trace import ROWS_A_LEG, note_event
from archipelago.scores import FAMILY_BASE, Floats

# An irrational weight, so that different choices sum to different forms.
_FORM_WEIGHT = 0.7548776662466927


@by_first_type
def fly_leg(model: Any, flight: Flight, leg: Leg) -> Flown:
    """Each model registers its own, which chooses among the kinds of leg and of event by its genes."""
    raise NotImplementedError


@kernel
def fly(
    chromosomes: Floats, scores: Floats, order: Floats, trace: Floats, model: Any, rules: Rules, table: StateTable
) -> None:
    route, bounds = model.planner.route, model.planner.bounds
    for first in range(0, pack(route, bounds, chromosomes, order), LANES):
        rows, flybys = load(order, first), flyby_count(route, bounds, chromosomes[int(order[first])])
        group = Group(chromosomes, rows * chromosomes.shape[1], bounds)
        flight = Flight(route, rules, table, group, (scores, rows), trace)
        launch = visit = visit_at(table, spread(LAUNCH_BODY), real_gene(group, LAUNCH_GENE))
        v_in = launch.velocity
        cost = penalty = family = form = spread(0.0)
        for number in range(flybys + 1):
            slot = slot_of(route, number, flybys)
            target = leg_end(route, group, slot)
            days = leg_length_days(route, group, slot, visit.body, target)
            leg = Leg(number, slot, visit, v_in, target, days, leg_sense(route, group, slot, visit.body, target))
            visit, v_in, charge, miss, shape = fly_leg(model, flight, leg)
            note_leg_term(flight.sheet, number, charge)
            cost, penalty = cost + charge.cost, penalty + miss + charge.penalty
            family, form = family * FAMILY_BASE - target - 1.0, _FORM_WEIGHT * form + shape + math.e * target
        row, days = ROWS_A_LEG * (flybys + 1), visit.mjd2000 - launch.mjd2000
        last, breach = arrival_charge(rules, minus(v_in, visit.velocity), days, visit.mjd2000, flight.sheet, trace, row)
        note_event(trace, row, visit, v_in, visit.velocity)
        write_scores(scores, rows, cost + last, penalty + breach, days, family, form, flybys - route.fewest_flybys)
