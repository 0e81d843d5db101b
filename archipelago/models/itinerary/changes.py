"""Changes to a trajectory that are likely to land near another good one.

Legs are nearly separable, so most changes keep the head of one plan and the tail of another (or of
the same) at their dates, and draw new legs for the gap. That one rule inserts, drops and replaces
flybys, splices two trajectories, and grows a new beginning or end. The other change
keeps the sequence, and shifts its dates by whole years of each planet. Where no change fits, the dates are nudged.
"""

import math

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.compiling import inlined, kernel
from archipelago.lanes.draws import RandomState, below, between, uniform
from archipelago.models.itinerary import bridging, plans
from archipelago.models.itinerary.plans import Planner, basin_days, day_range
from archipelago.models.itinerary.route import LAUNCH_GENE, Route
from archipelago.models.itinerary.rules import Rules
from archipelago.models.itinerary.slots import DEPARTURE

_TRIES = 60
NEW_END, NEW_BEGINNING, BRIDGE, SPLICE, SHIFT = range(5)
CHANGE_SHARES = np.array([0.36, 0.18, 0.22, 0.28, 0.18]) / 1.22
_AT_A_STAY_CHANCE = 0.5
_MOVED_DSM_CHANCE = 0.1


@inlined
def _nudge(
    planner: Planner, rules: Rules, plan: Floats, first: int, last: int, basins: float, random: RandomState
) -> None:
    """Move the visits from `first` to `last` a little. The two ends of a resonant leg move together."""
    shift_days = 0.0
    for visit in range(first, last + 1):
        if visit == first or plan[visit - 1, plans.ARC] >= 0.0:
            shift_days = basins * basin_days(rules, plan, visit) * bridging.bell(random)
        plan[visit, plans.MJD2000] += shift_days
        if planner.play_years and uniform(random) < (_MOVED_DSM_CHANCE if plan[visit, plans.HAS_AIM] else 0.5):
            bridging.draw_dsm(rules, plan, visit, random)
        if plan[visit, plans.ARC] < 0.0:
            plan[visit, plans.CRANK] += basins * plans.BASIN_CRANK_RAD * bridging.bell(random)


@inlined
def _shift(planner: Planner, rules: Rules, plan: Floats, first: int, last: int, days: float) -> bool:
    """Move each visit by the whole years of its planet that are nearest to `days`. False if the mission forbids it."""
    legs = int(plan[0, plans.LEGS])
    for visit in range(first, last + 1):
        year_days = rules.year_days[int(plan[visit, plans.BODY])]
        if year_days < math.inf:
            plan[visit, plans.MJD2000] += year_days * math.floor(days / year_days + 0.5)
    for leg in range(legs):
        least, most = day_range(planner.route, plan, leg)
        if not least <= plan[leg + 1, plans.MJD2000] - plan[leg, plans.MJD2000] <= most:
            return False
    opens, closes = planner.bounds.low[LAUNCH_GENE], planner.bounds.high[LAUNCH_GENE]
    is_in_time = plan[legs, plans.MJD2000] - plan[0, plans.MJD2000] < 1.05 * rules.most_flight_days
    return opens <= plan[0, plans.MJD2000] <= closes and is_in_time


@inlined
def _sample_shift(planner: Planner, rules: Rules, own: Floats, children: Floats, random: RandomState) -> bool:
    """Every body stays where it was on its orbit, and some legs gain or lose revolutions."""
    legs, shifted = int(own[0, plans.LEGS]), children[-1]
    for _ in range(_TRIES):
        first, last = below(random, legs + 1), legs
        if uniform(random) < 0.5:
            last = first + below(random, legs + 1 - first)
        years = (1 + bridging.few(random) * below(random, 3)) * (1.0 if uniform(random) < 0.5 else -1.0)
        days = years * rules.year_days[int(own[first + below(random, last + 1 - first), plans.BODY])]
        bridging.copy_visits(own, 0, legs + 1, shifted, 0)
        if abs(days) < math.inf and _shift(planner, rules, shifted, first, last, days):
            break
    else:
        return False
    for child in range(len(children)):
        plan = children[child]
        bridging.copy_visits(shifted, 0, legs + 1, plan, 0)
        for leg in range(legs):
            days = plan[leg + 1, plans.MJD2000] - plan[leg, plans.MJD2000]
            if abs(days - own[leg + 1, plans.MJD2000] + own[leg, plans.MJD2000]) > basin_days(rules, plan, leg):
                bridging.draw_arc(planner, rules, plan, leg, days, 3.0 * basin_days(rules, plan, leg), random)
    return True


@inlined
def _stay_in(route: Route, plan: Floats, nth: int) -> int:
    """The leg that is its nth stay, counted round and round, or −1 if it has none."""
    stays = 0
    for slot in range(len(route.events)):
        stays += route.events[slot] == DEPARTURE
    left = nth % max(stays, 1)
    for leg in range(int(plan[0, plans.LEGS]) * (stays > 0)):
        left -= route.events[int(plan[leg, plans.SLOT])] == DEPARTURE
        if left < 0:
            return leg
    return -1


@inlined
def _cut(route: Route, change: int, parents: Floats, random: RandomState) -> tuple[int, int, int, int, int]:
    """The head's parent and last visit, the tail's parent and first visit, and the flybys to add or else −1."""
    legs, added = int(parents[0, 0, plans.LEGS]), bridging.few(random)
    if legs == plans.NO_PLAN:
        return 0, bridging.NOTHING_KEPT, 0, 0, min(route.fewest_legs - 1 + added, len(route.events) - 1)
    # With room for another flyby, the launch or the arrival may be kept as one.
    ends = int(legs < len(route.events))
    kept, joined = below(random, legs + ends), 1 - ends + below(random, legs + ends)
    if change == NEW_END:
        return 0, kept, 0, legs + 1, added
    if change == NEW_BEGINNING:
        return 0, bridging.NOTHING_KEPT, 0, joined, added
    if change == BRIDGE:
        joined = kept + 1 + bridging.few(random)
        return 0, kept, 0, joined, added if joined <= legs else -1
    other, added = 1 + below(random, len(parents) - 1), 1 if uniform(random) < 0.25 else 0
    head, tail = (other, 0) if uniform(random) < 0.5 else (0, other)
    other_legs = int(parents[other, 0, plans.LEGS])
    kept, joined = (below(random, other_legs), joined) if head else (kept, 1 + below(random, other_legs))
    # What comes before a stay and what comes after it share only its length.
    if route.segments.shape[1] > 2 and uniform(random) < _AT_A_STAY_CHANCE:
        nth = below(random, 1 << 20)
        stay = _stay_in(route, parents[head], nth)
        if stay >= 0:
            return head, stay, tail, _stay_in(route, parents[tail], nth) + 1, 0
    return head, kept, tail, joined, added if other_legs > 0 else -1


@inlined
def _sample_change(
    planner: Planner, rules: Rules, change: int, parents: Floats, children: Floats, joint: Floats, random: RandomState
) -> None:
    own, is_new = parents[0], parents[0, 0, plans.LEGS] == plans.NO_PLAN
    if not is_new and change == SHIFT and _sample_shift(planner, rules, own, children, random):
        return
    last, kept, open_end = -1, bridging.NOTHING_KEPT, False
    for _ in range(_TRIES):
        head, kept, tail, joined, added = _cut(planner.route, change, parents, random)
        if added >= 0:
            last = bridging.bridge(planner, rules, parents[head], kept, parents[tail], joined, added, joint, random)
        if last >= 0:
            open_end = joined > parents[tail, 0, plans.LEGS]
            break
    first, basins = max(kept, 0), math.exp(between(random, 0.0, 1.5))
    source = own if last < 0 else joint
    for child in range(len(children)):
        plan, legs = children[child], int(source[0, plans.LEGS])
        bridging.copy_visits(source, 0, legs + 1, plan, 0)
        if last < 0:
            _nudge(planner, rules, plan, 0, legs, basins, random)
        else:
            _nudge(planner, rules, plan, first, last, 0.5, random)
            bridging.draw_legs(planner, rules, plan, first, last, kept == bridging.NOTHING_KEPT, open_end, random)


@kernel
def vary_plans(
    planner: Planner,
    rules: Rules,
    kinds: Indices,
    parents: Floats,
    children: Floats,
    joint: Floats,
    random: RandomState,
) -> None:
    """Fill `children[k]` with samples of one change of `kinds[k]` to `parents[k, 0]`. `joint` is room for a plan."""
    for change in range(len(parents)):
        _sample_change(planner, rules, kinds[change], parents[change], children[change], joint, random)


@kernel
def copy_with_guesses(planner: Planner, rules: Rules, parents: Floats, children: Floats, random: RandomState) -> None:
    """Fill `children[k]` with `parents[k]`, and guess what its model left open: the DSMs of ballistic legs."""
    for change in range(len(parents)):
        legs = int(parents[change, 0, plans.LEGS])
        for child in range(children.shape[1]):
            plan = children[change, child]
            bridging.copy_visits(parents[change], 0, legs + 1, plan, 0)
            for leg in range(legs):
                if not plan[leg, plans.HAS_AIM]:
                    bridging.draw_dsm(rules, plan, leg, random)
                # Leveraging needs a return that is some way from the resonance.
                if child % 2 and plan[leg, plans.ARC] < 0.0 and planner.play_years:
                    plan[leg + 1, plans.MJD2000] += basin_days(rules, plan, leg) * bridging.bell(random)
