"""A chromosome as a plan: a row for each visit, with its body and its date.

Plans can be cut and joined, which chromosomes cannot: a leg's genes move with its slot, and every
date depends on all the legs before it.
"""

import math

import numpy as np

from archipelago.astro.lanes import rint
from archipelago.compiling import inlined
from archipelago.models.genes import ABSENT, one_gene, set_gene
from archipelago.models.mga.flight import resonant_years
from archipelago.models.mga.layout import MgaLayout
from archipelago.models.route import DAYS_PER_UNIT, LAUNCH_BODY, LAUNCH_GENE, LEAST, MOST, Route, flyby_count, slot_of
from archipelago.models.rules import Rules
from archipelago.scores import Floats

# The columns. The last three belong to the leg that leaves the visit; ARC is negative only if it is resonant.
BODY, MJD2000, ARC, CRANK, LAUNCH_SPEED = range(5)


def plan_space(route: Route) -> Floats:
    """Room for four plans."""
    return np.zeros((4, route.most_flybys + 2, LAUNCH_SPEED + 1))


@inlined
def day_range(route: Route, plan: Floats, leg: int, flybys: int) -> tuple[float, float]:
    slot, start, end = slot_of(route, leg, flybys), int(plan[leg, BODY]), int(plan[leg + 1, BODY])
    return route.leg_days[LEAST, slot, start, end], route.leg_days[MOST, slot, start, end]


@inlined
def whole_years(layout: MgaLayout, rules: Rules, plan: Floats, leg: int, flybys: int, days: float) -> float:
    """The resonance nearest to `days` that the leg can have, or 0."""
    if plan[leg, BODY] != plan[leg + 1, BODY] or layout.crank_genes[slot_of(layout.route, leg, flybys)] == ABSENT:
        return 0.0
    least, most = day_range(layout.route, plan, leg, flybys)
    return resonant_years(days, least, most, rules.year_days[int(plan[leg, BODY])])


@inlined
def read_plan(layout: MgaLayout, rules: Rules, chromosome: Floats, plan: Floats) -> int:
    """Returns the number of flybys."""
    route, bounds = layout.route, layout.bounds
    flybys = flyby_count(route, bounds, chromosome)
    plan[0, BODY], plan[0, MJD2000] = LAUNCH_BODY, one_gene(chromosome, bounds, LAUNCH_GENE)
    for leg in range(flybys + 1):
        slot = slot_of(route, leg, flybys)
        plan[leg + 1, BODY] = route.choices[slot, int(rint(one_gene(chromosome, bounds, route.body_genes[slot])))]
        start, end, gene = int(plan[leg, BODY]), int(plan[leg + 1, BODY]), route.days_genes[slot]
        units = one_gene(chromosome, bounds, gene) - bounds.low[gene]
        days = route.leg_days[LEAST, slot, start, end] + units * route.leg_days[DAYS_PER_UNIT, slot, start, end]
        arc = rint(one_gene(chromosome, bounds, layout.arc_genes[slot]))
        years = whole_years(layout, rules, plan, leg, flybys, days) if arc < 0.0 else 0.0
        plan[leg + 1, MJD2000] = plan[leg, MJD2000] + (years * rules.year_days[start] if years else days)
        plan[leg, ARC] = arc if years else max(arc, 0.0)
        plan[leg, CRANK] = one_gene(chromosome, bounds, layout.crank_genes[slot])
        plan[leg, LAUNCH_SPEED] = one_gene(chromosome, bounds, layout.launch_speed_gene)
    return flybys


@inlined
def choice_of(route: Route, slot: int, body: float) -> int:
    """The value of the slot's body gene that picks `body`, or −1."""
    for choice in range(route.choice_counts[slot]):
        if route.choices[slot, choice] == body:
            return choice
    return -1


@inlined
def write_plan(layout: MgaLayout, rules: Rules, plan: Floats, flybys: int, chromosome: Floats) -> None:
    """Hidden genes keep their values. A leg that is too long or short hands the difference to the next."""
    route, bounds = layout.route, layout.bounds
    set_gene(chromosome, bounds, route.count_gene, flybys - route.fewest_flybys)
    set_gene(chromosome, bounds, LAUNCH_GENE, plan[0, MJD2000])
    set_gene(chromosome, bounds, layout.launch_speed_gene, plan[0, LAUNCH_SPEED])
    mjd2000 = chromosome[LAUNCH_GENE]
    for leg in range(flybys + 1):
        slot, start, end = slot_of(route, leg, flybys), int(plan[leg, BODY]), int(plan[leg + 1, BODY])
        least, most = day_range(route, plan, leg, flybys)
        days = min(max(plan[leg + 1, MJD2000] - mjd2000, least), most)
        if plan[leg, ARC] < 0.0:
            years = whole_years(layout, rules, plan, leg, flybys, days)
            days = years * rules.year_days[start] if years else days
        gene, crank = route.days_genes[slot], plan[leg, CRANK]
        set_gene(
            chromosome,
            bounds,
            gene,
            bounds.low[gene] + (days - least) / route.leg_days[DAYS_PER_UNIT, slot, start, end],
        )
        set_gene(chromosome, bounds, route.body_genes[slot], choice_of(route, slot, end))
        set_gene(chromosome, bounds, layout.arc_genes[slot], plan[leg, ARC])
        set_gene(chromosome, bounds, layout.crank_genes[slot], crank - 2.0 * math.pi * rint(crank * (0.5 / math.pi)))
        mjd2000 += days
