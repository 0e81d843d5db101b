"""The `solve` command."""

import os
import signal
import sys
from pathlib import Path
from types import FrameType
from typing import Annotated

import typer

from archipelago.cli.progress import ProgressLine
from archipelago.errors import InputError
from archipelago.missions.catalogue import read_mission
from archipelago.reports.terminal import mission_summary, printable, result_text, revolutions_hint
from archipelago.runs.folder import RunFolder
from archipelago.runs.options import DEFAULT_ISLANDS, DEFAULT_TOP, Options, random_seed
from archipelago.runs.result import RESULT_FILE, Result
from archipelago.runs.solve import Run
from archipelago.runs.starts import read_starts

FAILED = 1


def solve(
    mission: Annotated[str, typer.Argument(help="A name from the catalogue, or the path of a mission file.")],
    seed: Annotated[int | None, typer.Option(help="Left out: a random seed, which is printed and stored.")] = None,
    seconds: Annotated[float | None, typer.Option(help="Stop this long after the first evaluation.")] = None,
    evaluations: Annotated[float | None, typer.Option(metavar="N", help="Stop after this many, such as 2e7.")] = None,
    target: Annotated[float | None, typer.Option(metavar="COST", help="Stop at this cost, in km/s.")] = None,
    top: Annotated[int, typer.Option(help="How many different flyby sequences to return.")] = DEFAULT_TOP,
    algorithm: Annotated[str, typer.Option(help="One of those that `list` names.")] = "auto",
    islands: Annotated[int, typer.Option(help="How many populations evolve side by side.")] = DEFAULT_ISLANDS,
    backend: Annotated[str, typer.Option(help="Where the islands run.")] = "threads",
    workers: Annotated[int | None, typer.Option(help="How many islands run at once. Default: one a core.")] = None,
    start: Annotated[
        Path | None, typer.Option(metavar="RESULT", help="Begin from an earlier run's folder or result file.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run's folder. Default: a new one under runs/.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result file, and nothing else.")] = False,
) -> None:
    """Search for the flybys and dates, and print the best itinerary and the best sequences.

    With no limit given, it stops once the search stalls. Ctrl-C keeps the best so far.
    """
    seed = random_seed() if seed is None else seed
    options = Options(seed, seconds, evaluations, target, top, algorithm, islands, backend, workers)  # type: ignore[arg-type]
    checked = read_mission(mission)
    run = Run(checked, options, read_starts(start, checked))
    folder = RunFolder(checked, out)
    _say(f"{mission_summary(checked)}, seed {seed}")
    result, signals = _watch(run, folder)

    status = 0 if result.solutions else FAILED
    try:
        folder.save(result)
        saved = f"Saved in {printable(str(folder.path / RESULT_FILE))}"
    except OSError as error:
        status, saved = (FAILED, f"Could not save the result in {printable(str(folder.path))}: {error.strerror}.")
    if as_json:
        print(result.to_json(), end="", flush=True)
    elif result.solutions:
        print(result_text(result), flush=True)
    if not result.solutions:
        _say(result.failure())
    if hint := revolutions_hint(checked):
        _say(hint)
    _say(saved)
    raise typer.Exit(128 + signals[0] if signals else status)


def _watch(run: Run, folder: RunFolder) -> tuple[Result, list[int]]:
    """The result, and the signals that came. None of them can interrupt the saving that follows."""
    line, signals = ProgressLine(), []

    def stop(number: int, _: FrameType | None) -> None:
        signals.append(number)
        if not run.interrupt():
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
        cause = printable(str(error).strip().rpartition("\n")[2])
        _say(f"\nThe run failed: {type(error).__name__}: {cause}")
        raise typer.Exit(FAILED) from error
    finally:
        line.clear()


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
