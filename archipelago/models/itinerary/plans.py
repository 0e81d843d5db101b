"""A trajectory as a plan: a row for each visit, with its body, its date and how the next leg is flown.

Plans can be cut and joined, which chromosomes cannot: a leg's genes move with its slot, and every
date depends on all the legs before it. Every model reads and writes the same plans, so they also
carry a trajectory from one model to another.
"""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices, Range
from archipelago.compiling import inlined, subroutine
from archipelago.lanes import Lanes, floor, gather, maximum, rint, scatter, select
from archipelago.lanes.maths import clamp
from archipelago.missions.mission import Mission
from archipelago.models.genes import ABSENT, Bounds, one_gene, set_gene
from archipelago.models.itinerary.route import (
    COUNT_GENE,
    DAYS_PER_UNIT,
    FEWEST,
    FIRST_SLOT,
    LAST_SLOT,
    LAUNCH_BODY,
    LAUNCH_GENE,
    LEAST,
    LEAST_STOPS,
    MOST,
    Route,
    flyby_count,
    is_flown,
)
from archipelago.models.itinerary.rules import Rules
from archipelago.models.itinerary.slots import DEPARTURE

(
    BODY,
    MJD2000,
    # Of the leg that starts here. The arrival's row has the last segment.
    SEGMENT,
    SLOT,
    # The ballistic arc to the next visit, as an arc gene of `mga`. It is negative only for a resonance.
    ARC,
    RETROGRADE,
    CRANK,
    LAUNCH_SPEED,
    # For the models with DSMs. A leg leaves along its aim, a v∞, if it has one, and otherwise along ARC.
    HAS_DSM,
    # With an aim, a fraction of the leg. With none, a fraction of the stretch where the DSM can be.
    DSM_AT,
    DSM_ARC,
    HAS_AIM,
    AIM,
) = range(13)
# In the first row only. NO_PLAN there asks for a new start.
LEGS = AIM + 3
NO_PLAN = -1
# In the arrival's row, where it is an assist.
ASSIST_CLOSENESS = LAUNCH_SPEED
ASSIST_PLANE = CRANK

# A basin is about this many years of its planet wide in the date of a visit.
BASIN_YEARS = 0.03
BASIN_CRANK_RAD = 0.5
_BASIN_CLOSENESS = 0.15
# As a share of a gene's range.
LARGEST_WIDTH = 0.3


class Planner(NamedTuple):
    """What a model allows of a plan."""

    bounds: Bounds
    route: Route
    # By slot: the most whole years that a resonant leg can last, or 0 if it cannot be one.
    resonant_years: Indices
    most_arcs: Indices  # by slot
    # How far a resonant leg may stray from whole years: DSMs can make up the difference.
    play_years: float
    # That a leg which was drawn with whole revolutions is flown with none.
    direct_chance: float = 0.0


class PlanGroup(NamedTuple):
    """The plans that are in the lanes."""

    plans: Floats
    # The flat index at which each lane's plan starts.
    starts: Lanes


def empty_plans(route: Route, *counts: int) -> Floats:
    return np.zeros((*counts, len(route.events) + 1, LEGS + 1))


def most_resonant_years(mission: Mission, leg: dict[tuple[str, str], Range]) -> int:
    """The most whole years of one planet that the leg can last, or 0 if none fits."""
    most_years = 0
    for planet in (body for body in mission.bodies if body.mu_km3_s2):
        least, most = leg.get((planet.name, planet.name), (math.inf, 0.0))
        years = math.floor(most / planet.year_days)
        if years * planet.year_days >= least:
            most_years = max(most_years, years)
    return most_years


@inlined
def plan_group(plans: Floats, rows: Lanes) -> PlanGroup:
    return PlanGroup(plans, rows * (plans.shape[1] * plans.shape[2]))


@inlined
def planned(group: PlanGroup, visit: int, column: int) -> Lanes:
    return gather(group.plans, visit * (LEGS + 1) + column, group.starts)


@inlined
def set_planned(group: PlanGroup, visit: int, column: int, values: Lanes) -> None:
    scatter(group.plans, visit * (LEGS + 1) + column, group.starts, values)


@inlined
def nearest_years(days: Lanes, least: Lanes, most: Lanes, year_days: Lanes) -> Lanes:
    """The whole number of years nearest to `days` that a leg may last, or 0 if there is none."""
    fewest, largest = maximum(-floor(-least / year_days), 1.0), floor(most / year_days)
    return select(fewest <= largest, clamp(rint(days / year_days), fewest, largest), 0.0)


@inlined
def within_a_turn(angle: float) -> float:
    return angle - 2.0 * math.pi * rint(angle / (2.0 * math.pi))


@inlined
def slot_before(plan: Floats, leg: int) -> int:
    """That of the event which starts the leg."""
    return int(plan[leg - 1 if leg else int(plan[0, LEGS]) - 1, SLOT])


@inlined
def day_range(route: Route, plan: Floats, leg: int) -> tuple[float, float]:
    slot, start, end = int(plan[leg, SLOT]), int(plan[leg, BODY]), int(plan[leg + 1, BODY])
    return route.leg_days[LEAST, slot, start, end], route.leg_days[MOST, slot, start, end]


@inlined
def basin_days(rules: Rules, plan: Floats, visit: int) -> float:
    return BASIN_YEARS * rules.year_days[int(plan[visit, BODY])]


@inlined
def set_width(widths: Floats, gene: int, width: float) -> None:
    if gene != ABSENT:
        widths[gene] = width


@subroutine
def fill_route_widths(planner: Planner, rules: Rules, plan: Floats, widths: Floats) -> None:
    """A leg's days move with the dates at both its ends."""
    route, window_days = planner.route, planner.bounds.high[LAUNCH_GENE] - planner.bounds.low[LAUNCH_GENE]
    widths[LAUNCH_GENE] = min(basin_days(rules, plan, 0), LARGEST_WIDTH * window_days)
    for leg in range(int(plan[0, LEGS])):
        slot, (least, most) = int(plan[leg, SLOT]), day_range(route, plan, leg)
        days = min(
            math.hypot(basin_days(rules, plan, leg), basin_days(rules, plan, leg + 1)), LARGEST_WIDTH * (most - least)
        )
        days_per_unit = route.leg_days[DAYS_PER_UNIT, slot, int(plan[leg, BODY]), int(plan[leg + 1, BODY])]
        widths[route.days_genes[slot]] = days / days_per_unit if days else 0.0
    set_width(widths, route.assist_genes[0], _BASIN_CLOSENESS)
    set_width(widths, route.assist_genes[1], BASIN_CRANK_RAD)


@inlined
def whole_years(planner: Planner, rules: Rules, plan: Floats, leg: int, days: float) -> float:
    """The resonance nearest to `days` that the leg can have, or 0."""
    if plan[leg, BODY] != plan[leg + 1, BODY] or not planner.resonant_years[int(plan[leg, SLOT])]:
        return 0.0
    least, most = day_range(planner.route, plan, leg)
    year_days = rules.year_days[int(plan[leg, BODY])]
    play_days = planner.play_years * year_days
    return nearest_years(days, least - play_days, most + play_days, year_days)


@inlined
def choice_of(route: Route, slot: int, body: float) -> int:
    """The value of the slot's body gene that picks `body`, or −1."""
    first, last = route.member_ranges[slot, 0], route.member_ranges[slot, 1]
    if last:
        return _place_among(route.members[first:last], body - route.choices[slot, 0])
    for choice in range(route.choice_counts[slot]):
        if route.choices[slot, choice] == body:
            return choice
    return -1


@inlined
def _place_among(rising: Floats, value: float) -> int:
    low, high = 0, len(rising)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if rising[middle] <= value else (low, middle)
    return low if rising[low] == value else -1


@inlined
def _body_of(route: Route, slot: int, choice: int) -> float:
    if route.member_ranges[slot, 1]:
        return route.choices[slot, 0] + route.members[route.member_ranges[slot, 0] + choice]
    return route.choices[slot, choice]


@inlined
def read_route(planner: Planner, chromosome: Floats, plan: Floats) -> int:
    """The slots, the bodies and the dates, with no leg snapped to a resonance. Returns the number of legs."""
    route, bounds, leg = planner.route, planner.bounds, 0
    plan[0, BODY], plan[0, MJD2000] = LAUNCH_BODY, one_gene(chromosome, bounds, LAUNCH_GENE)
    for segment in range(route.segments.shape[1]):
        flybys = flyby_count(route, bounds, chromosome, segment) if is_flown(route, bounds, chromosome, segment) else -1
        for own in range(flybys + 1):
            slot = route.segments[FIRST_SLOT, segment] + own if own < flybys else route.segments[LAST_SLOT, segment]
            start, gene = int(plan[leg, BODY]), route.days_genes[slot]
            choice = int(rint(one_gene(chromosome, bounds, route.body_genes[slot])))
            body = plan[leg, BODY] if route.events[slot] == DEPARTURE else _body_of(route, slot, choice)
            end, units = int(body), one_gene(chromosome, bounds, gene) - bounds.low[gene]
            days = route.leg_days[LEAST, slot, start, end] + units * route.leg_days[DAYS_PER_UNIT, slot, start, end]
            plan[leg, SEGMENT], plan[leg, SLOT] = segment, slot
            plan[leg, RETROGRADE] = rint(one_gene(chromosome, bounds, route.sense_genes[slot]))
            plan[leg + 1, BODY], plan[leg + 1, SEGMENT] = body, segment
            plan[leg + 1, MJD2000] = plan[leg, MJD2000] + days
            leg += 1
    plan[leg, ASSIST_CLOSENESS] = one_gene(chromosome, bounds, route.assist_genes[0])
    plan[leg, ASSIST_PLANE], plan[0, LEGS] = one_gene(chromosome, bounds, route.assist_genes[1]), leg
    return leg


@inlined
def write_route(planner: Planner, rules: Rules, plan: Floats, chromosome: Floats) -> None:
    """Set the genes of the bodies and the dates. A leg that is too long or short hands the difference to the next."""
    route, bounds, legs = planner.route, planner.bounds, int(plan[0, LEGS])
    set_gene(chromosome, bounds, LAUNCH_GENE, plan[0, MJD2000])
    mjd2000, flybys, stops = chromosome[LAUNCH_GENE], 0, 0
    for leg in range(legs):
        slot, start, end = int(plan[leg, SLOT]), int(plan[leg, BODY]), int(plan[leg + 1, BODY])
        least, most = day_range(route, plan, leg)
        days = min(max(plan[leg + 1, MJD2000] - mjd2000, least), most)
        if plan[leg, ARC] < 0.0 and not planner.play_years:
            years = whole_years(planner, rules, plan, leg, days)
            days = years * rules.year_days[start] if years else days
        gene, days_per_unit = route.days_genes[slot], route.leg_days[DAYS_PER_UNIT, slot, start, end]
        set_gene(chromosome, bounds, gene, bounds.low[gene] + (days - least) / days_per_unit)
        set_gene(chromosome, bounds, route.body_genes[slot], float(choice_of(route, slot, plan[leg + 1, BODY])))
        set_gene(chromosome, bounds, route.sense_genes[slot], plan[leg, RETROGRADE])
        segment, mjd2000 = int(plan[leg, SEGMENT]), mjd2000 + days
        is_goal = slot == route.segments[LAST_SLOT, segment]
        if is_goal:
            set_gene(
                chromosome, bounds, route.segments[COUNT_GENE, segment], float(flybys - route.segments[FEWEST, segment])
            )
        flybys, stops = 0 if is_goal else flybys + 1, max(stops, route.segments[LEAST_STOPS, segment])
    set_gene(chromosome, bounds, route.stops_gene, float(stops))
    set_gene(chromosome, bounds, route.assist_genes[0], plan[legs, ASSIST_CLOSENESS])
    set_gene(chromosome, bounds, route.assist_genes[1], within_a_turn(plan[legs, ASSIST_PLANE]))
