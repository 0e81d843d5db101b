"""Changes to a trajectory that are likely to land near another good one.

Legs are nearly separable, so most changes keep the head of one plan and the tail of another (or of
the same) at their dates, and draw new legs for the gap. That one rule inserts, drops and replaces
flybys, splices two trajectories, and grows a new beginning or end.
"""

import math

from archipelago.astro.draws import RandomState, below, between, uniform
from archipelago.compiling import inlined, kernel
from archipelago.models.genes import ABSENT
from archipelago.models.mga.layout import MgaLayout
from archipelago.models.mga.plans import (
    ARC,
    BODY,
    CRANK,
    LAUNCH_SPEED,
    MJD2000,
    choice_of,
    day_range,
    read_plan,
    whole_years,
    write_plan,
)
from archipelago.models.route import DAYS_PER_UNIT, LAUNCH_BODY, LAUNCH_GENE, slot_of
from archipelago.models.rules import Rules
from archipelago.scores import Floats

# A basin is about this many years of its planet wide in the date of a visit.
_BASIN_YEARS = 0.03
_BASIN_CRANK_RAD = 0.5
_BASIN_LAUNCH_KM_S = 0.5
_TRIES = 60
_NOTHING_KEPT = -1
# The chances of each change add up to these.
_NUDGE, _NEW_END, _NEW_BEGINNING, _BRIDGE = 0.1, 0.3, 0.5, 0.7
_RESONANT_CHANCE = 0.5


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
    while uniform(random) < (0.7 if count == 0 else 0.35):
        count += 1
    return count


@inlined
def _basin_days(rules: Rules, plan: Floats, visit: int) -> float:
    return _BASIN_YEARS * rules.year_days[int(plan[visit, BODY])]


@inlined
def _draw_bodies(layout: MgaLayout, plan: Floats, flybys: int, first: int, last: int, random: RandomState) -> bool:
    """Choose the bodies between two visits. False if a body that is kept may not be in its new slot."""
    route = layout.route
    plan[0, BODY] = LAUNCH_BODY
    for leg in range(flybys + 1):
        slot = slot_of(route, leg, flybys)
        if first <= leg < last - 1 or leg == flybys:
            plan[leg + 1, BODY] = route.choices[slot, below(random, route.choice_counts[slot])]
        elif choice_of(route, slot, plan[leg + 1, BODY]) < 0:
            return False
    return True


@inlined
def _day_range_between(layout: MgaLayout, plan: Floats, flybys: int, first: int, last: int) -> tuple[float, float]:
    least = most = 0.0
    for leg in range(first, last):
        leg_least, leg_most = day_range(layout.route, plan, leg, flybys)
        least, most = least + leg_least, most + leg_most
    return least, most


@inlined
def _draw_arc(
    layout: MgaLayout,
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
    if plan[leg, BODY] == plan[leg + 1, BODY] and uniform(random) < _RESONANT_CHANCE:
        years = whole_years(layout, rules, plan, leg, flybys, days)
        if years and abs(years * start_year - days) <= slack_days:
            plan[leg, ARC] = -1.0 - below(random, int(1.4 * years + 0.6))
            plan[leg, CRANK] = between(random, -math.pi, math.pi)
            plan[leg, LAUNCH_SPEED] = rules.least_launch_km_s + between(random, 0.0, 6.0)
            return years * start_year
    gene = layout.arc_genes[slot_of(layout.route, leg, flybys)]
    # A cheap arc takes no less for a revolution than about the mean of the two planets' years.
    fitting = int(days / (0.45 * (start_year + end_year)))
    plan[leg, ARC] = 0.0 if gene == ABSENT else below(random, 1 + min(2 * fitting, int(layout.bounds.high[gene])))
    return days


@inlined
def _draw_legs(
    layout: MgaLayout,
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
    least_left, most_left = _day_range_between(layout, plan, flybys, first, last)
    if new_launch:
        opens, closes = layout.bounds.low[LAUNCH_GENE], layout.bounds.high[LAUNCH_GENE]
        if not open_end:
            opens = max(opens, plan[last, MJD2000] - most_left, plan[flybys + 1, MJD2000] - rules.most_flight_days)
            closes = min(closes, plan[last, MJD2000] - least_left)
        plan[0, MJD2000] = between(random, min(opens, closes), closes)
    deadline = min(plan[0, MJD2000] + rules.most_flight_days, rules.last_mjd2000) if open_end else plan[last, MJD2000]
    for leg in range(first, last):
        least, most = day_range(layout.route, plan, leg, flybys)
        least_left, most_left, left = least_left - least, most_left - most, deadline - plan[leg, MJD2000]
        most = max(min(most, left - least_left), least)
        least = least if open_end else min(max(least, left - most_left), most)
        # Short legs between planets are the likelier ones; the leg to the target is often long.
        share = uniform(random) if leg == flybys else uniform(random) * math.sqrt(uniform(random))
        is_fixed = leg == last - 1 and not open_end
        slack_days = 3.0 * _basin_days(rules, plan, leg) if is_fixed else math.inf
        days = _draw_arc(layout, rules, plan, leg, flybys, least + share * (most - least), slack_days, random)
        if not is_fixed:
            plan[leg + 1, MJD2000] = plan[leg, MJD2000] + days


@inlined
def _nudge(rules: Rules, plan: Floats, first: int, last: int, basins: float, random: RandomState) -> None:
    """Move the visits from `first` to `last` a little. The two ends of a resonant leg move together."""
    shift_days = 0.0
    for visit in range(first, last + 1):
        if visit == first or plan[visit - 1, ARC] >= 0.0:
            shift_days = basins * _basin_days(rules, plan, visit) * _bell(random)
        plan[visit, MJD2000] += shift_days
        if plan[visit, ARC] < 0.0:
            plan[visit, CRANK] += basins * _BASIN_CRANK_RAD * _bell(random)


@inlined
def _draft(
    layout: MgaLayout,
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
    if not layout.route.fewest_flybys <= flybys <= layout.route.most_flybys:
        return -1
    _copy_visits(head, 0, kept + 1, plan, 0)
    _copy_visits(tail, joined, tail_visits, plan, last)
    if not _draw_bodies(layout, plan, flybys, first, last, random):
        return -1
    if tail_visits:
        least, most = _day_range_between(layout, plan, flybys, first, last)
        opens = layout.bounds.low[LAUNCH_GENE] if kept == _NOTHING_KEPT else plan[first, MJD2000]
        closes = layout.bounds.high[LAUNCH_GENE] if kept == _NOTHING_KEPT else plan[first, MJD2000]
        if not opens + least <= plan[last, MJD2000] <= closes + most:
            return -1
    return flybys


@inlined
def _sample_change(
    layout: MgaLayout, rules: Rules, parents: Floats, children: Floats, plans: Floats, random: RandomState
) -> None:
    route = layout.route
    own, other, draft, plan = plans[0], plans[1], plans[2], plans[3]
    is_new = parents[0, 0] != parents[0, 0]
    own_flybys = read_plan(layout, rules, parents[0], own)
    change = uniform(random)
    flybys, kept, added, tail_visits = -1, _NOTHING_KEPT, 0, 0
    for _ in range(_TRIES if is_new or change >= _NUDGE else 0):
        head, tail, tail_flybys, added = own, own, own_flybys, _few(random)
        kept, joined = below(random, own_flybys + 1), 1 + below(random, own_flybys + 1)
        if is_new:
            kept, joined = _NOTHING_KEPT, own_flybys + 2
            added = min(route.fewest_flybys + added, route.most_flybys)
        elif change < _NEW_END:
            joined = own_flybys + 2
        elif change < _NEW_BEGINNING:
            kept = _NOTHING_KEPT
        elif change < _BRIDGE:
            joined = kept + 1 + _few(random)
            if joined > own_flybys + 1:
                continue
        else:
            other_flybys = read_plan(layout, rules, parents[1 + below(random, len(parents) - 1)], other)
            added = 1 if uniform(random) < 0.25 else 0
            if uniform(random) < 0.5:
                head, kept = other, below(random, other_flybys + 1)
            else:
                tail, tail_flybys, joined = other, other_flybys, 1 + below(random, other_flybys + 1)
        tail_visits = tail_flybys + 2 - joined
        flybys = _draft(layout, rules, head, kept, tail, joined, tail_visits, added, draft, random)
        if flybys >= 0:
            break

    first, basins = max(kept, 0), math.exp(between(random, 0.0, 2.0))
    for child in range(len(children)):
        for gene in range(children.shape[1]):
            children[child, gene] = layout.bounds.low[gene] if is_new else parents[0, gene]
        if flybys < 0:
            _copy_visits(own, 0, own_flybys + 2, plan, 0)
            _nudge(rules, plan, 0, own_flybys + 1, basins, random)
        else:
            last = first + added + 1
            _copy_visits(draft, 0, flybys + 2, plan, 0)
            _nudge(rules, plan, first, last, 0.5, random)
            _draw_legs(layout, rules, plan, flybys, first, last, kept == _NOTHING_KEPT, tail_visits == 0, random)
        write_plan(layout, rules, plan, own_flybys if flybys < 0 else flybys, children[child])


@kernel
def vary(
    layout: MgaLayout, rules: Rules, parents: Floats, children: Floats, plans: Floats, random: RandomState
) -> None:
    for change in range(len(parents)):
        _sample_change(layout, rules, parents[change], children[change], plans, random)


@kernel
def fill_neighbourhoods(layout: MgaLayout, rules: Rules, chromosomes: Floats, plan: Floats, steps: Floats) -> None:
    """A step moves one visit and leaves the others where they are: it takes its days from the next leg."""
    route, bounds = layout.route, layout.bounds
    for row in range(len(chromosomes)):
        flybys = read_plan(layout, rules, chromosomes[row], plan)
        moved_days = min(_basin_days(rules, plan, 0), 0.3 * (bounds.high[LAUNCH_GENE] - bounds.low[LAUNCH_GENE]))
        moved = LAUNCH_GENE
        steps[row, moved, moved] = moved_days
        for leg in range(flybys + 1):
            slot = slot_of(route, leg, flybys)
            least, most = day_range(route, plan, leg, flybys)
            if plan[leg, ARC] < 0.0:
                steps[row, layout.crank_genes[slot], layout.crank_genes[slot]] = _BASIN_CRANK_RAD
                if leg == 0:
                    steps[row, layout.launch_speed_gene, layout.launch_speed_gene] = _BASIN_LAUNCH_KM_S
            elif most > least:
                gene = route.days_genes[slot]
                days_per_unit = route.leg_days[DAYS_PER_UNIT, slot, int(plan[leg, BODY]), int(plan[leg + 1, BODY])]
                steps[row, moved, gene] = -min(moved_days, 0.3 * (most - least)) / days_per_unit
                moved, moved_days = gene, min(_basin_days(rules, plan, leg + 1), 0.3 * (most - least))
                steps[row, moved, moved] = moved_days / days_per_unit
