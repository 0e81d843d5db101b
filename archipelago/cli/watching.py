"""Sees a run through at the terminal: its progress, its signals, its result and its exit status."""

import os
import signal
import sys
from collections.abc import Iterable
from types import FrameType
from typing import NoReturn

import typer

from archipelago.cli.progress import ProgressLine
from archipelago.errors import InputError, cause_of
from archipelago.islands.room import lack_behind
from archipelago.reports.terminal import mission_summary, printable, result_text
from archipelago.results.result import RESULT_FILE, Result
from archipelago.runs.background import Run, say
from archipelago.runs.checkpoint import LATEST
from archipelago.runs.folder import RunFolder

FAILED = 1
_FRONT_FILE = "front.png"


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {printable(warning)}")


def watch_to_the_end(run: Run, as_json: bool) -> NoReturn:
    assert run.folder is not None
    say(f"{mission_summary(run.job.mission, run.job.may_add_dsms)}, seed {run.job.options.seed}")
    warn(run.job.warnings)
    result, signals = _watched(run, run.folder)

    status, path = 0 if result.solutions else FAILED, printable(str(run.folder.path))
    try:
        run.folder.save(result)
        saved = f"Saved in {os.path.join(path, RESULT_FILE)}"
        if result.is_front and result.solutions and not signals:
            # Imported here, since matplotlib is slow to load.
            from archipelago.reports.figures import save_plot

            save_plot(result.plot, run.folder.path / _FRONT_FILE)
            saved += f", with a plot in {_FRONT_FILE}"
    except OSError as error:
        status, saved = FAILED, f"Could not save the result in {path}: {error.strerror}."
    if as_json:
        print(result.to_json(), end="", flush=True)
    elif result.solutions:
        print(result_text(result), flush=True)
    if not result.solutions:
        say(result.failure())
    warn(result.warnings[len(run.job.warnings) :])
    say(saved + _how_to_resume(run.folder) * bool(signals))
    raise typer.Exit(128 + signals[0] if signals else status)


def _watched(run: Run, folder: RunFolder) -> tuple[Result, list[int]]:
    """The result, and the signals that came. None of them can interrupt the saving that follows."""
    line, signals = ProgressLine(), []

    def stop(number: int, _: FrameType | None) -> None:
        signals.append(number)
        if not run.interrupt():
            # A scheduler's job will be run again with `resume`, so only a person's Ctrl-C gives the folder back.
            if number == signal.SIGINT:
                folder.abandon()
            os.write(sys.stderr.fileno(), b"\nStopped before the search began.\n")
            # The compiler cannot be interrupted, and a clean exit would wait for it.
            os._exit(128 + number)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    try:
        return run.wait(line.show), signals
    except Exception as error:
        folder.abandon()
        if isinstance(error, InputError):
            raise
        say(f"\nThe run failed: {printable(lack_behind(cause := cause_of(error)) or cause)}{_how_to_resume(folder)}")
        raise typer.Exit(FAILED) from error
    finally:
        line.clear()


def _how_to_resume(folder: RunFolder) -> str:
    return f"\nTo go on: archipelago resume {printable(str(folder.path))}" * (folder.path / LATEST).exists()
