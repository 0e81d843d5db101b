"""The solve loop: evolve the islands a round at a time, keep the best of each sequence, and polish them."""

import copy
import dataclasses
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from archipelago.algorithms.auto.search import AutoSearch
from archipelago.algorithms.champions import Champions, champions_among, merged, new_champions
from archipelago.islands.graphs import Topology
from archipelago.islands.rounds import ASYNCHRONOUS_ROUNDS, Rounds
from archipelago.islands.threads import usable_cores
from archipelago.models.formulations import problem_for
from archipelago.models.starts import chromosomes_like
from archipelago.runs.backends import load_kernels
from archipelago.runs.checkpointer import Checkpointer
from archipelago.runs.job import Job
from archipelago.runs.progress import Progress
from archipelago.runs.result import Result
from archipelago.runs.snapshot import Snapshot, families_kept
from archipelago.runs.stopping import StopRule
from archipelago.scores import Floats
from archipelago.version import __version__

_POLISH_PER_SEQUENCE, _MOST_POLISH = 25_000, 500_000
_SEARCH_PER_POLISH = 5
# Not the number of workers, which must not change the result.
_POLISH_PARTS = 4
_QUIET_SECONDS = 2.0
# Two polished costs that are nearer than this share are the same.
_SAME_COST = 1e-9


class Search:
    def __init__(
        self, job: Job, folder: Path | None, stored: dict[str, Any] | None, warn: Callable[[str], None]
    ) -> None:
        """`stored` is a checkpoint's state, to go on from."""
        self._job, self.problem, self._families = job, problem_for(job.mission), families_kept(job)
        load_kernels(self.problem, job.layout.algorithms)
        starts, spent = chromosomes_like(self.problem, [] if stored else job.starts, job.options.seed)
        began = time.monotonic()
        if stored:
            self._now = Snapshot.from_state(stored, job, self.problem)
        else:
            first = Snapshot.first(job, self.problem, starts, self._champions_among(starts), spent + len(starts))
            self._now = dataclasses.replace(first, seconds=time.monotonic() - began)
        self._checkpointer = Checkpointer(
            folder, job.options.seed, warn, stored["final_best"] if stored else starts[:0]
        )
        self._warn = warn

    def run(self, island: Any, workers: int, interrupt: threading.Event, report: Callable[[Progress], None]) -> Result:
        options, layout = self._job.options, self._job.layout
        rule = StopRule(options, len(self.problem.gene_names), interrupt, self._now.seconds)
        # Only `auto` polishes, so that another algorithm's result is its own.
        polish = min(_POLISH_PER_SEQUENCE * self._families, _MOST_POLISH) * layout.uses_auto
        allowed = options.evaluations or math.inf
        budget = allowed - min(polish, (options.evaluations or 0) // (_SEARCH_PER_POLISH + 1))
        evaluations_before, is_resumed = self._now.evaluations, self._now.rounds > 0
        try:
            stop = self._evolve(island, workers, rule, budget, report)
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

        evaluations = self._now.evaluations
        found = max(int(np.isfinite(self._now.champions.costs).sum()), 2)
        polish = min(polish, _POLISH_PER_SEQUENCE * found, evaluations // _SEARCH_PER_POLISH)
        if stop == "evaluations" and layout.uses_auto and allowed > evaluations:
            polish = int(allowed) - evaluations
        champions, spent = self._polished(polish)
        if stop != "interrupted":
            champions = self._never_worse(champions)
            self._checkpointer.write(self._now, rule.seconds)
        return self._result(champions, evaluations + spent, rule.seconds, stop)

    def _evolve(
        self, island: Any, workers: int, rule: StopRule, budget: float, report: Callable[[Progress], None]
    ) -> str:
        """Returns why it stopped."""
        layout, checkpointer, bounds = self._job.layout, self._checkpointer, self.problem.get_bounds()
        topology = Topology(**layout.graph, seed=self._job.options.seed)
        rounds = Rounds(self.problem, self._now.islands, island, topology, layout.migration)
        shown = Progress(rule.seconds, self._now.evaluations, None)

        def meanwhile() -> None:
            checkpointer.write_if_due(self._now, rule.seconds)
            # With many islands a round is long, and the user should see that it is moving.
            if rule.seconds - shown.seconds > _QUIET_SECONDS:
                report(Progress(rule.seconds, self._now.evaluations_so_far, shown.best))

        while True:
            now = self._now
            if stop := rule.reason(now.evaluations, now.evaluations >= budget, now.champions.costs[0], now.gain):
                return stop
            turns = [kind.evaluations_in(now.rounds) for kind in layout.islands]
            share = (budget - now.evaluations) / sum(turns)
            if share < 1:
                checkpointer.freeze(now)
            _set_turns(rounds, [math.ceil(min(share, 1) * turn) for turn in turns])
            at_once = 1 if layout.migration.is_synchronous else max(int(min(share, ASYNCHRONOUS_ROUNDS)), 1)
            if not rounds.evolve(now.rounds, workers, rule.cannot_wait, meanwhile, at_once):
                checkpointer.freeze(dataclasses.replace(now, seconds=rule.seconds))
            self._now = now = now.after_round(rule.seconds, bounds)
            if now.rounds == 1 and not rule.cannot_wait():
                checkpointer.write(now, rule.seconds)
            best = self.problem.decode(now.champions.chromosomes[0]) if now.champions.costs[0] < math.inf else None
            report(shown := Progress(rule.seconds, now.evaluations, best))

    def _champions_among(self, chromosomes: Floats) -> Champions:
        free = new_champions(self._families, len(self.problem.gene_names))
        return merged([free, champions_among(self.problem, chromosomes)], self._families)

    def _polished(self, evaluations: int) -> tuple[Champions, int]:
        champions = self._now.champions
        starts = champions.chromosomes[np.isfinite(champions.costs)]
        # With nothing feasible, a strict descent from the nearest may still get inside the limits.
        starts = starts if len(starts) else self._now.leaders[: self._families]
        if not self._job.layout.uses_auto:
            return merged([champions, self._champions_among(starts)], self._families), len(starts)
        parts, polish = min(len(starts), _POLISH_PARTS), AutoSearch(seed=self._job.options.seed).polish

        def polish_part(part: int) -> tuple[Champions, int]:
            own = starts[part::parts].copy()
            return polish(self.problem, own, math.ceil(evaluations * len(own) / len(starts)))

        with ThreadPoolExecutor(self._job.options.workers or usable_cores()) as threads:
            polished, spent = zip(*threads.map(polish_part, range(parts)), strict=True)
        return merged([champions, *polished], self._families), sum(spent)

    def _never_worse(self, champions: Champions) -> Champions:
        """A run that goes on after it had ended lacks that ending's last turns and polish, so their best is kept."""
        earlier = self._champions_among(self._checkpointer.final_best)
        if earlier.costs[0] < champions.costs[0] * (1 - _SAME_COST):
            champions = merged([champions, earlier], self._families)
        self._checkpointer.final_best = champions.chromosomes[:1][np.isfinite(champions.costs[:1])]
        return champions

    def _result(self, champions: Champions, evaluations: int, seconds: float, stop: str) -> Result:
        mission, options = self._job.mission, dataclasses.asdict(self._job.options)
        trajectories = map(self.problem.decode, champions.chromosomes[np.isfinite(champions.costs)])
        solutions = [trajectory for trajectory in trajectories if trajectory.feasible][: self._job.options.top]
        algorithms = " ".join(self._job.layout.algorithms)
        return Result(
            mission=mission.name,
            seed=options.pop("seed"),
            evaluations=evaluations,
            seconds=seconds,
            stop=stop,
            solutions=solutions,
            nearest_miss=None if solutions else self.problem.decode(self._now.leaders[0]),
            title=mission.title,
            settings={"version": __version__, **options, "algorithm": algorithms, "islands": len(self._now.islands)},
            recorded=self._now.history,
        )


def _set_turns(rounds: Rounds, evaluations: list[int]) -> None:
    for number, (wanted, state) in enumerate(zip(evaluations, rounds.states, strict=True)):
        if state.algorithm.evaluations != wanted:
            algorithm = copy.copy(state.algorithm)
            algorithm.evaluations = wanted
            rounds.set_algorithm(number, algorithm)
