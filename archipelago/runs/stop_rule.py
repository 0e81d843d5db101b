"""When a run ends."""

import math
import threading
import time

from archipelago.algorithms.gains import Gain
from archipelago.runs.options import Options

# With no limit of time or evaluations, a run ends here even if it is still improving.
LONGEST_DEFAULT_SECONDS = 180.0
# A search has stalled after this many evaluations for each gene with no gain, or as many as that gain took.
_PATIENCE_PER_GENE = 1_000_000
# It has also stalled once its best has been found by an independent start for each gene, and this many for each
# number of flybys. Something better is then much harder to find than that best was.
_STARTS_PER_FLYBY_COUNT = 4
# On a small mission the starts agree within a second, and a few more seconds often find a narrower, better basin.
_LEAST_EVALUATIONS_WITH_STARTS = 10_000_000
# While fewer starts than this have found it, the mission is hard, however short its chromosome.
FEW_STARTS, _LEAST_GENES_IF_HARD, _PATIENCE_IF_HARD = 3, 25, 2
# A target says that there is more to find.
_PATIENCE_WITH_TARGET = 10
# Polishing takes the last of a time limit: this long, or this share if that is less.
_POLISH_SECONDS, _POLISH_SHARE = 0.5, 0.15
# Beside the mean.
_SLOWEST_TURN = 2.0


class StopRule:
    """Its clock starts, from the seconds already spent, when it is made."""

    def __init__(
        self, options: Options, genes: float, flyby_counts: int, interrupt: threading.Event, spent_seconds: float
    ) -> None:
        self._options, self._interrupt, self._start = options, interrupt, time.monotonic() - spent_seconds
        self._may_stall = options.seconds is None and options.evaluations is None
        seconds = LONGEST_DEFAULT_SECONDS if self._may_stall else options.seconds
        self._limit_seconds, self._kept_seconds = seconds or math.inf, _POLISH_SECONDS
        factor = 1 if options.target is None else _PATIENCE_WITH_TARGET
        self._patience = _PATIENCE_PER_GENE * genes * factor
        self._patience_if_hard = _PATIENCE_IF_HARD * _PATIENCE_PER_GENE * max(genes, _LEAST_GENES_IF_HARD) * factor
        self._enough_starts = (genes + _STARTS_PER_FLYBY_COUNT * flyby_counts) * factor

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    def cannot_wait(self) -> bool:
        """Whether the round should be cut short."""
        kept_seconds = min(self._kept_seconds, _POLISH_SHARE * self._limit_seconds)
        return self._interrupt.is_set() or self.seconds >= self._limit_seconds - kept_seconds

    def allow_for(self, turn_seconds: float) -> None:
        """A spell of a turn cannot be cut short, so slow ones must not begin just before the limit."""
        self._kept_seconds = max(self._kept_seconds, _SLOWEST_TURN * turn_seconds)

    def reason(
        self, evaluations: int, budget_is_spent: bool, best_cost: float, gain: Gain, starts_at_best: int | None
    ) -> str | None:
        """Why to stop before another round, if at all. `starts_at_best` is None for a search that counts none."""
        is_hard = starts_at_best is not None and starts_at_best < FEW_STARTS
        patience = self._patience_if_hard if is_hard else self._patience
        has_stalled = evaluations - gain.evaluations >= max(patience, gain.evaluations)
        if starts_at_best is not None:
            starts_agree = starts_at_best >= self._enough_starts
            has_stalled = (has_stalled or starts_agree) and evaluations >= _LEAST_EVALUATIONS_WITH_STARTS
        reasons = {
            "interrupted": self._interrupt.is_set(),
            "target": self._options.target is not None and best_cost <= self._options.target,
            "seconds": self.cannot_wait(),
            "evaluations": budget_is_spent,
            "stalled": self._may_stall and has_stalled,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)
