"""The flights that a run lists beside its best because they are quicker."""

import math
from typing import Any, NamedTuple

import numpy as np

from archipelago.algorithms.auto.descents.driver import improved
from archipelago.algorithms.champions import Champions, feasible_of
from archipelago.arrays import Floats
from archipelago.interfaces import scores_of
from archipelago.runs.ending.choices import MOST_QUICKER, trade
from archipelago.runs.ending.final_polish import side_by_side
from archipelago.runs.jobs.job import Job
from archipelago.runs.state.snapshot import Snapshot


class Share(NamedTuple):
    """A share of a run's evaluations, with the least that are of any use, and the most."""

    share: float
    least: int
    most: int

    def of(self, evaluations: float) -> int:
        return int(min(self.share * evaluations, self.most)) if self.share * evaluations >= self.least else 0


_SHARE = Share(0.04, 8_000, 48_000)
_POLISHED_QUICKER = MOST_QUICKER + 6
_MOST_MEMBERS = 4096
# A quicker flight may take this share longer as it is polished, or on the other days of its launch period.
QUICKER_PLAY = 0.02


class OtherOptions:
    def __init__(self, job: Job, problem: Any) -> None:
        self._job, self._problem = job, problem
        self._polishes = job.is_for_races and job.layout.uses_auto and job.tries_options

    def evaluations(self, of_run: int) -> int:
        return _SHARE.of(of_run) if self._polishes else 0

    def quick_chromosomes(self, now: Snapshot, of_run: int) -> tuple[Floats, int]:
        """The trade of cost for time among what the search has met, and the evaluations spent on polishing it."""
        best, profile = now.champions, self._job.profile
        if profile.has_front or not len(best.known):
            return best.chromosomes[:0], 0
        sets = [best, *(now.quick() or [self._members(now)])]
        met = Champions(*map(np.concatenate, zip(*sets, strict=True)))
        # An old checkpoint's champions have no duration.
        met.costs[met.durations == 0] = math.inf
        ends = best.costs[0], best.durations[0] or profile.flight_days[1]
        places = self._admitted_trade(met, ends, profile.ceiling_over(best.costs[0]))
        if not (places and (budget := self.evaluations(of_run))):
            return met.chromosomes[places], 0

        def polished(place: int) -> tuple[Champions, int]:
            days = min(met.durations[place] * (1 + QUICKER_PLAY), profile.flight_days[1])
            generator = np.random.default_rng(self._job.options.seed)
            return improved(
                self._problem.within(days), met.chromosomes[[place]], budget // _POLISHED_QUICKER, generator
            )

        found, spent = zip(*side_by_side(self._job, polished, places), strict=True)
        best_of_each = [
            own.known[:1] if len(own.known) else met.chromosomes[[at]] for at, own in zip(places, found, strict=True)
        ]
        return np.vstack(best_of_each), sum(spent)

    def _admitted_trade(self, met: Champions, best: tuple[float, float], ceiling: float) -> list[int]:
        while True:
            places = trade(met.costs, met.durations, best, ceiling, _POLISHED_QUICKER)
            if (is_admitted := self._problem.admits(met.chromosomes[places])).all():
                return places
            met = met.without(np.array(places)[~is_admitted])

    def _members(self, now: Snapshot) -> Champions:
        """The feasible members, for algorithms that keep no record by time. They were counted when they were made."""
        ceiling = self._job.profile.ceiling_over(now.champions.costs[0])
        members = np.vstack([own.chromosomes[own.fitness[:, 0] <= ceiling] for own in now.members()])
        members = members[:: len(members) // _MOST_MEMBERS + 1].copy()
        return feasible_of(members, scores_of(self._problem, members))
