"""Between `mga` chromosomes and plans."""

from archipelago.arrays import Floats
from archipelago.compiling import kernel
from archipelago.lanes import rint
from archipelago.models.genes import one_gene, set_gene
from archipelago.models.impulsive.mga.layout import MgaLayout
from archipelago.models.itinerary import plans as column
from archipelago.models.itinerary.plans import ARC, BASIN_CRANK_RAD, BODY, CRANK, LAUNCH_SPEED, LEGS, MJD2000, SLOT
from archipelago.models.itinerary.rules import Rules

_BASIN_LAUNCH_KM_S = 0.5


@kernel
def read_plans(layout: MgaLayout, rules: Rules, chromosomes: Floats, plans: Floats) -> None:
    bounds = layout.planner.bounds
    for row in range(len(chromosomes)):
        chromosome, plan, late_days = chromosomes[row], plans[row], 0.0
        for leg in range(column.read_route(layout.planner, chromosome, plan)):
            slot, days = int(plan[leg, SLOT]), plan[leg + 1, MJD2000] + late_days - plan[leg, MJD2000]
            arc = rint(one_gene(chromosome, bounds, layout.arc_genes[slot]))
            years = column.whole_years(layout.planner, rules, plan, leg, days) if arc < 0.0 else 0.0
            late_days += years * rules.year_days[int(plan[leg, BODY])] - days if years else 0.0
            plan[leg + 1, MJD2000] += late_days
            plan[leg, ARC] = arc if years else max(arc, 0.0)
            plan[leg, CRANK] = one_gene(chromosome, bounds, layout.crank_genes[slot])
            plan[leg, LAUNCH_SPEED] = one_gene(chromosome, bounds, layout.speed_genes[column.slot_before(plan, leg)])


@kernel
def write_plans(layout: MgaLayout, rules: Rules, plans: Floats, chromosomes: Floats) -> None:
    """Hidden genes keep their values."""
    bounds = layout.planner.bounds
    for row in range(len(chromosomes)):
        chromosome, plan = chromosomes[row], plans[row]
        column.write_route(layout.planner, rules, plan, chromosome)
        for leg in range(int(plan[0, LEGS])):
            slot = int(plan[leg, SLOT])
            set_gene(chromosome, bounds, layout.speed_genes[column.slot_before(plan, leg)], plan[leg, LAUNCH_SPEED])
            set_gene(chromosome, bounds, layout.arc_genes[slot], plan[leg, ARC])
            set_gene(chromosome, bounds, layout.crank_genes[slot], column.within_a_turn(plan[leg, CRANK]))


@kernel
def fill_widths(layout: MgaLayout, rules: Rules, plans: Floats, all_widths: Floats) -> None:
    for row in range(len(plans)):
        plan, widths = plans[row], all_widths[row]
        column.fill_route_widths(layout.planner, rules, plan, widths)
        for leg in range(int(plan[0, LEGS])):
            if plan[leg, ARC] < 0.0:
                slot = int(plan[leg, SLOT])
                widths[layout.planner.route.days_genes[slot]], widths[layout.crank_genes[slot]] = 0.0, BASIN_CRANK_RAD
                column.set_width(widths, layout.speed_genes[column.slot_before(plan, leg)], _BASIN_LAUNCH_KM_S)
