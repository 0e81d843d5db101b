"""Progress on standard error: one line redrawn in a terminal, an occasional line in a log."""

import math
import shutil
import sys

from archipelago.reports.rows import printable
from archipelago.runs.progress import Progress

_SECONDS_BETWEEN_NEWS = 1.0
_SECONDS_BETWEEN_REPEATS = 10.0


class ProgressLine:
    def __init__(self) -> None:
        self._is_live = sys.stderr.isatty()
        self._shown_seconds = -math.inf
        self._shown_news: object = None

    def show(self, progress: Progress) -> None:
        self.show_text(str(progress), progress.seconds, progress.best and f"{progress.best.figure[0]:.4f}")

    def show_text(self, text: str, seconds: float, news: object) -> None:
        """A log gets a line sooner if `news` has changed."""
        line = printable(text)
        if self._is_live:
            self._write(f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K")
            return
        pause = _SECONDS_BETWEEN_REPEATS if news == self._shown_news else _SECONDS_BETWEEN_NEWS
        if seconds - self._shown_seconds >= pause:
            self._shown_seconds, self._shown_news = seconds, news
            self._write(f"{line}\n")

    def clear(self) -> None:
        self._write("\r\x1b[K\n" if self._is_live else "\n")

    def _write(self, text: str) -> None:
        try:
            print(text, end="", file=sys.stderr, flush=True)
        except OSError:
            # Whoever was reading has gone. The result is still wanted.
            self._shown_seconds = math.inf
