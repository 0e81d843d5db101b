"""The launch: the burn beyond what the launcher gives or the mass that it lifts, and the limits on its aim."""

import math
from typing import Any

from archipelago.arrays import Floats
from archipelago.astro.vectors import Vector, dot
from archipelago.compiling import by_first_type, inlined
from archipelago.ephemeris.bodies import OBLIQUITY_RAD
from archipelago.interfaces import NO_ANSWER, VIOLATION
from archipelago.lanes import Lanes, maximum, rint, spread, sqrt, store
from archipelago.lanes.maths import clamp, log, signed_atan2
from archipelago.models.itinerary import limits
from archipelago.models.itinerary import trace as columns
from archipelago.models.itinerary.costs import (
    DECLINATION_TERM,
    PENALTY_WEIGHT,
    DvCost,
    Sheet,
    dv_cost_of,
    note_term,
    with_more,
)
from archipelago.models.itinerary.events.halt import halt_cost
from archipelago.models.itinerary.events.operations import KM_S_PER_DEG
from archipelago.models.itinerary.extras import Extras
from archipelago.models.itinerary.packing import LOST_AT_LAUNCH
from archipelago.models.itinerary.parts import Flight, Leg
from archipelago.models.itinerary.route import LAUNCH_BODY
from archipelago.models.itinerary.rules import Rules
from archipelago.models.itinerary.trace import bounded_in_row, has_limit, note

POLE = (0.0, math.sin(OBLIQUITY_RAD), math.cos(OBLIQUITY_RAD))


@inlined
def steepness(rules: Rules, north: Lanes, c3: Lanes) -> Lanes:
    """The km/s by which a v∞ with this part along the POLE passes the limit on declination."""
    return abs(north) * rules.declination_cosine - sqrt(abs(c3 - north * north)) * rules.declination_sine


@inlined
def _launch_cost(rules: Rules, v_inf: Vector, speed: Lanes, sheet: Sheet, trace: Floats, event: int) -> DvCost:
    """The speed comes apart from the vector, so that a gene at its bound does not round to beyond it."""
    c3 = speed * speed
    excess = maximum(sqrt(c3 + rules.launch_escape_squared) - rules.launch_given_km_s, -NO_ANSWER)
    outside = maximum(rules.least_launch_km_s - speed, speed - rules.most_launch_km_s)
    penalty = note(trace, event, limits.C3, maximum(outside, 0.0))
    if rules.declination_sine < 1.0:
        steep = steepness(rules, dot(v_inf, POLE), c3)
        penalty += note(trace, event, limits.DECLINATION, maximum(steep, 0.0))
        note_term(sheet, DECLINATION_TERM, VIOLATION, PENALTY_WEIGHT * steep)
    return dv_cost_of(note(trace, event, columns.DV, maximum(excess, 0.0)), penalty, 0.0, excess, outside)


@inlined
def _aim_penalty(flight: Flight, leg: Leg, v_inf: Vector, event: int) -> Lanes:
    """For an asymptote outside its ranges of declination and right ascension."""
    slot, body, penalty = leg.before, leg.start.body, spread(0.0)
    if not (has_limit(flight, limits.AIMED_DECLINATION, slot) or has_limit(flight, limits.RIGHT_ASCENSION, slot)):
        return penalty
    x, y, z = v_inf[0], v_inf[1] * POLE[2] - v_inf[2] * POLE[1], dot(v_inf, POLE)
    declination = math.degrees(1.0) * signed_atan2(z, sqrt(x * x + y * y))
    penalty += bounded_in_row(flight, limits.AIMED_DECLINATION, slot, body, event, declination, KM_S_PER_DEG)
    if has_limit(flight, limits.RIGHT_ASCENSION, slot):
        ends = flight.extras.bounds[limits.RIGHT_ASCENSION, slot]
        ascension, middle = math.degrees(1.0) * signed_atan2(y, x), 0.5 * (ends[0, LAUNCH_BODY] + ends[1, LAUNCH_BODY])
        ascension -= 360.0 * rint((ascension - middle) / 360.0)
        penalty += bounded_in_row(flight, limits.RIGHT_ASCENSION, slot, body, event, ascension, KM_S_PER_DEG)
    return penalty


@by_first_type
def leaving_cost(extras: Any, flight: Flight, leg: Leg, v_inf: Vector, speed: Lanes, event: int) -> DvCost:
    """The cost of the launch, or of a departure after a stay."""
    return _launch_cost(flight.rules, v_inf, speed, flight.sheet, flight.trace, event)


@leaving_cost.register
def _leaving_cost(extras: Extras, flight: Flight, leg: Leg, v_inf: Vector, speed: Lanes, event: int) -> DvCost:
    if leg.number:
        dv_cost = halt_cost(flight.rules, leg.before, leg.start.body, v_inf)
        note(flight.trace, event, columns.DV, dv_cost.cost)
        return dv_cost
    dv_cost = _launch_cost(flight.rules, v_inf, speed, flight.sheet, flight.trace, event)
    dv_cost, lift = with_more(dv_cost, 0.0, _aim_penalty(flight, leg, v_inf, event), dv_cost.burn), extras.lift
    if not len(lift):
        store(flight.notes, LOST_AT_LAUNCH, spread(0.0))
        return dv_cost
    kg = spread(lift[0, 1])
    for row in range(len(lift) - 1):
        kg += lift[row, 2] * clamp(speed * speed - lift[row, 0], 0.0, lift[row + 1, 0] - lift[row, 0])
    lost_km_s = extras.exhaust_km_s * log(extras.most_kg / maximum(kg, 1e-9 * extras.most_kg))
    store(flight.notes, LOST_AT_LAUNCH, maximum(lost_km_s, 0.0))
    excess = extras.mass_weight * lost_km_s
    return DvCost(maximum(excess, 0.0), dv_cost.penalty, dv_cost.burn, excess, dv_cost.violation)
