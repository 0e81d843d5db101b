"""What the rest of a tour would cost from each moon, v∞ and pump angle, by dynamic programming.

The moons are taken as circular, and a change of moon as a short wait for any phase. The cost includes a price on time,
and the lanes hold sixteen such prices.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices, Range
from archipelago.astro.vectors import Vector
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.interfaces import NO_ANSWER
from archipelago.lanes import (
    LANES,
    Lanes,
    Mask,
    any_lane,
    floor,
    gather,
    lane,
    lane_numbers,
    load,
    minimum,
    select,
    spread,
    store,
    total,
)
from archipelago.lanes.maths import clamp, log
from archipelago.missions.moons import usual_tour_days
from archipelago.models.itinerary.route import LAUNCH_BODY, MOST
from archipelago.models.moons.beam.courses import (
    BURN_SHARES,
    Sample,
    Timing,
    after_laps,
    between,
    lanes_between,
    meeting,
    on_a_circle,
    sample_of,
    timing_of,
    turn_rad,
)
from archipelago.models.moons.ground import IS_GOAL, Ground, Moons, ending_km_s
from archipelago.models.moons.layout import SPEED

_SPEEDS = 64
_PUMPS = 384
_PUMP_RAD = math.tau / _PUMPS
# As shares of the first moon's speed, for each of its periods.
_PRICES = np.geomspace(1.5e-4, 8e-2, LANES)
# The fastest v∞, as a multiple of the first one, or as a share of the moon's speed.
_OVER_THE_FIRST = 1.3
_OF_THE_MOON = 0.3
_OF_THE_GOAL = 0.45
# What a v∞ beyond the fastest adds, for each km/s.
_BEYOND_WEIGHT = 0.5
_SLOWEST_SHARE = 0.01
_MOST_LAPS = 30
_MOST_SWEEPS = 100
_ROUNDS = 2
_SETTLED = 1.5e-3
# A change of moon is taken to wait so many laps for its phase.
_WAITED_LAPS = 2.0
# The columns of a leg: the pump angle that it leaves with, in steps; the cell that it reaches, and its shares of the
# way to the next in speed and in pump angle; its burn and its days.
_FROM, _TO, _FASTER, _FURTHER, _BURN, _DAYS = range(6)


class CostsToGo(NamedTuple):
    costs: Floats  # (moon, v∞, pump angle, price), before the flyby
    # By moon, for the logarithm of v∞.
    first: Floats
    step: Floats
    km_s_a_day: Floats


def costs_to_go(ground: Ground) -> CostsToGo:
    moons, route, mission = ground.moons, ground.layout.planner.route, ground.mission
    (first,), _ = ground.first_visits(np.array(mission.launch.window_mjd2000[:1]), np.ones(1))
    own_km_s, is_goal = moons.axis_km * moons.rate_rad_s, moons.endings[IS_GOAL] > 0
    slowest = np.maximum(moons.slowest_km_s, _SLOWEST_SHARE * own_km_s)
    fastest = np.maximum(
        np.maximum(_OVER_THE_FIRST * first[SPEED], np.where(is_goal, _OF_THE_GOAL, _OF_THE_MOON) * own_km_s),
        2 * slowest,
    )
    prices = _PRICES * own_km_s[LAUNCH_BODY] / mission.launch.body.year_days
    costs = np.empty((len(slowest), _SPEEDS, _PUMPS, LANES))
    costs[:] = own_km_s.max() + prices * 2 * usual_tour_days(mission)
    ahead = CostsToGo(costs, np.log(slowest), np.log(fastest / slowest) / (_SPEEDS - 1), prices)
    passed = {
        mission.bodies.index(choice.body): choice for choices in mission.stretches[0].flybys for choice in choices
    }
    legs = {}
    met = [moon for moon in range(len(slowest)) if moon in passed or is_goal[moon]]
    for moon in sorted(met, key=lambda moon: abs(np.log(moons.axis_km[moon] / moons.axis_km[is_goal])).min()):
        targets, days = np.array(met * (moon in passed), np.int64), route.leg_days[MOST, :, moon].max(axis=0)
        rows, ends = np.empty((_SPEEDS * _PUMPS * 4 * LANES * len(targets), _DAYS + 1)), np.zeros(_SPEEDS + 1, np.int64)
        _list_legs(moons, ahead, moon, targets, days, rows, ends)
        legs[moon] = rows[: ends[-1]], ends, passed[moon].finite_periapsis_km if moon in passed else (1.0, 1.0)
    for _, (moon, (rows, ends, radii_km)) in itertools.product(range(_ROUNDS), legs.items()):
        for _ in range(_MOST_SWEEPS):
            if _sweep(moons, ahead, moon, rows, ends, radii_km, np.empty((2, _PUMPS, LANES))) < _SETTLED:
                break
    return ahead


@inlined
def _speed_place(ahead: CostsToGo, moon: int, speed: Lanes) -> Lanes:
    return (log(speed) - ahead.first[moon]) / ahead.step[moon]


@inlined
def _cell(moon: int, place: Lanes, pump: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Where the costs are for a little less of each, and the shares of the way to the next speed and pump angle."""
    place, column = (
        clamp(place, 0.0, _SPEEDS - 1.000001),
        clamp(pump / _PUMP_RAD + 0.5 * _PUMPS, 0.0, _PUMPS - 1.000001),
    )
    return (
        ((moon * _SPEEDS + floor(place)) * _PUMPS + floor(column)) * LANES,
        place - floor(place),
        column - floor(column),
    )


@inlined
def rough_cost_to_go(ahead: CostsToGo, moon: int, speed: Lanes, pump: Lanes, price: int) -> Lanes:
    cell, share, _ = _cell(moon, _speed_place(ahead, moon, speed), pump + 0.5 * _PUMP_RAD)
    return between(share, gather(ahead.costs, price, cell), gather(ahead.costs, price + _PUMPS * LANES, cell))


@inlined
def _at_each_price(ahead: CostsToGo, cell: float, faster: float, further: float) -> Lanes:
    slow, fast = int(cell), int(cell) + _PUMPS * LANES
    return between(
        faster,
        between(further, load(ahead.costs, slow), load(ahead.costs, slow + LANES)),
        between(further, load(ahead.costs, fast), load(ahead.costs, fast + LANES)),
    )


@subroutine
def least_cost_to_go(ahead: CostsToGo, moon: int, speed: float, pump: float, days: float) -> tuple[float, int]:
    """Within so many days, and the price that says so. Each price gives a bound, and the highest is the best."""
    place = _speed_place(ahead, moon, speed)
    cell, faster, further = _cell(moon, place, pump)
    beyond_km_s = speed * ahead.step[moon] * max(place - _SPEEDS + 1.0, 0.0)
    bounds = _at_each_price(ahead, cell, faster, further) + _BEYOND_WEIGHT * beyond_km_s
    bounds -= days * load(ahead.km_s_a_day, 0)
    highest, best = -math.inf, 0
    for price in range(LANES):
        if lane(bounds, price) > highest:
            highest, best = lane(bounds, price), price
    return highest, best


@kernel
def _list_legs(
    moons: Moons, ahead: CostsToGo, moon: int, targets: Indices, days: Floats, rows: Floats, ends: Indices
) -> None:
    """From each step of the pump angle, for every other burn. `ends` gets where those of each v∞ end."""
    count = 0
    for row in range(_SPEEDS):
        speed = math.exp(ahead.first[moon] + row * ahead.step[moon])
        burns = speed * load(BURN_SHARES, 0)
        for turn in range(2 * len(targets)):
            target, apse = targets[turn // 2], 1.0 - 2.0 * (turn % 2)
            flyby = on_a_circle(moons, moon, speed, target)
            other = sample_of(moons, flyby, -math.pi, apse, burns)
            for column in range(_PUMPS):
                one, other = other, sample_of(moons, flyby, (column + 1) * _PUMP_RAD - math.pi, apse, burns)
                is_open = lanes_between(one, other) & (lane_numbers() == 2.0 * floor(0.5 * lane_numbers()))
                for way in range((4 if target == moon else 2) * any_lane(is_open)):
                    side, rate = 1.0 - 2.0 * (way % 2), moons.rate_rad_s[target]
                    timings = timing_of(one, side, 0.0, rate), timing_of(other, side, 0.0, rate)
                    if target == moon:
                        share, seconds = _quickest_return(timings, is_open, way // 2)
                    else:
                        share, seconds = spread(0.5), _usual_change(timings[0], burns)
                    is_leg = is_open & (seconds < days[target] * DAY_SECONDS)
                    figures = column + share, abs(burns), seconds / DAY_SECONDS
                    count = _add_legs(ahead, one, other, target, side, is_leg, share, figures, rows, count)
        ends[row + 1] = count


@inlined
def _quickest_return(timings: tuple[Timing, Timing], wanted: Mask, is_late: int) -> tuple[Lanes, Lanes]:
    """Where it lies between two samples, and its seconds. The burn is on its first lap or its last."""
    share, seconds = spread(0.0), spread(math.inf)
    for laps in range(_MOST_LAPS):
        before, after = laps * is_late, laps * (1 - is_late)
        meets, early, late = meeting(timings[0], timings[1], before, after)
        is_new = meets & wanted & (seconds == math.inf)
        if any_lane(is_new):
            share = select(is_new, early / (early - late), share)
            own = between(
                share, after_laps(timings[0].seconds, before, after), after_laps(timings[1].seconds, before, after)
            )
            seconds = select(is_new, own, seconds)
    return share, seconds


@inlined
def _usual_change(timing: Timing, burns: Lanes) -> Lanes:
    """The seconds to another moon, with a wait for its phase."""
    seconds, period_s, _ = timing.seconds
    return seconds + period_s * (_WAITED_LAPS - select((burns == 0.0) & (seconds > period_s), 1.0, 0.0))


@inlined
def _add_legs(
    ahead: CostsToGo,
    one: Sample,
    other: Sample,
    target: int,
    side: float,
    is_leg: Mask,
    share: Lanes,
    figures: Vector,
    rows: Floats,
    count: int,
) -> int:
    """`figures` are those for _FROM, _BURN and _DAYS."""
    place = _speed_place(ahead, target, between(share, one.speed, other.speed))
    cell, faster, further = _cell(target, place, side * between(share, one.pump, other.pump))
    is_leg = is_leg & (between(share, one.reach, other.reach) > 0.0) & (place > -0.1) & (place < _SPEEDS - 0.9)
    for at in range(LANES * any_lane(is_leg)):
        if lane(is_leg, at):
            for column, values in enumerate((figures[0], cell, faster, further, figures[1], figures[2])):
                rows[count, column] = lane(values, at)
            count += 1
    return count


@kernel
def _sweep(
    moons: Moons, ahead: CostsToGo, moon: int, rows: Floats, ends: Indices, radii_km: Range, best: Floats
) -> float:
    """Lowers a moon's costs by one more leg. Returns the mean share by which they fell.

    `best` has room for the cheapest leg by the first pump angle from which it can be reached, and by the last.
    """
    prices, fall = load(ahead.km_s_a_day, 0), spread(0.0)
    for row in range(_SPEEDS):
        speed = math.exp(ahead.first[moon] + row * ahead.step[moon])
        turn = turn_rad(speed, moons.mu[moon], radii_km[0]) / _PUMP_RAD
        least = min(turn_rad(speed, moons.mu[moon], radii_km[1]) / _PUMP_RAD, turn) - 1.0
        for column in range(2 * _PUMPS):
            store(best, column * LANES, spread(NO_ANSWER))
        for leg in range(ends[row], ends[row + 1]):
            first, last = math.ceil(rows[leg, _FROM] - turn), math.floor(rows[leg, _FROM] + turn)
            cost = _at_each_price(ahead, rows[leg, _TO], rows[leg, _FASTER], rows[leg, _FURTHER])
            cost += rows[leg, _BURN] + rows[leg, _DAYS] * prices + NO_ANSWER * (first > last)
            for place in (first % _PUMPS * LANES, (_PUMPS + last % _PUMPS) * LANES):
                store(best, place, minimum(cost, load(best, place)))
        ending = ending_km_s(moons, spread(moon), spread(speed)) if moons.endings[IS_GOAL, moon] else spread(NO_ANSWER)
        for column in range(_PUMPS):
            old = load(ahead.costs[moon, row, column], 0)
            cost = minimum(minimum(old, ending), load(best[1, column], 0))
            for earlier in range(int(2.0 * turn)):
                if abs(earlier - turn) >= least:
                    cost = minimum(cost, load(best[0, column - earlier], 0))
            store(ahead.costs[moon, row, column], 0, cost)
            fall += (old - cost) / (cost + 1e-3)
    return total(fall) / (LANES * _SPEEDS * _PUMPS)
