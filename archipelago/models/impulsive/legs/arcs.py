"""What every leg is made of: conic arcs about the Sun."""

from typing import NamedTuple

from archipelago.astro.lanes import Lanes, any_lane, maximum, select, spread, sqrt
from archipelago.astro.vectors import Vector, cross, dot, minus, norm
from archipelago.compiling import inlined
from archipelago.models.impulsive import trace as columns
from archipelago.models.impulsive.charges import with_more
from archipelago.models.impulsive.events.flyby import powered_flyby_charge
from archipelago.models.impulsive.events.launch import launch_charge
from archipelago.models.impulsive.parts import Flight, Flown, Leg, Visit
from archipelago.models.impulsive.rules import Rules
from archipelago.models.impulsive.trace import ROWS_A_LEG, note, note_event
from archipelago.scores import Floats

_KM_S_FOR_SUN_CENTRE = 20.0


class Arc(NamedTuple):
    v_start: Vector
    v_end: Vector
    # Its whole revolutions.
    turns: Lanes
    # As `Flown.shape`.
    shape: Lanes


@inlined
def perihelion_penalty(rules: Rules, start: Vector, end: Vector, arc: Arc, trace: Floats, event: int) -> Lanes:
    """For an arc that passes too near the Sun."""
    v_start, v_end, turns, _ = arc
    momentum, limit = cross(start, v_start), rules.least_perihelion_km
    squared = dot(momentum, momentum)
    # The squared angular momentum that grazes the limit, but for a term that needs a root.
    grazing = limit * (limit * dot(v_start, v_start) + 2.0 * rules.mu_sun)
    if not any_lane(squared < grazing):
        return spread(0.0)
    grazing -= 2.0 * rules.mu_sun * limit * limit / norm(start)
    leaves_inwards, ends_outwards = dot(start, v_start) < 0.0, dot(end, v_end) > 0.0
    ends_higher = dot(end, end) > dot(start, start)
    passes = (turns > 0.0) | (leaves_inwards & (ends_outwards | ends_higher)) | (ends_outwards & ~ends_higher)
    inside = select(passes, maximum(1.0 - sqrt(squared / grazing), 0.0), 0.0)
    return rules.physical_weight * note(trace, event, columns.PERIHELION, _KM_S_FOR_SUN_CENTRE * inside)


@inlined
def ballistic_leg(flight: Flight, leg: Leg, end: Visit, arc: Arc, miss: Lanes) -> Flown:
    """One arc with no burn on the way. The launch or a powered flyby supplies the velocity that it needs."""
    rules, trace, start, row = flight.rules, flight.trace, leg.start, ROWS_A_LEG * leg.number
    v_inf = minus(arc.v_start, start.velocity)
    if leg.number:
        v_inf_in = minus(leg.v_in, start.velocity)
        charge = powered_flyby_charge(rules, leg.number - 1, start.body, v_inf_in, v_inf, flight.sheet, trace, row)
    else:
        charge = launch_charge(rules, v_inf, norm(v_inf), flight.sheet, trace, row)
    penalty = perihelion_penalty(rules, start.position, end.position, arc, trace, row)
    note_event(trace, row, start, leg.v_in, arc.v_start)
    # A charge can be clamped to zero, which would hide an arc that has no answer.
    return Flown(
        end, arc.v_end, with_more(charge, 0.0 * dot(arc.v_start, arc.v_end), penalty, charge.burn), miss, arc.shape
    )
