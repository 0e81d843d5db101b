"""What each event of an impulsive flight costs, and the penalty for each limit that it breaks.

A penalty is in km/s, about the size of the burn that would mend the fault, so that the search can
cross infeasible ground. It is zero exactly when the limit is met.
"""

import math
from typing import TypeAlias

from archipelago.astro.flyby import half_turn, periapsis_burn, periapsis_depth, turn_shortfall
from archipelago.astro.lane_maths import clamp, look_up
from archipelago.astro.lanes import LANES, Lanes, any_lane, lane, maximum, minimum, scatter, select, spread, sqrt
from archipelago.astro.vectors import Vector, cross, dot, norm
from archipelago.compiling import inlined
from archipelago.ephemeris.bodies import OBLIQUITY_RAD
from archipelago.models.impulsive import trace as columns
from archipelago.models.impulsive.rules import TOKEN_WEIGHT, Rules
from archipelago.models.impulsive.trace import note
from archipelago.scores import (
    BREACH,
    COST,
    DURATION,
    EXCESS,
    FAMILY,
    FITNESS,
    FORM,
    NO_ANSWER,
    PENALTY,
    SCORE_ROWS,
    SHELF,
    TERM_ROWS,
    VECTOR,
    Floats,
)

PENALTY_WEIGHT = 2.0
# Added to the fitness of anything infeasible, so that a black-box search ends on the right side of a limit.
INFEASIBLE_STEP_KM_S = 0.01
_KM_S_PER_LATE_DAY = 0.005
_KM_S_FOR_SUN_CENTRE = 20.0
_POLE = (0.0, math.sin(OBLIQUITY_RAD), math.cos(OBLIQUITY_RAD))
# The terms of a flight. From FIRST_LEG_TERM on, each leg has one.
_ARRIVAL_TERM, _ARRIVAL_SPEED_TERM, _DECLINATION_TERM, FIRST_LEG_TERM = range(4)

# The scores, and the column of each lane.
Sheet: TypeAlias = tuple[Floats, Lanes]
# Of an event, with their signs: a burn, an excess and a breach.
Corners: TypeAlias = tuple[Lanes, Lanes, Lanes]


@inlined
def _wants_terms(sheet: Sheet) -> bool:
    return len(sheet[0]) > SCORE_ROWS


@inlined
def _note_term(sheet: Sheet, term: int, row: int, values: Lanes) -> None:
    if _wants_terms(sheet):
        scatter(sheet[0], (SCORE_ROWS + TERM_ROWS * term + row) * sheet[0].shape[1], sheet[1], values)


@inlined
def note_leg_term(sheet: Sheet, leg: int, burn: Vector, excess: Lanes, breach: Lanes) -> None:
    for axis in range(3):
        _note_term(sheet, FIRST_LEG_TERM + leg, VECTOR + axis, burn[axis])
    _note_term(sheet, FIRST_LEG_TERM + leg, EXCESS, excess)
    _note_term(sheet, FIRST_LEG_TERM + leg, BREACH, PENALTY_WEIGHT * breach)


@inlined
def launch_charge(
    rules: Rules, v_inf: Vector, speed: Lanes, sheet: Sheet, trace: Floats, event: int
) -> tuple[Lanes, Lanes, Corners]:
    """The speed comes apart from the vector, so that a gene at its bound does not round to beyond it."""
    c3 = speed * speed
    excess = maximum(sqrt(c3 + rules.launch_escape_squared) - rules.launch_given_km_s, -NO_ANSWER)
    outside = maximum(rules.least_launch_km_s - speed, speed - rules.most_launch_km_s)
    penalty = note(trace, event, columns.LAUNCH_C3, maximum(outside, 0.0))
    if rules.declination_sine < 1.0:
        north = abs(dot(v_inf, _POLE))
        steep = north * rules.declination_cosine - sqrt(abs(c3 - north * north)) * rules.declination_sine
        penalty += note(trace, event, columns.DECLINATION, maximum(steep, 0.0))
        _note_term(sheet, _DECLINATION_TERM, BREACH, PENALTY_WEIGHT * steep)
    return note(trace, event, columns.DV, maximum(excess, 0.0)), penalty, (spread(0.0), excess, outside)


@inlined
def slow_flyby_breach(rules: Rules, body: Lanes, speed: Lanes) -> Lanes:
    if rules.physical_weight == TOKEN_WEIGHT:
        return spread(-NO_ANSWER)
    return look_up(rules.slowest_flyby_km_s, 0, body) - speed


@inlined
def slow_flyby_penalty(rules: Rules, body: Lanes, speed: Lanes, trace: Floats, event: int) -> Lanes:
    lacking = maximum(look_up(rules.slowest_flyby_km_s, 0, body) - speed, 0.0)
    return rules.physical_weight * note(trace, event, columns.SLOW_FLYBY, lacking)


@inlined
def powered_flyby_charge(
    rules: Rules, flyby: int, body: Lanes, v_in: Vector, v_out: Vector, sheet: Sheet, trace: Floats, event: int
) -> tuple[Lanes, Lanes, Corners]:
    """The velocities are relative to the body."""
    speed_in, speed_out, mu = norm(v_in), norm(v_out), look_up(rules.mu, 0, body)
    sine, cosine = half_turn(v_in, speed_in, v_out, speed_out)
    depth = periapsis_depth(speed_in, speed_out, sine, cosine)
    periapsis = note(trace, event, columns.PERIAPSIS, depth * mu)
    least = look_up(rules.least_periapsis_km, flyby * len(rules.mu), body)
    most = look_up(rules.most_periapsis_km, flyby * len(rules.mu), body)
    slower = minimum(speed_in, speed_out)
    penalty = slow_flyby_penalty(rules, body, slower, trace, event)
    low, high = periapsis < least, periapsis > most
    breach = spread(0.0)
    if _wants_terms(sheet):
        is_far = periapsis * periapsis > least * most
        shortfall = turn_shortfall(speed_in, speed_out, sine, cosine, select(is_far, most, least) / mu)
        breach = maximum(slower * select(is_far, -shortfall, shortfall), slow_flyby_breach(rules, body, slower))
    if any_lane(low | high):
        # The burn is made at the limit, since a deeper one would be cheaper than any that can be flown.
        depth = select(low | high, clamp(periapsis, least, most) / mu, depth)
        missing = maximum(slower * abs(turn_shortfall(speed_in, speed_out, sine, cosine, depth)), 1e-15)
        penalty += note(trace, event, columns.LOW_PERIAPSIS, select(low, missing, 0.0))
        penalty += note(trace, event, columns.HIGH_PERIAPSIS, select(high, missing, 0.0))
    burn, excess = periapsis_burn(speed_in, speed_out, depth), spread(0.0)
    if rules.physical_weight == TOKEN_WEIGHT:
        excess = look_up(rules.charge_per_km, 0, body) * (look_up(rules.charged_below_km, 0, body) - periapsis)
    return note(trace, event, columns.DV, abs(burn) + maximum(excess, 0.0)), penalty, (burn, excess, breach)


@inlined
def perihelion_penalty(
    rules: Rules, start: Vector, v_start: Vector, end: Vector, v_end: Vector, turns: Lanes, trace: Floats, event: int
) -> Lanes:
    """For an arc that passes too near the Sun. `turns` is its number of whole revolutions."""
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
def arrival_charge(
    rules: Rules, v_inf: Vector, launch_mjd2000: Lanes, mjd2000: Lanes, sheet: Sheet, trace: Floats, event: int
) -> tuple[Lanes, Lanes]:
    squared = dot(v_inf, v_inf)
    cost = rules.arrival_weight * (sqrt(squared + rules.arrival_escape_squared) - rules.arrival_kept_km_s)
    too_long = _KM_S_PER_LATE_DAY * (mjd2000 - launch_mjd2000 - rules.most_flight_days)
    penalty = note(trace, event, columns.FLIGHT_TIME, maximum(too_long, 0.0))
    too_late = _KM_S_PER_LATE_DAY * (mjd2000 - rules.last_mjd2000)
    penalty += note(trace, event, columns.EPHEMERIS_END, maximum(too_late, 0.0))
    for axis in range(3):
        _note_term(sheet, _ARRIVAL_TERM, VECTOR + axis, rules.arrival_weight * v_inf[axis])
    _note_term(sheet, _ARRIVAL_TERM, VECTOR + 3, spread(rules.arrival_weight * sqrt(rules.arrival_escape_squared)))
    _note_term(sheet, _ARRIVAL_TERM, BREACH, PENALTY_WEIGHT * maximum(too_long, too_late))
    if rules.most_arrival_km_s < math.inf:
        too_fast = sqrt(squared) - rules.most_arrival_km_s
        penalty += note(trace, event, columns.ARRIVAL_SPEED, maximum(too_fast, 0.0))
        _note_term(sheet, _ARRIVAL_SPEED_TERM, BREACH, PENALTY_WEIGHT * too_fast)
    return note(trace, event, columns.DV, cost), penalty


@inlined
def write_scores(
    scores: Floats, rows: Lanes, cost: Lanes, penalty: Lanes, days: Lanes, family: Lanes, form: Lanes, shelf: int
) -> None:
    """A cost or a penalty of NaN marks a lane with no orbit."""
    has_orbit = cost + penalty < NO_ANSWER
    cost = select(has_orbit, cost, NO_ANSWER)
    penalty = select(has_orbit, PENALTY_WEIGHT * penalty, NO_ANSWER)
    fitness = cost + penalty + select(penalty > math.sqrt(TOKEN_WEIGHT), INFEASIBLE_STEP_KM_S, 0.0)
    form = select(has_orbit, form, 0.0)
    for i in range(LANES):
        row = int(lane(rows, i))
        scores[FITNESS, row], scores[COST, row], scores[PENALTY, row] = (
            lane(fitness, i),
            lane(cost, i),
            lane(penalty, i),
        )
        scores[FAMILY, row], scores[FORM, row], scores[SHELF, row] = lane(family, i), lane(form, i), shelf
        scores[DURATION, row] = lane(days, i)
