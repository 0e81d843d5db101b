"""Progress on standard error: one line redrawn in a terminal, an occasional line in a log."""

import math
import shutil
import sys

from archipelago.reports.terminal import printable
from archipelago.runs.progress import Progress

_SECONDS_BETWEEN_GAINS, _SECONDS_BETWEEN_REPEATS = 1.0, 10.0


class ProgressLine:
    def __init__(self) -> None:
        self._is_live = sys.stderr.isatty()
        self._shown_seconds, self._shown_cost = -math.inf, ""

    def show(self, progress: Progress) -> None:
        line, cost = printable(str(progress)), f"{progress.best.cost:.4f}" if progress.best else ""
        if self._is_live:
            self._write(f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K")
            return
        pause = _SECONDS_BETWEEN_REPEATS if cost == self._shown_cost else _SECONDS_BETWEEN_GAINS
        if progress.seconds - self._shown_seconds >= pause:
            self._shown_seconds, self._shown_cost = progress.seconds, cost
            self._write(f"{line}\n")

    def clear(self) -> None:
        self._write("\r\x1b[K\n" if self._is_live else "\n")

    def _write(self, text: str) -> None:
        try:
            print(text, end="", file=sys.stderr, flush=True)
        except OSError:
            # Whoever was reading has gone. The result is still wanted.
            self._shown_seconds = math.inf
