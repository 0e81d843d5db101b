"""Between `mga` chromosomes and plans."""

import math

from archipelago.astro.lanes import rint
from archipelago.compiling import brief_kernel, kernel
from archipelago.models.genes import one_gene, set_gene
from archipelago.models.impulsive.mga.layout import MgaLayout
from archipelago.models.impulsive.plans import (
    ARC,
    BASIN_CRANK_RAD,
    BODY,
    CRANK,
    FLYBYS,
    LAUNCH_SPEED,
    MJD2000,
    RETROGRADE,
    fill_date_widths,
    whole_years,
    write_route,
)
from archipelago.models.impulsive.route import DAYS_PER_UNIT, LAUNCH_BODY, LAUNCH_GENE, LEAST, flyby_count, slot_of
from archipelago.models.impulsive.rules import Rules
from archipelago.scores import Floats

_BASIN_LAUNCH_KM_S = 0.5


@brief_kernel
def read_plans(layout: MgaLayout, rules: Rules, chromosomes: Floats, plans: Floats) -> None:
    route, bounds = layout.planner.route, layout.planner.bounds
    for row in range(len(chromosomes)):
        chromosome, plan = chromosomes[row], plans[row]
        flybys = flyby_count(route, bounds, chromosome)
        plan[0, BODY] = LAUNCH_BODY
        plan[0, MJD2000] = one_gene(chromosome, bounds, LAUNCH_GENE)
        plan[0, FLYBYS] = flybys
        plan[0, LAUNCH_SPEED] = one_gene(chromosome, bounds, layout.launch_speed_gene)
        for leg in range(flybys + 1):
            slot = slot_of(route, leg, flybys)
            plan[leg + 1, BODY] = route.choices[slot, int(rint(one_gene(chromosome, bounds, route.body_genes[slot])))]
            start, end, gene = int(plan[leg, BODY]), int(plan[leg + 1, BODY]), route.days_genes[slot]
            units = one_gene(chromosome, bounds, gene) - bounds.low[gene]
            days = route.leg_days[LEAST, slot, start, end] + units * route.leg_days[DAYS_PER_UNIT, slot, start, end]
            arc = rint(one_gene(chromosome, bounds, layout.arc_genes[slot]))
            years = whole_years(layout.planner, rules, plan, leg, flybys, days) if arc < 0.0 else 0.0
            plan[leg + 1, MJD2000] = plan[leg, MJD2000] + (years * rules.year_days[start] if years else days)
            plan[leg, ARC] = arc if years else max(arc, 0.0)
            plan[leg, RETROGRADE] = rint(one_gene(chromosome, bounds, route.sense_genes[slot]))
            plan[leg, CRANK] = one_gene(chromosome, bounds, layout.crank_genes[slot])


@kernel
def write_plans(layout: MgaLayout, rules: Rules, plans: Floats, chromosomes: Floats) -> None:
    """Hidden genes keep their values."""
    route, bounds = layout.planner.route, layout.planner.bounds
    for row in range(len(chromosomes)):
        chromosome, plan = chromosomes[row], plans[row]
        flybys = int(plan[0, FLYBYS])
        write_route(layout.planner, rules, plan, chromosome)
        set_gene(chromosome, bounds, layout.launch_speed_gene, plan[0, LAUNCH_SPEED])
        for leg in range(flybys + 1):
            slot, crank = slot_of(route, leg, flybys), plan[leg, CRANK]
            set_gene(chromosome, bounds, layout.arc_genes[slot], plan[leg, ARC])
            set_gene(
                chromosome, bounds, layout.crank_genes[slot], crank - 2.0 * math.pi * rint(crank / (2.0 * math.pi))
            )


@brief_kernel
def fill_widths(layout: MgaLayout, rules: Rules, plans: Floats, all_widths: Floats) -> None:
    for row in range(len(plans)):
        plan, widths = plans[row], all_widths[row]
        fill_date_widths(layout.planner, rules, plan, widths)
        flybys = int(plan[0, FLYBYS])
        for leg in range(flybys + 1):
            if plan[leg, ARC] < 0.0:
                slot = slot_of(layout.planner.route, leg, flybys)
                widths[layout.planner.route.days_genes[slot]], widths[layout.crank_genes[slot]] = 0.0, BASIN_CRANK_RAD
                if leg == 0:
                    widths[layout.launch_speed_gene] = _BASIN_LAUNCH_KM_S
