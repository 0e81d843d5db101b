"""When a run ends."""

import math
import threading
import time

from archipelago.algorithms.gains import Gain
from archipelago.runs.options import Options

REASONS = ("interrupted", "target", "seconds", "evaluations", "stalled")
# With no limit of time or evaluations, a run ends here even if it is still improving.
LONGEST_DEFAULT_SECONDS = 180.0
# A search has stalled after so many evaluations with no gain, or as many as that gain took. A race needs about as many
# for a short chromosome as for a long one, and more if it shares them with a low-fidelity model.
PATIENCE_PER_GENE = 1_000_000
RACE_PATIENCE = 20_000_000
MULTI_FIDELITY_PATIENCE = 36_000_000
# For a problem that is no mission, whose evaluations are slower. It is the whole budget of the CEC competitions.
PLAIN_PATIENCE_PER_GENE = 10_000
# Once it is settled it waits for this share of that, and no more than this.
_SETTLED_SHARE = 0.5
_MOST_SETTLED_PATIENCE = 6_500_000
_SETTLED_RACE_PATIENCE = 3_000_000
# Where a race has left less than this to save, it waits that much less, down to this share.
RACE_STAKE_KM_S = 1.0
_LEAST_STAKE_SHARE = 0.5
# A target says that there is more to find.
_PATIENCE_WITH_TARGET = 10
# Polishing takes the last of a time limit: this long, or this share if that is less.
_POLISH_SECONDS = 0.5
_POLISH_SHARE = 0.15
# Beside the mean.
_SLOWEST_TURN = 2.0


class StopRule:
    """Its clock starts, from the seconds already spent, when it is made."""

    def __init__(
        self,
        options: Options,
        patience: float,
        interrupt: threading.Event,
        spent_seconds: float,
        stake: float = 0.0,
        ending_share: float = 0.0,
    ) -> None:
        """It has all its `patience` only while the best cost is over the `stake`, which only a race has.

        The islands leave the `ending_share` of a time limit unused.
        """
        self._stake = stake
        self._options, self._interrupt, self._start = options, interrupt, time.monotonic() - spent_seconds
        self._may_stall = options.seconds is None and options.evaluations is None
        seconds = LONGEST_DEFAULT_SECONDS if self._may_stall else options.seconds
        self._last_seconds, self._kept_seconds = seconds or math.inf, _POLISH_SECONDS
        self._limit_seconds = self._last_seconds * (1 - ending_share)
        most_settled = _SETTLED_RACE_PATIENCE if stake else _MOST_SETTLED_PATIENCE
        self._patience, self._settled_patience = patience, min(_SETTLED_SHARE * patience, most_settled)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    def cannot_wait(self) -> bool:
        """Whether the round should be cut short."""
        kept_seconds = min(self._kept_seconds, _POLISH_SHARE * self._limit_seconds)
        return self._interrupt.is_set() or self.seconds >= self._limit_seconds - kept_seconds

    def is_over(self) -> bool:
        """Whether even what follows the islands should be cut short."""
        return self._interrupt.is_set() or self.seconds >= self._last_seconds

    def allow_for(self, turn_seconds: float) -> None:
        """A chunk of a turn cannot be cut short, so slow ones must not begin just before the limit."""
        self._kept_seconds = max(self._kept_seconds, _SLOWEST_TURN * turn_seconds)

    def share_spent(self, evaluations: int) -> float:
        """The share of the time or of the evaluations, whichever is more."""
        return max(self.seconds / self._limit_seconds, evaluations / (self._options.evaluations or math.inf))

    def has_stalled(self, evaluations: int, best_cost: float, gain: Gain, is_settled: bool, factor: float = 1) -> bool:
        share = max(best_cost / self._stake, _LEAST_STAKE_SHARE) if self._stake and best_cost < self._stake else 1.0
        patience = self._settled_patience if is_settled else share * self._patience
        return evaluations - gain.evaluations >= max(factor * patience, gain.evaluations)

    def reason(
        self, evaluations: int, budget_is_spent: bool, best_cost: float, gain: Gain, is_settled: bool
    ) -> str | None:
        """Why to stop before another round, if at all."""
        factor = 1 if self._options.target is None else _PATIENCE_WITH_TARGET
        reasons = {
            "interrupted": self._interrupt.is_set(),
            "target": self._options.target is not None and best_cost <= self._options.target,
            "seconds": self.cannot_wait(),
            "evaluations": budget_is_spent,
            "stalled": self._may_stall and self.has_stalled(evaluations, best_cost, gain, is_settled, factor),
        }
        return next((reason for reason, holds in reasons.items() if holds), None)
