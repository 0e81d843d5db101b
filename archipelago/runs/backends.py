"""Where a run's islands evolve."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

from archipelago.islands.mpi import MpiIsland, mpi_pool
from archipelago.islands.processes import process_pool
from archipelago.islands.remote import RemoteIsland
from archipelago.islands.threads import ThreadIsland, usable_cores
from archipelago.runs.job import Job
from archipelago.runs.warming import load_kernels


@contextlib.contextmanager
def open_backend(job: Job, problem: Any) -> Iterator[tuple[Any, int]]:
    """A pygmo island, and how many of them work at once. Every worker has the problem and its kernels."""
    workers = min(job.options.workers or usable_cores(), len(job.layout.islands))
    if job.options.backend == "threads":
        yield ThreadIsland(workers), workers
        return
    is_mpi = job.options.backend == "mpi"
    with contextlib.nullcontext(mpi_pool()) if is_mpi else process_pool(workers) as pool:
        pool.run_on_each(problem, load_kernels, job.layout.algorithms, job.options.evaluations or math.inf)
        yield MpiIsland() if is_mpi else RemoteIsland(pool), len(pool.links)
