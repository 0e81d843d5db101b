"""Closes the legs of a plan and lowers its cost, by a series of cone programs.

Each has the legs to the first order, the burns exactly, and a price on the square of the step. That price keeps the
misses that a step leaves near an allowance, which shrinks to nothing.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.lanes import LANES
from archipelago.missions.mission import ANY_TIME
from archipelago.models.moons.ground import LEAST_KM_S, MOST_KM_S, Ground
from archipelago.models.moons.layout import (
    BODY,
    BURN,
    DSM_AT,
    MJD2000,
    OVER_PERIAPSIS,
    PLAN_COLUMNS,
    PLANE,
    PUMP,
    REAL_COLUMNS,
    SIDE,
    SPEED,
    day_range,
    flyby_range,
)
from archipelago.models.moons.pairs import CLEARANCES, CROSSING, MISSES, V_INF, pairs_of
from archipelago.optimize.cone_program import ConeProgram

# A visit's variables are the real columns of the plan, and the cost of the burn that follows it.
_COST = REAL_COLUMNS
_WIDTH = REAL_COLUMNS + 1
# A leg reads these of its pair: all of its start, and the date and the v∞ of its end.
_READ = np.r_[:REAL_COLUMNS, PLAN_COLUMNS : PLAN_COLUMNS + OVER_PERIAPSIS]
_VARIABLES = np.r_[:REAL_COLUMNS, _WIDTH : _WIDTH + OVER_PERIAPSIS]
_DIFFERENCE = 3e-7
USUAL_STEPS = 8
_CLOSING_STEPS = 12
_ENTERING_STEPS = 3
_APPROACHING_STEPS = 30
_FIRST_SHARE = 0.25
_MOST_FORCED_KM_S = 1.0
_FIRST_PRICE = 0.3
_LEAST_PRICE = 2e-3
_FIRST_ALLOWANCE_KM_S = 0.05
_LAST_ALLOWANCE_KM_S = 2e-3
_CLOSED_KM_S = 2e-7
# Limits are drawn in by this, in km/s, days or as a share.
_MARGIN = 2e-6
# A limit that is further than this, in the variables' scales, is left out of a program.
_FAR = 1.5


class Descent:
    def __init__(self, ground: Ground, plan: Floats, most_days: float) -> None:
        self._ground, self.plan, self._most_days = ground, plan.copy(), most_days
        self._bodies, self._legs = plan[:, BODY].astype(int), np.arange(len(plan) - 1)
        self._scales, (self._low, self._high) = self._variable_scales(), self._bounds()
        # How many legs it has put into programs.
        self.work = 0

    def run(self, steps: int = USUAL_STEPS) -> bool:
        """Whether it has closed. With no `steps` it moves no further than that takes."""
        price, found = _FIRST_PRICE if steps else 100 * _FIRST_PRICE, self._linearised(self.plan)
        allowances = [*np.geomspace(_FIRST_ALLOWANCE_KM_S, _LAST_ALLOWANCE_KM_S, steps), *[0.0] * _CLOSING_STEPS]
        (low, high), first = self._bounds(), self.plan[:, :_COST]
        for number, allowance in enumerate(allowances):
            before, spared = abs(found[:, 0, :MISSES]).max(), max(1 - (number + 1) / _ENTERING_STEPS, 0)
            if not allowance and number >= _ENTERING_STEPS and before < _CLOSED_KM_S:
                return True
            # A plan from the beam may begin outside its bounds, and is brought in by degrees.
            outside = spared * (first - np.clip(first, low, high))
            self._low, self._high = low + np.minimum(outside, 0), high + np.maximum(outside, 0)
            if not np.isfinite(found).all() or (plan := self._stepped(found, price)) is None:
                return False
            reached = self._linearised(plan)
            after = np.nan_to_num(abs(reached[:, 0, :MISSES]).max(), nan=math.inf)
            is_outside = (self.plan[:, :_COST] != np.clip(self.plan[:, :_COST], self._low, self._high)).any()
            if after < max(8 * allowance, before, 1e-3, _MOST_FORCED_KM_S * is_outside):
                self.plan, found = plan, reached
            change = math.sqrt(after / allowance) if allowance else math.inf
            price = max(price * min(max(change, 0.3), 4.0 if allowance else 8.0), _LEAST_PRICE)
        return False

    def approach(self) -> bool:
        """For a plan that is far from closed: steps that mend only a share of its misses. Whether it has come near."""
        found, share = self._linearised(self.plan), _FIRST_SHARE
        for _ in range(_APPROACHING_STEPS):
            if not (before := np.linalg.norm(found[:, 0, :MISSES])) > _FIRST_ALLOWANCE_KM_S:
                return bool(np.isfinite(found).all())
            partly = found.copy()
            partly[:, 0, :MISSES] *= share
            plan = self._stepped(partly, 100 * _FIRST_PRICE) if np.isfinite(found).all() else None
            if plan is not None and np.linalg.norm((reached := self._linearised(plan))[:, 0, :MISSES]) < before:
                self.plan, found, share = plan, reached, min(2 * share, 1)
            else:
                share /= 4
        return False

    def _variable_scales(self) -> Floats:
        """About how far each may move before the legs bend."""
        plan, rules, scales = self.plan, self._ground.rules, np.ones((len(self.plan), _WIDTH))
        periods_days, speeds = (
            rules.year_days[self._bodies],
            np.maximum(plan[:, SPEED], plan[1, SPEED] * (plan[:, SIDE] != 0)),
        )
        scales[:, MJD2000], scales[:, SPEED], scales[:, BURN:_COST] = (
            periods_days / math.tau,
            speeds,
            0.3 * speeds[:, None],
        )
        scales[:-1, OVER_PERIAPSIS] = speeds[:-1] ** 2 / (2 * rules.mu[self._bodies[:-1]])
        scales[:-1, DSM_AT] = np.minimum(3 * scales[:-1, MJD2000] / np.diff(plan[:, MJD2000]), 1)
        return scales

    def _bounds(self) -> tuple[Floats, Floats]:
        ground, mission, (first, last) = self._ground, self._ground.mission, self._ground.mission.arrival.window_mjd2000
        low, high = (
            end[ground.layout.genes[-1]] * np.ones((len(self.plan), 1)) for end in ground.layout.planner.bounds
        )
        low[:, [MJD2000, OVER_PERIAPSIS, PUMP, PLANE]], high[:, [MJD2000, OVER_PERIAPSIS, PUMP, PLANE]] = ANY_TIME
        low[:-1, OVER_PERIAPSIS], high[:-1, OVER_PERIAPSIS] = flyby_range(ground.layout, self.plan)
        low[0, MJD2000], high[0, MJD2000] = mission.launch.window_mjd2000
        low[-1, MJD2000], high[-1, MJD2000] = first + _MARGIN, min(last, mission.ephemeris_span_mjd2000[1]) - _MARGIN
        low[1:-1, SPEED] = ground.rules.slowest_flyby_km_s[self._bodies[1:-1]] + _MARGIN
        least, most = ground.endings[[LEAST_KM_S, MOST_KM_S], self._bodies[-1]]
        margin = min(_MARGIN, 0.5 * (most - least))
        low[-1, SPEED], high[-1, SPEED] = max(least + margin, low[-1, SPEED]), min(most - margin, high[-1, SPEED])
        return low, high

    def _linearised(self, plan: Floats) -> Floats:
        """By leg: what is found for it, and then its slope along each variable that it reads."""
        steps = _DIFFERENCE * np.hstack([self._scales[:-1], self._scales[1:]])[:, _VARIABLES]
        pairs, places = np.repeat(pairs_of(plan)[:, None], LANES, axis=1), np.arange(len(_READ)) + 1
        pairs[:, places, _READ] += steps
        found = self._ground.flown(pairs.reshape(-1, pairs.shape[2])).reshape(len(pairs), LANES, -1)[
            :, : places[-1] + 1
        ]
        # By the steps as they were rounded.
        found[:, 1:] = (found[:, 1:] - found[:, :1]) * (steps / (pairs[:, places, _READ] - pairs[:, 0, _READ]))[
            ..., None
        ]
        found[:, 1:] /= _DIFFERENCE
        return found

    def _stepped(self, found: Floats, price: float) -> Floats | None:
        self.work += len(found)
        plan, places = self.plan, np.arange(len(self.plan) * _WIDTH).reshape(-1, _WIDTH)
        is_cost = (places % _WIDTH == _COST).ravel()
        program = ConeProgram(is_cost / max(price, 1), ~is_cost * min(price, 1.0))
        read, slopes = places[:-1, :1, None] + _VARIABLES, found[:, 1:].swapaxes(1, 2)
        program.require_zero(found[:, 0, :MISSES], read, slopes[:, :MISSES])
        cone = np.r_[_COST, BURN:_COST]
        burns = np.pad(plan[:-1, BURN:_COST], ((0, 0), (1, 0)))
        program.require_longest(burns, places[:-1, cone, None], self._scales[:-1, cone, None])
        for constants, variables, own in self._limits(found, places, read):
            constants, variables, own = np.broadcast_arrays(np.asarray(constants)[..., None], variables, own)
            is_near = constants[..., 0] <= _FAR * abs(own).sum(axis=-1)
            program.require_positive(constants[is_near][:, 0], variables[is_near], own[is_near])
        if (step := program.solved()) is None:
            return None
        moved = plan[:, :_COST] + (step.reshape(-1, _WIDTH) * self._scales)[:, :_COST]
        return np.hstack([np.clip(moved, self._low, self._high), plan[:, _COST:]])

    def _limits(self, found: Floats, places: Indices, read: Indices) -> Iterator[tuple[Any, Any, Any]]:
        """Rows that may not be negative, as `ConeProgram` takes them."""
        plan, ground, scales = self.plan, self._ground, self._scales
        yield (plan[:, :_COST] - self._low) / scales[:, :_COST], places[:, :_COST, None], 1.0
        yield (self._high - plan[:, :_COST]) / scales[:, :_COST], places[:, :_COST, None], -1.0
        slopes, first_km_s = found[:, 1:].swapaxes(1, 2), ground.rules.slowest_flyby_km_s[self._bodies[0]]
        yield found[:, 0, CLEARANCES:CROSSING] - _MARGIN, read, slopes[:, CLEARANCES:CROSSING]
        yield found[0, 0, CROSSING : V_INF + 1] - [0, first_km_s] - _MARGIN, read[0], slopes[0, CROSSING : V_INF + 1]
        ends, days = np.c_[self._legs, self._legs + 1], np.diff(plan[:, MJD2000])
        times, lengthening = places[ends, MJD2000], scales[ends, MJD2000] * [-1, 1]
        least, most, _ = day_range(ground.layout, plan)
        yield days - least, times, lengthening
        yield most - days, times, -lengthening
        yield [self._most_days - days.sum() - _MARGIN], places[[0, -1], MJD2000], scales[[0, -1], MJD2000] * [1, -1]
        dsm_at, moving = plan[:-1, DSM_AT], days * scales[:-1, DSM_AT]
        for coast_days, share, way in zip(
            ground.mission.stretches[0].coast_days, (dsm_at, 1 - dsm_at), (1, -1), strict=True
        ):
            if coast_days:
                own = np.c_[share[:, None] * lengthening, way * moving]
                yield share * days - coast_days - _MARGIN, np.c_[times, places[:-1, DSM_AT]], own
        weight, escape_squared, kept = ground.endings[:LEAST_KM_S, self._bodies[-1]]
        root = math.sqrt(plan[-1, SPEED] ** 2 + escape_squared)
        slope = weight * plan[-1, SPEED] / root * scales[-1, SPEED]
        yield [weight * (kept - root), 0.0], places[-1, [_COST, SPEED]], np.array([[1, -slope], [1, 0]])
