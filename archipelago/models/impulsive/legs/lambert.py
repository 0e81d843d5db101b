"""Arc genes, and the labels that tell the search which discrete choices a trajectory has made."""

import math

from archipelago.astro.lambert import lambert_arc
from archipelago.astro.lanes import Lanes, floor, maximum, select
from archipelago.astro.vectors import Vector
from archipelago.compiling import inlined
from archipelago.models.impulsive.rules import Rules

# An irrational weight, so that different choices sum to different forms.
_FORM_WEIGHT = 0.7548776662466927


@inlined
def chosen_arc(
    start: Vector, end: Vector, seconds: Lanes, arc: Lanes, mu: float
) -> tuple[Vector, Vector, Lanes, Lanes]:
    """The velocities at both ends, the whole revolutions, and a number for the arc that was flown.

    A gene of 0 or less is the arc of under a revolution. 2k − 1 and 2k are the left and right arcs
    of k revolutions, or of as many as fit.
    """
    turns = maximum(floor(0.5 * (arc + 1.0)), 0.0)
    right = arc == 2.0 * turns
    v_start, v_end, turns = lambert_arc(start, end, seconds, mu, turns, right, True)
    return v_start, v_end, turns, select(right & (turns > 0.0), turns + 0.5, turns)


@inlined
def extended_family(rules: Rules, family: Lanes, body: Lanes) -> Lanes:
    """The sequence as the digits of a whole number."""
    return family * (len(rules.mu) + 1) + body + 1.0


@inlined
def extended_form(form: Lanes, body: Lanes, shape: Lanes) -> Lanes:
    return _FORM_WEIGHT * form + shape + math.e * body
