"""The launch: the burn beyond what the launcher gives or the mass that it lifts, and the limits on its aim."""

import math
from typing import Any

from archipelago.arrays import Floats
from archipelago.astro.vectors import Vector, dot
from archipelago.compiling import by_first_type, inlined
from archipelago.ephemeris.bodies import OBLIQUITY_RAD
from archipelago.interfaces import BREACH, NO_ANSWER
from archipelago.lanes import Lanes, maximum, spread, sqrt, store
from archipelago.lanes.maths import clamp, log
from archipelago.models.itinerary import trace as columns
from archipelago.models.itinerary.costs import DECLINATION_TERM, PENALTY_WEIGHT, Charge, Sheet, charge_of, note_term
from archipelago.models.itinerary.events.halt import halt_charge
from archipelago.models.itinerary.extras import Extras
from archipelago.models.itinerary.parts import Flight, Leg
from archipelago.models.itinerary.rules import Rules
from archipelago.models.itinerary.trace import note

POLE = (0.0, math.sin(OBLIQUITY_RAD), math.cos(OBLIQUITY_RAD))


@inlined
def steepness(rules: Rules, north: Lanes, c3: Lanes) -> Lanes:
    """By how many km/s a v∞ with this part along the POLE passes the limit on declination."""
    return abs(north) * rules.declination_cosine - sqrt(abs(c3 - north * north)) * rules.declination_sine


@inlined
def _launch_charge(rules: Rules, v_inf: Vector, speed: Lanes, sheet: Sheet, trace: Floats, event: int) -> Charge:
    """The speed comes apart from the vector, so that a gene at its bound does not round to beyond it."""
    c3 = speed * speed
    excess = maximum(sqrt(c3 + rules.launch_escape_squared) - rules.launch_given_km_s, -NO_ANSWER)
    outside = maximum(rules.least_launch_km_s - speed, speed - rules.most_launch_km_s)
    penalty = note(trace, event, columns.LAUNCH_C3, maximum(outside, 0.0))
    if rules.declination_sine < 1.0:
        steep = steepness(rules, dot(v_inf, POLE), c3)
        penalty += note(trace, event, columns.DECLINATION, maximum(steep, 0.0))
        note_term(sheet, DECLINATION_TERM, BREACH, PENALTY_WEIGHT * steep)
    return charge_of(note(trace, event, columns.DV, maximum(excess, 0.0)), penalty, 0.0, excess, outside)


@by_first_type
def leaving_charge(extras: Any, flight: Flight, leg: Leg, v_inf: Vector, speed: Lanes, event: int) -> Charge:
    """Of the launch, or of a departure after a stay."""
    return _launch_charge(flight.rules, v_inf, speed, flight.sheet, flight.trace, event)


@leaving_charge.register
def _leaving_charge(extras: Extras, flight: Flight, leg: Leg, v_inf: Vector, speed: Lanes, event: int) -> Charge:
    if leg.number:
        charge = halt_charge(flight.rules, leg.before, leg.start.body, v_inf)
        note(flight.trace, event, columns.DV, charge.cost)
        return charge
    charge = _launch_charge(flight.rules, v_inf, speed, flight.sheet, flight.trace, event)
    lift = extras.lift
    if not len(lift):
        return charge
    kg = spread(lift[0, 1])
    for row in range(len(lift) - 1):
        kg += lift[row, 2] * clamp(speed * speed - lift[row, 0], 0.0, lift[row + 1, 0] - lift[row, 0])
    lost_km_s = extras.exhaust_km_s * log(extras.most_kg / maximum(kg, 1e-9 * extras.most_kg))
    store(flight.notes, 0, maximum(lost_km_s, 0.0))
    excess = extras.mass_weight * lost_km_s
    return Charge(maximum(excess, 0.0), charge.penalty, charge.burn, excess, charge.breach)
