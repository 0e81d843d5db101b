"""Sets genes from plans in flight: each launch or flyby is aimed as its plan says, and then the leg is flown."""

from typing import NamedTuple

from archipelago.arrays import Floats
from archipelago.astro.aiming import flyby_angles, launch_angles
from archipelago.astro.resonance import resonant_departure
from archipelago.astro.vectors import Vector, dot, minus, norm, unit
from archipelago.compiling import inlined
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.lanes import Lanes, any_lane, maximum, minimum, rint, select, spread
from archipelago.lanes.maths import clamp, look_up
from archipelago.models.genes import ABSENT, Group, write_gene
from archipelago.models.impulsive.legs.lambert import chosen_arc
from archipelago.models.impulsive.mga_dsm.layout import DsmLayout
from archipelago.models.impulsive.mga_dsm.leg import (
    cheaper_way,
    departure,
    has_dsm_gene,
    manoeuvre,
    no_way,
    periapsis_range_km,
)
from archipelago.models.itinerary import plans as plan
from archipelago.models.itinerary.arcs import ballistic_leg
from archipelago.models.itinerary.parts import Flight, Flown, Leg, end_of, fly_leg
from archipelago.models.itinerary.plans import PlanGroup, Planner, plan_group, planned
from archipelago.models.itinerary.rules import Rules
from archipelago.models.itinerary.slots import FLYBY

# A Lambert arc of nearly a whole revolution is nearly singular, so the DSM keeps clear of that.
_LONGEST_ARC_PERIODS = 0.95
# A return that is further than this from whole years keeps its planet's period.
_BACKFLIP_YEARS = 0.35


class Steering(NamedTuple):
    planner: Planner
    layout: DsmLayout
    plans: Floats


@fly_leg.register
def steered_leg(steering: Steering, flight: Flight, leg: Leg) -> Flown:
    layout, group, end = steering.layout, flight.group, end_of(flight.table, leg)
    plans = plan_group(steering.plans, flight.sheet[1])
    planned_arc = planned(plans, leg.number, plan.ARC)
    arc = chosen_arc(
        leg.start.position, end.position, leg.days * DAY_SECONDS, planned_arc, leg.sense, flight.rules.mu_centre
    )
    flown = ballistic_leg(flight, leg, end, arc, spread(0.0)) if layout.is_leveraging else no_way(leg, end)
    is_flyby = flight.route.events[leg.before] == FLYBY
    aim = _planned_v_inf(layout, flight.rules, plans, leg, is_flyby, arc.v_start)
    if not is_flyby:
        _steer_launch(layout, group, leg, aim)
    elif layout.plane_genes[leg.before] != ABSENT:
        _steer_flyby(layout, flight.rules, group, leg, aim)
    has_dsm = has_dsm_gene(layout, group, leg)
    if any_lane(has_dsm):
        leaving = departure(layout, flight, leg)
        _steer_dsm(layout, group, plans, leg, leaving.periods)
        flown = cheaper_way(flight.trace, leg, has_dsm, manoeuvre(layout, flight, leg, end, leaving), flown)[0]
    return flown


@inlined
def _planned_v_inf(
    layout: DsmLayout, rules: Rules, plans: PlanGroup, leg: Leg, is_flyby: bool, velocity: Vector
) -> Vector:
    """A plan's aim, or else its resonance, or else its Lambert arc, which leaves with this `velocity`."""
    start, visit = leg.start, leg.number
    has_aim, arc = planned(plans, visit, plan.HAS_AIM) > 0.0, planned(plans, visit, plan.ARC)
    if any_lane((arc < 0.0) & ~has_aim):
        year_days, crank = look_up(rules.year_days, 0, start.body), planned(plans, visit, plan.CRANK)
        # A leveraging DSM moves the return about twice as far from whole years as the first orbit is.
        seconds = 0.5 * DAY_SECONDS * (leg.days + maximum(rint(leg.days / year_days), 1.0) * year_days)
        is_backflip = abs(leg.days / year_days - rint(leg.days / year_days)) > _BACKFLIP_YEARS
        seconds = select(is_backflip, DAY_SECONDS * year_days * -arc, seconds)
        launch_speed = planned(plans, visit, plan.LAUNCH_SPEED) * (0.0 if layout.is_leveraging else 1.0)
        speed = norm(minus(leg.v_in, start.velocity)) if is_flyby else launch_speed
        around, _ = resonant_departure(start.position, start.velocity, speed, seconds, -arc, crank, rules.mu_centre)
        velocity = select(arc < 0.0, around, velocity)
    aim = planned(plans, visit, plan.AIM), planned(plans, visit, plan.AIM + 1), planned(plans, visit, plan.AIM + 2)
    return select(has_aim, aim, minus(velocity, start.velocity))


@inlined
def _steer_launch(layout: DsmLayout, group: Group, leg: Leg, aim: Vector) -> None:
    start, speed_gene, u_gene = leg.start, layout.speed_genes[leg.before], layout.u_genes[leg.before]
    if layout.is_leveraging:
        write_gene(group, speed_gene, dot(aim, unit(start.velocity)))
        return
    u, v = launch_angles(start.position, start.velocity, aim)
    write_gene(group, speed_gene, norm(aim))
    write_gene(group, u_gene, select(u < group.bounds.low[u_gene], u + 1.0, u))
    write_gene(group, layout.v_genes[leg.before], v)


@inlined
def _steer_flyby(layout: DsmLayout, rules: Rules, group: Group, leg: Leg, aim: Vector) -> None:
    """Turn as near to the aim as the periapsis allows."""
    flyby, body = leg.before, leg.start.body
    depth, plane = flyby_angles(minus(leg.v_in, leg.start.velocity), leg.start.velocity, aim)
    nearest, farthest = periapsis_range_km(layout, flyby, body)
    periapsis = clamp(depth * look_up(rules.mu, 0, body), nearest, farthest)
    if layout.is_in_radii[flyby]:
        write_gene(group, layout.periapsis_genes[flyby], periapsis / look_up(layout.radius_km, 0, body))
    else:
        write_gene(group, layout.periapsis_genes[flyby], nearest * (farthest / periapsis - 1.0) / (farthest - nearest))
    write_gene(group, layout.plane_genes[flyby], plane)


@inlined
def _steer_dsm(layout: DsmLayout, group: Group, plans: PlanGroup, leg: Leg, periods: Lanes) -> None:
    """A guess has its DSM in the last of the leg's `periods`, since its arc after the DSM makes no whole one."""
    gene, at = layout.dsm_at_genes[leg.slot], planned(plans, leg.number, plan.DSM_AT)
    latest = group.bounds.high[gene]
    earliest = minimum(maximum(1.0 - _LONGEST_ARC_PERIODS / periods, group.bounds.low[gene]), latest)
    write_gene(
        group, gene, select(planned(plans, leg.number, plan.HAS_AIM) > 0.0, at, earliest + at * (latest - earliest))
    )
