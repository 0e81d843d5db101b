"""`solve` and `resume`: a mission or a problem in, a ranked result out."""

import contextlib
import os
from collections.abc import Callable
from typing import Any

from archipelago.errors import warn_caller
from archipelago.results.result import Result
from archipelago.runs.background import Run, join_backend
from archipelago.runs.folder import RunFolder
from archipelago.runs.jobs.making import new_job
from archipelago.runs.layouts.reading import LayoutSource
from archipelago.runs.options import DEFAULT_LAYOUT, DEFAULT_TOP, Options, random_seed
from archipelago.runs.progress import Progress


def solve(
    mission: Any,
    *,
    seed: int | None = None,
    seconds: float | None = None,
    evaluations: int | None = None,
    target: float | None = None,
    top: int = DEFAULT_TOP,
    algorithm: Any = None,
    layout: LayoutSource = DEFAULT_LAYOUT,
    islands: int | None = None,
    backend: Any = "threads",
    workers: int | None = None,
    start: Result | str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Search a mission, by its name, its file or a dict of its keys, or any pygmo problem.

    The keywords are the command line's options. Here `algorithm` may also be a pygmo algorithm, `backend` a pygmo
    island, and `layout` a dict with a file's keys, which may hold a graph, algorithms and policies of your own.

    It stops at the first of `seconds`, `evaluations` and `target` that is met, or else when the
    search stalls. Ctrl-C returns the best so far, with `stop` set to "interrupted". Nothing is
    written unless `out` names a folder. `progress`, such as `print`, is called as the rounds end.
    With the `mpi` back end it returns on rank 0 only: the others serve until that one ends.
    """
    join_backend(backend)
    seed = random_seed() if seed is None else seed
    options = Options(seed, seconds, evaluations, target, top, islands=islands, workers=workers)
    job = new_job(mission, options, layout, algorithm, start, backend)
    warn_caller(job.warnings)
    result = _finished(Run(job, None if out is None else RunFolder.claim(job, out)), progress)
    warn_caller(result.warnings[len(job.warnings) :])
    return result


def resume(
    folder: str | os.PathLike[str],
    *,
    seconds: float | None = None,
    evaluations: int | None = None,
    target: float | None = None,
    problem: Any = None,
    algorithm: Any = None,
    layout: LayoutSource | None = None,
    backend: Any = "threads",
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Go on from the last checkpoint in a run's folder. New limits replace the old, and count from its first start.

    A folder holds no code, so a `problem`, an `algorithm` or a `layout` that was or held an object is given again.
    """
    join_backend(backend)
    limits = {"seconds": seconds, "evaluations": evaluations, "target": target}
    result = _finished(
        Run.resumed(folder, limits, backend, workers, problem=problem, algorithm=algorithm, layout=layout), progress
    )
    warn_caller(result.warnings)
    return result


def _finished(run: Run, progress: Callable[[Progress], None] | None) -> Result:
    with run.folder or contextlib.nullcontext():
        try:
            result = run.wait(progress or (lambda _: None))
        except BaseException:
            if run.folder:
                run.folder.abandon()
            raise
        for error in run.folder.save(result).values() if run.folder else ():
            # So that the search is not lost with the file.
            error.result = result  # type: ignore[attr-defined]
            raise error
    return result
