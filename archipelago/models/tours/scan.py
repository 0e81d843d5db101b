"""The cheapest direct flights to each member on a grid of dates: one way, or out and on again after a stay.

The legs before and after a stay share only its length and the deadline, so each is tabled once.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices, Range
from archipelago.astro.lambert import lambert_arc
from archipelago.astro.member_table import fraction_of
from archipelago.astro.state_table import body_state
from archipelago.astro.vectors import Vector, dot, minus, norm
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.lanes import LANES, any_lane, lane_numbers, load, maximum, select, spread, store
from archipelago.models.impulsive.beam.links import cost_at
from archipelago.models.itinerary import plans as plan
from archipelago.models.itinerary.costs import PENALTY_WEIGHT
from archipelago.models.itinerary.events.launch import POLE, steepness
from archipelago.models.itinerary.route import LAST_SLOT, LAUNCH_BODY
from archipelago.models.itinerary.rules import Rules
from archipelago.models.itinerary.slots import DEPARTURE, FLYBY, Slot
from archipelago.models.tours.ground import Ground

# For each member: with one leg, and with two.
_ARCS = 10_000, 90_000
_LEAST_STEP_DAYS = 1.0
_MOST_ARC = 4
# The launches of two picks are more steps apart than this.
_APART_STEPS = 3
# The columns of a pick. Its first are the steps to each visit from the one before.
_COST, _FIRST_ARC, _SECOND_ARC, _PICK_COLUMNS = range(4, 8)


class Scan(NamedTuple):
    first_mjd2000: float
    step_days: float
    # By visit: its body, and the first and the last step at which it may be.
    bodies: Floats
    dates: Indices
    # By leg or stay: its least and most steps, and its last arc.
    lengths: Indices
    most_steps: int
    # By leg, end and v∞.
    costs: Floats


def is_direct(ground: Ground) -> bool:
    """Whether a scan can fly the mission."""
    goals = [slot for slot in ground.slots if slot.goal]
    is_plain = all(len(slot.ends) == 1 and slot.event != FLYBY for slot in goals)
    return len(goals) <= 2 and is_plain and not ground.mission.fewest_flybys


def best_on_the_grid(ground: Ground, picks: int) -> tuple[Floats, Floats, float]:
    """Plans by member and pick, their costs, and the days of a step. The cheapest of each member is first."""
    route, mission = ground.planner.route, ground.mission
    slots, members = route.segments[LAST_SLOT], np.arange(len(mission.sets.union.table))
    scan, table = _scan_of(ground, slots.tolist()), ground.table_of(fraction_of(members))
    width = int(scan.dates.max() + scan.lengths[:, 1].sum()) + 2 * LANES
    states, legs = np.zeros((len(scan.bodies), 6, width)), np.empty((2, 2, scan.lengths[:, 1].max() + 1, width))
    found, is_set = (
        np.zeros((len(members), picks, _PICK_COLUMNS)),
        np.array([mission.bodies[int(one)].is_set for one in scan.bodies], float),
    )
    _scan_members(scan, ground.rules, table, is_set, (states, legs, np.empty((3, width))), found)
    plans = plan.empty_plans(route, len(members), picks)
    own = plans[:, :, : len(slots) + 1]
    own[..., plan.BODY] = scan.bodies + is_set * fraction_of(members)[:, None, None]
    own[..., plan.MJD2000] = scan.first_mjd2000 + scan.step_days * found[..., : len(slots) + 1].cumsum(axis=2)
    own[..., plan.SLOT], own[..., plan.SEGMENT] = [*slots, slots[-1]], [*range(len(slots)), len(slots) - 1]
    own[:, :, 0, plan.LEGS], own[:, :, -2, plan.ARC] = len(slots), found[..., _SECOND_ARC]
    own[:, :, 0, plan.ARC] = found[..., _FIRST_ARC]
    return plans, found[..., _COST], scan.step_days


def _scan_of(ground: Ground, slots: list[int]) -> Scan:
    mission, own = ground.mission, [ground.slots[slot] for slot in slots]
    days = np.array([_direct_days(slot) for slot in own])
    days[:, 1] = np.minimum(days[:, 1], mission.flight_days[1] - days[:, 0].sum() + days[:, 0])
    opens, closes = mission.launch.window_mjd2000
    area = (closes - opens + days[:-1, 1].sum() + _LEAST_STEP_DAYS) * (
        np.ptp(days[::2], axis=1) + _LEAST_STEP_DAYS
    ).sum()
    step_days = max(
        math.sqrt(area / _ARCS[len(own) > 1]), _LEAST_STEP_DAYS, days[:, 1].max() / 1000, (closes - opens) / 4000
    )
    windows = [(opens, closes), *(mission.goal_dates[slot.stretch.goal.number - 1] for slot in own)]
    windows[2:-1] = [(windows[1][0], windows[-1][1])] * (len(own) > 1)
    bodies = [LAUNCH_BODY, *(mission.bodies.index(slot.ends[0]) for slot in own)]
    arcs = np.minimum(ground.planner.most_arcs[slots], _MOST_ARC)
    costs = [
        (ground.start_costs[slots[leg - 1], bodies[leg]], ground.end_costs[slots[leg], bodies[leg + 1]])
        for leg in range(0, len(own), 2)
    ]
    lengths = np.column_stack([np.maximum(np.rint(days / step_days), 1), arcs]).astype(np.int64)
    most_steps = max(round(min(mission.max_flight_days / step_days, 1e9)), int(lengths[:, 0].sum()))
    dates = np.rint((np.array(windows) - opens) / step_days).astype(np.int64)
    return Scan(float(opens), float(step_days), np.array(bodies, float), dates, lengths, most_steps, np.array(costs))


def _direct_days(slot: Slot) -> Range:
    start = slot.ends[0] if slot.event == DEPARTURE else slot.stretch.origins[0]
    return slot.days[start.name, slot.ends[0].name]


@inlined
def _vector(states: Floats, row: int, first: int) -> Vector:
    return load(states[row], first), load(states[row + 1], first), load(states[row + 2], first)


@subroutine
def _place(scan: Scan, table: Any, body: float, states: Floats) -> None:
    for first in range(0, states.shape[1] - LANES + 1, LANES):
        position, velocity = body_state(
            table, spread(body), scan.first_mjd2000 + scan.step_days * (first + lane_numbers())
        )
        for axis in range(3):
            store(states[axis], first, position[axis])
            store(states[3 + axis], first, velocity[axis])


@subroutine
def _table_leg(scan: Scan, rules: Rules, leg: int, states: Floats, table: Floats) -> None:
    """Its cost and its arc, by its length and the step at which it starts."""
    (starts, ends), costs = (states[leg], states[leg + 1]), scan.costs[leg // 2]
    for length in range(scan.lengths[leg, 0], scan.lengths[leg, 1] + 1):
        seconds = spread(DAY_SECONDS * scan.step_days * length)
        for first in range(0, table.shape[2] - LANES + 1, LANES):
            steps, best, arcs = first + lane_numbers(), spread(math.inf), spread(0.0)
            is_open = (steps >= max(scan.dates[leg, 0], scan.dates[leg + 1, 0] - length)) & (
                steps <= min(scan.dates[leg, 1], scan.dates[leg + 1, 1] - length)
            )
            for arc in range((scan.lengths[leg, 2] + 1) * any_lane(is_open)):
                turns, start, end = spread((arc + 1) // 2), _vector(starts, 0, first), _vector(ends, 0, first + length)
                v_start, v_end, made = lambert_arc(
                    start, end, seconds, rules.mu_centre, turns, turns * 2.0 == arc, spread(1.0)
                )
                v_inf = minus(v_start, _vector(starts, 3, first))
                cost = cost_at(costs[0], norm(v_inf)) + cost_at(
                    costs[1], norm(minus(v_end, _vector(ends, 3, first + length)))
                )
                if not leg and rules.declination_sine < 1.0:
                    cost += PENALTY_WEIGHT * maximum(steepness(rules, dot(v_inf, POLE), dot(v_inf, v_inf)), 0.0)
                best, arcs = select(is_open & (made == turns) & (cost < best), (cost, spread(arc)), (best, arcs))
                if not any_lane(made == turns):
                    break
            store(table[0, length], first, best)
            store(table[1, length], first, arcs)


@subroutine
def _keep_the_shorter(scan: Scan, table: Floats) -> None:
    """The last leg's cost becomes that of any length up to its own. Its arc then tells which, as a fraction."""
    for length in range(scan.lengths[2, 0], scan.lengths[2, 1] + 1):
        for first in range(0, table.shape[2] - LANES + 1, LANES):
            own = load(table[0, length], first), length + load(table[1, length], first) / 8.0
            if length > scan.lengths[2, 0]:
                shorter = load(table[0, length - 1], first), load(table[1, length - 1], first)
                own = select(own[0] < shorter[0], own, shorter)
            store(table[0, length], first, own[0])
            store(table[1, length], first, own[1])


@inlined
def _last_length(scan: Scan, before: int) -> int:
    return min(scan.lengths[2, 1], scan.most_steps - before)


@subroutine
def _best_by_launch(scan: Scan, legs: Floats, best: Floats) -> None:
    """Its rows are the cost, and the lengths of the first leg and the stay."""
    has_stay = len(scan.lengths) > 1
    for first in range(0, scan.dates[0, 1] + 1, LANES):
        least = spread(math.inf), spread(0.0), spread(0.0)
        for out in range(scan.lengths[0, 0], min(scan.lengths[0, 1], scan.most_steps) + 1):
            cost = load(legs[0, 0, out], first)
            if not has_stay:
                least = select(cost < least[0], (cost, spread(out), least[2]), least)
            elif any_lane(cost < least[0]):
                for stay in range(
                    scan.lengths[1, 0], min(scan.lengths[1, 1], scan.most_steps - out - scan.lengths[2, 0]) + 1
                ):
                    whole = cost + load(legs[1, 0, _last_length(scan, out + stay)], first + out + stay)
                    least = select(whole < least[0], (whole, spread(out), spread(stay)), least)
        for row in range(3):
            store(best[row], first, least[row])


@subroutine
def _pick(scan: Scan, legs: Floats, best: Floats, pick: Floats) -> None:
    """Takes the cheapest launch, and rules out those beside it."""
    at = 0
    for step in range(scan.dates[0, 1] + 1):
        at = step if best[0, step] < best[0, at] else at
    out, stay, pick[_COST] = int(best[1, at]), int(best[2, at]), best[0, at]
    if not pick[_COST] < math.inf:
        return
    pick[0], pick[1], pick[2], pick[_FIRST_ARC] = at, out, stay, legs[0, 1, out, at]
    if len(scan.lengths) > 1:
        mark = legs[1, 1, _last_length(scan, out + stay), at + out + stay]
        pick[3], pick[_SECOND_ARC] = math.floor(mark), 8.0 * (mark - math.floor(mark))
    for step in range(max(at - _APART_STEPS, 0), at + _APART_STEPS + 1):
        best[0, step] = math.inf


@kernel
def _scan_members(
    scan: Scan, rules: Rules, table: Any, is_set: Floats, room: tuple[Floats, Floats, Floats], picks: Floats
) -> None:
    states, legs, best = room
    for member in range(len(picks)):
        for visit in range(len(scan.bodies)):
            if is_set[visit] or not member:
                _place(scan, table, scan.bodies[visit] + is_set[visit] * fraction_of(member), states[visit])
        for leg in range(0, len(scan.lengths), 2):
            _table_leg(scan, rules, leg, states, legs[leg // 2])
        if len(scan.lengths) > 1:
            _keep_the_shorter(scan, legs[1])
        _best_by_launch(scan, legs, best)
        for pick in picks[member]:
            _pick(scan, legs, best, pick)
