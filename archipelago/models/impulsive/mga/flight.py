"""Flies `mga` chromosomes, a group of lanes at a time. The search and `decode` both use this one kernel."""

import math

from archipelago.astro.lane_maths import look_up
from archipelago.astro.lanes import LANES, Lanes, Mask, any_lane, load, maximum, select, spread
from archipelago.astro.resonance import resonant_departure
from archipelago.astro.state_table import StateTable, body_state
from archipelago.astro.vectors import dot, minus, norm, select_vector
from archipelago.compiling import inlined, kernel
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.models.genes import ABSENT, Group, integer_gene, real_gene
from archipelago.models.impulsive import trace as columns
from archipelago.models.impulsive.charges import (
    arrival_charge,
    launch_charge,
    note_leg_term,
    perihelion_penalty,
    powered_flyby_charge,
    write_scores,
)
from archipelago.models.impulsive.legs.lambert import chosen_arc, extended_family, extended_form
from archipelago.models.impulsive.mga.layout import MgaLayout
from archipelago.models.impulsive.plans import nearest_years
from archipelago.models.impulsive.route import (
    LAUNCH_BODY,
    LAUNCH_GENE,
    LEAST,
    MOST,
    flyby_count,
    leg_end,
    leg_figure,
    leg_length_days,
    pack,
    slot_of,
)
from archipelago.models.impulsive.rules import Rules
from archipelago.models.impulsive.trace import ROWS_A_LEG, note, note_event
from archipelago.scores import Floats

# The planet is not quite back where it was. It must be well inside its sphere of influence.
_LARGEST_MISS_IN_SPHERES = 0.5


@inlined
def _snap(layout: MgaLayout, rules: Rules, slot: int, body: Lanes, wanted: Mask, days: Lanes) -> tuple[Lanes, Lanes]:
    """The days of the leg, and its whole years in the lanes where it is resonant."""
    if layout.crank_genes[slot] == ABSENT or not any_lane(wanted):
        return days, spread(0.0)
    least, most = (
        leg_figure(layout.planner.route, LEAST, slot, body, body),
        leg_figure(layout.planner.route, MOST, slot, body, body),
    )
    year_days = look_up(rules.year_days, 0, body)
    years = select(wanted, nearest_years(days, least, most, year_days), 0.0)
    return select(years > 0.0, years * year_days, days), years


@kernel
def fly(
    chromosomes: Floats,
    scores: Floats,
    order: Floats,
    trace: Floats,
    layout: MgaLayout,
    rules: Rules,
    table: StateTable,
) -> None:
    route, bounds = layout.planner.route, layout.planner.bounds
    for first in range(0, pack(route, bounds, chromosomes, order), LANES):
        rows = load(order, first)
        group, sheet = Group(chromosomes, rows * chromosomes.shape[1], bounds), (scores, rows)
        flybys = flyby_count(route, bounds, chromosomes[int(order[first])])
        cost = penalty = family = form = spread(0.0)
        body, mjd2000 = spread(LAUNCH_BODY), real_gene(group, LAUNCH_GENE)
        launch_mjd2000 = mjd2000
        position, body_velocity = body_state(table, body, mjd2000)
        v_in = body_velocity

        for leg in range(flybys + 1):
            slot, row = slot_of(route, leg, flybys), ROWS_A_LEG * leg
            next_body, arc = leg_end(route, group, slot), integer_gene(group, layout.arc_genes[slot])
            days = leg_length_days(route, group, slot, body, next_body)
            days, years = _snap(layout, rules, slot, body, (arc < 0.0) & (body == next_body), days)
            resonant, seconds = years > 0.0, days * DAY_SECONDS
            next_position, next_velocity = body_state(table, next_body, mjd2000 + days)
            v_inf_in = minus(v_in, body_velocity)

            v_out = v_end = v_in
            turns = shape = spread(0.0)
            if any_lane(~resonant):
                lambert_seconds = select(resonant, math.nan, seconds)
                v_out, v_end, turns, shape = chosen_arc(position, next_position, lambert_seconds, arc, rules.mu_sun)
            if any_lane(resonant):
                speed = norm(v_inf_in) if leg else real_gene(group, layout.launch_speed_gene)
                crank = real_gene(group, layout.crank_genes[slot])
                v_around, laps = resonant_departure(position, body_velocity, speed, seconds, -arc, crank, rules.mu_sun)
                v_out, v_end = (select_vector(resonant, v_around, v_out), select_vector(resonant, v_around, v_end))
                turns, shape = select(resonant, laps, turns), select(resonant, -laps - math.pi * years, shape)
                miss = norm(minus(next_position, position)) / look_up(rules.influence_km, 0, body)
                too_far = select(resonant, maximum(miss - _LARGEST_MISS_IN_SPHERES, 0.0), 0.0)
                penalty += note(trace, row, columns.MISSED_RETURN, too_far)

            v_inf_out = minus(v_out, body_velocity)
            if leg:
                charge, breach, corners = powered_flyby_charge(
                    rules, leg - 1, body, v_inf_in, v_inf_out, sheet, trace, row
                )
            else:
                charge, breach, corners = launch_charge(rules, v_inf_out, norm(v_inf_out), sheet, trace, row)
            note_leg_term(sheet, leg, (corners[0], spread(0.0), spread(0.0)), corners[1], corners[2])
            # A charge can be clamped to zero, which would hide an arc that has no answer.
            cost += charge + 0.0 * dot(v_out, v_end)
            penalty += breach + perihelion_penalty(rules, position, v_out, next_position, v_end, turns, trace, row)
            family, form = extended_family(rules, family, next_body), extended_form(form, next_body, shape)
            note_event(trace, row, body, mjd2000, (position, body_velocity), v_in, v_out)
            note(trace, row, columns.YEARS, years)
            body, mjd2000, position, body_velocity, v_in = (
                next_body,
                mjd2000 + days,
                next_position,
                next_velocity,
                v_end,
            )

        row = ROWS_A_LEG * (flybys + 1)
        charge, breach = arrival_charge(rules, minus(v_in, body_velocity), launch_mjd2000, mjd2000, sheet, trace, row)
        note_event(trace, row, body, mjd2000, (position, body_velocity), v_in, body_velocity)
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
