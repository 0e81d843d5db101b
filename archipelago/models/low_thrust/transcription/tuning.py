"""Fills in a plan's v∞ and revolutions, and moves them and its dates, by annealing on the estimate."""

import math

from archipelago.arrays import Floats
from archipelago.astro.vectors import Vector, combine, dot, minus, norm
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.lanes import rint
from archipelago.lanes.draws import RandomState, below, between, uniform
from archipelago.lanes.maths import clamp
from archipelago.models.itinerary.bridging import bell, copy_visits
from archipelago.models.itinerary.plans import AIM, BODY, HAS_AIM, LEGS, MJD2000, SLOT, Planner, day_range
from archipelago.models.itinerary.route import LAUNCH_GENE, LEAST, MOST
from archipelago.models.itinerary.rules import Rules
from archipelago.models.itinerary.slots import DEPARTURE
from archipelago.models.low_thrust.transcription import visits
from archipelago.models.low_thrust.transcription.estimate import leg_estimate
from archipelago.models.low_thrust.transcription.formulas import spline
from archipelago.models.low_thrust.transcription.layout import ARRIVING, ESTIMATE, FIRST_ORBIT, LAG, LAST_ORBIT, SWEEP
from archipelago.models.low_thrust.transcription.tables import BURN_RATE, LEAST_DEPTH, MOST_SPEED, Tables, burn_at

_LAP = 2 * math.pi
_LEAST_SWEEP = 0.05
# The longest moves: of a v∞, and of a date as a share of its body's year or of the legs beside it.
_SPEED_MOVE = 0.15
_DATE_MOVE = 0.4
_SHORTEST_MOVE_SHARE = 0.01
_LAP_CHANCE = 0.08
_FIRST_SPEED = 0.2
_LAGS = (0.05, 0.12, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 20.0)
_LAG_CHANCE = 0.3
# A visit between two legs that are known is moved so much less often.
_SETTLED_CHANCE = 0.15
# Of the moves: those that make a leg beside the visit a coast. A leg that nearly is one is found in no other way.
_COASTING_CHANCE = 0.35


@subroutine
def _shake(size: float, random: RandomState) -> Vector:
    """Most flights keep near the ecliptic."""
    return size * bell(random), size * bell(random), size * bell(random) * uniform(random)


@subroutine
def _set_leg(planner: Planner, tables: Tables, plan: Floats, leg: int, about: float, scratch: Floats) -> float:
    """Sets the revolutions that bring its sweep nearest to `about`. Returns its estimate, with the launch's."""
    row, slot = plan[leg], int(plan[leg, SLOT])
    base = row[LAST_ORBIT + 5] - row[FIRST_ORBIT + 5]
    sweep, time = base + _LAP * rint((max(about, 0.0) - base) / _LAP), plan[leg + 1, MJD2000] - row[MJD2000]
    row[SWEEP], row[ESTIMATE] = sweep if sweep > _LEAST_SWEEP else sweep + _LAP, 0.0
    if planner.route.events[slot] != DEPARTURE:
        time /= tables.units.days
        row[ESTIMATE] = leg_estimate(
            tables.splines, row[FIRST_ORBIT:], row[LAST_ORBIT:], (row[SWEEP], row[LAG]), time, scratch
        )
        row[ESTIMATE] *= time / max(time - tables.coasts[slot, 0] - tables.coasts[slot, 1], 0.1 * time)
    jump = tables.jumps[:, slot, int(plan[leg + 1, BODY])]
    if jump[BURN_RATE]:
        row[ESTIMATE] += tables.exhaust_speed * jump[BURN_RATE] * burn_at(jump, norm(visits.vector_in(row, ARRIVING)))
    if leg == 0:
        place = tables.curves[-1, 1] * dot(visits.vector_in(row, AIM), visits.vector_in(row, AIM))
        row[ESTIMATE] -= tables.exhaust_speed * min(spline(tables.splines, tables.curves[-1, 0], place, 1.0), 0.0)
    return row[ESTIMATE]


@subroutine
def _dates_open(planner: Planner, rules: Rules, plan: Floats, visit: int) -> tuple[float, float]:
    """While the other visits keep theirs."""
    route, legs = planner.route, int(plan[0, LEGS])
    first, last = planner.bounds.low[LAUNCH_GENE], planner.bounds.high[LAUNCH_GENE]
    if visit:
        (least, most), slot = day_range(route, plan, visit - 1), int(plan[visit - 1, SLOT])
        first, last = plan[visit - 1, MJD2000] + least, min(plan[visit - 1, MJD2000] + most, rules.last_mjd2000)
        last = min(last, plan[0, MJD2000] + rules.most_flight_days)
        if len(route.windows):
            first, last = max(first, route.windows[LEAST, slot]), min(last, route.windows[MOST, slot])
    if visit < legs:
        least, most = day_range(route, plan, visit)
        first, last = max(first, plan[visit + 1, MJD2000] - most), min(last, plan[visit + 1, MJD2000] - least)
        first = max(first, plan[legs, MJD2000] - rules.most_flight_days)
    return first, last


@subroutine
def _fill_visit(planner: Planner, rules: Rules, tables: Tables, plan: Floats, visit: int, random: RandomState) -> None:
    legs, (first, last) = int(plan[0, LEGS]), _dates_open(planner, rules, plan, visit)
    plan[visit, MJD2000] = clamp(plan[visit, MJD2000], first, last) if first <= last else plan[visit, MJD2000]
    is_in, is_out = visit > 0 and plan[visit - 1, HAS_AIM] > 0.0, visit < legs and plan[visit, HAS_AIM] > 0.0
    arriving, leaving = visits.v_infs_of(plan, visit)
    if not (is_in or is_out):
        arriving, state = _shake(_FIRST_SPEED * uniform(random), random), visits.body_of(tables, plan[visit])
        if rules.mu[int(plan[visit, BODY])] == 0.0:
            # A small body may go any way at all, but the spacecraft goes about as a planet would.
            arriving = minus(arriving, (state[3], state[4] - 0.9 * math.exp(-0.5 * state[2]), state[5]))
    leaving = leaving if is_out or (is_in and visit == legs) else arriving
    visits.set_visit(tables, plan, visit, arriving if is_in else leaving, leaving, 0.0 if visit == legs else 0.5)


@subroutine
def _fill_leg(planner: Planner, tables: Tables, plan: Floats, leg: int, scratch: Floats, random: RandomState) -> None:
    row, share = plan[leg], uniform(random)
    time = (plan[leg + 1, MJD2000] - row[MJD2000]) / tables.units.days
    latus = share * row[FIRST_ORBIT] + (1.0 - share) * row[LAST_ORBIT]
    about, best, least = row[SWEEP] if row[HAS_AIM] else time / latus**1.5, 1.0, math.inf
    for attempt in range(len(_LAGS) * (row[HAS_AIM] > 0.0)):
        row[LAG] = _LAGS[attempt]
        estimate = _set_leg(planner, tables, plan, leg, about, scratch)
        best, least = row[LAG] if estimate < least else best, min(estimate, least)
    row[LAG] = best
    _set_leg(planner, tables, plan, leg, about, scratch)


@inlined
def _move_date(planner: Planner, rules: Rules, plan: Floats, visit: int, size: float, random: RandomState) -> None:
    """The legs beside it keep their pace, but for the chance of a revolution more or less."""
    legs, before, (first, last) = int(plan[0, LEGS]), plan[visit, MJD2000], _dates_open(planner, rules, plan, visit)
    legs_days = plan[min(visit + 1, legs), MJD2000] - plan[max(visit - 1, 0), MJD2000]
    days = size * _DATE_MOVE * min(rules.year_days[int(plan[visit, BODY])], legs_days) * bell(random)
    plan[visit, MJD2000] = clamp(before + days, first, last) if first <= last else before
    for leg in range(max(visit - 1, 0), min(visit + 1, legs)):
        days = plan[leg + 1, MJD2000] - plan[leg, MJD2000]
        earlier_days = days + (plan[visit, MJD2000] - before) * (1.0 if leg == visit else -1.0)
        laps = (2.0 * below(random, 2) - 1.0) * (uniform(random) < _LAP_CHANCE)
        if laps or uniform(random) < _LAG_CHANCE:
            plan[leg, LAG] = clamp(plan[leg, LAG] * math.exp((size + abs(laps)) * bell(random)), _LAGS[0], _LAGS[-1])
        plan[leg, SWEEP] = max(plan[leg, SWEEP] * days / max(earlier_days, 1e-3) + _LAP * laps, 0.0)


@inlined
def _move(
    planner: Planner, rules: Rules, tables: Tables, plan: Floats, visit: int, random: RandomState
) -> tuple[int, int]:
    """Returns the first and the last visit that it has changed."""
    legs, size, kind = int(plan[0, LEGS]), _SHORTEST_MOVE_SHARE ** uniform(random), uniform(random)
    coasts, side = uniform(random) < _COASTING_CHANCE, below(random, 3) - 1
    is_at_rest = visits.limit_at(tables, plan, visit, MOST_SPEED) == 0.0
    _move_date(planner, rules, plan, visit, size * (kind < 0.5 or coasts or is_at_rest), random)
    if coasts:
        first, last = max(visit - (side < 1), 0), min(visit + (side > -1), legs)
        for leg in range(first, last):
            visits.aim_for_a_coast(tables, plan, leg, uniform(random))
        for own in range(first, last + 1):
            arriving, leaving = visits.v_infs_of(plan, own)
            visits.set_visit(tables, plan, own, arriving, leaving, 0.5 + 0.5 * (own < last) - 0.5 * (own > first))
        return first, last
    # It may move only the side that comes in, only the side that goes out, or both.
    shake, (arriving, leaving) = _shake(size * _SPEED_MOVE * (kind > 0.25), random), visits.v_infs_of(plan, visit)
    side = 0 if visit == 0 or visits.limit_at(tables, plan, visit, LEAST_DEPTH) == math.inf else side
    arriving, leaving = combine(1.0, arriving, side < 1, shake), combine(1.0, leaving, side > -1, shake)
    visits.set_visit(tables, plan, visit, arriving, leaving, 0.5)
    return visit, visit


@kernel
def tune(
    planner: Planner,
    rules: Rules,
    tables: Tables,
    plans: Floats,
    is_new: bool,
    moves: int,
    heat: float,
    kept: Floats,
    scratch: Floats,
    random: RandomState,
) -> None:
    """Each plan is cooled from this `heat` to none. `kept` is room for a plan, and `scratch` the estimate's."""
    for plan in plans:
        legs = int(plan[0, LEGS])
        for visit in range((legs + 1) * is_new):
            _fill_visit(planner, rules, tables, plan, visit, random)
        for leg in range(legs * is_new):
            _fill_leg(planner, tables, plan, leg, scratch, random)
        copy_visits(plan, 0, legs + 1, kept, 0)
        for move in range(moves):
            visit = below(random, legs + 1)
            while (
                plan[max(visit - 1, 0), HAS_AIM] * plan[min(visit, legs - 1), HAS_AIM] * uniform(random)
                > _SETTLED_CHANCE
            ):
                visit = below(random, legs + 1)
            first, last = _move(planner, rules, tables, plan, visit, random)
            first, rise = max(first - 1, 0), 0.0
            for leg in range(first, min(last + 1, legs)):
                rise += _set_leg(planner, tables, plan, leg, plan[leg, SWEEP], scratch) - kept[leg, ESTIMATE]
            if rise <= heat * (1.0 - move / moves) * between(random, 0.0, 2.0) * uniform(random):
                copy_visits(plan, first, last + 1 - first, kept, first)
            else:
                copy_visits(kept, first, last + 1 - first, plan, first)
