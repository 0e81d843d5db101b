"""Joins the head of one plan to the tail of another, and draws the bodies, dates and arcs of the gap."""

import math

from archipelago.arrays import Floats
from archipelago.astro.resonance import shares_a_factor
from archipelago.compiling import inlined
from archipelago.lanes.draws import RandomState, below, between, uniform
from archipelago.lanes.maths import clamp
from archipelago.models.genes import ABSENT
from archipelago.models.itinerary import route as routes
from archipelago.models.itinerary.plans import (
    ARC,
    ASSIST_CLOSENESS,
    ASSIST_PLANE,
    BODY,
    CRANK,
    DSM_ARC,
    DSM_AT,
    HAS_AIM,
    HAS_DSM,
    LAUNCH_SPEED,
    LEGS,
    MJD2000,
    RETROGRADE,
    SEGMENT,
    SLOT,
    Planner,
    basin_days,
    choice_of,
    day_range,
    whole_years,
)
from archipelago.models.itinerary.rules import Rules
from archipelago.models.itinerary.slots import DEPARTURE, FLYBY

NOTHING_KEPT = -1
_DSM_CHANCE = 0.5
_CROSSING_YEARS = 0.09
# A backflip tilts the planet's own orbit, and meets it again on the far side of the Sun.
_BACKFLIP_CHANCE = 0.12


@inlined
def copy_visits(source: Floats, first: int, count: int, plan: Floats, place: int) -> None:
    for visit in range(count):
        for column in range(plan.shape[1]):
            plan[place + visit, column] = source[first + visit, column]


@inlined
def bell(random: RandomState) -> float:
    """Roughly a standard normal number."""
    return 2.45 * (uniform(random) - uniform(random))


@inlined
def few(random: RandomState) -> int:
    """0, 1, 2, ... each less likely than the last, but for 1."""
    count = 0
    while uniform(random) < (0.7 if count == 0 else 0.28):
        count += 1
    return count


@inlined
def _flybys_in(plan: Floats, first: int, last: int, segment: int) -> int:
    """Counts them among the visits from `first` to `last`."""
    count = 0
    for visit in range(first, last + 1):
        count += (plan[visit - 1, SEGMENT] if visit else 0.0) == plan[visit, SEGMENT] == segment
    return count


@inlined
def _assign_slots(route: routes.Route, plan: Floats, legs: int) -> bool:
    """Sets each leg's slot from the segments. False if one has too few flybys or too many."""
    flybys = 0
    for leg in range(legs):
        segment = int(plan[leg, SEGMENT])
        is_goal = leg == legs - 1 or plan[leg + 1, SEGMENT] > segment
        slot, last_slot = route.segments[routes.FIRST_SLOT, segment] + flybys, route.segments[routes.LAST_SLOT, segment]
        if flybys < route.segments[routes.FEWEST, segment] if is_goal else slot == last_slot:
            return False
        plan[leg, SLOT], flybys = last_slot if is_goal else slot, 0 if is_goal else flybys + 1
    return True


@inlined
def _draw_bodies(
    route: routes.Route, rules: Rules, plan: Floats, legs: int, first: int, last: int, random: RandomState
) -> bool:
    """Choose the bodies after one visit and before another. False if the mission does not allow the whole."""
    plan[0, BODY] = routes.LAUNCH_BODY
    for leg in range(legs):
        slot = int(plan[leg, SLOT])
        is_stay = route.events[slot] == DEPARTURE
        if first <= leg < last - 1:
            plan[leg + 1, BODY] = (
                plan[leg, BODY] if is_stay else route.choices[slot, below(random, route.choice_counts[slot])]
            )
        elif plan[leg + 1, BODY] != plan[leg, BODY] if is_stay else choice_of(route, slot, plan[leg + 1, BODY]) < 0:
            return False
        # A small body that has been visited gives way to the next choice.
        for _ in range(route.choice_counts[slot] * (not is_stay and rules.mu[int(plan[leg + 1, BODY])] == 0.0)):
            if _is_visited(plan, leg + 1):
                choice = (choice_of(route, slot, plan[leg + 1, BODY]) + 1) % route.choice_counts[slot]
                plan[leg + 1, BODY] = route.choices[slot, choice]
    return True


@inlined
def _is_visited(plan: Floats, visit: int) -> bool:
    is_visited = False
    for earlier in range(1, visit):
        is_visited |= plan[earlier, BODY] == plan[visit, BODY]
    return is_visited


@inlined
def _day_range_between(route: routes.Route, plan: Floats, first: int, last: int) -> tuple[float, float]:
    least = most = 0.0
    for leg in range(first, last):
        leg_least, leg_most = day_range(route, plan, leg)
        least, most = least + leg_least, most + leg_most
    return least, most


@inlined
def _dates_for_windows(route: routes.Route, plan: Floats, visit: int, last: int) -> tuple[float, float]:
    """When a visit must be, for it and those after it up to `last` to be within their windows."""
    opens, closes = -math.inf, math.inf
    for leg in range(last - 1, max(visit - 2, -1), -1):
        slot, (least, most) = int(plan[leg, SLOT]), day_range(route, plan, leg)
        opens, closes = max(opens, route.windows[routes.LEAST, slot]), min(closes, route.windows[routes.MOST, slot])
        if leg >= visit:
            opens, closes = opens - most, closes - least
    return opens, closes


@inlined
def draw_dsm(rules: Rules, plan: Floats, leg: int, random: RandomState) -> None:
    """A small body cannot turn the flight, so the DSM that does is likely to come soon after it."""
    plan[leg, HAS_DSM], at = uniform(random) < _DSM_CHANCE, uniform(random)
    plan[leg, DSM_AT] = at if rules.mu[int(plan[leg, BODY])] or not leg else (at * at) * (at * at)


@inlined
def _like_last_period(plan: Floats, leg: int, usual_days: float, random: RandomState) -> float:
    """A flyby changes an orbit only so much. So after one that is quicker than usual, mostly a period like it; or 0."""
    arc = plan[max(leg - 1, 0), ARC] * (leg > 0)
    laps = -arc if arc < 0.0 else math.floor(0.5 * (arc + 1.0)) + 0.5
    days = (plan[leg, MJD2000] - plan[max(leg - 1, 0), MJD2000]) / laps
    return days * between(random, 0.8, 1.1) if arc and 0.0 < days < usual_days and uniform(random) < 0.8 else 0.0


@inlined
def draw_arc(
    planner: Planner, rules: Rules, plan: Floats, leg: int, days: float, slack_days: float, random: RandomState
) -> float:
    """Choose how a leg is flown. Returns its days, which a resonance may move by up to `slack_days`."""
    start_year, end_year = rules.year_days[int(plan[leg, BODY])], rules.year_days[int(plan[leg + 1, BODY])]
    plan[leg, HAS_AIM] = plan[leg, DSM_ARC] = 0.0
    may_turn = planner.route.is_retrograde[int(plan[leg, BODY])] + planner.route.is_retrograde[int(plan[leg + 1, BODY])]
    plan[leg, RETROGRADE] = may_turn > 0.0 and uniform(random) < 0.5
    play_days = planner.play_years * start_year
    if play_days:
        draw_dsm(rules, plan, leg, random)
    # A cheap arc seldom takes less for a revolution than about the mean of the two planets' years.
    usual_days, most_arc = 0.45 * (start_year + end_year), planner.most_arcs[int(plan[leg, SLOT])]
    period_days = _like_last_period(plan, leg, usual_days, random)
    if period_days and plan[leg, BODY] == plan[leg + 1, BODY] and slack_days == math.inf and not play_days:
        # A quick orbit meets its planet again at one of its two crossings, and either is near a few whole years.
        least, most = day_range(planner.route, plan, leg)
        years = min(1.0 + few(random), max(math.floor(days / start_year + 0.5), 1.0))
        days = clamp(start_year * (years + _CROSSING_YEARS * bell(random)), least, most)
    if play_days and plan[leg, BODY] == plan[leg + 1, BODY] and uniform(random) < _BACKFLIP_CHANCE:
        backflip_days = start_year * (0.5 + math.floor(days / start_year * uniform(random)) + 0.04 * bell(random))
        if (
            abs(backflip_days - days) <= max(slack_days, play_days)
            and backflip_days >= day_range(planner.route, plan, leg)[0]
        ):
            plan[leg, ARC], plan[leg, CRANK] = -1.0, math.pi * (0.5 - below(random, 2))
            plan[leg, LAUNCH_SPEED] = rules.least_launch_km_s * (leg == 0) + between(random, 0.0, 6.0)
            return backflip_days
    if plan[leg, BODY] == plan[leg + 1, BODY] and uniform(random) < (0.8 if play_days else 0.5):
        years = whole_years(planner, rules, plan, leg, days)
        if years and abs(years * start_year - days) <= max(slack_days, play_days):
            plan[leg, ARC] = -1.0 - below(random, int(1.4 * years + 0.6))
            if period_days:
                plan[leg, ARC] = -max(math.floor(years * start_year / period_days + 0.5), 1)
            if rules.early_return_km_s and not play_days and shares_a_factor(years, -plan[leg, ARC]):
                plan[leg, ARC] += 1.0 - 2.0 * below(random, 2)
            plan[leg, CRANK] = between(random, -math.pi, math.pi)
            plan[leg, LAUNCH_SPEED] = rules.least_launch_km_s * (leg == 0) + between(random, 0.0, 6.0)
            return years * start_year + play_days * between(random, -1.0, 1.0) * uniform(random)
    plan[leg, ARC] = below(random, 1 + min(2 * int(days / usual_days), most_arc))
    if plan[leg, ARC] and uniform(random) < planner.direct_chance:
        plan[leg, ARC] = 0.0
    if period_days:
        plan[leg, ARC] = min(max(2 * int(days / period_days) - below(random, 2), 0), most_arc)
    return days


@inlined
def _draw_launch(planner: Planner, rules: Rules, plan: Floats, last: int, open_end: bool, random: RandomState) -> None:
    opens, closes = planner.bounds.low[routes.LAUNCH_GENE], planner.bounds.high[routes.LAUNCH_GENE]
    if not open_end:
        least, most = _day_range_between(planner.route, plan, 0, last)
        opens = max(opens, plan[last, MJD2000] - most, plan[int(plan[0, LEGS]), MJD2000] - rules.most_flight_days)
        closes = min(closes, plan[last, MJD2000] - least)
    if len(planner.route.windows):
        earliest, latest = _dates_for_windows(planner.route, plan, 0, last)
        opens, closes = max(opens, earliest), min(closes, latest)
    plan[0, MJD2000] = between(random, min(opens, closes), closes)


@inlined
def draw_legs(
    planner: Planner,
    rules: Rules,
    plan: Floats,
    first: int,
    last: int,
    new_launch: bool,
    open_end: bool,
    random: RandomState,
) -> None:
    """Dates and arcs for the legs between two visits. The last visit keeps its date, unless `open_end`."""
    route, legs = planner.route, int(plan[0, LEGS])
    least_left, most_left = _day_range_between(route, plan, first, last)
    if new_launch:
        _draw_launch(planner, rules, plan, last, open_end, random)
    deadline = min(plan[0, MJD2000] + rules.most_flight_days, rules.last_mjd2000) if open_end else plan[last, MJD2000]
    for leg in range(first, last):
        least, most = day_range(route, plan, leg)
        least_left, most_left, left = least_left - least, most_left - most, deadline - plan[leg, MJD2000]
        usual = route.leg_days[routes.USUAL_MOST, int(plan[leg, SLOT]), int(plan[leg, BODY]), int(plan[leg + 1, BODY])]
        usual = usual if usual < most and uniform(random) < routes.USUAL_LENGTH_CHANCE else most
        most = max(min(most, left - least_left), least)
        least = least if open_end else min(max(least, left - most_left), most)
        if len(route.windows):
            earliest, latest = _dates_for_windows(route, plan, leg + 1, last)
            least, most = (
                clamp(earliest - plan[leg, MJD2000], least, most),
                clamp(latest - plan[leg, MJD2000], least, most),
            )
        most = min(most, usual) if usual > least else most
        # Short legs between flybys are the likelier ones; a leg to a halt is often long.
        share = uniform(random) * (math.sqrt(uniform(random)) if route.events[int(plan[leg, SLOT])] == FLYBY else 1.0)
        is_fixed = leg == last - 1 and not open_end
        slack_days = 3.0 * basin_days(rules, plan, leg) if is_fixed else math.inf
        days = draw_arc(planner, rules, plan, leg, least + share * (most - least), slack_days, random)
        if not is_fixed:
            plan[leg + 1, MJD2000] = plan[leg, MJD2000] + days
    if last == legs and route.assist_genes[0] != ABSENT:
        plan[legs, ASSIST_CLOSENESS] = 2.0 * uniform(random)
        plan[legs, ASSIST_PLANE] = between(random, -math.pi, math.pi)


@inlined
def bridge(
    planner: Planner,
    rules: Rules,
    head: Floats,
    kept: int,
    tail: Floats,
    joined: int,
    added: int,
    plan: Floats,
    random: RandomState,
) -> int:
    """Visits up to `kept` of the head, new ones, and those of the tail from `joined`, if it has any.

    The new ones are `added` flybys, or if the gap has goals, those and a few flybys before each.
    Returns the visit at which the gap ends, or −1 if the mission does not allow the plan.
    """
    route, tail_visits, last = planner.route, max(int(tail[0, LEGS]) + 1 - joined, 0), max(kept, 0)
    start = int(head[kept, SEGMENT]) if kept >= 0 else 0
    end = int(tail[max(joined - 1, 0), SEGMENT]) if tail_visits else route.segments.shape[1] - 1
    if start > end:
        return -1
    copy_visits(head, 0, kept + 1, plan, 0)
    plan[last, SEGMENT], first = start, last
    for segment in range(start, end + 1):
        if start < end:
            had = _flybys_in(head, 1, kept, segment) + _flybys_in(tail, joined, joined + tail_visits - 2, segment)
            room = route.segments[routes.LAST_SLOT, segment] - route.segments[routes.FIRST_SLOT, segment] - had
            added = max(min(max(route.segments[routes.FEWEST, segment] - had, 0) + few(random), room), 0)
        if last + added + max(tail_visits, 1) >= len(plan):
            return -1
        for _ in range(added + 1):
            last += 1
            plan[last, SEGMENT] = segment
        plan[last, SEGMENT] = min(segment + 1, route.segments.shape[1] - 1)
    copy_visits(tail, joined, tail_visits, plan, last)
    legs = last + max(tail_visits, 1) - 1
    plan[0, LEGS] = legs
    if not (
        _assign_slots(route, plan, legs)
        and _draw_bodies(route, rules, plan, legs, first, last + (not tail_visits), random)
    ):
        return -1
    least, most = _day_range_between(route, plan, first, last)
    opens = planner.bounds.low[routes.LAUNCH_GENE] if kept == NOTHING_KEPT else plan[first, MJD2000]
    closes = planner.bounds.high[routes.LAUNCH_GENE] if kept == NOTHING_KEPT else plan[first, MJD2000]
    return last if not tail_visits or opens + least <= plan[last, MJD2000] <= closes + most else -1
