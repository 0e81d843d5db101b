"""Where a run's islands evolve."""

import contextlib
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from archipelago.islands.hosts import Host, LocalHost, RemoteHost
from archipelago.islands.mpi import mpi_pool
from archipelago.islands.processes import process_pool
from archipelago.islands.threads import usable_cores
from archipelago.runs.job import Job
from archipelago.runs.warming import load_kernels


@contextlib.contextmanager
def open_backend(job: Job, problem: Any) -> Iterator[list[Host]]:
    """Every worker has the problem and its kernels."""
    workers = min(job.options.workers or usable_cores(), len(job.layout.islands))
    with contextlib.ExitStack() as stack:
        if job.options.backend == "threads":
            yield [stack.enter_context(LocalHost(problem, workers))]
            return
        pool = mpi_pool() if job.options.backend == "mpi" else stack.enter_context(process_pool(workers))
        runs = stack.enter_context(pool.each_worker(problem))[: len(job.layout.islands)]
        needs = job.layout.algorithms, job.options.evaluations or math.inf
        with ThreadPoolExecutor(len(runs)) as threads:
            list(threads.map(lambda run: run(load_kernels, *needs), runs))
        yield [stack.enter_context(RemoteHost(run)) for run in runs]
