"""Makes a grid's runs, one on each worker at a time."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from archipelago.errors import warn_caller
from archipelago.files import csv_text, write_text
from archipelago.runs.background import join_backend
from archipelago.runs.options import Options
from archipelago.runs.tasks import as_they_end
from archipelago.studies.sweeps.cell import Cell
from archipelago.studies.sweeps.grid import Grid, SweepSource, read_grid
from archipelago.studies.sweeps.journal import RUNS_FILE, SUMMARY_FILE, Journal, rules_in
from archipelago.studies.sweeps.result import SweepResult
from archipelago.studies.sweeps.running import Finished, failed, finished
from archipelago.studies.sweeps.tables import tabulate

# The tables are written again as the runs end, but take at most this share of the time.
_WRITING_SHARE = 0.02


@dataclass(frozen=True)
class SweepProgress:
    done: int
    total: int
    failed: int
    seconds: float
    # None until a run has ended.
    seconds_left: float | None

    def __str__(self) -> str:
        left = "" if self.seconds_left is None else f", about {self.seconds_left:,.0f} s left"
        failures = f", {self.failed} failed" if self.failed else ""
        return f"{self.seconds:5.1f} s  {self.done:,} of {self.total:,} runs{failures}{left}"


def sweep(
    file: SweepSource,
    out: str | os.PathLike[str],
    *,
    backend: str = "threads",
    workers: int | None = None,
    progress: Callable[[SweepProgress], None] | None = None,
) -> SweepResult:
    """Make the runs of a sweep that the folder `out` lacks, and write its tables there.

    `file` may also be a dict with a file's keys. There the missions, algorithms, graphs and policies may be objects.
    """
    join_backend(backend)
    options, grid = Options(0, backend=backend, workers=workers), read_grid(file, rules_in(out))
    warn_caller(grid.warnings)
    _check_arrival(grid, options)
    with Journal.open(out, grid) as journal:
        result = run_grid(grid, journal, options, progress or (lambda _: None))
    warn_caller(result.warnings)
    return result


def _check_arrival(grid: Grid, options: Options) -> None:
    objects = {id(own): (name, own) for cell in grid.cells for name, own in cell.job(0).own_objects}
    if objects and options.backend != "threads":
        from archipelago.runs.backends import check_arrival, open_pool

        with contextlib.ExitStack() as stack:
            if pool := open_pool(options.backend, 1, stack):
                check_arrival(pool, list(objects.values()))


def runs_to_make(grid: Grid, journal: Journal) -> list[tuple[Cell, int]]:
    """A seed at a time, so that a sweep that is cut short has some of every cell."""
    cells = list({cell.key: cell for cell in grid.cells}.values())
    return [(cell, seed) for seed in grid.seeds for cell in cells if (cell.key, seed) not in journal.outcomes]


def run_grid(grid: Grid, journal: Journal, options: Options, progress: Callable[[SweepProgress], None]) -> SweepResult:
    """Of the `options`, only the back end and the workers count."""
    waiting, began, failures, next_writing = runs_to_make(grid, journal), time.monotonic(), 0, 0.0
    total = len(waiting) + len(journal.outcomes)
    try:
        with contextlib.closing(_endings(waiting, options)) as endings:  # type: ignore[type-var]
            for ended, (outcome, result_json) in enumerate(endings, 1):
                journal.add(outcome, result_json)
                failures, now = failures + (outcome.status == "failed"), time.monotonic()
                if now >= next_writing:
                    _write_tables(grid, journal)
                    next_writing = now + (time.monotonic() - now) / _WRITING_SHARE
                seconds_left = (now - began) / ended * (len(waiting) - ended)
                progress(SweepProgress(len(journal.outcomes), total, failures, now - began, seconds_left))
    finally:
        result = _write_tables(grid, journal)
    return result


def _write_tables(grid: Grid, journal: Journal) -> SweepResult:
    result = tabulate(grid, journal.outcomes, journal.path)
    if result.run_rows:
        write_text(journal.path / RUNS_FILE, csv_text(result.run_rows))
        write_text(journal.path / SUMMARY_FILE, csv_text(result.summary_rows))
    return result


def _endings(runs: list[tuple[Cell, int]], options: Options) -> Iterator[Finished]:
    """The runs, in the order in which they end. Closing it abandons the runs that are under way."""
    yield from _side_by_side([run for run in runs if run[0].layout.scheduler == "rounds"], options)
    for cell, seed in (run for run in runs if run[0].layout.scheduler == "pygmo"):
        # A whole archipelago has all the workers for its islands.
        try:
            ending = finished(None, cell.key, cell.job(seed, options.backend, options.workers))
        except Exception as error:
            ending = failed(cell, seed, error)
        yield ending


def _side_by_side(runs: list[tuple[Cell, int]], options: Options) -> Iterator[Finished]:
    endings = as_they_end(runs, lambda run: (finished, run[0].key, run[0].job(run[1])), options)
    with contextlib.closing(endings):  # type: ignore[type-var]
        for run, ending in endings:
            yield failed(*run, ending) if isinstance(ending, Exception) else ending
