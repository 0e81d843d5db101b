"""The solve loop: it evolves the islands a round at a time, until the stop rule ends the run."""

import abc
import dataclasses
import functools
import itertools
import math
import statistics
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from archipelago.algorithms.champions import Champions
from archipelago.arrays import Floats
from archipelago.islands.reports import standings
from archipelago.islands.rounds import ASYNCHRONOUS_ROUNDS, Round, Turn
from archipelago.islands.whole_archipelago import Islands
from archipelago.results.result import Result
from archipelago.runs import stop_rule
from archipelago.runs.jobs.job import Job
from archipelago.runs.options import OWN
from archipelago.runs.progress import Progress
from archipelago.runs.state.checkpointer import Checkpointer
from archipelago.runs.state.handover import Handover
from archipelago.runs.state.populations import populations_of
from archipelago.runs.state.snapshot import Snapshot
from archipelago.version import __version__

_QUIET_SECONDS = 2.0
# Each point of a front is decoded at the end. The cheapest is the slowest, and the clock allows twice what it is told.
_DECODING_SHARE = 0.2
# A user's algorithm may stop evaluating, and then no count of evaluations would ever end the run.
_MOST_IDLE_ROUNDS = 64


class SearchLoop(abc.ABC):
    _now: Snapshot
    _checkpointer: Checkpointer
    # Of a time limit, for what follows the islands.
    _ending_share = 0.0

    def __init__(self, job: Job, folder: Path | None, warn: Callable[[str], None], problem: Any) -> None:
        self._job, self._profile, self._folder, self._warn, self.problem = job, job.profile, folder, warn, problem
        # Each round also asks for the next one's.
        self._wanted = functools.lru_cache(maxsize=2)(job.evaluations_by_island)
        self._evolves_once = [kind.evolves_once for kind in job.layout.islands]
        self._idle_rounds = 0

    @abc.abstractmethod
    def settle(self, islands: Islands, stored: dict[str, Any] | None = None) -> None:
        """Makes the islands, the snapshot and the checkpointer. `stored` is a checkpoint's state, to go on from."""

    @abc.abstractmethod
    def _patience_and_stake(self) -> tuple[float, float]:
        """As `StopRule` takes them."""

    @abc.abstractmethod
    def _decoded(self, champion: Floats) -> Any: ...

    @abc.abstractmethod
    def _finish(self, stop: str, rule: stop_rule.StopRule) -> Result | Handover: ...

    def _budget(self) -> float:
        """The evaluations at which the islands stop."""
        return self._job.options.evaluations or math.inf

    def _reason_to_stop(self, rule: stop_rule.StopRule, budget: float) -> str | None:
        now = self._now
        return rule.reason(now.evaluations, now.evaluations >= budget, now.champions.costs[0], now.gain, False)

    def _between_rounds(self, now: Snapshot, budget: float) -> Snapshot:
        return now

    def _front(self, champions: Champions) -> tuple[tuple[float, float], ...]:
        """As `Progress` has it."""
        return ()

    def run(self, interrupt: threading.Event, report: Callable[[Progress], None]) -> Result | Handover:
        options = self._job.options
        limits = dataclasses.replace(options, target=None if options.target is None else self._job.target_merit)
        patience, stake = self._patience_and_stake()
        rule = stop_rule.StopRule(limits, patience, interrupt, self._now.seconds, stake, self._ending_share)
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
        elif is_resumed and self._now.evaluations == evaluations_before and stop in stop_rule.REASONS:
            self._warn(
                "The run had already met its limit. Limits count from its first start: give a larger one to go on."
            )
        return self._finish(stop, rule)

    def _evolve(self, rule: stop_rule.StopRule, budget: float, report: Callable[[Progress], None]) -> str:
        """Returns why it stopped."""
        shown = Progress(rule.seconds, self._now.evaluations, None)

        def meanwhile() -> None:
            self._checkpointer.begin_if_due(self._now, rule.seconds)
            # With many islands a round is long, and the user should see that it is moving.
            if rule.seconds - shown.seconds > _QUIET_SECONDS:
                report(dataclasses.replace(shown, seconds=rule.seconds, evaluations=self._now.evaluations_so_far))

        while not (stop := self._reason_to_stop(rule, budget) or self._idleness()):
            self._checkpointer.begin_if_due(self._now, rule.seconds)
            before, now = self._now.evaluations, self._after_round(rule, budget, meanwhile)
            self._now, self._idle_rounds = now, self._idle_rounds + 1 if now.evaluations == before else 0
            if now.rounds == 1 and not rule.cannot_wait():
                self._checkpointer.begin(now, rule.seconds)
            best, front = shown.best, self._front(now.champions)
            if now.champions.costs[0] < (best.merit if best else math.inf):
                began, best = rule.seconds, self._decoded(now.champions.chromosomes[0])
                rule.allow_for(_DECODING_SHARE * (rule.seconds - began) * len(front))
            diversity = statistics.fmean(one.diversity for one in now.islands.reports)
            report(shown := Progress(rule.seconds, now.evaluations, best, front, diversity))
        return stop

    def _idleness(self) -> str | None:
        return "stalled" if self._idle_rounds >= _MOST_IDLE_ROUNDS and self._job.options.seconds is None else None

    def _after_round(self, rule: stop_rule.StopRule, budget: float, meanwhile: Callable[[], None]) -> Snapshot:
        now, chunks = self._now, self._longest_chunks
        wanted, wanted_next = self._expected(now.rounds), self._expected(now.rounds + 1)
        share = (budget - now.evaluations) / sum(wanted)
        if share < 1:
            self._checkpointer.freeze(now)
        goes_by_rounds = self._job.layout.migration.is_synchronous or (any(self._evolves_once) and not now.rounds)
        length = 1 if goes_by_rounds else max(int(min(share, ASYNCHRONOUS_ROUNDS)), 1)
        has_room = now.evaluations + sum(wanted) + sum(wanted_next) <= budget
        turns, next_turns = self._turns(wanted, min(share, 1)), self._turns(wanted_next, 1) if has_room else []
        began, this = rule.seconds, Round(now.rounds, turns, standings(now.champions), length, next_turns)
        if not now.islands.evolve(this, rule.cannot_wait, meanwhile):
            self._checkpointer.freeze(dataclasses.replace(now, seconds=rule.seconds))
        turn_seconds = (rule.seconds - began) * min(now.islands.workers / np.count_nonzero(wanted), 1) / length
        rule.allow_for(turn_seconds * (1 if any(self._evolves_once) else min(sum(chunks) / sum(wanted), 1)))
        return self._between_rounds(now, budget).after_round(rule.seconds, self._job)

    def _expected(self, round_number: int) -> list[int]:
        """The evaluations of each island's turn."""
        wanted = self._wanted(round_number)
        if not any(self._evolves_once):
            return wanted
        usual = self._now.usual_turns(self._job.layout)
        return [usual[island] if once else wanted[island] for island, once in enumerate(self._evolves_once)]

    def _turns(self, expected: list[int], share: float) -> list[Turn]:
        """With this share of their evaluations. One `evolve` cannot be shortened, so of those some are left out."""
        turns, left = [], share * sum(itertools.compress(expected, self._evolves_once))
        for own, chunk, is_once in zip(expected, self._longest_chunks, self._evolves_once, strict=True):
            turns.append(Turn(int(left > 0), 0) if is_once else Turn.of(math.ceil(share * own), chunk))
            left -= own if is_once else 0
        return turns

    @functools.cached_property
    def _longest_chunks(self) -> list[int]:
        return list(map(self._job.longest_chunk, self._job.layout.islands))

    def _result(self, solutions: list[Any], evaluations: int, seconds: float, stop: str, **more: Any) -> Result:
        job, now, options = self._job, self._now, dataclasses.asdict(self._job.options)
        layout = {"algorithm": " ".join(job.layout.algorithms), "islands": len(job.layout.islands)}
        layout |= {"layout": f"{OWN}layout"} if job.layout.parts else {}
        result = Result(
            mission=job.profile.name,
            seed=options.pop("seed"),
            evaluations=evaluations,
            seconds=seconds,
            stop=stop,
            solutions=solutions,
            warnings=job.warnings,
            objectives=job.profile.objectives,
            title=job.profile.title,
            settings={"version": __version__, **options, **layout},
            recorded=now.history,
            recorded_migrations=now.migrations,
            make_populations=functools.partial(populations_of, self.problem, now.members()),
        )
        return job.described(dataclasses.replace(result, **more))
