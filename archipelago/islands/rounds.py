"""The coordinator, which has the islands evolve a round at a time, so that one seed gives one result.

pygmo lets an island publish its migrants the moment it ends, so what a neighbour finds depends on timing. Here a
round's migrants are released together, once every island has ended. The islands stay with their hosts: the coordinator
holds only their last reports.

A thread that would wait for a round's end gives an island whose neighbours have ended a head start on its next turn.
That counts only once the next round orders the very same chunk, so a run that stops first never sees it.
"""

import collections
import functools
import operator
import queue
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple, Self

from archipelago.islands.graphs import Topology
from archipelago.islands.hosts import Host
from archipelago.islands.island_state import Chunk, IslandState
from archipelago.islands.island_store import HeadStart, IslandStore, Maker
from archipelago.islands.reports import Report
from archipelago.islands.scheduler import Scheduler
from archipelago.islands.turns import Setup

# Asynchronous islands still meet, for the stop rules, after this many rounds on average.
ASYNCHRONOUS_ROUNDS = 8
_POLL_SECONDS = 0.5

Reader = Callable[[IslandState], Any]


class Turn(NamedTuple):
    """With no chunks, the island rests. With no evaluations, a chunk is as long as the algorithm makes it."""

    chunks: int
    evaluations_each: int

    @classmethod
    def of(cls, evaluations: int, longest_chunk: int) -> Self:
        chunks = -(-evaluations // longest_chunk)
        return cls(chunks, chunks and -(-evaluations // chunks))


class Round(NamedTuple):
    number: int
    # By island.
    turns: Sequence[Turn]
    # The run's standings: an island reports only the champions that would change them.
    to_beat: bytes = b""
    # If asynchronous, how many turns an island has on average.
    length: int = 1
    # The turns that the next round will probably have, if there may be one.
    next_turns: Sequence[Turn] = ()


class _Ended(NamedTuple):
    host: int
    islands: list[int]
    began: float
    outcome: Future[list[Report]]


class Rounds:
    def __init__(self, hosts: Sequence[Host], topology: Topology, setup: Setup) -> None:
        self._hosts, self._is_synchronous = hosts, setup.migration.is_synchronous
        self._sources = functools.partial(topology.sources, is_p2p=setup.migration.is_p2p)
        self.workers, self._began = sum(host.workers for host in hosts), time.monotonic()
        self._ended: queue.SimpleQueue[_Ended] = queue.SimpleQueue()
        self._head_starts: dict[int, HeadStart] = {}
        for host in hosts:
            host.open(setup)

    def settle(self, make: Maker, stored: Sequence[Any], to_beat: bytes = b"") -> None:
        """Each host makes its own islands. Those that are `stored` may be from the middle of a round."""
        self._scheduler, self._changed = Scheduler(len(stored), len(self._hosts)), set(range(len(stored)))

        def start(host: Host, numbers: list[int]) -> Callable[[], list[Report]]:
            return host.start(IslandStore.settle, make, {number: stored[number] for number in numbers}, to_beat).result

        reports = self._asked(range(len(stored)), start)()
        # They are kept up to date as each island ends a chunk.
        self.reports: list[Report] = [reports[number] for number in range(len(stored))]
        self.evaluations = sum(report.evaluations for report in self.reports)

    def read(self, function: Reader, numbers: Sequence[int] | None = None) -> list[Any]:
        """The function of each island, or of those that are named, worked out where it lives."""
        numbers = range(len(self.reports)) if numbers is None else numbers
        answers = self._asked(numbers, lambda host, own: host.reading(function, own))()
        return [answers[number] for number in numbers]

    def changes(self, function: Reader) -> Callable[[], dict[int, Any]]:
        """It returns at once. What it returns gives the function of each island that has worked since the last call."""
        changed, self._changed = self._changed, set()
        return self._asked(changed, lambda host, own: host.reading(function, own))

    def evolve(
        self, this: Round, should_stop: Callable[[], bool] = bool, meanwhile: Callable[[], object] = bool
    ) -> bool:
        """Finish this round. Returns whether it got that far. `meanwhile` is called twice a second."""
        offered, turns_left = self._offered(this.number), self._queue_up(this)
        # The turns that no island is yet in line for.
        spare = turns_left * (this.length - 1)
        # A chunk that waits for a worker cannot be called back, so long ones do not queue.
        may_queue = all(turn.chunks <= 1 for turn in this.turns)
        idle = [place for place, host in enumerate(self._hosts) for _ in range(host.workers + host.queued * may_queue)]
        busy = sum(not should_stop() and self._start(place, this, offered) for place in idle)
        failure, polled = None, time.monotonic()
        while busy:
            if time.monotonic() - polled >= _POLL_SECONDS:
                polled = time.monotonic()
                meanwhile()
            try:
                ended = self._ended.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            busy, failure = busy - 1, failure or ended.outcome.exception()
            for island, report in self._noted(ended):
                if not self._is_synchronous:
                    offered[island] = report.migrants
                if report.chunks or spare:
                    self._scheduler.add(island, is_next=report.chunks > 0)
                    spare -= not report.chunks
                else:
                    turns_left -= 1
            if not (failure or should_stop()):
                busy += (has_more := self._start(ended.host, this, offered))
                if busy and not has_more:
                    self._give_head_start(self._hosts[ended.host], this)
        if failure:
            raise failure
        return not turns_left

    def _offered(self, round_number: int) -> list[bytes]:
        """After a resume, some islands may have ended this round already."""
        offered = [report.migrants for report in self.reports]
        ahead = [at for at, report in enumerate(self.reports) if report.rounds > round_number and self._is_synchronous]
        for island, migrants in zip(ahead, self.read(operator.attrgetter("earlier_migrants"), ahead), strict=True):
            offered[island] = migrants
        return offered

    def _queue_up(self, this: Round) -> int:
        """Returns how many islands have a turn to take."""
        ready = [
            island
            for island, (report, turn) in enumerate(zip(self.reports, this.turns, strict=True))
            if turn.chunks and (report.rounds <= this.number or not self._is_synchronous)
        ]
        self._scheduler.clear()
        # Those with a head start come last, when it is over.
        for island in sorted(ready, key=self._head_starts.__contains__):
            self._scheduler.add(island)
        return len(ready)

    def _start(self, place: int, this: Round, offered: list[bytes]) -> bool:
        """Give this host its next islands, if there are any."""
        host, began = self._hosts[place], time.monotonic()
        hand = self._scheduler.deal(place, began - self._began if host.is_remote else 0.0)
        if not hand.islands:
            return False
        if hand.moved:
            host.take_over(hand.moved, self._hosts[hand.source])
        begun = {one: self._head_starts.pop(one) for one in hand.islands if one in self._head_starts}
        chunks = [self._chunk(one, this, offered) for one in hand.islands]
        outcome = host.start(IslandStore.work, chunks, this.to_beat, begun)
        outcome.add_done_callback(lambda _: self._ended.put(_Ended(place, hand.islands, began, outcome)))
        self._changed.update(hand.islands)
        return True

    def _give_head_start(self, host: Host, this: Round) -> None:
        if host.is_remote or host.workers == 1 or not (this.next_turns and self._is_synchronous):
            return
        upcoming, offered = Round(this.number + 1, this.next_turns), [report.migrants for report in self.reports]

        def has_ended(island: int) -> bool:
            return self.reports[island].rounds > this.number or not this.turns[island].chunks

        for island, turn in enumerate(upcoming.turns):
            if not turn.chunks or island in self._head_starts or not has_ended(island):
                continue
            if all(map(has_ended, self._sources(island, len(offered), upcoming.number))):
                chunk = self._chunk(island, upcoming, offered)
                self._head_starts[island] = HeadStart(chunk, host.start(IslandStore.after, chunk))
                return

    def _chunk(self, island: int, this: Round, offered: list[bytes]) -> Chunk:
        report, turn = self.reports[island], this.turns[island]
        number = this.number if self._is_synchronous else report.rounds
        sources = [] if report.chunks else self._sources(island, len(offered), number)
        arrivals = {source: offered[source] for source in sources}
        return Chunk(island, number, turn.evaluations_each, turn.chunks, arrivals, this.number)

    def _noted(self, ended: _Ended) -> list[tuple[int, Report]]:
        # A checkpoint may have read them before they ended.
        self._changed.update(ended.islands)
        if ended.outcome.exception():
            return []
        self._scheduler.timed(ended.host, (time.monotonic() - ended.began) / len(ended.islands))
        reported = list(zip(ended.islands, ended.outcome.result(), strict=True))
        for island, report in reported:
            self.evaluations += report.evaluations - self.reports[island].evaluations
            self.reports[island] = report
        return reported

    def _asked(
        self, numbers: Iterable[int], start: Callable[[Host, list[int]], Callable[[], list[Any]]]
    ) -> Callable[[], dict[int, Any]]:
        """All the hosts begin at once. What it returns waits for their answers, by island."""
        by_host = collections.defaultdict(list)
        for number in numbers:
            by_host[self._scheduler.homes[number]].append(number)
        asked = [(own, start(self._hosts[place], own)) for place, own in by_host.items()]
        return lambda: {number: answer for own, wait in asked for number, answer in zip(own, wait(), strict=True)}
