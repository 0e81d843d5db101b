"""The Δv cost of leaving and of reaching each body, as tables by v∞."""

import math

import numpy as np

from archipelago.arrays import Floats
from archipelago.missions.mission import Mission
from archipelago.models.impulsive.beam.links import SPEED_STEP_KM_S
from archipelago.models.itinerary.costs import PENALTY_WEIGHT
from archipelago.models.itinerary.limits import ARRIVAL_SPEED, bounds, place_of
from archipelago.models.itinerary.rules import Rules
from archipelago.models.itinerary.slots import ARRIVAL, FLYBY, Slot

SPEEDS_KM_S = SPEED_STEP_KM_S * np.arange(160)


def cost_tables(mission: Mission, rules: Rules, slots: list[Slot]) -> tuple[Floats, Floats]:
    """The costs at a leg's start and end, by slot, body and v∞. The arrival's slot also stands for the launch."""
    escapes = np.sqrt(SPEEDS_KM_S**2 + rules.halt_escape_squared[..., None])
    arriving = rules.halt_weights[:, None, None] * (escapes - rules.halt_kept_km_s[..., None])
    leaving = arriving.copy()
    for at, slot in enumerate(slots):
        if slot.event == FLYBY:
            arriving[at] += _beyond(rules.slowest_flyby_km_s[:, None] - SPEEDS_KM_S)
        elif slot.event == ARRIVAL:
            leaving[at] = _launch(mission, rules)
        for body in slot.ends if slot.goal and slot.goal.brakes else ():
            arriving[at, mission.bodies.index(body)] += np.maximum(
                SPEEDS_KM_S - slot.stretch.goal.burn_terms(body)[1], 0
            )
        if slot.goal:
            least, most = np.transpose(
                [[bounds(ARRIVAL_SPEED, place_of(mission, slot, body))] for body in slot.ends], (2, 0, 1)
            )
            arriving[at, list(map(mission.bodies.index, slot.ends))] += _beyond(
                np.maximum(least - SPEEDS_KM_S, SPEEDS_KM_S - most)
            )
    is_flyby = np.array([slot.event == FLYBY for slot in slots])[:, None, None]
    # A small body turns nothing, so the whole change of v∞ there is a burn.
    return np.where(is_flyby, arriving, leaving), np.where(is_flyby, SPEEDS_KM_S, arriving)


def _launch(mission: Mission, rules: Rules) -> Floats:
    masses = mission.masses
    by_speed = np.maximum(np.sqrt(SPEEDS_KM_S**2 + rules.launch_escape_squared) - rules.launch_given_km_s, 0)
    if masses.is_objective and masses.lift:
        by_speed += [masses.km_s_to(max(masses.launched_kg(speed**2), math.ulp(1))) for speed in SPEEDS_KM_S]
    return by_speed + _beyond(np.maximum(rules.least_launch_km_s - SPEEDS_KM_S, SPEEDS_KM_S - rules.most_launch_km_s))


def _beyond(km_s: Floats) -> Floats:
    return PENALTY_WEIGHT * np.maximum(km_s, 0)
