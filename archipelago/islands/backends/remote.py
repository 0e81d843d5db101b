"""What islands on processes and on MPI ranks share: the requests, and a worker's answers to them.

Messages are pickles between the processes of one job. Nothing here is stored.
"""

import collections
import contextlib
import copy
import functools
import hashlib
import pickle
import queue
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import cloudpickle
import numpy as np

from archipelago.algorithms.fast_paths import fitness_in_rows
from archipelago.arrays import Floats
from archipelago.errors import InputError, cause_of
from archipelago.interfaces import is_built_in
from archipelago.islands.backends.parcels import Parcel
from archipelago.islands.populations import wrapped_problem

# A worker, and the account of it here, forget their oldest problem at the same moment.
_PROBLEMS_KEPT = 8


class WorkerError(RuntimeError):
    """A worker raised, or died. The last line of the message is its error."""


class Link:
    """The way to one worker. `exchange` sends it a message and waits for the answer."""

    def __init__(self, name: str, exchange: Callable[[bytes], bytes]) -> None:
        self.name, self._exchange = name, exchange
        self._problems: collections.deque[bytes] = collections.deque(maxlen=_PROBLEMS_KEPT)

    def ask(self, digest: bytes, problem: bytes, request: bytes) -> bytes:
        """The problem goes with the request only if the worker lacks it."""
        is_new = digest not in self._problems
        if is_new:
            self._problems.append(digest)
        return self._exchange(pickle.dumps((digest, problem if is_new else None, request)))


class Worker:
    """The far end of a link."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._problems: dict[bytes, Any] = {}

    def answer(self, message: bytes) -> bytes:
        try:
            digest, packed, request = pickle.loads(message)
            if packed is not None:
                self._problems = dict([*self._problems.items(), (digest, packed)][-_PROBLEMS_KEPT:])
            if isinstance(self._problems[digest], bytes):
                self._problems[digest] = pickle.loads(self._problems[digest])
            function, arguments = pickle.loads(request)
            return cloudpickle.dumps((function(self._problems[digest], *arguments), None))
        except InputError as error:
            return pickle.dumps((None, error))
        except BaseException as error:
            kind, _, text = cause_of(error).partition(": ")
            return pickle.dumps((None, WorkerError(f"{traceback.format_exc()}\n{kind} on {self._name}: {text}")))


class WorkerPool:
    def __init__(self, links: Sequence[Link]) -> None:
        self.links = list(links)
        self._idle: queue.SimpleQueue[Link] = queue.SimpleQueue()
        for link in links:
            self._idle.put(link)
        self._taking_all = threading.Lock()
        self._last_packed: tuple[Any, bytes, bytes] = (None, b"", b"")

    def run(self, problem: Any, function: Callable[..., Any], *arguments: Any) -> Any:
        """`function(problem, *arguments)` on the next idle worker."""
        return _run_through(self._link(), self.packed(problem), function, *arguments)

    @contextlib.contextmanager
    def each_worker(self, problem: Any) -> Iterator[list[Callable[..., Any]]]:
        """Takes all of them out of the pool. Each is like `run` with this problem, and for one thread at a time."""
        packed = self.packed(problem)
        with contextlib.ExitStack() as stack:
            # Two that each took a part would wait for each other.
            with self._taking_all:
                links = [stack.enter_context(self._link()) for _ in self.links]
            yield [functools.partial(_run_through, contextlib.nullcontext(link), packed) for link in links]

    @contextlib.contextmanager
    def _link(self) -> Iterator[Link]:
        link = self._idle.get()
        try:
            yield link
        finally:
            self._idle.put(link)

    def packed(self, problem: Any) -> tuple[bytes, bytes]:
        """Its digest and its pickle. A problem that is its own copy never changes, so it is packed once."""
        last, digest, data = self._last_packed
        if problem is not last or problem is None:
            data = cloudpickle.dumps(problem)
            digest = hashlib.sha256(data).digest()
            if is_built_in(problem) or (hasattr(problem, "__deepcopy__") and copy.deepcopy(problem) is problem):
                self._last_packed = problem, digest, data
        return digest, data


class RemoteIsland:
    """A pygmo island that evolves on the next idle worker of a pool."""

    def __init__(self, pool: WorkerPool) -> None:
        self._pool = pool

    def run_evolve(self, algorithm: Any, population: Any) -> tuple[Any, Any]:
        # None for a problem in C++.
        problem = population.problem.extract(object)
        parcel = Parcel.of(population, self._pool.packed(problem)[1])
        algorithm, parcel = self._pool.run(problem, _evolve, algorithm, parcel)
        return algorithm, parcel.population(problem)

    def get_name(self) -> str:
        return f"Island on one of {len(self._pool.links)} worker processes"

    def __deepcopy__(self, _: Any) -> Self:
        return self


def evaluate_in_parts(pool: WorkerPool, problem: Any, chromosomes: Floats) -> Floats:
    """The fitness of chromosomes that lie end to end, with an equal part to each worker."""
    rows, own = np.reshape(chromosomes, (-1, problem.get_nx())), problem.extract(object)
    parts = np.array_split(rows, max(min(len(pool.links), len(rows)), 1))
    with ThreadPoolExecutor(len(parts)) as threads:
        answers = list(threads.map(lambda part: pool.run(problem if own is None else own, _evaluate, part), parts))
    problem.increment_fevals(len(rows))
    return np.concatenate(answers)


def _run_through(
    way: contextlib.AbstractContextManager[Link], problem: tuple[bytes, bytes], function: Any, *arguments: Any
) -> Any:
    """The link is held for the exchange alone, so its worker waits for no packing or unpacking here."""
    request = cloudpickle.dumps((function, arguments))
    with way as link:
        answer = link.ask(*problem, request)
    value, error = pickle.loads(answer)
    if error:
        raise error
    return value


def _evolve(problem: Any, algorithm: Any, parcel: Parcel) -> tuple[Any, Parcel]:
    unchanged = cloudpickle.dumps(problem)
    population = algorithm.evolve(parcel.population(problem))
    return algorithm, Parcel.of(population, unchanged)


def _evaluate(given: Any, rows: Floats) -> Floats:
    return fitness_in_rows(wrapped_problem(given), rows)
