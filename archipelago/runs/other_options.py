"""What a run tries beside its best, briefly: quicker flights, and its best few with DSMs."""

import dataclasses
import math
from typing import Any

import numpy as np

from archipelago.algorithms.auto.driver import improved
from archipelago.algorithms.champions import Champions, champions_among
from archipelago.missions.mission import Mission
from archipelago.models.formulations import problem_for
from archipelago.results.trajectory import Solution
from archipelago.runs.choices import MOST_QUICKER, trade
from archipelago.runs.final_polish import side_by_side
from archipelago.runs.job import Job
from archipelago.runs.search_state import Snapshot
from archipelago.runs.warming import Need
from archipelago.scores import Floats

# For each: its share of a run's evaluations, the least that are of any use, and the most.
_QUICKER, _WITH_DSMS = (0.04, 8_000, 48_000), (0.05, 10_000, 3_000_000)
# A trial for a longer run than this would not fit in the end of a time limit.
_MOST_AGAINST_THE_CLOCK = 10_000_000
_POLISHED_QUICKER, _MOST_MEMBERS = MOST_QUICKER + 6, 4096
# A quicker flight may take this share longer as it is polished.
_PLAY = 0.02
# The parts are not the workers, which must not change the result.
_TRIED_WITH_DSMS, _PARTS, _EXPLORING_SHARE = 8, 2, 0.9


class OtherOptions:
    def __init__(self, job: Job, problem: Any) -> None:
        self._job, self._problem, mission = job, problem, job.mission
        self._polishes = job.is_for_races and job.layout.uses_auto and job.tries_options
        self._with_dsms: Any = None
        if (
            self._polishes
            and isinstance(mission, Mission)
            and mission.model == "mga"
            and not mission.system.gtop_rules
            and _budget(_WITH_DSMS, job.options.evaluations or math.inf)
        ):
            self._with_dsms = problem_for(
                dataclasses.replace(mission.with_stretches(usual_revolutions=0), model="mga-dsm")
            )

    @property
    def needs(self) -> list[Need]:
        return [(self._with_dsms, ("auto",))] if self._with_dsms else []

    def evaluations(self, of_run: int) -> int:
        return _budget(_QUICKER, of_run) * self._polishes + _budget(_WITH_DSMS, of_run) * bool(self._with_dsms)

    def quick_chromosomes(self, now: Snapshot, of_run: int) -> tuple[Floats, int]:
        """The trade of cost for time among what the search has met, and the evaluations spent on polishing it."""
        best, mission = now.champions, self._job.mission
        if mission.has_front or not len(best.known):
            return best.chromosomes[:0], 0
        sets = [best, *(now.quick() or [self._members(now)])]
        met = Champions(*map(np.concatenate, zip(*sets, strict=True)))
        # An old checkpoint's champions have no duration.
        met.costs[met.durations == 0] = math.inf
        ends = best.costs[0], best.durations[0] or mission.flight_days[1]
        places = trade(met.costs, met.durations, ends, mission.ceiling_over(best.costs[0]), _POLISHED_QUICKER)
        if not (places and self._polishes and (budget := _budget(_QUICKER, of_run))):
            return met.chromosomes[places], 0

        def polished(place: int) -> tuple[Champions, int]:
            days = min(met.durations[place] * (1 + _PLAY), mission.flight_days[1])
            generator = np.random.default_rng(self._job.options.seed)
            return improved(
                self._problem.within(days), met.chromosomes[[place]], budget // _POLISHED_QUICKER, generator
            )

        found, spent = zip(*side_by_side(self._job, polished, places), strict=True)
        best_of_each = [
            own.known[:1] if len(own.known) else met.chromosomes[[at]] for at, own in zip(places, found, strict=True)
        ]
        return np.vstack(best_of_each), sum(spent)

    def best_with_dsms(self, now: Snapshot, of_run: int) -> tuple[Solution | None, int]:
        if self._job.options.seconds and not self._job.options.evaluations:
            of_run = min(of_run, _MOST_AGAINST_THE_CLOCK)
        problem, known, seed = self._with_dsms, now.champions.known[:_TRIED_WITH_DSMS], self._job.options.seed
        if not (problem and len(known) and (budget := _budget(_WITH_DSMS, of_run))) or problem.hurried(
            now.champions.costs[0]
        ):
            return None, 0
        starts, spent = problem.chromosomes_like(list(map(self._problem.decode, known)), seed)

        def tried(part: int) -> tuple[Champions, int]:
            generator = np.random.default_rng([seed, part])
            return improved(problem, starts, (budget - spent) // _PARTS, generator, _EXPLORING_SHARE)

        found, more = zip(*side_by_side(self._job, tried, range(_PARTS)), strict=True)
        best = min(found, key=lambda own: own.costs.min())
        return problem.decode(best.chromosomes[best.costs.argmin()]) if len(best.known) else None, spent + sum(more)

    def _members(self, now: Snapshot) -> Champions:
        """For algorithms that keep no record by time. They were counted when they were made."""
        ceiling = self._job.mission.ceiling_over(now.champions.costs[0])
        members = np.vstack([own.chromosomes[own.fitness[:, 0] <= ceiling] for own in now.members()])
        return champions_among(self._problem, members[:: len(members) // _MOST_MEMBERS + 1].copy())


def _budget(terms: tuple[float, int, int], of_run: float) -> int:
    share, least, most = terms
    return int(min(share * of_run, most)) * (share * of_run >= least)
