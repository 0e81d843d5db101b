"""Where a run's islands evolve."""

import contextlib
import math
import pickle
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import cloudpickle
import pygmo as pg

from archipelago.algorithms.pygmo_rounds import is_thread_safe
from archipelago.errors import InputError, cause_of
from archipelago.islands.backends.mpi import MpiIsland, mpi_pool
from archipelago.islands.backends.processes import process_pool
from archipelago.islands.backends.remote import RemoteIsland, WorkerPool
from archipelago.islands.backends.threads import ThreadIsland, usable_cores
from archipelago.islands.hosts import LocalHost, RemoteHost
from archipelago.islands.rounds import Rounds
from archipelago.islands.turns import Setup
from archipelago.islands.whole_archipelago import Islands, WholeArchipelago
from archipelago.runs.jobs.job import Job
from archipelago.runs.warming import load_kernels


@contextlib.contextmanager
def open_islands(job: Job, problem: Any) -> Iterator[Islands]:
    """They are yet to be settled. Every worker has the problem and its kernels."""
    layout, options = job.layout, job.options
    workers, topology = min(options.workers or usable_cores(), len(layout.islands)), layout.topology(options.seed)
    # pygmo's thread island takes only C++, and the turns that are all C++ run on one already.
    own_island = job.island.wrapped if job.island and not isinstance(job.island.wrapped, pg.thread_island) else None
    setup = Setup(layout.migration, options.seed, own_island, job.points)
    with contextlib.ExitStack() as stack:
        pool = open_pool(options.backend, workers, stack)
        if pool:
            _prepare(pool, job, problem)
        if layout.scheduler == "pygmo":
            island = setup.island or pygmo_island(options.backend, pool, workers)
            yield WholeArchipelago(
                problem, topology, setup._replace(island=island), len(pool.links) if pool else workers
            )
        elif pool:
            runs = stack.enter_context(pool.each_worker(problem))[: len(layout.islands)]
            yield Rounds([stack.enter_context(RemoteHost(run)) for run in runs], topology, setup)
        else:
            # A turn in C++ is handed to a thread of pygmo's and back, and a core would idle meanwhile.
            is_handed_on = job.points and is_thread_safe(problem) and not options.workers
            threads = min(2 * workers, len(layout.islands)) if is_handed_on else workers
            yield Rounds([stack.enter_context(LocalHost(problem, threads))], topology, setup)


def open_pool(backend: str, workers: int, stack: contextlib.ExitStack) -> WorkerPool | None:
    """None for threads."""
    if backend == "threads":
        return None
    return mpi_pool() if backend == "mpi" else stack.enter_context(process_pool(workers))


def pygmo_island(backend: str, pool: WorkerPool | None, workers: int | None) -> Any:
    return MpiIsland() if backend == "mpi" else RemoteIsland(pool) if pool else ThreadIsland(workers)


def check_arrival(pool: WorkerPool, objects: Sequence[tuple[str, Any]]) -> None:
    """Refuses, by its name, an object that does not reach every worker."""
    with pool.each_worker(None) as runs, ThreadPoolExecutor(len(runs)) as threads:
        for name, own in objects:
            try:
                data = cloudpickle.dumps(own)
                list(threads.map(lambda run, data=data: run(_unpickle, data), runs))
            except Exception as error:
                raise InputError(
                    f"{name} cannot reach a worker: {cause_of(error).rstrip('.')}. Make it picklable, or use threads."
                ) from error


def _unpickle(_: None, data: bytes) -> None:
    pickle.loads(data)


def _prepare(pool: WorkerPool, job: Job, problem: Any) -> None:
    check_arrival(pool, job.own_objects)
    needs = job.layout.algorithms, job.options.evaluations or math.inf
    with pool.each_worker(problem) as runs, ThreadPoolExecutor(len(runs)) as threads:
        list(threads.map(lambda run: run(load_kernels, *needs), runs[: len(job.layout.islands)]))
