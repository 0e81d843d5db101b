"""Islands on threads. The kernels release the GIL, so they run side by side."""

import os
import threading
from typing import Any, Self


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class ThreadIsland:
    """A pygmo island that evolves in this process. It pickles nothing and needs no `__main__` guard.

    Args:
        workers: How many of this island's copies may evolve at once. Left out, one for each usable core.
    """

    def __init__(self, workers: int | None = None) -> None:
        if workers is not None and workers < 1:
            raise ValueError(f"workers must be 1 or more, not {workers}.")
        self._workers = workers
        self._turns = threading.Semaphore(workers or usable_cores())

    def run_evolve(self, algorithm: Any, population: Any) -> tuple[Any, Any]:
        with self._turns:
            return algorithm, algorithm.evolve(population)

    def get_name(self) -> str:
        return "Thread island (archipelago)"

    def get_extra_info(self) -> str:
        return f"\tWorkers: {self._workers or usable_cores()}\n"

    def __deepcopy__(self, _: Any) -> Self:
        # pygmo gives each island a copy, and the copies must take turns with each other.
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[int | None]]:
        return type(self), (self._workers,)
