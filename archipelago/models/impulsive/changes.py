"""Changes to a trajectory that are likely to land near another good one.

Legs are nearly separable, so most changes keep the head of one plan and the tail of another (or of
the same) at their dates, and draw new legs for the gap. That one rule inserts, drops and replaces
flybys, splices two trajectories, and grows a new beginning or end. The other changes
keep the sequence: they nudge its dates, shift them by whole years of each planet, or move a DSM.
"""

import math

import numpy as np

from archipelago.astro.draws import RandomState, below, between, uniform
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.models.impulsive.plans import (
    ARC,
    BASIN_CRANK_RAD,
    BODY,
    CRANK,
    DSM_ARC,
    DSM_AT,
    FLYBYS,
    HAS_AIM,
    HAS_DSM,
    LAUNCH_SPEED,
    MJD2000,
    NO_PLAN,
    RETROGRADE,
    Planner,
    basin_days,
    choice_of,
    day_range,
    whole_years,
)
from archipelago.models.impulsive.route import LAUNCH_BODY, LAUNCH_GENE, Indices, slot_of
from archipelago.models.impulsive.rules import Rules
from archipelago.scores import Floats

_TRIES = 60
_NOTHING_KEPT = -1
NUDGE, NEW_END, NEW_BEGINNING, BRIDGE, SPLICE, SHIFT, MOVED_DSM = range(7)
_SHARES = 0.06, 0.36, 0.18, 0.22, 0.28, 0.18, 0.2
_DSM_CHANCE = 0.5
_MOVED_DSM_CHANCE = 0.1


def change_shares(planner: Planner) -> Floats:
    """By kind."""
    shares = np.array(_SHARES[: MOVED_DSM + bool(planner.play_years)])
    return shares / shares.sum()


@inlined
def _copy_visits(source: Floats, first: int, count: int, plan: Floats, place: int) -> None:
    for visit in range(count):
        for column in range(plan.shape[1]):
            plan[place + visit, column] = source[first + visit, column]


@inlined
def _bell(random: RandomState) -> float:
    """Roughly a standard normal number."""
    return 2.45 * (uniform(random) - uniform(random))


@inlined
def _few(random: RandomState) -> int:
    """0, 1, 2, ... each less likely than the last, but for 1."""
    count = 0
    while uniform(random) < (0.7 if count == 0 else 0.28):
        count += 1
    return count


@inlined
def _draw_bodies(planner: Planner, plan: Floats, flybys: int, first: int, last: int, random: RandomState) -> bool:
    """Choose the bodies between two visits. False if a body that is kept may not be in its new slot."""
    route = planner.route
    plan[0, BODY] = LAUNCH_BODY
    for leg in range(flybys + 1):
        slot = slot_of(route, leg, flybys)
        if first <= leg < last - 1 or leg == flybys:
            plan[leg + 1, BODY] = route.choices[slot, below(random, route.choice_counts[slot])]
        elif choice_of(route, slot, plan[leg + 1, BODY]) < 0:
            return False
    return True


@inlined
def _day_range_between(planner: Planner, plan: Floats, flybys: int, first: int, last: int) -> tuple[float, float]:
    least = most = 0.0
    for leg in range(first, last):
        leg_least, leg_most = day_range(planner.route, plan, leg, flybys)
        least, most = least + leg_least, most + leg_most
    return least, most


@inlined
def _draw_dsm(plan: Floats, leg: int, random: RandomState) -> None:
    plan[leg, HAS_DSM], plan[leg, DSM_AT] = uniform(random) < _DSM_CHANCE, uniform(random)


@subroutine
def _draw_arc(
    planner: Planner,
    rules: Rules,
    plan: Floats,
    leg: int,
    flybys: int,
    days: float,
    slack_days: float,
    random: RandomState,
) -> float:
    """Choose how a leg is flown. Returns its days, which a resonance may move by up to `slack_days`."""
    start_year, end_year = rules.year_days[int(plan[leg, BODY])], rules.year_days[int(plan[leg + 1, BODY])]
    plan[leg, HAS_AIM] = plan[leg, DSM_ARC] = 0.0
    may_turn = planner.route.is_retrograde[int(plan[leg, BODY])] + planner.route.is_retrograde[int(plan[leg + 1, BODY])]
    plan[leg, RETROGRADE] = may_turn > 0.0 and uniform(random) < 0.5
    play_days = planner.play_years * start_year
    if play_days:
        _draw_dsm(plan, leg, random)
    if plan[leg, BODY] == plan[leg + 1, BODY] and uniform(random) < (0.8 if play_days else 0.5):
        years = whole_years(planner, rules, plan, leg, flybys, days)
        if years and abs(years * start_year - days) <= max(slack_days, play_days):
            plan[leg, ARC] = -1.0 - below(random, int(1.4 * years + 0.6))
            plan[leg, CRANK] = between(random, -math.pi, math.pi)
            plan[leg, LAUNCH_SPEED] = rules.least_launch_km_s + between(random, 0.0, 6.0)
            return years * start_year + play_days * between(random, -1.0, 1.0) * uniform(random)
    # A cheap arc takes no less for a revolution than about the mean of the two planets' years.
    fitting = int(days / (0.45 * (start_year + end_year)))
    plan[leg, ARC] = below(random, 1 + min(2 * fitting, planner.most_arc))
    return days


@inlined
def _draw_legs(
    planner: Planner,
    rules: Rules,
    plan: Floats,
    flybys: int,
    first: int,
    last: int,
    new_launch: bool,
    open_end: bool,
    random: RandomState,
) -> None:
    """Dates and arcs for the legs between two visits. The last visit keeps its date, unless `open_end`."""
    least_left, most_left = _day_range_between(planner, plan, flybys, first, last)
    if new_launch:
        opens, closes = planner.bounds.low[LAUNCH_GENE], planner.bounds.high[LAUNCH_GENE]
        if not open_end:
            opens = max(opens, plan[last, MJD2000] - most_left, plan[flybys + 1, MJD2000] - rules.most_flight_days)
            closes = min(closes, plan[last, MJD2000] - least_left)
        plan[0, MJD2000] = between(random, min(opens, closes), closes)
    deadline = min(plan[0, MJD2000] + rules.most_flight_days, rules.last_mjd2000) if open_end else plan[last, MJD2000]
    for leg in range(first, last):
        least, most = day_range(planner.route, plan, leg, flybys)
        least_left, most_left, left = least_left - least, most_left - most, deadline - plan[leg, MJD2000]
        most = max(min(most, left - least_left), least)
        least = least if open_end else min(max(least, left - most_left), most)
        # Short legs between planets are the likelier ones; the leg to the target is often long.
        share = uniform(random) if leg == flybys else uniform(random) * math.sqrt(uniform(random))
        is_fixed = leg == last - 1 and not open_end
        slack_days = 3.0 * basin_days(rules, plan, leg) if is_fixed else math.inf
        days = _draw_arc(planner, rules, plan, leg, flybys, least + share * (most - least), slack_days, random)
        if not is_fixed:
            plan[leg + 1, MJD2000] = plan[leg, MJD2000] + days


@inlined
def _nudge(
    planner: Planner, rules: Rules, plan: Floats, first: int, last: int, basins: float, random: RandomState
) -> None:
    """Move the visits from `first` to `last` a little. The two ends of a resonant leg move together."""
    shift_days = 0.0
    for visit in range(first, last + 1):
        if visit == first or plan[visit - 1, ARC] >= 0.0:
            shift_days = basins * basin_days(rules, plan, visit) * _bell(random)
        plan[visit, MJD2000] += shift_days
        if planner.play_years and uniform(random) < (_MOVED_DSM_CHANCE if plan[visit, HAS_AIM] else 0.5):
            _draw_dsm(plan, visit, random)
        if plan[visit, ARC] < 0.0:
            plan[visit, CRANK] += basins * BASIN_CRANK_RAD * _bell(random)


@inlined
def _draft(
    planner: Planner,
    rules: Rules,
    head: Floats,
    kept: int,
    tail: Floats,
    joined: int,
    tail_visits: int,
    added: int,
    plan: Floats,
    random: RandomState,
) -> int:
    """Visits up to `kept` of the head, `added` new flybys, and `tail_visits` of the tail from `joined`.

    Returns the number of flybys, or −1 if the mission does not allow the plan.
    """
    first = max(kept, 0)
    last = first + added + 1
    flybys = last + max(tail_visits, 1) - 2
    if not planner.route.fewest_flybys <= flybys <= planner.route.most_flybys:
        return -1
    _copy_visits(head, 0, kept + 1, plan, 0)
    _copy_visits(tail, joined, tail_visits, plan, last)
    if not _draw_bodies(planner, plan, flybys, first, last, random):
        return -1
    if tail_visits:
        least, most = _day_range_between(planner, plan, flybys, first, last)
        opens = planner.bounds.low[LAUNCH_GENE] if kept == _NOTHING_KEPT else plan[first, MJD2000]
        closes = planner.bounds.high[LAUNCH_GENE] if kept == _NOTHING_KEPT else plan[first, MJD2000]
        if not opens + least <= plan[last, MJD2000] <= closes + most:
            return -1
    return flybys


@inlined
def _shift(planner: Planner, rules: Rules, plan: Floats, first: int, last: int, days: float) -> bool:
    """Move each visit by the whole years of its planet that are nearest to `days`. False if the mission forbids it."""
    flybys = int(plan[0, FLYBYS])
    for visit in range(first, last + 1):
        year_days = rules.year_days[int(plan[visit, BODY])]
        if year_days < math.inf:
            plan[visit, MJD2000] += year_days * math.floor(days / year_days + 0.5)
    for leg in range(flybys + 1):
        least, most = day_range(planner.route, plan, leg, flybys)
        if not least <= plan[leg + 1, MJD2000] - plan[leg, MJD2000] <= most:
            return False
    opens, closes = planner.bounds.low[LAUNCH_GENE], planner.bounds.high[LAUNCH_GENE]
    is_in_time = plan[flybys + 1, MJD2000] - plan[0, MJD2000] < 1.05 * rules.most_flight_days
    return opens <= plan[0, MJD2000] <= closes and is_in_time


@inlined
def _sample_shift(planner: Planner, rules: Rules, own: Floats, children: Floats, random: RandomState) -> bool:
    """Every body stays where it was on its orbit, and some legs gain or lose revolutions."""
    flybys, shifted = int(own[0, FLYBYS]), children[-1]
    for _ in range(_TRIES):
        first, last = below(random, flybys + 2), flybys + 1
        if uniform(random) < 0.5:
            last = first + below(random, flybys + 2 - first)
        years = (1 + _few(random) * below(random, 3)) * (1.0 if uniform(random) < 0.5 else -1.0)
        days = years * rules.year_days[int(own[first + below(random, last + 1 - first), BODY])]
        _copy_visits(own, 0, flybys + 2, shifted, 0)
        if abs(days) < math.inf and _shift(planner, rules, shifted, first, last, days):
            break
    else:
        return False
    for child in range(len(children)):
        plan = children[child]
        _copy_visits(shifted, 0, flybys + 2, plan, 0)
        for leg in range(flybys + 1):
            days = plan[leg + 1, MJD2000] - plan[leg, MJD2000]
            if abs(days - own[leg + 1, MJD2000] + own[leg, MJD2000]) > basin_days(rules, plan, leg):
                _draw_arc(planner, rules, plan, leg, flybys, days, 3.0 * basin_days(rules, plan, leg), random)
    return True


@inlined
def _sample_moved_dsm(planner: Planner, rules: Rules, own: Floats, children: Floats, random: RandomState) -> None:
    """Where a DSM is zero, no slope says where it should be."""
    flybys = int(own[0, FLYBYS])
    leg, at, is_redrawn = below(random, flybys + 1), uniform(random), uniform(random) < 0.5
    for child in range(len(children)):
        plan = children[child]
        _copy_visits(own, 0, flybys + 2, plan, 0)
        if is_redrawn:
            _draw_arc(planner, rules, plan, leg, flybys, plan[leg + 1, MJD2000] - plan[leg, MJD2000], 0.0, random)
        for other in range(flybys + 1):
            if not plan[other, HAS_AIM]:
                _draw_dsm(plan, other, random)
        plan[leg, HAS_DSM], plan[leg, DSM_AT] = 1.0, at


@inlined
def _sample_change(
    planner: Planner, rules: Rules, change: int, parents: Floats, children: Floats, draft: Floats, random: RandomState
) -> None:
    route, own = planner.route, parents[0]
    own_flybys = max(int(own[0, FLYBYS]), 0)
    is_new = own[0, FLYBYS] == NO_PLAN
    if not is_new and change == SHIFT and _sample_shift(planner, rules, own, children, random):
        return
    if not is_new and change == MOVED_DSM:
        _sample_moved_dsm(planner, rules, own, children, random)
        return
    flybys, kept, added, tail_visits = -1, _NOTHING_KEPT, 0, 0
    # With room for another flyby, the launch or the arrival may be kept as one.
    ends = int(own_flybys < route.most_flybys)
    for _ in range(_TRIES if is_new or change != NUDGE else 0):
        head, tail, tail_flybys, added = own, own, own_flybys, _few(random)
        kept, joined = below(random, own_flybys + 1 + ends), 1 - ends + below(random, own_flybys + 1 + ends)
        if is_new:
            kept, joined = _NOTHING_KEPT, own_flybys + 2
            added = min(route.fewest_flybys + added, route.most_flybys)
        elif change == NEW_END:
            joined = own_flybys + 2
        elif change == NEW_BEGINNING:
            kept = _NOTHING_KEPT
        elif change == BRIDGE:
            joined = kept + 1 + _few(random)
            if joined > own_flybys + 1:
                continue
        else:
            other = parents[1 + below(random, len(parents) - 1)]
            other_flybys = max(int(other[0, FLYBYS]), 0)
            added = 1 if uniform(random) < 0.25 else 0
            if uniform(random) < 0.5:
                head, kept = other, below(random, other_flybys + 1)
            else:
                tail, tail_flybys, joined = other, other_flybys, 1 + below(random, other_flybys + 1)
        tail_visits = tail_flybys + 2 - joined
        flybys = _draft(planner, rules, head, kept, tail, joined, tail_visits, added, draft, random)
        if flybys >= 0:
            break

    first, basins = max(kept, 0), math.exp(between(random, 0.0, 1.5))
    for child in range(len(children)):
        plan = children[child]
        if flybys < 0:
            _copy_visits(own, 0, own_flybys + 2, plan, 0)
            _nudge(planner, rules, plan, 0, own_flybys + 1, basins, random)
        else:
            last = first + added + 1
            _copy_visits(draft, 0, flybys + 2, plan, 0)
            _nudge(planner, rules, plan, first, last, 0.5, random)
            _draw_legs(planner, rules, plan, flybys, first, last, kept == _NOTHING_KEPT, tail_visits == 0, random)
        plan[0, FLYBYS] = own_flybys if flybys < 0 else flybys


@kernel
def vary_plans(
    planner: Planner,
    rules: Rules,
    kinds: Indices,
    parents: Floats,
    children: Floats,
    draft: Floats,
    random: RandomState,
) -> None:
    """Fill `children[k]` with samples of one change of `kinds[k]` to `parents[k, 0]`. `draft` is room for a plan."""
    for change in range(len(parents)):
        _sample_change(planner, rules, kinds[change], parents[change], children[change], draft, random)


@kernel
def copy_with_guesses(planner: Planner, rules: Rules, parents: Floats, children: Floats, random: RandomState) -> None:
    """Fill `children[k]` with `parents[k]`, and guess what its model left open: the DSMs of ballistic legs."""
    for change in range(len(parents)):
        flybys = int(parents[change, 0, FLYBYS])
        for child in range(children.shape[1]):
            plan = children[change, child]
            _copy_visits(parents[change], 0, flybys + 2, plan, 0)
            for leg in range(flybys + 1):
                if not plan[leg, HAS_AIM]:
                    _draw_dsm(plan, leg, random)
                # Leveraging needs a return that is some way from the resonance.
                if child % 2 and plan[leg, ARC] < 0.0 and planner.play_years:
                    plan[leg + 1, MJD2000] += basin_days(rules, plan, leg) * _bell(random)
