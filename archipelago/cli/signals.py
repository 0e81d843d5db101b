"""For the commands that keep a journal, and so go on when they are given again."""

import contextlib
import os
import signal
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FrameType

import typer

from archipelago.cli.output import FAILED
from archipelago.reports.rows import printable
from archipelago.runs.background import say


class _Signalled(BaseException):
    pass


@contextlib.contextmanager
def kept_on_a_signal(out: Path, kept: Callable[[], str]) -> Iterator[None]:
    """A signal or a full disk ends the command, which says what is `kept`."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    try:
        yield
    except _Signalled as stop:
        say(f"\nStopped, with {kept()} kept. The same command goes on from here.")
        # Neither a task under way nor the compiler can be waited for.
        os._exit(128 + stop.args[0])
    except OSError as error:
        say(f"\nCould not write in {printable(str(out))}: {error.strerror}. The same command goes on from here.")
        raise typer.Exit(FAILED) from None


def _stop(number: int, _: FrameType | None) -> None:
    signal.signal(number, signal.SIG_IGN)
    raise _Signalled(number)
