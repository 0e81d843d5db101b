"""Runs independent tasks side by side, one on each worker of a back end at a time."""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from archipelago.runs.options import Options

Task = TypeVar("Task")
# A function, and its arguments after the first. On a thread that is an event that asks it to stop, and otherwise None.
Call = tuple[Callable[..., Any], *tuple[Any, ...]]


def as_they_end(tasks: Sequence[Task], call_of: Callable[[Task], Call], options: Options) -> Iterator[tuple[Task, Any]]:
    """Each task, with what it returned or raised. Closing this abandons those that are under way."""
    # Imported here, so that bad input is refused before numba loads.
    from archipelago.islands.backends.mpi import mpi_pool
    from archipelago.islands.backends.processes import process_pool
    from archipelago.islands.backends.threads import usable_cores

    left, stop, lock = list(tasks[::-1]), threading.Event(), threading.Lock()
    ended: queue.SimpleQueue[tuple[Task, Any]] = queue.SimpleQueue()
    workers = len(mpi_pool().links) if options.backend == "mpi" else options.workers or usable_cores()

    def work(processes: contextlib.ExitStack) -> None:
        pool = mpi_pool() if options.backend == "mpi" else None
        while True:
            with lock:
                if stop.is_set() or not left:
                    return
                task = left.pop()
            try:
                if options.backend == "processes" and pool is None:
                    pool = processes.enter_context(process_pool(1))
                function, *arguments = call_of(task)
                ended.put((task, pool.run(None, function, *arguments) if pool else function(stop, *arguments)))
            except Exception as error:
                ended.put((task, error))
                if options.backend == "processes":
                    # It may have died, so the next task has a new one.
                    processes.close()
                    pool = None

    with contextlib.ExitStack() as stack:
        for _ in range(min(workers, len(tasks))):
            threading.Thread(target=work, args=[stack.enter_context(contextlib.ExitStack())], daemon=True).start()
        stack.callback(stop.set)
        for _ in tasks:
            yield ended.get()
