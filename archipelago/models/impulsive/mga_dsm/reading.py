"""Reads legs into plans. What a flyby's genes mean depends on how it is reached, so that takes a flight."""

from typing import NamedTuple

from archipelago.arrays import Floats
from archipelago.astro.vectors import norm
from archipelago.lanes import rint, select
from archipelago.lanes.maths import look_up
from archipelago.models.genes import integer_gene, real_gene
from archipelago.models.impulsive.mga_dsm.layout import DsmLayout
from archipelago.models.impulsive.mga_dsm.leg import cheaper_way, departure, has_dsm_gene, manoeuvre, plain_way
from archipelago.models.itinerary import plans as plan
from archipelago.models.itinerary.parts import Flight, Flown, Leg, end_of, fly_leg
from archipelago.models.itinerary.plans import Planner, plan_group, set_planned

# A leg with a smaller DSM is read as ballistic, so that its aim follows when its dates are changed.
_BALLISTIC_KM_S = 0.02


class Reading(NamedTuple):
    planner: Planner
    layout: DsmLayout
    plans: Floats


@fly_leg.register
def read_leg(reading: Reading, flight: Flight, leg: Leg) -> Flown:
    layout, group, end = reading.layout, flight.group, end_of(flight.table, leg)
    leaving = departure(layout, flight, leg)
    with_dsm, plain = manoeuvre(layout, flight, leg, end, leaving), plain_way(layout, flight, leg, end)
    flown, has_dsm = cheaper_way(flight.trace, leg, has_dsm_gene(layout, group, leg), with_dsm, plain)
    returns, years = leg.start.body == leg.target, leg.days / look_up(flight.rules.year_days, 0, leg.start.body)
    is_resonant = returns & (years > 0.5) & (abs(years - rint(years)) < reading.planner.play_years)
    has_aim = has_dsm & (returns | (leaving.periods > 1.0) | (norm(with_dsm.dv_cost.burn) > _BALLISTIC_KM_S))
    arc = select(has_dsm & ~has_aim, 0.0, integer_gene(group, layout.plain_arc_genes[leg.slot]))
    plans, visit = plan_group(reading.plans, flight.sheet[1]), leg.number
    set_planned(plans, visit, plan.ARC, select(is_resonant, -1.0, arc))
    set_planned(plans, visit, plan.HAS_DSM, select(has_dsm, 1.0, 0.0))
    set_planned(plans, visit, plan.DSM_AT, real_gene(group, layout.dsm_at_genes[leg.slot]))
    set_planned(plans, visit, plan.DSM_ARC, select(has_aim, integer_gene(group, layout.dsm_arc_genes[leg.slot]), 0.0))
    set_planned(plans, visit, plan.HAS_AIM, select(has_aim, 1.0, 0.0))
    for axis in range(3):
        set_planned(plans, visit, plan.AIM + axis, leaving.v_inf[axis])
    return flown
