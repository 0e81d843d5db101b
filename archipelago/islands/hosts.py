"""How the coordinator reaches the islands of a process: its own, or a worker's."""

import abc
import contextlib
import uuid
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self

from archipelago.islands.backends.remote import WorkerError
from archipelago.islands.island_state import IslandState
from archipelago.islands.island_store import IslandStore
from archipelago.islands.turns import Setup

# On a worker, by the key of their host.
_ISLAND_STORES: dict[str, IslandStore] = {}


class Host(abc.ABC):
    # Whether a call costs a message, so that it pays to send several islands' work in one.
    is_remote = False

    def __init__(self, workers: int, queued: int) -> None:
        """It does the work of so many `workers`, and may be given `queued` short tasks besides."""
        self.workers, self.queued, self._threads = workers, queued, ThreadPoolExecutor(workers)

    @abc.abstractmethod
    def open(self, setup: Setup) -> None: ...

    @abc.abstractmethod
    def call(self, method: Callable[..., Any], *arguments: Any) -> Any:
        """A method of `IslandStore`."""

    @abc.abstractmethod
    def reading(self, function: Callable[[IslandState], Any], numbers: list[int]) -> Callable[[], list[Any]]:
        """It returns at once. What it returns gives the function of those islands, as they were before later work."""

    def start(self, method: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._threads.submit(self.call, method, *arguments)

    def take_over(self, numbers: list[int], other: "Host") -> None:
        """Work that is started after this waits for those islands to arrive."""
        released = other.start(IslandStore.release, numbers)
        self._threads.submit(lambda: self.call(IslandStore.admit, released.result()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown()


class LocalHost(Host):
    """The islands are in this process, and any of its threads takes any of them."""

    def __init__(self, problem: Any, workers: int) -> None:
        super().__init__(workers, 1 + workers // 4)
        self._problem = problem

    def open(self, setup: Setup) -> None:
        self._store = IslandStore(self._problem, setup)

    def call(self, method: Callable[..., Any], *arguments: Any) -> Any:
        return method(self._store, *arguments)

    def reading(self, function: Callable[[IslandState], Any], numbers: list[int]) -> Callable[[], list[Any]]:
        states = self._store.read(lambda state: state, numbers)
        return lambda: list(map(function, states))


class RemoteHost(Host):
    """The islands are on one worker, which does what it is asked in order."""

    is_remote = True

    def __init__(self, run: Callable[..., Any]) -> None:
        """`run(function, *arguments)` calls `function(problem, *arguments)` there."""
        super().__init__(1, 0)
        self._run, self._key = run, uuid.uuid4().hex

    def open(self, setup: Setup) -> None:
        self._opening = self._threads.submit(self._run, _open, self._key, setup)

    def call(self, method: Callable[..., Any], *arguments: Any) -> Any:
        self._opening.result()
        return self._run(_call, self._key, method, *arguments)

    def reading(self, function: Callable[[IslandState], Any], numbers: list[int]) -> Callable[[], list[Any]]:
        return self.start(IslandStore.read, function, numbers).result

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        # A rank outlives the run. A process may have died.
        with contextlib.suppress(WorkerError):
            self._run(_close, self._key)


def _open(problem: Any, key: str, setup: Setup) -> None:
    _ISLAND_STORES[key] = IslandStore(problem, setup)


def _call(_: Any, key: str, method: Callable[..., Any], *arguments: Any) -> Any:
    return method(_ISLAND_STORES[key], *arguments)


def _close(_: Any, key: str) -> None:
    _ISLAND_STORES.pop(key, None)
