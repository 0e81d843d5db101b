"""The `solve` and `resume` commands."""

from pathlib import Path
from typing import Annotated

import typer

from archipelago.cli.watching import watch_to_the_end
from archipelago.islands.backends.launcher import launched_tasks
from archipelago.runs.background import Run, join_backend
from archipelago.runs.folder import RunFolder
from archipelago.runs.jobs.making import new_job
from archipelago.runs.options import DEFAULT_LAYOUT, DEFAULT_TOP, Options, random_seed

Seconds = Annotated[float | None, typer.Option(help="Stop this long after the first evaluation.")]
Evaluations = Annotated[float | None, typer.Option(metavar="N", help="Stop after this many, such as 2e7.")]
Target = Annotated[
    float | None,
    typer.Option(
        metavar="COST", help="Stop at this cost: km/s, or for low thrust kg. Under the mass objective, at this mass."
    ),
]
Backend = Annotated[str | None, typer.Option(help="threads, processes or mpi. Default: threads, or mpi under mpiexec.")]
Workers = Annotated[int | None, typer.Option(help="How many threads or processes. Default: one a core.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result file, and nothing else.")]


def solve(
    mission: Annotated[str, typer.Argument(help="A name from the catalogue, or the path of a mission file.")],
    seed: Annotated[int | None, typer.Option(help="Left out: a random seed, which is printed and stored.")] = None,
    seconds: Seconds = None,
    evaluations: Evaluations = None,
    target: Target = None,
    top: Annotated[int, typer.Option(help="How many different flyby sequences to return.")] = DEFAULT_TOP,
    algorithm: Annotated[
        str | None, typer.Option(help="One that `list` names. Default: the layout's, or auto.")
    ] = None,
    layout: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="The islands, their graph and their migration.")
    ] = DEFAULT_LAYOUT,
    islands: Annotated[int | None, typer.Option(help="How many islands. Default: the layout's.")] = None,
    backend: Backend = None,
    workers: Workers = None,
    start: Annotated[
        Path | None, typer.Option(metavar="RESULT", help="Begin from an earlier run's folder or result file.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run's folder. Default: a new one under runs/.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Search for the flybys and dates, and print the best itinerary and the best sequences.

    With no limit given, it stops once the search stalls. Ctrl-C keeps the best so far.
    """
    backend = joined(backend)
    seed = random_seed() if seed is None else seed
    options = Options(seed, seconds, evaluations, target, top, islands=islands, workers=workers)  # type: ignore[arg-type]
    job = new_job(mission, options, layout, algorithm, start, backend)
    watch_to_the_end(Run(job, RunFolder.claim(job, out)), as_json)


def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
    seconds: Seconds = None,
    evaluations: Evaluations = None,
    target: Target = None,
    backend: Backend = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Go on from a run's last checkpoint, on any back end.

    New limits replace the old ones, and count from the run's first start.
    """
    limits = {"seconds": seconds, "evaluations": evaluations, "target": target}
    watch_to_the_end(Run.resumed(folder, limits, joined(backend), workers), as_json)


def joined(backend: str | None) -> str:
    backend = backend or ("threads" if launched_tasks() == 1 else "mpi")
    join_backend(backend)
    return backend
