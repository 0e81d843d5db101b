"""Which host takes which islands next. It decides where and when an island works, and never what it finds."""

import collections
import math
from typing import NamedTuple

import numpy as np

# A message carries about this much work, but no more than this share of the run so far, so that a limit is kept.
LONGEST_HAND_SECONDS = 2.0
_HAND_SHARE_OF_RUN = 0.05
# A host's pace is a fading mean, in which its last hand has this weight. It is slow if it takes this much longer.
_NEWEST_WEIGHT = 0.25
_SLOW = 1.4


class Hand(NamedTuple):
    islands: list[int]
    # Those that must first move to its host, and from where.
    moved: list[int]
    source: int


class Scheduler:
    def __init__(self, islands: int, hosts: int) -> None:
        self.homes = [island % hosts for island in range(islands)]
        self._waiting: list[collections.deque[int]] = [collections.deque() for _ in range(hosts)]
        # By host: the length of its queue, and its seconds for a chunk, which are 0 until it has had one.
        self._lengths, self._paces = np.zeros(hosts, int), np.zeros(hosts)

    def clear(self) -> None:
        self._lengths[:] = 0
        for waiting in self._waiting:
            waiting.clear()

    def add(self, island: int, is_next: bool = False) -> None:
        waiting = self._waiting[home := self.homes[island]]
        (waiting.appendleft if is_next else waiting.append)(island)
        self._lengths[home] = len(waiting)

    def timed(self, host: int, seconds_each: float) -> None:
        self._paces[host] += (seconds_each - self._paces[host]) * (_NEWEST_WEIGHT if self._paces[host] else 1)

    def deal(self, host: int, run_seconds: float) -> Hand:
        """Hands shrink as a queue does, so that the last islands are free to move."""
        own = self._waiting[host]
        moved, source = ([], host) if own else self._relieve(host)
        fitting = min(LONGEST_HAND_SECONDS, _HAND_SHARE_OF_RUN * run_seconds) / (self._paces[host] or math.inf)
        islands = [own.popleft() for _ in range(max(min(int(fitting), len(own) // 3), 1) if own else 0)]
        self._lengths[host] = len(own)
        return Hand(islands, moved, source)

    def _relieve(self, host: int) -> tuple[list[int], int]:
        """It takes half the queue of the host that has most to do, for good. So a slow node comes to hold fewer.

        A busy host lets go only when its hand ends, and could then begin one itself. So it keeps the odd one, unless
        it is slow.
        """
        spare = (self._lengths + (self._paces > _SLOW * self._paces[host])) // 2
        source = int(np.argmax((spare > 0) * self._lengths * (self._paces + 1e-9)))
        moved = [self._waiting[source].pop() for _ in range(spare[source])]
        self._lengths[source] -= len(moved)
        for island in moved:
            self.homes[island] = host
            self.add(island)
        return moved, source
