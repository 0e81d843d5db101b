"""Coming to rest at a body, by a rendezvous or a capture, and leaving it again."""

from archipelago.astro.vectors import Vector, dot, scaled
from archipelago.compiling import inlined
from archipelago.lanes import Lanes, select, spread, sqrt
from archipelago.lanes.maths import look_up
from archipelago.models.itinerary.costs import DvCost
from archipelago.models.itinerary.rules import Rules


@inlined
def halt_cost(rules: Rules, slot: int, body: Lanes, v_inf: Vector) -> DvCost:
    """Its burn vector is given only for a rendezvous, whose cost is not smooth where v∞ is zero."""
    first, weight, zero = slot * len(rules.mu), rules.halt_weights[slot], spread(0.0)
    escape_squared = look_up(rules.halt_escape_squared, first, body)
    cost = weight * (sqrt(dot(v_inf, v_inf) + escape_squared) - look_up(rules.halt_kept_km_s, first, body))
    return DvCost(cost, zero, scaled(select(escape_squared > 0.0, 0.0, weight), v_inf), zero, zero)
