"""A leg of the `mga-dsm` and `leveraging` models. Under the second it may be a plain Lambert arc instead."""

import math

from archipelago.arrays import Floats
from archipelago.astro.aiming import launch_v_inf, turned_v_inf
from archipelago.astro.kepler import periods_in
from archipelago.astro.vectors import Vector, minus, norm, plus, scaled, unit
from archipelago.compiling import inlined
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.lanes import Lanes, Mask, any_lane, select, spread
from archipelago.lanes.maths import look_up
from archipelago.models.genes import Group, integer_gene, real_gene
from archipelago.models.impulsive.legs.dsm import Departure, dsm_leg
from archipelago.models.impulsive.legs.lambert import chosen_arc
from archipelago.models.impulsive.mga_dsm.layout import DsmLayout
from archipelago.models.itinerary import trace as columns
from archipelago.models.itinerary.arcs import ballistic_leg
from archipelago.models.itinerary.costs import PENALTY_WEIGHT, dv_cost_of
from archipelago.models.itinerary.events.flyby import periapsis_at, unpowered_flyby_cost
from archipelago.models.itinerary.events.launch import leaving_cost
from archipelago.models.itinerary.parts import Flight, Flown, Leg, Visit, end_of, fly_leg
from archipelago.models.itinerary.slots import FLYBY
from archipelago.models.itinerary.trace import NO_BODY, ROWS_A_LEG, note


@fly_leg.register
def dsm_model_leg(layout: DsmLayout, flight: Flight, leg: Leg) -> Flown:
    end = end_of(flight.table, leg)
    flown, has_dsm = plain_way(layout, flight, leg, end), has_dsm_gene(layout, flight.group, leg)
    if any_lane(has_dsm):
        with_dsm = manoeuvre(layout, flight, leg, end, departure(layout, flight, leg))
        flown = cheaper_way(flight.trace, leg, has_dsm, with_dsm, flown)[0]
    return flown


@inlined
def has_dsm_gene(layout: DsmLayout, group: Group, leg: Leg) -> Mask:
    """A leg that returns to its planet always has one."""
    gene = integer_gene(group, layout.has_dsm_genes[leg.slot])
    return (leg.start.body == leg.target) | (gene >= (1.0 if layout.is_leveraging else 0.0))


@inlined
def plain_way(layout: DsmLayout, flight: Flight, leg: Leg, end: Visit) -> Flown:
    """Flies the leg with no DSM."""
    if layout.is_leveraging and any_lane(~(leg.start.body == leg.target)):
        gene = integer_gene(flight.group, layout.plain_arc_genes[leg.slot])
        arc = chosen_arc(
            leg.start.position, end.position, leg.days * DAY_SECONDS, gene, leg.sense, flight.rules.mu_centre
        )
        return ballistic_leg(flight, leg, end, arc, spread(0.0))
    return no_way(leg, end)


@inlined
def no_way(leg: Leg, end: Visit) -> Flown:
    """It costs NaN, so it is never the cheaper."""
    return Flown(end, leg.v_in, dv_cost_of(math.nan, math.nan, 0.0, 0.0, 0.0), spread(0.0), spread(math.nan))


@inlined
def manoeuvre(layout: DsmLayout, flight: Flight, leg: Leg, end: Visit, leaving: Departure) -> Flown:
    at = real_gene(flight.group, layout.dsm_at_genes[leg.slot])
    return dsm_leg(flight, leg, end, leaving, at, integer_gene(flight.group, layout.dsm_arc_genes[leg.slot]))


@inlined
def cheaper_way(trace: Floats, leg: Leg, has_dsm: Mask, with_dsm: Flown, plain: Flown) -> tuple[Flown, Mask]:
    """A DSM is kept only where it beats the plain arc. Also returns where that is."""
    one, other = plain.dv_cost, with_dsm.dv_cost
    plain_is_cheaper = one.cost + PENALTY_WEIGHT * one.penalty <= other.cost + PENALTY_WEIGHT * other.penalty
    has_dsm = (leg.start.body == leg.target) | (has_dsm & ~plain_is_cheaper)
    note(trace, ROWS_A_LEG * leg.number + 2, columns.BODY, select(has_dsm, NO_BODY, 0.0))
    return select(has_dsm, with_dsm, plain), has_dsm


@inlined
def departure(layout: DsmLayout, flight: Flight, leg: Leg) -> Departure:
    """As the genes of the launch, the departure or the flyby aim it."""
    rules, group, start, row = flight.rules, flight.group, leg.start, ROWS_A_LEG * leg.number + 1
    if flight.route.events[leg.before] == FLYBY:
        v_inf_in, mu = minus(leg.v_in, start.velocity), look_up(rules.mu, 0, start.body)
        depth = note(flight.trace, row, columns.PERIAPSIS, _periapsis_km(layout, group, leg.before, start.body)) / mu
        v_inf = turned_v_inf(v_inf_in, start.velocity, depth, real_gene(group, layout.plane_genes[leg.before]))
        if any_lane(mu == 0.0):
            v_inf = select(mu == 0.0, v_inf_in, v_inf)
        dv_cost = unpowered_flyby_cost(rules, start.body, norm(v_inf_in), flight.trace, row)
    else:
        speed = real_gene(group, layout.speed_genes[leg.before])
        v_inf = _launch_v_inf(layout, group, leg, speed)
        dv_cost = leaving_cost(flight.extras, flight, leg, v_inf, speed, row)
    velocity = plus(start.velocity, v_inf)
    return Departure(
        v_inf, velocity, periods_in(start.position, velocity, leg.days * DAY_SECONDS, rules.mu_centre), dv_cost
    )


@inlined
def _launch_v_inf(layout: DsmLayout, group: Group, leg: Leg, speed: Lanes) -> Vector:
    start = leg.start
    if layout.is_leveraging:
        return scaled(speed, unit(start.velocity))
    u, v = real_gene(group, layout.u_genes[leg.before]), real_gene(group, layout.v_genes[leg.before])
    return launch_v_inf(start.position, start.velocity, speed, u, v)


@inlined
def periapsis_range_km(layout: DsmLayout, slot: int, body: Lanes) -> tuple[Lanes, Lanes]:
    first = slot * len(layout.radius_km)
    return look_up(layout.nearest_km, first, body), look_up(layout.farthest_km, first, body)


@inlined
def _periapsis_km(layout: DsmLayout, group: Group, slot: int, body: Lanes) -> Lanes:
    gene = real_gene(group, layout.periapsis_genes[slot])
    if layout.is_in_radii[slot]:
        return gene * look_up(layout.radius_km, 0, body)
    nearest, farthest = periapsis_range_km(layout, slot, body)
    return periapsis_at(gene, nearest, farthest)
