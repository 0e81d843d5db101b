"""When checkpoints are written."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from archipelago.runs.checkpoint import write_checkpoint
from archipelago.runs.snapshot import Snapshot

# A round may take longer than the last, so it aims well inside the ten seconds that are promised.
_SECONDS_BETWEEN = 7.0


class Checkpointer:
    """Holds the last whole round. A round that is cut short, by a signal, a fault or the budget, is never stored:
    so a run that resumes takes the very steps of one that was not stopped."""

    def __init__(
        self,
        folder: Path | None,
        seed: int,
        warn: Callable[[str], None],
        snapshot: Snapshot,
        earlier: dict[str, Any] | None,
    ) -> None:
        self._folder, self._seed, self._warn = folder, seed, warn
        self._snapshot, self._is_written, self._has_failed = snapshot, earlier is not None, False
        self._written_at, self._offered_at = -math.inf, time.monotonic()
        # The best chromosome with which the run has ever ended, as one row or none.
        self.final_best = earlier["final_best"] if earlier else snapshot.champions.chromosomes[:0]

    def offer(self, snapshot: Snapshot) -> None:
        now = time.monotonic()
        self._snapshot, self._is_written = snapshot, False
        if now + (now - self._offered_at) - self._written_at >= _SECONDS_BETWEEN:
            self.write()
        self._offered_at = time.monotonic()

    def end_with(self, best: Any) -> None:
        self.final_best, self._is_written = best, False
        self.write()

    def write(self) -> None:
        """A failure is reported once, and the search goes on: its result may yet be saved, or printed."""
        if self._folder is None or self._is_written:
            return
        self._written_at = time.monotonic()
        try:
            write_checkpoint(
                self._folder, {"seed": self._seed, "final_best": self.final_best, **self._snapshot.to_state()}
            )
            self._is_written, self._has_failed = True, False
        except OSError as error:
            if not self._has_failed:
                self._warn(f"Could not write a checkpoint in {self._folder}: {error.strerror}. The last one is whole.")
            self._has_failed = True
