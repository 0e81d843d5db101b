"""What defines a pass of the beam over a tour: its settings, and the visits that it makes, in the order of growth."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Range
from archipelago.ephemeris.bodies import Body
from archipelago.missions.mission import ANY_TIME
from archipelago.models.itinerary import plans as plan
from archipelago.models.itinerary.route import LEAST_STOPS
from archipelago.models.itinerary.slots import DEPARTURE, FLYBY
from archipelago.models.tours.ground import Ground

# In place of a slot.
LAUNCH = -1
# With instant burns, and on thrust, where it is hard to come to rest.
_BACKWARD_CHANCES = 0.4, 0.9
# Of a parent's visits.
_KEPT_SHARES = 0.2, 0.8
# The mass at the end is guessed, where it grows backwards: against the dry mass if it is to run dry, or the launch's.
_DRY_SHARES = 1.0, 1.15
_LAUNCH_SHARES = 0.5, 0.9


class Pass(NamedTuple):
    seed: int
    width: int
    most_days: float = math.inf
    # Of the members of a large set.
    draw: int = 0
    # Chains with fewer stops or more effort are of no use.
    least_stops: int = 0
    most_effort_km_s: float = math.inf
    # A plan whose first or last visits it keeps. It has no rows for a pass that starts afresh.
    parent: Floats = np.empty((0, 0))


class Drawn(NamedTuple):
    """Each pass draws its own settings, since no one set suits every tour. `Step` says what most of them are."""

    price_share: float
    tilt_share: float
    home_share: float
    most_load: float
    twin_steps: float
    twin_km_s: float
    # The length of the part of the launch window that it looks at.
    window_days: float


_RANGES = (1.1, 2.0), (0.07, 0.25), (0.01, 0.15), (1.2, 1.5), (1.0, 4.0), (0.1, 0.5), (800.0, 5000.0)


class Order:
    def __init__(self, ground: Ground, own: Pass, generator: np.random.Generator) -> None:
        self.ground, self.own, mission = ground, own, ground.mission
        self.drawn = Drawn(*np.exp(generator.uniform(*np.log(_RANGES).T)).tolist())
        is_backward = (
            mission.arrival.kind == "rendezvous" and generator.random() < _BACKWARD_CHANCES[bool(mission.engine)]
        )
        self.way = -1 if is_backward else 1
        by_key = {one.goal.key: one for one in mission.stretches}
        self._flybys = {key: generator.integers(one.fewest_flybys, len(one.flybys) + 1) for key, one in by_key.items()}
        optional = sum(one.is_optional for one in mission.stretches)
        self.least_extra = max(own.least_stops - len(mission.stretches) + 1 + optional, 0)
        # An open pass goes on for as long as it can, and tries to end after each stop that has a count.
        self.is_open = mission.wants_visits and self.least_extra < optional
        extra = optional if mission.wants_visits else int(generator.integers(optional + 1))
        if len(own.parent) and not self.is_open:
            extra = extra_stops(ground, own.parent)
        self.slots = self.slots_with(extra)
        self.tail = self._tail() if self.is_open else 0
        visits = own.parent[: int(own.parent[0, plan.LEGS]) + 1 if len(own.parent) else 0][:: self.way]
        self.kept = visits[: int((len(visits) - max(self.tail, 1)) * generator.uniform(*_KEPT_SHARES) + 1)]
        masses = mission.masses
        last_kg = self.is_open * masses.dry_kg * generator.uniform(*_DRY_SHARES)
        self.root_kg = last_kg or masses.most_kg * generator.uniform(*_LAUNCH_SHARES) if is_backward else masses.most_kg

    def slots_with(self, extra_stops: int) -> list[int]:
        """The slot that each visit ends."""
        slots = [LAUNCH]
        for first, last, _, _, least_stops in self.ground.planner.route.segments.T.tolist():
            own = self.ground.slots[last]
            if least_stops <= extra_stops:
                slots += [*range(first, first + self._flybys[own.stretch.goal.key] * (own.event != DEPARTURE)), last]
        return slots[:: self.way]

    def _tail(self) -> int:
        """The visits that follow the last of the stops that have a count."""
        key = next(one.goal.key for one in self.ground.mission.stretches if one.is_optional)
        return [slot != LAUNCH and self.ground.slots[slot].stretch.goal.key == key for slot in self.slots[::-1]].index(
            True
        )

    def ending_after(self, visits: int) -> list[int]:
        """The slots of a whole tour that ends after so many visits and the tail. None, if that is of no use."""
        fewest = len(self.slots_with(0))
        extra, part = divmod(visits + self.tail - fewest, len(self.slots_with(1)) - fewest)
        return [] if part or extra < self.least_extra or visits < len(self.kept) else self.slots_with(extra)

    def bodies(self, slot: int) -> tuple[Body, ...]:
        return (self.ground.mission.launch.body,) if slot == LAUNCH else self.ground.slots[slot].ends

    def dates(self, slot: int) -> Range:
        if slot == LAUNCH:
            return self.ground.mission.launch.window_mjd2000
        opens, closes = goal.window_mjd2000 if (goal := self.ground.slots[slot].goal) else ANY_TIME
        return max(opens, self.ground.opens_mjd2000), min(closes, self.ground.table.last_mjd2000)

    def leg(self, near: int, far: int) -> int:
        """The slot of the leg between two visits."""
        return far if self.way > 0 else near

    def days(self, near: int, far: int) -> Range:
        least, most = zip(*self.ground.slots[self.leg(near, far)].days.values(), strict=True)
        return min(least), max(most)

    def is_stay(self, near: int, far: int) -> bool:
        return self.ground.slots[self.leg(near, far)].event == DEPARTURE

    def is_flyby(self, slot: int) -> bool:
        return slot != LAUNCH and self.ground.slots[slot].event == FLYBY


def extra_stops(ground: Ground, own: Floats) -> int:
    """Those of a plan, beyond the fewest."""
    return int(ground.planner.route.segments[LEAST_STOPS, own[:, plan.SEGMENT].astype(int)].max())
