"""Flies `mga-dsm` and `leveraging` chromosomes, a group of lanes at a time.

What a flyby's genes mean depends on the velocity with which the spacecraft arrives. So the one
kernel also reads chromosomes into plans, and sets genes from plans, as it flies.
"""

import math

from archipelago.astro.kepler import coast, periods_in
from archipelago.astro.lane_maths import look_up
from archipelago.astro.lanes import LANES, Lanes, Mask, any_lane, floor, load, rint, select, spread
from archipelago.astro.state_table import StateTable, body_state
from archipelago.astro.vectors import Vector, dot, minus, norm, plus, select_vector
from archipelago.compiling import inlined, kernel
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.models.genes import Group, integer_gene, real_gene
from archipelago.models.impulsive import plans as plan
from archipelago.models.impulsive import trace as columns
from archipelago.models.impulsive.charges import (
    PENALTY_WEIGHT,
    arrival_charge,
    launch_charge,
    note_leg_term,
    perihelion_penalty,
    powered_flyby_charge,
    slow_flyby_breach,
    slow_flyby_penalty,
    write_scores,
)
from archipelago.models.impulsive.dsm.departure import (
    flyby_departure,
    launch_departure,
    planned_v_inf,
    steer_dsm,
    steer_flyby,
    steer_launch,
)
from archipelago.models.impulsive.dsm.layout import DsmLayout
from archipelago.models.impulsive.legs.lambert import chosen_arc, extended_family, extended_form
from archipelago.models.impulsive.plans import PlanGroup, planned, set_planned
from archipelago.models.impulsive.route import (
    LAUNCH_BODY,
    LAUNCH_GENE,
    flyby_count,
    leg_end,
    leg_length_days,
    pack,
    slot_of,
)
from archipelago.models.impulsive.rules import Rules
from archipelago.models.impulsive.trace import NO_BODY, ROWS_A_LEG, note, note_event
from archipelago.scores import Floats

# What the kernel does with the plans.
IGNORE, READ, STEER = range(3)
# A leg with a smaller DSM is read as ballistic, so that its aim follows when its dates are changed.
_BALLISTIC_KM_S = 0.02


@inlined
def _read_leg(
    plans: PlanGroup, leg: int, has_dsm: Mask, has_aim: Mask, aim: Vector, arc: Lanes, dsm_at: Lanes, dsm_arc: Lanes
) -> None:
    set_planned(plans, leg, plan.ARC, arc)
    set_planned(plans, leg, plan.HAS_DSM, select(has_dsm, 1.0, 0.0))
    set_planned(plans, leg, plan.DSM_AT, dsm_at)
    set_planned(plans, leg, plan.DSM_ARC, select(has_aim, dsm_arc, 0.0))
    set_planned(plans, leg, plan.HAS_AIM, select(has_aim, 1.0, 0.0))
    for axis in range(3):
        set_planned(plans, leg, plan.AIM + axis, aim[axis])


@kernel
def fly(
    chromosomes: Floats,
    scores: Floats,
    order: Floats,
    trace: Floats,
    layout: DsmLayout,
    rules: Rules,
    table: StateTable,
    all_plans: Floats,
    task: int,
) -> None:
    route, bounds, mu = layout.planner.route, layout.planner.bounds, rules.mu_sun
    for first in range(0, pack(route, bounds, chromosomes, order), LANES):
        rows = load(order, first)
        group, sheet = Group(chromosomes, rows * chromosomes.shape[1], bounds), (scores, rows)
        plans = PlanGroup(all_plans, rows * (all_plans.shape[1] * all_plans.shape[2]))
        flybys = flyby_count(route, bounds, chromosomes[int(order[first])])
        cost = penalty = family = form = spread(0.0)
        body, mjd2000 = spread(LAUNCH_BODY), real_gene(group, LAUNCH_GENE)
        launch_mjd2000, state = mjd2000, body_state(table, body, mjd2000)
        v_in = state[1]

        for leg in range(flybys + 1):
            slot, row = slot_of(route, leg, flybys), ROWS_A_LEG * leg
            next_body = leg_end(route, group, slot)
            days = leg_length_days(route, group, slot, body, next_body)
            next_state, seconds = body_state(table, next_body, mjd2000 + days), days * DAY_SECONDS
            v_inf_in, returns = minus(v_in, state[1]), body == next_body

            # The plain arc: an alternative under `leveraging`, and an aim when steering.
            arc = planned(plans, leg, plan.ARC) if task == STEER else integer_gene(group, layout.plain_arc_genes[slot])
            v_plain = v_end = v_in
            plain_cost = plain_penalty = shape = spread(math.nan)
            corners = dsm_corners = spread(0.0), spread(0.0), spread(0.0)
            if task == STEER or (layout.is_leveraging and any_lane(~returns)):
                v_plain, v_end, turns, shape = chosen_arc(state[0], next_state[0], seconds, arc, mu)
                if layout.is_leveraging:
                    v_inf = minus(v_plain, state[1])
                    if leg:
                        plain_cost, plain_penalty, corners = powered_flyby_charge(
                            rules, leg - 1, body, v_inf_in, v_inf, sheet, trace, row
                        )
                    else:
                        plain_cost, plain_penalty, corners = launch_charge(rules, v_inf, norm(v_inf), sheet, trace, row)
                    plain_cost += 0.0 * dot(v_plain, v_end)
                    plain_penalty += perihelion_penalty(
                        rules, state[0], v_plain, next_state[0], v_end, turns, trace, row
                    )
                    note_event(trace, row, body, mjd2000, state, v_in, v_plain)
            if task == STEER:
                aim = planned_v_inf(layout, rules, plans, leg, body, state, norm(v_inf_in), days, v_plain)
                if leg:
                    steer_flyby(layout, rules, group, leg - 1, body, state[1], v_inf_in, aim)
                else:
                    steer_launch(layout, group, state, aim)

            has_dsm = returns | (
                integer_gene(group, layout.has_dsm_genes[slot]) >= (1.0 if layout.is_leveraging else 0.0)
            )
            leg_cost, leg_penalty, burn = plain_cost, plain_penalty, (corners[0], spread(0.0), spread(0.0))
            if any_lane(has_dsm) or task == READ:
                if leg:
                    v_inf, periapsis = flyby_departure(layout, rules, group, leg - 1, body, state[1], v_inf_in)
                    leg_cost, leg_penalty = spread(0.0), slow_flyby_penalty(rules, body, norm(v_inf_in), trace, row + 1)
                    note(trace, row + 1, columns.PERIAPSIS, periapsis)
                    dsm_corners = spread(0.0), spread(0.0), slow_flyby_breach(rules, body, norm(v_inf_in))
                else:
                    v_inf, speed = launch_departure(layout, group, state)
                    leg_cost, leg_penalty, dsm_corners = launch_charge(rules, v_inf, speed, sheet, trace, row + 1)
                v_out = plus(state[1], v_inf)
                periods = periods_in(state[0], v_out, seconds, mu)
                if task == STEER:
                    steer_dsm(layout, group, plans, leg, slot, periods)
                dsm_at, dsm_arc = (
                    real_gene(group, layout.dsm_at_genes[slot]),
                    integer_gene(group, layout.dsm_arc_genes[slot]),
                )
                place, v_before = coast(state[0], v_out, dsm_at * seconds, mu)
                v_after, v_last, turns, dsm_shape = chosen_arc(
                    place, next_state[0], (1.0 - dsm_at) * seconds, dsm_arc, mu
                )
                dsm = minus(v_after, v_before)
                leg_cost += note(trace, row + 2, columns.DV, norm(dsm))
                leg_penalty += perihelion_penalty(
                    rules, state[0], v_out, place, v_before, floor(dsm_at * periods), trace, row + 1
                )
                leg_penalty += perihelion_penalty(rules, place, v_after, next_state[0], v_last, turns, trace, row + 2)
                plain_is_cheaper = (
                    plain_cost + PENALTY_WEIGHT * plain_penalty <= leg_cost + PENALTY_WEIGHT * leg_penalty
                )
                has_dsm = returns | (has_dsm & ~plain_is_cheaper)
                leg_cost, leg_penalty = (
                    select(has_dsm, leg_cost, plain_cost),
                    select(has_dsm, leg_penalty, plain_penalty),
                )
                v_end, shape = select_vector(has_dsm, v_last, v_end), select(has_dsm, -1.0 - dsm_shape, shape)
                burn, corners = select_vector(has_dsm, dsm, burn), select_vector(has_dsm, dsm_corners, corners)
                note_event(trace, row + 1, body, mjd2000, state, v_in, v_out)
                note_event(
                    trace,
                    row + 2,
                    select(has_dsm, NO_BODY, 0.0),
                    mjd2000 + dsm_at * days,
                    (place, v_before),
                    v_before,
                    v_after,
                )
                if task == READ:
                    years = days / look_up(rules.year_days, 0, body)
                    is_resonant = returns & (years > 0.5) & (abs(years - rint(years)) < layout.planner.play_years)
                    has_aim = has_dsm & (returns | (periods > 1.0) | (norm(dsm) > _BALLISTIC_KM_S))
                    arc = select(is_resonant, -1.0, select(has_dsm & ~has_aim, 0.0, arc))
                    _read_leg(plans, leg, has_dsm, has_aim, v_inf, arc, dsm_at, dsm_arc)
                    set_planned(plans, leg + 1, plan.BODY, next_body)
                    set_planned(plans, leg + 1, plan.MJD2000, mjd2000 + days)

            note_leg_term(sheet, leg, burn, corners[1], corners[2])
            cost, penalty = cost + leg_cost, penalty + leg_penalty
            family, form = extended_family(rules, family, next_body), extended_form(form, next_body, shape)
            body, mjd2000, state, v_in = next_body, mjd2000 + days, next_state, v_end

        row = ROWS_A_LEG * (flybys + 1)
        charge, breach = arrival_charge(rules, minus(v_in, state[1]), launch_mjd2000, mjd2000, sheet, trace, row)
        note_event(trace, row, body, mjd2000, state, v_in, state[1])
        write_scores(
            scores,
            rows,
            cost + charge,
            penalty + breach,
            mjd2000 - launch_mjd2000,
            family,
            form,
            flybys - route.fewest_flybys,
        )
        if task == READ:
            set_planned(plans, 0, plan.MJD2000, launch_mjd2000)
            set_planned(plans, 0, plan.FLYBYS, spread(flybys))
