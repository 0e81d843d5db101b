"""The `sweep` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from archipelago.cli.output import FAILED, show_text, warn
from archipelago.cli.progress import ProgressLine
from archipelago.cli.signals import kept_on_a_signal
from archipelago.cli.solve import Backend, Workers, joined
from archipelago.errors import InputError
from archipelago.reports.rows import printable, table
from archipelago.reports.terminal import sweep_misses, sweep_summary
from archipelago.runs.background import say
from archipelago.runs.options import Options

if TYPE_CHECKING:
    from archipelago.studies.sweeps.grid import Grid


def sweep(
    file: Annotated[Path, typer.Argument(help="A sweep file.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The sweep's folder. Runs that it holds are not made again.")
    ] = None,
    backend: Backend = None,
    workers: Workers = None,
    check: Annotated[bool, typer.Option("--check", help="Check and count the runs, and make none.")] = False,
) -> None:
    """Run a grid of settings times seeds, at equal evaluations, and compare the cells."""
    # Imported here, so that the other commands start sooner.
    from archipelago.studies.sweeps.grid import read_grid
    from archipelago.studies.sweeps.journal import RUNS_FILE, Journal, rules_in
    from archipelago.studies.sweeps.sweep import run_grid, runs_to_make

    options, grid = Options(0, backend=joined(backend), workers=workers), read_grid(file, rules_in(out))
    if out is None and not check:
        raise InputError("--out: is missing. Give the sweep's folder, or --check to run nothing.")
    say(_plan(grid))
    warn(grid.warnings)
    if out is None or check:
        return
    line = ProgressLine()
    with Journal.open(out, grid) as journal:
        say(f"{len(runs_to_make(grid, journal)):,} runs to make, and {len(journal.outcomes):,} already done.")
        with kept_on_a_signal(out, lambda: f"{len(journal.outcomes):,} runs"):
            result = run_grid(
                grid, journal, options, lambda progress: line.show_text(str(progress), progress.seconds, progress.done)
            )
    line.clear()
    show_text("\n".join([table(*sweep_summary(result)), *map(printable, sweep_misses(result))]))
    warn(result.warnings)
    say(f"Saved in {printable(str(out / RUNS_FILE))}")
    raise typer.Exit(FAILED if result.warnings else 0)


def _plan(grid: "Grid") -> str:
    cells, seeds = len(grid.cells), len(grid.seeds)
    return f"{cells * seeds:,} runs of {grid.cells[0].evaluations:,} evaluations: {cells:,} cells × {seeds:,} seeds."
