"""The solve loop: evolve the islands a round at a time, keep the best of each sequence, and polish them."""

import dataclasses
import functools
import math
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from archipelago.algorithms.champions import Champions, champions_among, merged, new_champions
from archipelago.islands.graphs import Topology
from archipelago.islands.hosts import Host
from archipelago.islands.reports import standings
from archipelago.islands.rounds import ASYNCHRONOUS_ROUNDS, Round, Rounds, Turn
from archipelago.models.formulations import problem_for
from archipelago.models.front import TwoObjectiveProblem, front_among
from archipelago.results.cautions import cautions, saving_by_dsms
from archipelago.results.result import Result, is_settled
from archipelago.results.trajectory import Solution
from archipelago.runs.checkpointer import Checkpointer
from archipelago.runs.choices import ranking, trade, unpadded
from archipelago.runs.final_polish import ending_for
from archipelago.runs.island_maker import IslandMaker
from archipelago.runs.job import Job
from archipelago.runs.other_options import OtherOptions
from archipelago.runs.progress import Progress
from archipelago.runs.search_state import Snapshot
from archipelago.runs.stop_rule import (
    PATIENCE_PER_GENE,
    RACE_PATIENCE,
    RACE_STAKE_KM_S,
    SKETCHED_RACE_PATIENCE,
    StopRule,
)
from archipelago.runs.warming import errands_for, load_in_sight
from archipelago.scores import Floats
from archipelago.version import __version__

_SEARCH_PER_ENDING = 5
_QUIET_SECONDS = 2.0
# Each point of a front is decoded at the end. The cheapest is the slowest, and the clock allows twice what it is told.
_DECODING_SHARE = 0.2
# Two polished costs that are nearer than this share are the same.
_SAME_COST = 1e-9


class Search:
    def __init__(self, job: Job, folder: Path | None, warn: Callable[[str], None]) -> None:
        self._job, self._folder, self._warn = job, folder, warn
        self.problem, self._families = problem_for(job.mission), job.families_kept
        self._ending = ending_for(job, self.problem, self._families)
        self._others = OtherOptions(job, self.problem)
        needs = [(self.problem, job.layout.algorithms), *self._others.needs]
        load_in_sight(functools.partial(errands_for, needs, job.options.evaluations or math.inf), job.options.workers)
        # Each round also asks for the next one's.
        self._wanted = functools.lru_cache(maxsize=2)(job.evaluations_by_island)

    def settle(self, hosts: Sequence[Host], stored: dict[str, Any] | None = None) -> None:
        """Make the islands. `stored` is a checkpoint's state, to go on from."""
        job, seed = self._job, self._job.options.seed
        starts, spent = self.problem.chromosomes_like([] if stored else job.starts, seed)
        began, maker = time.monotonic(), IslandMaker(job, starts)
        islands = Rounds(hosts, Topology(**job.layout.graph, seed=seed), job.layout.migration)
        if stored:
            self._now = Snapshot.from_state(stored, islands, maker)
        else:
            first = Snapshot.first(islands, maker, self._champions_among(starts), spent + len(starts))
            self._now = dataclasses.replace(first, seconds=time.monotonic() - began)
        self._checkpointer = Checkpointer(
            self._folder, seed, self._warn, stored["final_best"] if stored else starts[:0]
        )

    def run(self, interrupt: threading.Event, report: Callable[[Progress], None]) -> Result:
        options = self._job.options
        limits = dataclasses.replace(options, target=None if options.target is None else self._job.target_merit)
        patience, stake = self._patience_and_stake()
        rule = StopRule(limits, patience, interrupt, self._now.seconds, stake)
        allowed = options.evaluations or math.inf
        budget = allowed - min(self._ending.most_evaluations, (options.evaluations or 0) // (_SEARCH_PER_ENDING + 1))
        budget -= self._others.evaluations(options.evaluations or 0)
        evaluations_before, is_resumed = self._now.evaluations, self._now.rounds > 0
        try:
            stop = self._evolve(rule, budget, report)
        except BaseException:
            self._checkpointer.write(self._now, rule.seconds)
            raise
        self._checkpointer.freeze(dataclasses.replace(self._now, seconds=rule.seconds))
        if stop == "interrupted":
            # A scheduler follows its signal with a kill, so this comes before the polish.
            self._checkpointer.write(self._now, rule.seconds)
        elif is_resumed and self._now.evaluations == evaluations_before:
            self._warn(
                "The run had already met its limit. Limits count from its first start: give a larger one to go on."
            )

        return self._finish(stop, rule)

    def _finish(self, stop: str, rule: StopRule) -> Result:
        now, allowed = self._now, self._job.options.evaluations or 0
        of_run = 0 if stop == "interrupted" else allowed if stop == "evaluations" else now.evaluations
        if allowed and now.evaluations + self._others.evaluations(of_run) > allowed:
            of_run = 0
        quick, for_quick = self._others.quick_chromosomes(now, of_run)
        with_dsms, for_dsms = self._others.best_with_dsms(now, of_run)
        evaluations = now.evaluations + for_quick + for_dsms
        spare = allowed - evaluations if stop == "evaluations" and allowed > evaluations else None
        champions, spent = self._ending.finish(now, now.evaluations // _SEARCH_PER_ENDING, spare)
        if stop != "interrupted":
            champions = self._never_worse(champions)
            self._checkpointer.write(now, rule.seconds)
        result = self._result(*self._listed(champions, quick), evaluations + spent, rule.seconds, stop)
        if result.solutions:
            result.warnings.extend([*saving_by_dsms(result.best, with_dsms), *cautions(self._job.mission, result.best)])
        return result

    def _evolve(self, rule: StopRule, budget: float, report: Callable[[Progress], None]) -> str:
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

    def _reason_to_stop(self, rule: StopRule, budget: float) -> str | None:
        now, costs = self._now, self._now.champions.costs
        settled = is_settled(*self._starts_at(costs[0]))
        return rule.reason(now.evaluations, now.evaluations >= budget, costs.min(), now.gain, settled)

    def _after_round(self, rule: StopRule, budget: float, meanwhile: Callable[[], None]) -> Snapshot:
        now, job, spells = self._now, self._job, self._longest_spells
        wanted, wanted_next = self._wanted(now.rounds), self._wanted(now.rounds + 1)
        share = (budget - now.evaluations) / sum(wanted)
        if share < 1:
            self._checkpointer.freeze(now)
        turns = [Turn.of(math.ceil(min(share, 1) * own), spell) for own, spell in zip(wanted, spells, strict=True)]
        length = 1 if job.layout.migration.is_synchronous else max(int(min(share, ASYNCHRONOUS_ROUNDS)), 1)
        has_room = now.evaluations + sum(wanted) + sum(wanted_next) <= budget
        next_turns = list(map(Turn.of, wanted_next, spells)) if has_room else []
        began, this = rule.seconds, Round(now.rounds, turns, standings(now.champions), length, next_turns)
        if not now.islands.evolve(this, rule.cannot_wait, meanwhile):
            self._checkpointer.freeze(dataclasses.replace(now, seconds=rule.seconds))
        turn_seconds = (rule.seconds - began) * min(now.islands.workers / np.count_nonzero(wanted), 1) / length
        rule.allow_for(turn_seconds * min(sum(spells) / sum(wanted), 1))
        return self._ending.between_rounds(now, budget).after_round(rule.seconds, job.mission.has_front)

    @functools.cached_property
    def _longest_spells(self) -> list[int]:
        return list(map(self._job.longest_spell, self._job.layout.islands))

    def _patience_and_stake(self) -> tuple[float, float]:
        if not (self._job.is_for_races and self._job.layout.uses_auto):
            return PATIENCE_PER_GENE * self.problem.weighed_genes, 0.0
        return SKETCHED_RACE_PATIENCE if getattr(self.problem, "sketch", None) else RACE_PATIENCE, RACE_STAKE_KM_S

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
        ceiling = self._job.mission.ceiling_over(champions.costs[0])
        return front_among(champions.costs[:known], champions.families[:known], ceiling, self._job.mission.least_saving)

    def _champions_among(self, chromosomes: Floats) -> Champions:
        free = new_champions(self._families, len(self.problem.gene_names))
        return merged([free, champions_among(self.problem, chromosomes)], self._families)

    def _never_worse(self, champions: Champions) -> Champions:
        """A run that goes on after it had ended lacks that ending's last turns and polish, so their best is kept."""
        earlier = self._champions_among(self._checkpointer.final_best)
        if earlier.costs[0] < champions.costs[0] * (1 - _SAME_COST):
            champions = merged([champions, earlier], self._families)
        self._checkpointer.final_best = champions.known[:1]
        return champions

    def _listed(self, champions: Champions, quick: Floats) -> tuple[list[Solution], list[Solution]]:
        """The solutions, and the quicker flights."""
        mission = self._job.mission
        chosen = champions.chromosomes[self._on_front(champions)] if mission.has_front else [*champions.known, *quick]
        flights = unpadded([flight for flight in map(self.problem.decode, chosen) if flight.feasible])
        if mission.has_front or not flights:
            return flights, []
        solutions = ranking(flights)[: self._job.options.top]
        best = solutions[0]
        costs, days = np.reshape([(flight.merit, flight.days) for flight in flights], (-1, 2)).T
        return solutions, [
            flights[at] for at in trade(costs, days, (best.merit, best.days), mission.ceiling_over(best.merit))
        ]

    def _result(
        self, solutions: list[Solution], quicker: list[Solution], evaluations: int, seconds: float, stop: str
    ) -> Result:
        mission, options = self._job.mission, dataclasses.asdict(self._job.options)
        algorithms = " ".join(self._job.layout.algorithms)
        starts_at_best, independent_starts = self._starts_at(solutions[0].merit if solutions else math.inf)
        return Result(
            mission=mission.name,
            seed=options.pop("seed"),
            evaluations=evaluations,
            seconds=seconds,
            stop=stop,
            solutions=solutions,
            quicker=quicker,
            warnings=self._job.warnings,
            objectives=mission.objectives,
            nearest_miss=None if solutions else self.problem.decode(self._ending.nearest(self._now)),
            title=mission.title,
            independent_starts=independent_starts,
            starts_at_best=starts_at_best,
            settings={
                "version": __version__,
                **options,
                "algorithm": algorithms,
                "islands": len(self._job.layout.islands),
            },
            recorded=self._now.history,
            source=mission,
        )
