"""Which host takes which islands next. It decides where and when an island works, and never what it finds."""

import collections
import math
from typing import NamedTuple

# A message carries about this much work, but no more than this share of the run so far, so that a limit is kept.
LONGEST_HAND_SECONDS, _HAND_SHARE_OF_RUN = 1.0, 0.05


class Hand(NamedTuple):
    islands: list[int]
    # Those that must first move to its host, and from where.
    moved: list[int]
    source: int


class Dealer:
    def __init__(self, islands: int, hosts: int) -> None:
        self.homes = [island % hosts for island in range(islands)]
        self._waiting: list[collections.deque[int]] = [collections.deque() for _ in range(hosts)]
        self._seconds_each = [math.inf] * hosts

    def clear(self) -> None:
        for waiting in self._waiting:
            waiting.clear()

    def add(self, island: int, is_next: bool = False) -> None:
        waiting = self._waiting[self.homes[island]]
        (waiting.appendleft if is_next else waiting.append)(island)

    def timed(self, host: int, seconds_each: float) -> None:
        self._seconds_each[host] = max(seconds_each, 1e-6)

    def deal(self, host: int, run_seconds: float) -> Hand:
        """A host with none left takes half of the longest queue, for good. So a slow node comes to hold fewer.

        Hands shrink as a queue does, so that the last islands are free to move.
        """
        own, moved, source = self._waiting[host], [], host
        if not own:
            lengths = list(map(len, self._waiting))
            source = lengths.index(max(lengths))
            own.extend(moved := [self._waiting[source].pop() for _ in range(lengths[source] // 2)])
            for island in moved:
                self.homes[island] = host
        seconds = min(LONGEST_HAND_SECONDS, _HAND_SHARE_OF_RUN * run_seconds)
        count = max(min(int(seconds / self._seconds_each[host]), len(own) // 3), 1) if own else 0
        return Hand([own.popleft() for _ in range(count)], moved, source)
