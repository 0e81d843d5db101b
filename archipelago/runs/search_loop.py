"""The solve loop: evolve the islands a round at a time, keep the best of each sequence, and polish them."""

import dataclasses
import functools
import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from archipelago.algorithms.champions import Champions, champions_among, merged, new_champions
from archipelago.arrays import Floats
from archipelago.islands.hosts import Host
from archipelago.islands.reports import standings
from archipelago.islands.rounds import ASYNCHRONOUS_ROUNDS, Round, Rounds, Turn
from archipelago.migrations.checkpoints import migrated_search
from archipelago.models.front import TwoObjectiveProblem, front_among
from archipelago.results.result import Result, is_settled
from archipelago.results.trajectory import Trajectory
from archipelago.results.warnings import saving_by_dsms
from archipelago.runs import stop_rule
from archipelago.runs.ending.choices import front_of, needing_dsms, tables_of, unpadded
from archipelago.runs.ending.dsm_trial import DsmTrials, Trial
from archipelago.runs.ending.final_polish import Ending, ending_for
from archipelago.runs.ending.other_options import OtherOptions
from archipelago.runs.job import Job
from archipelago.runs.progress import Progress
from archipelago.runs.state.checkpoint import FORMAT
from archipelago.runs.state.checkpointer import Checkpointer
from archipelago.runs.state.handover import Handover
from archipelago.runs.state.island_maker import IslandMaker, rechecked
from archipelago.runs.state.snapshot import Snapshot
from archipelago.runs.warming import load_in_sight, precompile_tasks_for
from archipelago.version import __version__

_SEARCH_PER_ENDING = 5
_QUIET_SECONDS = 2.0
# Each point of a front is decoded at the end. The cheapest is the slowest, and the clock allows twice what it is told.
_DECODING_SHARE = 0.2
# Two polished costs that are nearer than this share are the same.
_SAME_COST = 1e-9
# DSMs are tried once the search stalls or has spent the first share of its limit. Past the second it is too late.
_TRYING_SHARE = 0.5
_LATEST_HANDOVER_SHARE = 0.85
_DSMS_PAY = "dsms"


def searched(
    job: Job,
    folder: Path | None,
    warn: Callable[[str], None],
    open_hosts: Callable[[Any], AbstractContextManager[Sequence[Host]]],
    run: "Callable[[SearchLoop], Result | Handover]",
    stored: dict[str, Any] | None = None,
) -> Result:
    """One search, or if DSMs turn out to pay, two. `run` runs each, on hosts that were opened for its problem."""
    handover = Handover.from_state(stored["handover"]) if stored and stored.get("handover") else None
    while True:
        search = SearchLoop(job, folder, warn, handover)
        with open_hosts(search.problem) as hosts:
            search.settle(hosts, stored)
            stored = None
            if isinstance(outcome := run(search), Result):
                return outcome
        handover = outcome


def island_evaluations(job: Job) -> float:
    """How much of a new run's limit its islands will get."""
    problem = job.problem()
    ending, trials = ending_for(job, problem, job.families_kept), DsmTrials(job, problem)
    return _budget(job, ending, OtherOptions(job, problem), trials, job.may_add_dsms and trials.are_made)


def _budget(job: Job, ending: Ending, others: OtherOptions, trials: DsmTrials, is_undecided: bool) -> float:
    """The evaluations at which the islands stop, so that what follows fits in the limit."""
    if not (allowed := job.options.evaluations):
        return math.inf
    polishing = min(ending.most_evaluations, allowed // (_SEARCH_PER_ENDING + 1))
    deciding = trials.evaluations(int(_TRYING_SHARE * allowed)) if is_undecided else 0
    return allowed - polishing - deciding - others.evaluations(allowed) - trials.evaluations(allowed)


class SearchLoop:
    def __init__(
        self, job: Job, folder: Path | None, warn: Callable[[str], None], handover: Handover | None = None
    ) -> None:
        self._job, self._folder, self._warn, self._handover = job, folder, warn, handover
        self._profile, self._families = job.profile, job.families_kept
        self.problem = job.problem(job.profile.richer_model if handover else None)
        self._ending = ending_for(job, self.problem, self._families)
        self._others, self._trials = OtherOptions(job, self.problem), DsmTrials(job, self.problem, bool(handover))
        # That which decides whether to go on with DSMs. None until it is made.
        self._trial: Trial | None = None if job.may_add_dsms and self._trials.are_made else Trial()
        needs = [(self.problem, job.layout.algorithms), *self._trials.needs]
        load_in_sight(
            functools.partial(precompile_tasks_for, needs, job.options.evaluations or math.inf), job.options.workers
        )
        # Each round also asks for the next one's.
        self._wanted = functools.lru_cache(maxsize=2)(job.evaluations_by_island)

    def settle(self, hosts: Sequence[Host], stored: dict[str, Any] | None = None) -> None:
        """Make the islands. `stored` is a checkpoint's state, to go on from."""
        job, none = self._job, np.empty((0, len(self.problem.gene_names)))
        islands = Rounds(hosts, job.layout.topology(job.options.seed), job.layout.migration)
        if stored:
            is_old = stored["format"] < FORMAT
            state = migrated_search(stored, functools.partial(rechecked, self.problem)) if is_old else stored
            self._now = Snapshot.from_state(state, islands, IslandMaker(job, none, migrates=is_old))
            best, with_dsms = state["final_best"], state["final_best_with_dsms"]
        else:
            best, (with_dsms, spent) = none, self._trials.best_given()
            self._now = self._first_snapshot(islands, spent)
        # The best chromosomes with which the run has ever ended, each as one row or none.
        kept: dict[str, Any] = {"final_best": best, "final_best_with_dsms": with_dsms}
        kept["handover"] = self._handover and self._handover.to_state()
        self._checkpointer = Checkpointer(self._folder, job.options.seed, self._warn, kept)

    def _first_snapshot(self, islands: Rounds, evaluations: int) -> Snapshot:
        """After a handover, the evaluations and the seconds count on."""
        if handover := self._handover:
            starts, spent, seconds = handover.starts, handover.evaluations, handover.seconds
        else:
            (starts, spent), seconds = self.problem.chromosomes_like(self._job.starts, self._job.options.seed), 0.0
        began, champions = time.monotonic(), self._champions_among(starts)
        first = Snapshot.first(islands, IslandMaker(self._job, starts), champions, evaluations + spent + len(starts))
        return dataclasses.replace(first, seconds=seconds + time.monotonic() - began)

    def run(self, interrupt: threading.Event, report: Callable[[Progress], None]) -> Result | Handover:
        options = self._job.options
        limits = dataclasses.replace(options, target=None if options.target is None else self._job.target_merit)
        patience, stake = self._patience_and_stake()
        rule = stop_rule.StopRule(limits, patience, interrupt, self._now.seconds, stake)
        evaluations_before, is_resumed = self._now.evaluations, self._now.rounds > 0
        try:
            stop = self._evolve(rule, self._budget(), report)
        except BaseException:
            self._checkpointer.write(self._now, rule.seconds)
            raise
        self._checkpointer.freeze(dataclasses.replace(self._now, seconds=rule.seconds))
        if stop == "interrupted":
            # A scheduler follows its signal with a kill, so this comes before the polish.
            self._checkpointer.write(self._now, rule.seconds)
        elif is_resumed and self._now.evaluations == evaluations_before and stop != _DSMS_PAY:
            self._warn(
                "The run had already met its limit. Limits count from its first start: give a larger one to go on."
            )
        return self._finish(stop, rule)

    def _budget(self) -> float:
        return _budget(self._job, self._ending, self._others, self._trials, is_undecided=self._trial is None)

    def _finish(self, stop: str, rule: stop_rule.StopRule) -> Result | Handover:
        now, allowed = self._now, self._job.options.evaluations or 0
        quick, with_dsms, evaluations = self._other_flights(stop)
        spare = allowed - evaluations if stop == "evaluations" and allowed > evaluations else None
        champions, spent = self._ending.finish(now, now.evaluations // _SEARCH_PER_ENDING, spare)
        champions, with_dsms = self._never_worse(champions, with_dsms, is_final=stop != "interrupted")
        if stop != "interrupted":
            self._checkpointer.write(now, rule.seconds)
        has_front = self._profile.has_front
        chosen = champions.chromosomes[self._on_front(champions)] if has_front else np.vstack([champions.known, quick])
        if stop == _DSMS_PAY:
            starts = np.array([flight.x for flight in with_dsms])
            return Handover(chosen, starts, evaluations + spent, rule.seconds, now.history)
        result = self._result(*self._listed(chosen, with_dsms), evaluations + spent, rule.seconds, stop)
        if result.solutions:
            advice = saving_by_dsms(result.best, with_dsms[0]) if with_dsms and not self._trials.are_listed else []
            result.warnings.extend([*advice, *self.problem.warnings_about(result.best)])
        return result

    def _other_flights(self, stop: str) -> tuple[Floats, Sequence[Trajectory], int]:
        """The quicker chromosomes, the flights with DSMs, and the run's evaluations once those are found."""
        now, allowed, trial = self._now, self._job.options.evaluations or 0, self._trial or Trial()
        evaluations = now.evaluations + trial.evaluations
        of_run = 0 if stop == "interrupted" else allowed if stop == "evaluations" else now.evaluations
        if allowed and evaluations + self._others.evaluations(of_run) + self._trials.evaluations(of_run) > allowed:
            of_run = 0
        quick, spent = self._others.quick_chromosomes(now, of_run)
        is_just_made = stop == _DSMS_PAY or (stop == "stalled" and trial.flights and self._job.options.target is None)
        last = Trial() if is_just_made else self._trials.made(now.champions, of_run)
        return quick, last.flights or trial.flights, evaluations + spent + last.evaluations

    def _evolve(self, rule: stop_rule.StopRule, budget: float, report: Callable[[Progress], None]) -> str:
        """Returns why it stopped."""
        shown = Progress(rule.seconds, self._now.evaluations, None)

        def meanwhile() -> None:
            self._checkpointer.begin_if_due(self._now, rule.seconds)
            # With many islands a round is long, and the user should see that it is moving.
            if rule.seconds - shown.seconds > _QUIET_SECONDS:
                report(Progress(rule.seconds, self._now.evaluations_so_far, shown.best, shown.front))

        while not (stop := self._reason_to_stop(rule, budget)):
            self._checkpointer.begin_if_due(self._now, rule.seconds)
            self._now = now = self._after_round(rule, budget, meanwhile)
            if now.rounds == 1 and not rule.cannot_wait():
                self._checkpointer.begin(now, rule.seconds)
            best, front = shown.best, self._front(now.champions)
            if now.champions.costs[0] < (best.merit if best else math.inf):
                began, best = rule.seconds, self.problem.decode(now.champions.chromosomes[0])
                rule.allow_for(_DECODING_SHARE * (rule.seconds - began) * len(front))
            report(shown := Progress(rule.seconds, now.evaluations, best, front))
        return stop

    def _reason_to_stop(self, rule: stop_rule.StopRule, budget: float) -> str | None:
        now, cost = self._now, self._now.champions.costs.min()
        settled = is_settled(*self._starts_at(now.champions.costs[0]))
        reason = rule.reason(now.evaluations, now.evaluations >= budget, self._best_cost(), now.gain, settled)
        has_stalled = rule.has_stalled(now.evaluations, cost, now.gain, settled)
        is_due = has_stalled or rule.share_spent(now.evaluations) >= _TRYING_SHARE
        if self._trial is not None or reason in ("interrupted", "target", "seconds") or not is_due or cost == math.inf:
            return reason
        allowed, target = self._job.options.evaluations, self._job.options.target
        self._trial = self._trials.made(now.champions, int(_TRYING_SHARE * allowed) if allowed else now.evaluations)
        pays = self._trial.pays(cost, -math.inf if target is None else self._job.target_merit)
        return _DSMS_PAY if pays and rule.share_spent(now.evaluations) < _LATEST_HANDOVER_SHARE else reason

    def _best_cost(self) -> float:
        """The cost to hold against a target, without any part that only breaks ties."""
        champions = self._now.champions
        if self._profile.breaks_ties and len(champions.known):
            return self.problem.decode(champions.chromosomes[0]).cost
        return float(champions.costs.min())

    def _after_round(self, rule: stop_rule.StopRule, budget: float, meanwhile: Callable[[], None]) -> Snapshot:
        now, job, chunks = self._now, self._job, self._longest_chunks
        wanted, wanted_next = self._wanted(now.rounds), self._wanted(now.rounds + 1)
        share = (budget - now.evaluations) / sum(wanted)
        if share < 1:
            self._checkpointer.freeze(now)
        turns = [Turn.of(math.ceil(min(share, 1) * own), chunk) for own, chunk in zip(wanted, chunks, strict=True)]
        length = 1 if job.layout.migration.is_synchronous else max(int(min(share, ASYNCHRONOUS_ROUNDS)), 1)
        has_room = now.evaluations + sum(wanted) + sum(wanted_next) <= budget
        next_turns = list(map(Turn.of, wanted_next, chunks)) if has_room else []
        began, this = rule.seconds, Round(now.rounds, turns, standings(now.champions), length, next_turns)
        if not now.islands.evolve(this, rule.cannot_wait, meanwhile):
            self._checkpointer.freeze(dataclasses.replace(now, seconds=rule.seconds))
        turn_seconds = (rule.seconds - began) * min(now.islands.workers / np.count_nonzero(wanted), 1) / length
        rule.allow_for(turn_seconds * min(sum(chunks) / sum(wanted), 1))
        return self._ending.between_rounds(now, budget).after_round(rule.seconds, self._profile.has_front)

    @functools.cached_property
    def _longest_chunks(self) -> list[int]:
        return list(map(self._job.longest_chunk, self._job.layout.islands))

    def _patience_and_stake(self) -> tuple[float, float]:
        if not (self._job.is_for_races and self._job.layout.uses_auto):
            return stop_rule.PATIENCE_PER_GENE * self.problem.weighed_genes, 0.0
        return stop_rule.MULTI_FIDELITY_PATIENCE if getattr(
            self.problem, "low_fidelity", None
        ) else stop_rule.RACE_PATIENCE, stop_rule.RACE_STAKE_KM_S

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

    def _listed(self, chosen: Floats, tried: Sequence[Trajectory]) -> tuple[list[Trajectory], list[Trajectory]]:
        """The solutions, and the quicker flights. Those that were `tried` have DSMs."""
        plain, with_dsms = list(map(self.problem.decode, chosen)), tried if self._trials.are_listed else []
        if self._handover:
            plain, with_dsms = list(map(self._job.problem().decode, self._handover.without_dsms)), plain
        plain = [flight for flight in plain if flight.feasible]
        flights = unpadded([*plain, *needing_dsms([flight for flight in with_dsms if flight.feasible], plain)])
        if not isinstance(self.problem, TwoObjectiveProblem):
            return tables_of(flights, self._profile, self._job.options.top) if flights else ([], [])
        bands = self.problem.family_of(np.array([flight.days for flight in flights]))
        return front_of(flights, bands, self._profile) if with_dsms and flights else flights, []

    def _result(
        self, solutions: list[Trajectory], quicker: list[Trajectory], evaluations: int, seconds: float, stop: str
    ) -> Result:
        profile, options = self._profile, dataclasses.asdict(self._job.options)
        algorithms = " ".join(self._job.layout.algorithms)
        starts_at_best, independent_starts = self._starts_at(solutions[0].merit if solutions else math.inf)
        result = Result(
            mission=profile.name,
            seed=options.pop("seed"),
            evaluations=evaluations,
            seconds=seconds,
            stop=stop,
            solutions=solutions,
            quicker=quicker,
            warnings=self._job.warnings,
            objectives=profile.objectives,
            nearest_miss=None if solutions else self.problem.decode(self._ending.nearest(self._now)),
            title=profile.title,
            independent_starts=independent_starts,
            starts_at_best=starts_at_best,
            settings={
                "version": __version__,
                **options,
                "algorithm": algorithms,
                "islands": len(self._job.layout.islands),
            },
            recorded=self._handover.history.followed_by(self._now.history) if self._handover else self._now.history,
        )
        return self._job.described(result)
