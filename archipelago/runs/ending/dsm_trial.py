"""A short search with DSMs, from the best flights of a run that has none."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from archipelago.algorithms.auto.descents.driver import improved
from archipelago.algorithms.champions import Champions, champions_among, merged
from archipelago.arrays import Floats
from archipelago.interfaces import LEAST_SAVING_OF_PADDING
from archipelago.results.trajectory import Trajectory
from archipelago.runs.ending.final_polish import side_by_side
from archipelago.runs.ending.other_options import Share
from archipelago.runs.jobs.job import Job
from archipelago.runs.state.snapshot import Snapshot
from archipelago.runs.warming import Need

_SHARE = Share(0.05, 10_000, 3_000_000)
# A trial for a longer run than this would not fit in the end of a time limit.
_MOST_AGAINST_THE_CLOCK = 10_000_000
# The parts are not the workers, which must not change the result.
_STARTS = 8
_PARTS = 2
_EXPLORING_SHARE = 0.9
# DSMs pay if they save this share.
_PAYING_SHARE = 0.01


class Trial(NamedTuple):
    # The best first.
    flights: Sequence[Trajectory] = ()
    evaluations: int = 0

    def pays(self, merit: float, target_merit: float) -> bool:
        """Against the best flight with no DSM."""
        best = self.flights[0].merit if self.flights else math.inf
        return (
            best < merit == math.inf
            or merit - best > max(_PAYING_SHARE * merit, LEAST_SAVING_OF_PADDING)
            or best <= target_merit < merit
        )


class DsmTrials:
    """Where the file leaves the model open, what they find is listed. Where it states `mga`, it is only told of."""

    def __init__(self, job: Job, problem: Any, is_handed_over: bool = False) -> None:
        self._job, self._plain = job, problem
        self._problem: Any = None
        self._given: list[Trajectory] = []
        self.are_made = self.are_listed = False
        if (model := job.profile.richer_model) and not is_handed_over:
            advises = job.is_for_races and job.layout.uses_auto and job.tries_options
            self.are_made = (job.may_add_dsms or advises) and bool(_SHARE.of(job.options.evaluations or math.inf))
            self.are_listed = job.profile.lists_richer_model
            self._given = [start for start in job.starts if start.model == model and self.are_listed][:_STARTS]
            if self.are_made or self._given:
                richer = job.problem(model)
                self._problem = getattr(richer, "single", richer)

    @property
    def needs(self) -> list[Need]:
        return [(self._problem, ("auto",))] if self._problem else []

    def evaluations(self, of_run: int) -> int:
        return _SHARE.of(of_run) if self.are_made else 0

    def best_given(self) -> tuple[Floats, int]:
        """The best of the run's starts with DSMs, as one chromosome or none, and the evaluations that it took."""
        if not self._given:
            return np.empty(0), 0
        starts, spent = self._problem.chromosomes_like(self._given, self._job.options.seed)
        return merged([champions_among(self._problem, starts)], 1).known, spent + len(starts)

    def made(self, now: Snapshot, of_run: int) -> Trial:
        """Its length is a share of so many evaluations."""
        problem, options = self._problem, self._job.options
        if options.seconds and not options.evaluations:
            of_run = min(of_run, _MOST_AGAINST_THE_CLOCK)
        budget = self.evaluations(of_run)
        # A tour's descents are those of its flights.
        racing = getattr(problem, "flights", problem)
        if not budget or racing.with_time_cost(now.champions.costs[0]):
            return Trial()
        # Some limits, such as a rideshare's asymptote, can be met only with a DSM.
        plain = now.champions.known if len(now.champions.known) or not self.are_listed else now.leaders(_STARTS)
        if not (known := [*map(self._plain.decode, plain[:_STARTS]), *self._given]):
            return Trial()
        starts, spent = problem.chromosomes_like(known, options.seed)

        def tried(part: int) -> tuple[Champions, int]:
            generator = np.random.default_rng([options.seed, part])
            return improved(racing, starts, (budget - spent) // _PARTS, generator, _EXPLORING_SHARE)

        found, more = zip(*side_by_side(self._job, tried, range(_PARTS)), strict=True)
        flights = self.decoded(merged(list(found), len(starts)).known)
        return Trial(sorted(flights, key=lambda flight: flight.stops_charge or 0.0), spent + sum(more))

    def decoded(self, chromosomes: Floats) -> list[Trajectory]:
        return list(map(self._problem.decode, chromosomes)) if self._problem else []
