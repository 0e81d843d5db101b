"""When a run ends."""

import math
import threading
import time
from typing import NamedTuple

from archipelago.runs.options import Options

# With no limit of time or evaluations, a run ends here even if it is still improving.
LONGEST_DEFAULT_SECONDS = 180.0
# A gain counts if it is more than this share of the cost, and more than this much.
_RELATIVE_GAIN, _LEAST_GAIN = 1e-3, 1e-4
# A search has stalled after this many evaluations for each gene with no gain, or as many as that gain took.
_PATIENCE_PER_GENE = 1_000_000
# A target says that there is more to find.
_PATIENCE_WITH_TARGET = 10
# Polishing takes the last of a time limit: this long, or this share if that is less.
_POLISH_SECONDS, _POLISH_SHARE = 0.3, 0.15
# Beside the mean.
_SLOWEST_TURN = 2.0


class Gain(NamedTuple):
    """The last one that counted. It is of the fitness, which also shows gains while nothing is feasible."""

    evaluations: int = 0
    fitness: float = math.inf
    # From when something is feasible, a front is judged as a whole.
    is_of_front: bool = False

    def after(self, evaluations: int, fitness: float, is_of_front: bool = False) -> "Gain":
        counts = fitness + max(_RELATIVE_GAIN * fitness, _LEAST_GAIN) < self.fitness or is_of_front != self.is_of_front
        return Gain(evaluations, fitness, is_of_front) if counts else self


class StopRule:
    """Its clock starts, from the seconds already spent, when it is made."""

    def __init__(self, options: Options, genes: float, interrupt: threading.Event, spent_seconds: float) -> None:
        """`genes` counts for less where an evaluation takes longer."""
        self._options, self._interrupt, self._start = options, interrupt, time.monotonic() - spent_seconds
        self._may_stall = options.seconds is None and options.evaluations is None
        seconds = LONGEST_DEFAULT_SECONDS if self._may_stall else options.seconds
        self._limit_seconds, self._kept_seconds = seconds or math.inf, _POLISH_SECONDS
        self._patience = _PATIENCE_PER_GENE * genes * (1 if options.target is None else _PATIENCE_WITH_TARGET)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    def cannot_wait(self) -> bool:
        """Whether the round should be cut short."""
        kept_seconds = min(self._kept_seconds, _POLISH_SHARE * self._limit_seconds)
        return self._interrupt.is_set() or self.seconds >= self._limit_seconds - kept_seconds

    def allow_for(self, turn_seconds: float) -> None:
        """A turn cannot be cut short, so slow ones must not begin just before the limit."""
        self._kept_seconds = max(self._kept_seconds, _SLOWEST_TURN * turn_seconds)

    def reason(self, evaluations: int, budget_is_spent: bool, best_cost: float, gain: Gain) -> str | None:
        """Why to stop before another round, if at all."""
        has_stalled = evaluations - gain.evaluations >= max(self._patience, gain.evaluations)
        reasons = {
            "interrupted": self._interrupt.is_set(),
            "target": self._options.target is not None and best_cost <= self._options.target,
            "seconds": self.cannot_wait(),
            "evaluations": budget_is_spent,
            "stalled": self._may_stall and has_stalled,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)
