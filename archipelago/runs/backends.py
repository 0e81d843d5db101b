"""Where a run's islands evolve."""

import contextlib
from collections.abc import Iterator
from typing import Any

import pygmo as pg

from archipelago.algorithms.names import PYGMO_PREFIX, make_algorithm
from archipelago.islands.mpi import MpiIsland, mpi_pool
from archipelago.islands.processes import process_pool
from archipelago.islands.remote import RemoteIsland
from archipelago.islands.threads import ThreadIsland, usable_cores
from archipelago.nlp.drafts import DraftedProblem
from archipelago.runs.job import Job

# Enough for every kernel to be called.
_WARMING_EVALUATIONS, _WARMING_SIZE, _WARMING_STEPS = 20_000, 8, 120


def load_kernels(problem: Any, algorithms: tuple[str, ...]) -> None:
    """Or compile them, so that the run's clock sees none of it."""
    problem.fitness(problem.get_bounds()[0])
    evaluations = int(_WARMING_EVALUATIONS / problem.mission.evaluation_weight**2) + _WARMING_SIZE * 2
    if isinstance(getattr(problem, "single", problem), DraftedProblem):
        evaluations = _WARMING_STEPS
    for name in algorithms:
        if not name.startswith(PYGMO_PREFIX):
            make_algorithm(name, {}, evaluations, 1, 0).evolve(pg.population(problem, _WARMING_SIZE, seed=0))


@contextlib.contextmanager
def open_backend(job: Job, problem: Any) -> Iterator[tuple[Any, int]]:
    """A pygmo island, and how many of them work at once. Every worker has the problem and its kernels."""
    workers = min(job.options.workers or usable_cores(), len(job.layout.islands))
    if job.options.backend == "threads":
        yield ThreadIsland(workers), workers
        return
    is_mpi = job.options.backend == "mpi"
    with contextlib.nullcontext(mpi_pool()) if is_mpi else process_pool(workers) as pool:
        pool.run_on_each(problem, load_kernels, job.layout.algorithms)
        yield MpiIsland() if is_mpi else RemoteIsland(pool), len(pool.links)
