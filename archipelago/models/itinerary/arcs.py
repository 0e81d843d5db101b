"""What every leg is made of: conic arcs about the Sun."""

from typing import Any, NamedTuple

from archipelago.astro.vectors import Vector, cross, dot, minus, norm
from archipelago.compiling import by_first_type, inlined
from archipelago.lanes import Lanes, Mask, any_lane, maximum, minimum, select, sqrt
from archipelago.lanes.maths import look_up
from archipelago.models.itinerary import limits
from archipelago.models.itinerary import trace as columns
from archipelago.models.itinerary.costs import DvCost, wants_terms, with_more
from archipelago.models.itinerary.events.flyby import powered_flyby_cost, small_flyby_cost
from archipelago.models.itinerary.events.launch import leaving_cost
from archipelago.models.itinerary.extras import Extras
from archipelago.models.itinerary.parts import Flight, Flown, Leg, Visit
from archipelago.models.itinerary.slots import FLYBY
from archipelago.models.itinerary.trace import ROWS_A_LEG, bounded_in_row, has_limit, note, note_event, note_where

_KM_S_FOR_SUN_CENTRE = 20.0
_NEAR_GRAZING = 1.2


class Arc(NamedTuple):
    v_start: Vector
    v_end: Vector
    # Its whole revolutions.
    turns: Lanes
    # As `Flown.shape`.
    shape: Lanes


@inlined
def _passes_perihelion(start: Vector, end: Vector, arc: Arc) -> Mask:
    leaves_inwards, ends_outwards = dot(start, arc.v_start) < 0.0, dot(end, arc.v_end) > 0.0
    ends_higher = dot(end, end) > dot(start, start)
    return (arc.turns > 0.0) | (leaves_inwards & (ends_outwards | ends_higher)) | (ends_outwards & ~ends_higher)


@inlined
def _with_violation(dv_cost: DvCost, violation: Lanes) -> Lanes:
    """A leg has one term for its limits, which is that of the nearest."""
    return maximum(select(dv_cost.violation == 0.0, violation, dv_cost.violation), violation)


@inlined
def _past_least_perihelion(flight: Flight, dv_cost: DvCost, start: Vector, end: Vector, arc: Arc, event: int) -> DvCost:
    """Few arcs come near this limit, and the others pay almost nothing for it."""
    rules, momentum, limit = flight.rules, cross(start, arc.v_start), flight.rules.least_perihelion_km
    squared = dot(momentum, momentum)
    # The squared angular momentum that grazes the limit, but for a term that needs a root.
    grazing = limit * (limit * dot(arc.v_start, arc.v_start) + 2.0 * rules.mu_centre)
    is_near = squared < _NEAR_GRAZING * grazing
    if not any_lane(is_near):
        return dv_cost
    grazing -= 2.0 * rules.mu_centre * limit * limit / norm(start)
    passes = _passes_perihelion(start, end, arc)
    violation = _KM_S_FOR_SUN_CENTRE * (1.0 - select(passes, sqrt(squared / grazing), norm(end) / limit))
    penalty = rules.physical_weight * note(flight.trace, event, limits.SUN_DISTANCE, maximum(violation, 0.0))
    nearest_violation = dv_cost.violation
    if wants_terms(flight.sheet) and rules.physical_weight == 1.0:
        nearest_violation = select(is_near & passes, _with_violation(dv_cost, violation), nearest_violation)
    return DvCost(dv_cost.cost, dv_cost.penalty + penalty, dv_cost.burn, dv_cost.excess, nearest_violation)


@by_first_type
def past_the_sun(
    extras: Any, flight: Flight, dv_cost: DvCost, start: Vector, end: Vector, arc: Arc, event: int
) -> DvCost:
    """The cost, with the penalty for an arc that passes too near the Sun."""
    return _past_least_perihelion(flight, dv_cost, start, end, arc, event)


@past_the_sun.register
def _past_the_sun(
    extras: Extras, flight: Flight, dv_cost: DvCost, start: Vector, end: Vector, arc: Arc, event: int
) -> DvCost:
    """A limit that the mission sets is likely to bind, so it is always part of the leg's term."""
    if extras.min_sun_km <= flight.rules.least_perihelion_km:
        return _past_least_perihelion(flight, dv_cost, start, end, arc, event)
    momentum, mu = cross(start, arc.v_start), flight.rules.mu_centre
    latus = dot(momentum, momentum) / mu
    e = sqrt(maximum(1.0 + latus * (dot(arc.v_start, arc.v_start) / mu - 2.0 / norm(start)), 0.0))
    nearest = select(_passes_perihelion(start, end, arc), latus / (1.0 + e), minimum(norm(start), norm(end)))
    violation = 0.5 * _KM_S_FOR_SUN_CENTRE * (1.0 - nearest / extras.min_sun_km)
    penalty = dv_cost.penalty + note(flight.trace, event, limits.SUN_DISTANCE, maximum(violation, 0.0))
    return DvCost(dv_cost.cost, penalty, dv_cost.burn, dv_cost.excess, _with_violation(dv_cost, violation))


@inlined
def _launch_or_flyby(flight: Flight, leg: Leg, v_inf: Vector, row: int) -> DvCost:
    if flight.route.events[leg.before] != FLYBY:
        return leaving_cost(flight.extras, flight, leg, v_inf, norm(v_inf), row)
    v_inf_in = minus(leg.v_in, leg.start.velocity)
    return powered_flyby_cost(
        flight.rules, leg.before, leg.start.body, v_inf_in, v_inf, flight.sheet, flight.trace, row
    )


@by_first_type
def start_cost(extras: Any, flight: Flight, leg: Leg, v_inf: Vector, row: int) -> DvCost:
    return _launch_or_flyby(flight, leg, v_inf, row)


@start_cost.register
def _start_at_any_body(extras: Extras, flight: Flight, leg: Leg, v_inf: Vector, row: int) -> DvCost:
    dv_cost = small_flyby_cost(minus(leg.v_in, leg.start.velocity), v_inf)
    is_other = look_up(flight.rules.mu, 0, leg.start.body) > (0.0 if flight.route.events[leg.before] == FLYBY else -1.0)
    if any_lane(is_other):
        dv_cost = select(is_other, _launch_or_flyby(flight, leg, v_inf, row), dv_cost)
    note_where(flight.trace, row, columns.DV, ~is_other, dv_cost.cost)
    if not has_limit(flight, limits.FLYBY_BURN, leg.before):
        return dv_cost
    penalty = bounded_in_row(flight, limits.FLYBY_BURN, leg.before, leg.start.body, row, norm(dv_cost.burn), 1.0)
    return with_more(dv_cost, 0.0, penalty, dv_cost.burn)


@inlined
def ballistic_leg(flight: Flight, leg: Leg, end: Visit, arc: Arc, miss: Lanes) -> Flown:
    """One arc with no burn on the way. The event that starts it supplies the velocity that it needs."""
    start, row = leg.start, ROWS_A_LEG * leg.number
    dv_cost = start_cost(flight.extras, flight, leg, minus(arc.v_start, start.velocity), row)
    dv_cost = past_the_sun(flight.extras, flight, dv_cost, start.position, end.position, arc, row)
    note_event(flight.trace, row, start, leg.v_in, arc.v_start)
    # A cost can be clamped to zero, which would hide an arc that has no answer.
    return Flown(
        end, arc.v_end, with_more(dv_cost, 0.0 * dot(arc.v_start, arc.v_end), 0.0, dv_cost.burn), miss, arc.shape
    )
