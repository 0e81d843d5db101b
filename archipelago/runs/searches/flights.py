"""The search of a mission: it keeps the best of each sequence, tries DSMs, and polishes what it lists."""

import functools
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from archipelago.algorithms.champions import Champions, champions_among, merged, new_champions
from archipelago.arrays import Floats
from archipelago.interfaces import FAMILY, scores_of
from archipelago.islands.whole_archipelago import Islands
from archipelago.migrations.checkpoints import SCREENED_FORMAT, migrated_search
from archipelago.models.front import TwoObjectiveProblem, front_among
from archipelago.results.result import Result, is_settled
from archipelago.results.trajectory import Trajectory
from archipelago.results.warnings import saving_by_dsms
from archipelago.runs import stop_rule
from archipelago.runs.ending.choices import Lists, front_of, lists_of, needing_dsms, opportunities_among, unpadded
from archipelago.runs.ending.dsm_trial import DsmTrials, Trial
from archipelago.runs.ending.final_polish import Ending, ending_for
from archipelago.runs.ending.other_options import OtherOptions
from archipelago.runs.ending.periods import PERIOD_SHARE, Periods
from archipelago.runs.ending.seasons import Seasons
from archipelago.runs.jobs.job import Job
from archipelago.runs.searches.loop import SearchLoop
from archipelago.runs.state.checkpointer import Checkpointer
from archipelago.runs.state.finders import Finders
from archipelago.runs.state.handover import Handover
from archipelago.runs.state.island_maker import IslandMaker, rechecked
from archipelago.runs.state.snapshot import Snapshot
from archipelago.runs.warming import load_in_sight, precompile_tasks_for

_SEARCH_PER_ENDING = 5
# Two polished costs that are nearer than this share are the same.
_SAME_COST = 1e-9
# DSMs are tried once the search stalls or has spent the first share of its limit. Past the second it is too late.
_TRYING_SHARE = 0.5
_LATEST_HANDOVER_SHARE = 0.85
_DSMS_PAY = "dsms"


def island_evaluations(job: Job) -> float:
    """How much of a new run's limit its islands will get."""
    problem = job.problem()
    ending, trials = ending_for(job, problem, job.families_kept), DsmTrials(job, problem)
    others = OtherOptions(job, problem), Seasons(job, problem)
    return _budget(job, ending, others, trials, job.may_add_dsms and trials.are_made)


def _budget(
    job: Job, ending: Ending, others: Sequence[OtherOptions | Seasons], trials: DsmTrials, is_undecided: bool
) -> float:
    """The evaluations at which the islands stop, so that what follows fits in the limit."""
    if not (allowed := job.options.evaluations):
        return math.inf
    polishing = min(ending.most_evaluations, allowed // (_SEARCH_PER_ENDING + 1))
    deciding = trials.evaluations(int(_TRYING_SHARE * allowed)) if is_undecided else 0
    periods = int(_period_share(job) * allowed)
    return allowed - polishing - deciding - periods - sum(one.evaluations(allowed) for one in (*others, trials))


def _period_share(job: Job) -> float:
    return PERIOD_SHARE if job.profile.period_days else 0.0


class FlightSearch(SearchLoop):
    def __init__(
        self, job: Job, folder: Path | None, warn: Callable[[str], None], handover: Handover | None = None
    ) -> None:
        super().__init__(job, folder, warn, job.problem(job.profile.richer_model if handover else None))
        self._handover, self._families = handover, job.families_kept
        self._ending = ending_for(job, self.problem, self._families)
        self._others, self._seasons = OtherOptions(job, self.problem), Seasons(job, self.problem)
        self._trials = DsmTrials(job, self.problem, bool(handover))
        self._ending_share = _period_share(job) + self._seasons.time_share
        # That which decides whether to go on with DSMs. None until it is made.
        self._trial: Trial | None = None if job.may_add_dsms and self._trials.are_made else Trial()
        needs = [(self.problem, job.layout.algorithms), *self._trials.needs]
        load_in_sight(
            functools.partial(precompile_tasks_for, needs, job.options.evaluations or math.inf), job.options.workers
        )

    def settle(self, islands: Islands, stored: dict[str, Any] | None = None) -> None:
        job, none = self._job, np.empty((0, len(self.problem.gene_names)))
        if stored:
            is_old = stored["format"] < SCREENED_FORMAT
            state = migrated_search(stored, functools.partial(rechecked, self.problem)) if is_old else stored
            self._now = Snapshot.from_state(state, islands, IslandMaker(job, none, stored["format"]))
            best, with_dsms = state["final_best"], state["final_best_with_dsms"]
        else:
            best, (with_dsms, spent) = none, self._trials.best_given()
            self._now = self._first_snapshot(islands, spent)
        # The best chromosomes with which the run has ever ended, each as one row or none.
        kept: dict[str, Any] = {"final_best": best, "final_best_with_dsms": with_dsms}
        kept["handover"] = self._handover and self._handover.to_state()
        self._checkpointer = Checkpointer(self._folder, job.options.seed, self._warn, kept)

    def _first_snapshot(self, islands: Islands, evaluations: int) -> Snapshot:
        """After a handover, the evaluations and the seconds count on."""
        if handover := self._handover:
            starts, spent, seconds = handover.starts, handover.evaluations, handover.seconds
        else:
            (starts, spent), seconds = self.problem.chromosomes_like(self._job.starts, self._job.options.seed), 0.0
        began, champions = time.monotonic(), self._champions_among(starts)
        first = Snapshot.first(islands, IslandMaker(self._job, starts), champions, evaluations + spent + len(starts))
        finders = Finders(handover.finders.by_family, handover.history.last_round) if handover else Finders()
        return replace(first, seconds=seconds + time.monotonic() - began, finders=finders)

    def _budget(self) -> float:
        return _budget(self._job, self._ending, (self._others, self._seasons), self._trials, self._trial is None)

    def _finish(self, stop: str, rule: stop_rule.StopRule) -> Result | Handover:
        now, allowed = self._now, self._job.options.evaluations or 0
        others, with_dsms, evaluations = self._other_flights(stop)
        for_periods = int(_period_share(self._job) * allowed)
        spare = max(allowed - for_periods - evaluations, 0) or None if stop == "evaluations" else None
        champions, spent = self._ending.finish(now, now.evaluations // _SEARCH_PER_ENDING, spare)
        champions, with_dsms = self._never_worse(champions, with_dsms, is_final=stop != "interrupted")
        if stop != "interrupted":
            self._checkpointer.write(now, rule.seconds)
        has_front = self._profile.has_front
        chosen = champions.chromosomes[self._on_front(champions)] if has_front else np.vstack([champions.known, others])
        if stop == _DSMS_PAY:
            starts = np.array([flight.x for flight in with_dsms])
            return Handover(chosen, starts, evaluations + spent, rule.seconds, now.history, now.migrations, now.finders)
        flights, evaluations = self._flights(chosen, with_dsms), evaluations + spent
        if self._profile.period_days and flights:
            periods = Periods(self._job, max(allowed - evaluations, for_periods) if allowed else math.inf, rule.is_over)
            lists, miss = periods.listed(flights, self._lists)
            evaluations += periods.evaluations
        else:
            lists, miss = self._lists(flights), None
        result = self._result(lists.solutions, evaluations, rule.seconds, stop, **self._details(lists, miss))
        if result.solutions:
            single_day = min(flights, key=lambda flight: flight.merit)
            advice = saving_by_dsms(single_day, with_dsms[0]) if with_dsms and not self._trials.are_listed else []
            result.warnings.extend([*advice, *self.problem.warnings_about(result.best)])
        return result

    def _other_flights(self, stop: str) -> tuple[Floats, Sequence[Trajectory], int]:
        """The quicker and the seasons' chromosomes, the flights with DSMs, and the run's evaluations by then."""
        now, allowed, trial = self._now, self._job.options.evaluations or 0, self._trial or Trial()
        evaluations = now.evaluations + trial.evaluations
        of_run = 0 if stop == "interrupted" else allowed if stop == "evaluations" else now.evaluations
        wanted = sum(one.evaluations(of_run) for one in (self._others, self._seasons, self._trials))
        if allowed and evaluations + wanted > allowed:
            of_run = 0
        quick, spent = self._others.quick_chromosomes(now, of_run)
        seasonal, more = self._seasons.chromosomes(now, 0 if stop == "target" else of_run)
        is_just_made = stop == _DSMS_PAY or (stop == "stalled" and trial.flights and self._job.options.target is None)
        last = Trial() if is_just_made else self._trials.made(now, of_run)
        return (
            np.vstack([quick, seasonal]),
            last.flights or trial.flights,
            evaluations + spent + more + last.evaluations,
        )

    def _reason_to_stop(self, rule: stop_rule.StopRule, budget: float) -> str | None:
        now, cost = self._now, self._now.champions.costs.min()
        settled = is_settled(*self._starts_at(now.champions.costs[0]))
        reason = rule.reason(now.evaluations, now.evaluations >= budget, self._best_cost(), now.gain, settled)
        has_stalled = rule.has_stalled(now.evaluations, cost, now.gain, settled)
        is_due = has_stalled or rule.share_spent(now.evaluations) >= _TRYING_SHARE
        if self._trial is not None or reason in ("interrupted", "target", "seconds") or not is_due:
            return reason
        allowed, target = self._job.options.evaluations, self._job.options.target
        self._trial = self._trials.made(now, int(_TRYING_SHARE * allowed) if allowed else now.evaluations)
        pays = self._trial.pays(cost, -math.inf if target is None else self._job.target_merit)
        return _DSMS_PAY if pays and rule.share_spent(now.evaluations) < _LATEST_HANDOVER_SHARE else reason

    def _best_cost(self) -> float:
        """The cost to hold against a target, without any part that only breaks ties."""
        champions = self._now.champions
        if self._profile.breaks_ties and len(champions.known):
            return self.problem.decode(champions.chromosomes[0]).cost
        return float(champions.costs.min())

    def _between_rounds(self, now: Snapshot, budget: float) -> Snapshot:
        return self._ending.between_rounds(now, budget)

    def _decoded(self, champion: Floats) -> Trajectory:
        return self.problem.decode(champion)

    def _patience_and_stake(self) -> tuple[float, float]:
        mission = self.problem.mission
        # With one leg there is no sequence to find, which is what makes a race long.
        has_one_leg = len(mission.stretches) == 1 and not mission.most_flybys
        if has_one_leg or not (self._job.is_for_races and self._job.layout.uses_auto):
            return stop_rule.PATIENCE_PER_GENE * self.problem.weighed_genes, 0.0
        has_two_models = getattr(self.problem, "low_fidelity", None)
        patience = stop_rule.MULTI_FIDELITY_PATIENCE if has_two_models else stop_rule.RACE_PATIENCE
        return patience, stop_rule.RACE_STAKE_KM_S

    def _starts_at(self, cost: float) -> tuple[int, int] | tuple[None, None]:
        makes_starts = self._job.layout.uses_auto and cost < math.inf
        return self._now.starts_at(cost) if makes_starts else (None, None)

    def _front(self, champions: Champions) -> tuple[tuple[float, float], ...]:
        if not isinstance(self.problem, TwoObjectiveProblem):
            return ()
        bands = champions.families
        return tuple(
            (float(self.problem.deadlines[int(bands[at])]), float(champions.costs[at]))
            for at in self._on_front(champions)
        )

    def _on_front(self, champions: Champions) -> list[int]:
        """Its free places come last."""
        known = len(champions.known)
        ceiling = self._profile.ceiling_over(champions.costs[0])
        return front_among(champions.costs[:known], champions.families[:known], ceiling, self._profile.least_saving)

    def _champions_among(self, chromosomes: Floats) -> Champions:
        free = new_champions(self._families, len(self.problem.gene_names))
        return merged([free, champions_among(self.problem, chromosomes)], self._families)

    def _never_worse(
        self, champions: Champions, with_dsms: Sequence[Trajectory], is_final: bool
    ) -> tuple[Champions, Sequence[Trajectory]]:
        """A run that goes on after it had ended lacks that ending's last turns and polish, so their best is kept.

        So is the best of an earlier trial of DSMs.
        """
        kept = self._checkpointer.kept
        earlier = self._champions_among(kept["final_best"])
        if earlier.costs[0] < champions.costs[0] * (1 - _SAME_COST):
            champions = merged([champions, earlier], self._families)
        for flight in [*self._trials.decoded(kept["final_best_with_dsms"]), *(self._trial or Trial()).flights[:1]]:
            if flight.merit < min([champions.costs[0], *(one.merit for one in with_dsms)]) * (1 - _SAME_COST):
                with_dsms = [flight, *with_dsms]
        if is_final:
            kept["final_best"] = champions.known[:1]
            kept["final_best_with_dsms"] = np.array([flight.x for flight in with_dsms[:1]])
        return champions, with_dsms

    def _flights(self, chosen: Floats, tried: Sequence[Trajectory]) -> list[Trajectory]:
        """All that may be listed. Those that were `tried` have DSMs."""
        plain = self._credited(self.problem, chosen, self._now.finders)
        # A trial starts from the islands' best of each sequence.
        finders = {tuple(flight.sequence): flight.found_by for flight in plain}
        with_dsms = [
            replace(flight, found_by=finders.get(tuple(flight.sequence))) for flight in tried if self._trials.are_listed
        ]
        if handover := self._handover:
            plain, with_dsms = self._credited(self._job.problem(), handover.without_dsms, handover.finders), plain
        return [flight for flight in (*plain, *with_dsms) if flight.feasible]

    def _lists(self, flights: Sequence[Trajectory]) -> Lists:
        richer = self._profile.richer_model
        plain, with_dsms = ([one for one in flights if (one.model == richer) == has] for has in (False, True))
        flights = unpadded([*plain, *needing_dsms(with_dsms, plain)])
        if not isinstance(self.problem, TwoObjectiveProblem):
            return lists_of(flights, self._profile, self._job.options.top)
        bands = self.problem.family_of(np.array([flight.days for flight in flights]))
        front = front_of(flights, bands, self._profile) if with_dsms and flights else flights
        return Lists(front, [], opportunities_among(front))

    def _credited(self, problem: Any, chromosomes: Floats, finders: Finders) -> list[Trajectory]:
        """Each flight is credited to the island that found the best of its family."""
        families = scores_of(problem, np.ascontiguousarray(chromosomes))[FAMILY].tolist() if len(chromosomes) else []
        return [
            replace(problem.decode(x), found_by=finders.found_by(family, self._job.layout))
            for x, family in zip(chromosomes, families, strict=True)
        ]

    def _details(self, lists: Lists, miss: Trajectory | None) -> dict[str, Any]:
        """The fields that only the result of a mission has."""
        now, (solutions, quicker, opportunities) = self._now, lists
        # The starts were for one day, so they say nothing of a period.
        starts = self._starts_at(solutions[0].merit if solutions and not solutions[0].period else math.inf)
        details = {
            "quicker": [replace(flight, found_by=None) for flight in quicker],
            "opportunities": [replace(flight, found_by=None) for flight in opportunities],
            "nearest_miss": None if solutions else miss or self.problem.decode(self._ending.nearest(now)),
            "starts_at_best": starts[0],
            "independent_starts": starts[1],
        }
        if not (handover := self._handover):
            return details
        migrations = handover.migrations.followed_by(now.migrations, handover.history.last_round)
        return details | {"recorded": handover.history.followed_by(now.history), "recorded_migrations": migrations}
