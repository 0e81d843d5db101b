"""The launch: the burn beyond what the launcher gives, and the limits on C3 and declination."""

import math

from archipelago.astro.lanes import Lanes, maximum, sqrt
from archipelago.astro.vectors import Vector, dot
from archipelago.compiling import inlined
from archipelago.ephemeris.bodies import OBLIQUITY_RAD
from archipelago.models.impulsive import trace as columns
from archipelago.models.impulsive.charges import DECLINATION_TERM, PENALTY_WEIGHT, Charge, Sheet, charge_of, note_term
from archipelago.models.impulsive.rules import Rules
from archipelago.models.impulsive.trace import note
from archipelago.scores import BREACH, NO_ANSWER, Floats

_POLE = (0.0, math.sin(OBLIQUITY_RAD), math.cos(OBLIQUITY_RAD))


@inlined
def launch_charge(rules: Rules, v_inf: Vector, speed: Lanes, sheet: Sheet, trace: Floats, event: int) -> Charge:
    """The speed comes apart from the vector, so that a gene at its bound does not round to beyond it."""
    c3 = speed * speed
    excess = maximum(sqrt(c3 + rules.launch_escape_squared) - rules.launch_given_km_s, -NO_ANSWER)
    outside = maximum(rules.least_launch_km_s - speed, speed - rules.most_launch_km_s)
    penalty = note(trace, event, columns.LAUNCH_C3, maximum(outside, 0.0))
    if rules.declination_sine < 1.0:
        north = abs(dot(v_inf, _POLE))
        steep = north * rules.declination_cosine - sqrt(abs(c3 - north * north)) * rules.declination_sine
        penalty += note(trace, event, columns.DECLINATION, maximum(steep, 0.0))
        note_term(sheet, DECLINATION_TERM, BREACH, PENALTY_WEIGHT * steep)
    return charge_of(note(trace, event, columns.DV, maximum(excess, 0.0)), penalty, 0.0, excess, outside)
