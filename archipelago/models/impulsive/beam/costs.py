"""The Δv cost of leaving and of reaching each body, as tables by v∞."""

import math

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.planet_centres import from_the_host
from archipelago.missions.mission import Mission
from archipelago.models.impulsive.beam.links import SPEED_STEP_KM_S
from archipelago.models.itinerary.costs import PENALTY_WEIGHT
from archipelago.models.itinerary.limits import ARRIVAL_SPEED, bounds, place_of
from archipelago.models.itinerary.rules import Rules
from archipelago.models.itinerary.slots import ARRIVAL, FLYBY, Slot

SPEEDS_KM_S: Floats = SPEED_STEP_KM_S * np.arange(160, dtype=float)


def cost_tables(mission: Mission, rules: Rules, slots: list[Slot]) -> tuple[Floats, Floats]:
    """The costs at a leg's start and end, by slot, body and v∞. The arrival's slot also stands for the launch."""
    met_km_s = np.array([_met_km_s(mission, body) for body in mission.bodies])
    escapes = np.sqrt(met_km_s**2 + rules.halt_escape_squared[..., None])
    arriving = rules.halt_weights[:, None, None] * (escapes - rules.halt_kept_km_s[..., None])
    leaving = arriving.copy()
    for at, slot in enumerate(slots):
        if slot.event == FLYBY:
            arriving[at] += _beyond(rules.slowest_flyby_km_s[:, None] - SPEEDS_KM_S)
        elif slot.event == ARRIVAL:
            leaving[at] = _launch(mission, rules)
        for body in slot.ends if slot.goal and slot.goal.brakes else ():
            arriving[at, mission.bodies.index(body)] += np.maximum(
                met_km_s[mission.bodies.index(body)] - slot.stretch.goal.burn_terms(body)[1], 0
            )
        if slot.goal:
            least, most = np.transpose(
                [[bounds(ARRIVAL_SPEED, place_of(mission, slot, body))] for body in slot.ends], (2, 0, 1)
            )
            ends, is_moon = list(map(mission.bodies.index, slot.ends)), [[bool(body.host)] for body in slot.ends]
            # A moon can be met faster by choosing the day.
            arriving[at, ends] += _beyond(np.maximum(np.where(is_moon, 0, least) - SPEEDS_KM_S, met_km_s[ends] - most))
    is_flyby = np.array([slot.event == FLYBY for slot in slots])[:, None, None]
    # A small body turns nothing, so the whole change of v∞ there is a burn.
    return np.where(is_flyby, arriving, leaving), np.where(is_flyby, SPEEDS_KM_S, arriving)


def _met_km_s(mission: Mission, body: Body) -> Floats:
    """The speed against the body, by v∞. At a moon it is the least, which is along the moon's own path."""
    if not body.host:
        return SPEEDS_KM_S
    source = from_the_host(body, dates := mission.dates_at(body))
    km, km_s = np.linalg.norm(source.states(np.clip(dates[:1], *source.span_mjd2000)).reshape(2, 3), axis=1)
    return abs(np.sqrt(SPEEDS_KM_S**2 + 2 * body.host.mu_km3_s2 / km) - km_s)


def _launch(mission: Mission, rules: Rules) -> Floats:
    masses = mission.masses
    by_speed = np.maximum(np.sqrt(SPEEDS_KM_S**2 + rules.launch_escape_squared) - rules.launch_given_km_s, 0)
    if masses.is_objective and masses.lift:
        by_speed += [masses.km_s_to(max(masses.launched_kg(speed**2), math.ulp(1))) for speed in SPEEDS_KM_S]
    return by_speed + _beyond(np.maximum(rules.least_launch_km_s - SPEEDS_KM_S, SPEEDS_KM_S - rules.most_launch_km_s))


def _beyond(km_s: Floats) -> Floats:
    return PENALTY_WEIGHT * np.maximum(km_s, 0)
