"""Makes the tables from which kernels read the members of sets. A member is integrated when it is first needed."""

import collections
import threading

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.astro.member_table import STEP_COLUMNS, MemberTable
from archipelago.astro.state_table import StateTable
from archipelago.ephemeris.integrated import steps_over

_MOST_KEPT_STEPS = 3_000_000
_NO_STEPS = np.empty((0, STEP_COLUMNS))


class MemberStates:
    def __init__(self, named: StateTable, mu_km3_s2: float, starts: Floats, is_integrated: bool) -> None:
        """`starts` has a row for each member: a time, and its position and velocity then."""
        self._conics = MemberTable(named, mu_km3_s2, np.array(starts, order="C"), np.empty((0, 2)), _NO_STEPS)
        self.is_integrated, self._lock = is_integrated, threading.Lock()
        self._steps: collections.OrderedDict[int, Floats] = collections.OrderedDict()
        self._kept_steps = 0
        self._last: tuple[frozenset[int], MemberTable | None] = frozenset(), None

    def table_of(self, rows: Indices) -> MemberTable:
        """Any other member may read as NaN."""
        if not self.is_integrated:
            return self._conics
        wanted, (held, table) = np.unique(rows[rows >= 0]).tolist(), self._last
        if table is None or not held.issuperset(wanted):
            # A member that is not wanted has the first step, which is none.
            parts = [np.full((1, STEP_COLUMNS), np.nan), *map(self._steps_of, wanted)]
            ends, ranges = np.cumsum([len(part) for part in parts]), np.zeros((len(self._conics.starts), 2))
            ranges[wanted, 0], ranges[wanted, 1] = np.minimum(ends[:-1], ends[1:] - 1), ends[1:] - 1
            table = self._conics._replace(step_ranges=ranges, steps=np.vstack(parts))
            self._last = frozenset(wanted), table
        return table

    def _steps_of(self, row: int) -> Floats:
        with self._lock:
            if row in self._steps:
                self._steps.move_to_end(row)
                return self._steps[row]
        start, named = self._conics.starts[row], self._conics.named
        steps = steps_over(start[1:], float(start[0]), (named.first_mjd2000, named.last_mjd2000))
        with self._lock:
            self._kept_steps += len(steps) * (row not in self._steps)
            self._steps[row] = steps
            while self._kept_steps > _MOST_KEPT_STEPS:
                self._kept_steps -= len(self._steps.popitem(last=False)[1])
        return steps
