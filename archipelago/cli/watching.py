"""Sees a run through at the terminal: its progress, its signals, its result and its exit status."""

import contextlib
import os
import signal
import sys
from pathlib import Path
from types import FrameType
from typing import NoReturn

import typer

from archipelago.cli.output import FAILED, show_text, warn
from archipelago.cli.progress import ProgressLine
from archipelago.errors import InputError, InstallationError, cause_of
from archipelago.files import usable_name, write_bytes
from archipelago.islands.room import lack_behind
from archipelago.reports.rows import printable
from archipelago.reports.terminal import mission_summary, result_text
from archipelago.results.result import RESULT_FILE, Result
from archipelago.runs.background import Run, say
from archipelago.runs.folder import RunFolder
from archipelago.runs.jobs.mission_job import MissionJob
from archipelago.runs.state.checkpoint import LATEST

_FRONT_FILE = "front.png"


def watch_to_the_end(run: Run, as_json: bool) -> NoReturn:
    assert run.folder is not None
    assert isinstance(run.job, MissionJob)
    say(f"{mission_summary(run.job.profile, run.job.may_add_dsms)}, seed {run.job.options.seed}")
    warn(run.job.warnings)
    result, signals = _watched(run, run.folder)

    failures = run.folder.save(result)
    saved = [] if RESULT_FILE in failures else [f"Saved in {run.folder.path / RESULT_FILE}"]
    if saved and result.is_front and result.solutions and not signals:
        try:
            saved[0] += f", with a plot in {_saved_front(result, run.folder.path).name}"
        except OSError as error:
            failures[_FRONT_FILE] = error
    if as_json:
        show_text(result.to_json(), end="")
    elif result.solutions:
        show_text(result_text(result))
    if not result.solutions:
        say(result.failure())
    warn(result.warnings[len(run.job.warnings) :])
    advice = _how_to_resume(run.folder) if signals or RESULT_FILE in failures else ""
    lost = [f"Could not save {run.folder.path / name}: {error.strerror}." for name, error in failures.items()]
    say("\n".join(map(printable, [*saved, *lost])) + advice)
    raise typer.Exit(128 + signals[0] if signals else FAILED if failures or not result.solutions else 0)


def _saved_front(result: Result, folder: Path) -> Path:
    # Imported here, since matplotlib is slow to load.
    from archipelago.reports.figures import is_our_picture, picture_of

    path = usable_name(folder / _FRONT_FILE, is_our_picture)
    write_bytes(path, picture_of(result.plot))
    return path


def _watched(run: Run, folder: RunFolder) -> tuple[Result, list[int]]:
    """The result, and the signals that came. None of them can interrupt the saving that follows."""
    line, signals = ProgressLine(), []

    def stop(number: int, _: FrameType | None) -> None:
        signals.append(number)
        if not run.interrupt():
            # A scheduler's job will be run again with `resume`, so only a person's Ctrl-C gives the folder back.
            if number == signal.SIGINT:
                folder.abandon()
            with contextlib.suppress(OSError):
                os.write(sys.stderr.fileno(), b"\nStopped before the search began.\n")
            # The compiler cannot be interrupted, and a clean exit would wait for it.
            os._exit(128 + number)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    try:
        return run.wait(line.show), signals
    except Exception as error:
        folder.abandon()
        if isinstance(error, InputError | InstallationError):
            raise
        say(f"\nThe run failed: {printable(lack_behind(cause := cause_of(error)) or cause)}{_how_to_resume(folder)}")
        raise typer.Exit(FAILED) from error
    finally:
        line.clear()


def _how_to_resume(folder: RunFolder) -> str:
    return f"\nTo go on: archipelago resume {printable(str(folder.path))}" if (folder.path / LATEST).exists() else ""
