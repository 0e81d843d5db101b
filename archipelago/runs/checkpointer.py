"""When checkpoints are written."""

import dataclasses
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from archipelago.runs.checkpoint import write_checkpoint
from archipelago.runs.snapshot import Snapshot
from archipelago.scores import Floats

# From the start of one to the start of the next. Writing takes time, so it is well inside ten seconds.
_SECONDS_BETWEEN = 8.0


class Checkpointer:
    """A run that resumes takes the very steps of one that was not stopped, whatever its new budget.
    So turns that were shortened to fit a budget are never stored."""

    def __init__(self, folder: Path | None, seed: int, warn: Callable[[str], None], final_best: Floats) -> None:
        self._folder, self._seed, self._warn = folder, seed, warn
        # The best chromosome with which the run has ever ended, as one row or none.
        self.final_best = final_best
        self._frozen: Snapshot | None = None
        self._written_at, self._has_failed = time.monotonic(), False

    def freeze(self, snapshot: Snapshot) -> None:
        """From now on, store this in place of anything later."""
        self._frozen = self._frozen or dataclasses.replace(snapshot, islands=list(snapshot.islands))

    def write_if_due(self, snapshot: Snapshot, seconds: float) -> None:
        if time.monotonic() - self._written_at >= _SECONDS_BETWEEN:
            self.write(snapshot, seconds)

    def write(self, snapshot: Snapshot, seconds: float) -> None:
        """A failure is reported once, and the search goes on: its result may yet be saved, or printed."""
        if self._folder is None:
            return
        self._written_at = time.monotonic()
        state: dict[str, Any] = (self._frozen or dataclasses.replace(snapshot, seconds=seconds)).to_state()
        try:
            write_checkpoint(self._folder, {"seed": self._seed, "final_best": self.final_best, **state})
            self._has_failed = False
        except OSError as error:
            if not self._has_failed:
                self._warn(f"Could not write a checkpoint in {self._folder}: {error.strerror}. The last one is whole.")
            self._has_failed = True
