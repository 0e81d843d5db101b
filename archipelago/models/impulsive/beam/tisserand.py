"""The least that a flight pays to reach each visit with some v∞, whatever the dates.

A chain that grows backwards would otherwise mostly go where no launch can lead. The orbits here are circles in one
plane, and v∞ may point any way, so this errs on the cheap side.
"""

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.models.impulsive.beam.costs import SPEEDS_KM_S
from archipelago.models.itinerary.rules import Rules

_COSINES = np.cos(np.linspace(0, np.pi, 33))[:, None]
_UNREACHED_KM_S = 50.0


def speeds_needed(rules: Rules, nearest_km: Floats, farthest_km: Floats) -> Floats:
    """By the body that is left, the one that is met, and the v∞ there: the least v∞ to leave with."""
    radii, count = (nearest_km + farthest_km) / 2, len(nearest_km)
    speeds = np.sqrt(rules.mu_centre / radii)
    # An eccentric orbit gives some v∞ for nothing.
    margins = 0.5 * speeds * (farthest_km - nearest_km) / (2 * radii)
    needed = np.zeros((count, count, len(SPEEDS_KM_S)))
    for start in np.flatnonzero(rules.mu):
        v_inf = SPEEDS_KM_S + margins[start]
        around = speeds[start] + v_inf * _COSINES
        squared = around**2 + v_inf**2 * (1 - _COSINES**2)
        for end in np.flatnonzero(rules.mu):
            there = squared + 2 * (speeds[end] ** 2 - speeds[start] ** 2)
            met = there - 2 * speeds[end] * around * radii[start] / radii[end] + speeds[end] ** 2
            most = np.maximum.accumulate(np.sqrt(np.maximum(met, 0)).max(axis=0)) + margins[end]
            needed[start, end] = np.interp(SPEEDS_KM_S, most, SPEEDS_KM_S)
    return needed


def after_leg(needed: Floats, costs: Floats, starts: Indices, ends: Indices, depths: Floats) -> Floats:
    """The costs of leaving a flyby of the `ends`, from those of leaving the `starts`. Both are by body and v∞.

    `depths` is the lowest periapsis over μ, by body.
    """
    after = np.full(costs.shape, _UNREACHED_KM_S)
    for end in ends:
        reaching = np.min([np.interp(needed[start, end], SPEEDS_KM_S, costs[start]) for start in starts], axis=0)
        at_periapsis = np.sqrt(SPEEDS_KM_S**2 + 2 / depths[end])
        after[end] = np.minimum.accumulate(reaching - at_periapsis) + at_periapsis
    return after
