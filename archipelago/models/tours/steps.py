"""What the next leg of a tour may do, and the prices by which its links are ranked."""

import itertools
import math

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.models.impulsive.beam.costs import SPEEDS_KM_S
from archipelago.models.tours import links as link
from archipelago.models.tours.links import Step
from archipelago.models.tours.order import LAUNCH, Order

_MOST_ARC = 4
# Between two flybys, against the time that there is for each leg.
_LONGEST_LEG_SHARE = 4.0
# The estimate of what a chain has spent may be this much too high.
_SPENDING_ROOM = 1.05
# The price of time is the rate at which the leaders spend, times their lateness to this power.
_LATENESS_POWER = 3.0
_MOST_LATENESS = 3.0
_LEADING_SHARE = 0.1
_USUAL_KM_S_A_LEG = 0.4
# Energy rises faster with haste than Δv does.
_THRUST_PRICE_FACTOR = 1.6
# The last leg is a long one. Lost time is to be made up over this share of the legs that are left, and so many more.
_SPARE_LEGS = 0.5
_STEADYING_SHARE = 0.4
_STEADYING_LEGS = 5
# The phase against the launch's body counts in the last so many of its years, as if there were a little more time.
_PHASING_YEARS = 4.0
_SPARE_YEARS = 0.3


def priced_step(order: Order, slots: list[int], depth: int, links: Floats) -> Step:
    """For the leg from these links, which are at the visit `depth` of the `slots`."""
    step = plain_step(order, slots, depth)._replace(km_s_a_day=_km_s_a_day(order, links, depth, len(slots) - 1))
    if order.way > 0 or step.halts or not step.passes:
        return step
    # A tour that grows backwards must come to the launch's body. A burn shifts it by three times itself, each year.
    days, body = float(np.median(links[:, link.DAYS])), order.ground.mission.launch.body
    left_days = order.own.most_days - days if order.is_open else (len(slots) - 1 - depth) * days / depth
    years = max(left_days / body.year_days, 0.0)
    km_s_a_rad = body.axis_km / (3 * DAY_SECONDS * body.year_days * (years + _SPARE_YEARS))
    return step._replace(km_s_a_rad=km_s_a_rad if years < _PHASING_YEARS else 0.0)


def _km_s_a_day(order: Order, links: Floats, legs: int, all_legs: int) -> float:
    """It is steered so that the time lasts as long as the legs do, or as the propellant."""
    if (most_days := order.own.most_days) == math.inf or legs + 1 == all_legs:
        return 0.0
    leaders = links[links[:, link.COST] <= np.quantile(links[:, link.COST], _LEADING_SHARE)]
    effort, spent, days = leaders[:, [link.EFFORT, link.SPENT, link.DAYS]].mean(axis=0).tolist()
    leg_days = most_days / (all_legs + _SPARE_LEGS)
    if order.is_open and order.ground.most_km_s < math.inf:
        lateness = (days / most_days + 0.1) / (_share_spent(order, spent) + 0.1)
    else:
        lateness = max(1 + (days / leg_days - legs) / (_STEADYING_SHARE * (all_legs - legs) + _STEADYING_LEGS), 0.0)
    rate = (effort + 2 * _USUAL_KM_S_A_LEG) / (days + 2 * leg_days)
    share = order.drawn.price_share * (_THRUST_PRICE_FACTOR if order.ground.mission.engine else 1.0)
    return float(share * rate * min(lateness, _MOST_LATENESS) ** _LATENESS_POWER)


def _share_spent(order: Order, km_s: float) -> float:
    """An engine that is on for a steady share of the time uses its propellant evenly, and not its Δv."""
    masses = order.ground.mission.masses
    if not order.ground.mission.engine:
        return km_s / order.ground.most_km_s
    used_kg = order.root_kg * abs(math.exp(-order.way * km_s / masses.exhaust_km_s) - 1)
    return used_kg / max(masses.most_kg - (masses.dry_kg if order.way > 0 else order.root_kg), 1e-3 * masses.most_kg)


def _times(order: Order, slots: list[int], depth: int) -> tuple[float, float, float, float, float]:
    """The first fields of a `Step`, after its way."""
    (near, far), most_days = slots[depth : depth + 2], order.own.most_days
    (least, most), (opens, closes) = order.days(near, far), order.dates(far)
    if order.is_flyby(near) and order.is_flyby(far):
        most = max(min(most, _LONGEST_LEG_SHARE * most_days / len(slots)), least)
    # A window that is narrower than a step has the nearest.
    room = 0.5 * max(order.ground.step_days - (closes - opens), 0.0)
    rest = slots[max(len(slots) - order.tail - 1, depth + 1) if order.is_open else depth + 1 :]
    rest_days = sum(order.days(*leg)[0] for leg in itertools.pairwise(rest))
    return float(least), float(most), float(opens - room), float(closes + room), float(most_days - rest_days)


def plain_step(order: Order, slots: list[int], depth: int) -> Step:
    """With no price on time or phase."""
    ground, mission, drawn, (near, far) = order.ground, order.ground.mission, order.drawn, slots[depth : depth + 2]
    leg, passes, goes_on, is_last = (
        order.leg(near, far),
        order.is_flyby(near),
        order.is_flyby(far),
        len(slots) == depth + 2,
    )
    near_table, far_table = (ground.start_costs, ground.end_costs)[:: order.way]
    near_costs = (ground.end_costs if passes else near_table)[near]
    least_costs = near_costs[[mission.bodies.index(body) for body in order.bodies(near)]].min(axis=0)
    depths = passes * ground.rules.least_periapsis_km[near] / np.where(ground.rules.mu > 0, ground.rules.mu, math.inf)
    kind, goal = "launch" if far == LAUNCH else ground.slots[far].stretch.goal.kind, ground.slots[leg].goal
    is_steered = not is_last and (passes or goes_on or order.way < 0)
    return Step(
        float(order.way),
        *_times(order, slots, depth),
        most_spent_km_s=_SPENDING_ROOM * ground.most_km_s,
        most_effort_km_s=float(order.own.most_effort_km_s),
        most_arc=_MOST_ARC if mission.engine else int(min(ground.planner.most_arcs[leg], _MOST_ARC)),
        launch=link.NEAR_LAUNCH if near == LAUNCH else link.FAR_LAUNCH if far == LAUNCH else link.NOT_THE_LAUNCH,
        passes=passes,
        halts=not goes_on and kind in ("launch", "rendezvous", "capture"),
        matches=not goes_on and kind == "rendezvous" and not depths.any(),
        least_phase_cosine=math.cos(math.radians(goal.max_phase_angle_deg)) if goal else -1.0,
        depths=depths,
        near_costs=near_costs,
        far_costs=(ground.start_costs if goes_on else far_table)[far],
        reach_km_s=_reach_km_s(least_costs),
        km_s_a_day=0.0,
        tilt_share=drawn.tilt_share * is_steered,
        home_share=drawn.home_share * is_steered,
        home_axis_km=float(mission.launch.body.axis_km),
        km_s_a_rad=0.0,
        home_rad=ground.home_rad,
        home_rad_a_day=math.tau / mission.launch.body.year_days,
        twin_days=drawn.twin_steps * ground.step_days,
        twin_km_s=drawn.twin_km_s,
        pushes=np.maximum(ground.newtons, 1e-9) / 1000 / order.root_kg,
        launch_costs=ground.launch_costs,
        exhaust_km_s=float(mission.masses.exhaust_km_s),
        coast_days=float(sum(ground.slots[leg].stretch.coast_days)),
        most_load=drawn.most_load,
    )


def _reach_km_s(costs: Floats) -> Floats:
    """From the cost of each speed, the largest speed for each cost."""
    rising = np.minimum.accumulate(costs[::-1])[::-1] + 1e-9 * SPEEDS_KM_S
    return np.interp(SPEEDS_KM_S + 1e-6, rising, SPEEDS_KM_S, left=0.0)
