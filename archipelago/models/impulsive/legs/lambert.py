"""The Lambert arc that an arc gene chooses."""

from archipelago.astro.lambert import lambert_arc
from archipelago.astro.vectors import Vector
from archipelago.compiling import inlined
from archipelago.lanes import Lanes, floor, maximum, select
from archipelago.models.itinerary.arcs import Arc


@inlined
def chosen_arc(start: Vector, end: Vector, seconds: Lanes, arc: Lanes, sense: Lanes, mu: float) -> Arc:
    """A gene of 0 or less is the arc of under a revolution.

    2k − 1 and 2k are the left and right arcs of k revolutions, or of as many as fit.
    """
    turns = maximum(floor(0.5 * (arc + 1.0)), 0.0)
    right = arc == 2.0 * turns
    v_start, v_end, turns = lambert_arc(start, end, seconds, mu, turns, right, sense)
    return Arc(v_start, v_end, turns, select(right & (turns > 0.0), turns + 0.5, turns) + 0.125 * (1.0 - sense))
