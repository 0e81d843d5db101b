"""Workers as the ranks of an MPI job. Rank 0 runs the user's program, and the others serve it.

Nothing is spawned, and no disk is shared. Only one thread of a rank calls MPI, and it polls,
since a blocking receive would keep a core busy.
"""

import atexit
import functools
import queue
import signal
import sys
import threading
import time
from concurrent.futures import Future
from typing import Any, NoReturn

from archipelago.arrays import Floats
from archipelago.errors import cause_of
from archipelago.islands.backends.launcher import import_mpi
from archipelago.islands.backends.remote import Link, RemoteIsland, Worker, WorkerError, WorkerPool, evaluate_in_parts
from archipelago.islands.room import share_memory_among

_WORK = 1
_STOP = 2
# The pause between polls is this share of the wait so far, within these bounds.
_PAUSE_SHARE = 0.05
_SHORTEST_PAUSE_SECONDS = 0.0001
_LONGEST_PAUSE_SECONDS = 0.001
_is_serving = threading.Event()


class MpiIsland(RemoteIsland):
    """A pygmo island that evolves on the next idle rank, with any problem and any number of islands.

    On every rank but 0, making one serves until rank 0's program ends, and then exits. So the rest of
    a script runs on rank 0 alone. With a single rank, the work is done there.
    """

    def __init__(self) -> None:
        super().__init__(mpi_pool())

    def get_name(self) -> str:
        return "MPI island"

    def __reduce__(self) -> tuple[type["MpiIsland"], tuple[()]]:
        return type(self), ()


class MpiEvaluator:
    """A pygmo batch evaluator that shares each batch out among the ranks: Somavarapu's master and workers.

    The ranks behave as for `MpiIsland`. It pays only where a batch takes many milliseconds.
    """

    def __init__(self) -> None:
        mpi_pool()

    def __call__(self, problem: Any, chromosomes: Floats) -> Floats:
        return evaluate_in_parts(mpi_pool(), problem, chromosomes)

    def get_name(self) -> str:
        return "MPI batch evaluator"


@functools.cache
def mpi_pool() -> WorkerPool:
    """A first call returns on rank 0 only."""
    mpi = import_mpi()
    # An algorithm that reaches a rank with an `MpiEvaluator` inside it evaluates there.
    if mpi.COMM_WORLD.size == 1 or _is_serving.is_set():
        name = f"rank {mpi.COMM_WORLD.rank}"
        return WorkerPool([Link(name, Worker(name).answer)])
    # A communicator of its own keeps these messages from the user's.
    ranks = mpi.COMM_WORLD.Dup()
    node = ranks.Split_type(mpi.COMM_TYPE_SHARED)
    workers_here = node.allreduce(1 if ranks.rank else 0)
    node.Free()
    if ranks.rank:
        share_memory_among(workers_here)
        _serve(mpi, ranks)
    post = _Post(mpi, ranks)
    atexit.register(post.close)
    # MPI deletes this attribute as `Finalize` begins, which would otherwise wait for ever for the serving ranks.
    mpi.COMM_SELF.Set_attr(mpi.Comm.Create_keyval(delete_fn=lambda *_: post.close()), True)
    return WorkerPool([Link(f"rank {rank}", functools.partial(post.exchange, rank)) for rank in range(1, ranks.size)])


def _pause_seconds(since: float) -> float:
    return min(max(_PAUSE_SHARE * (time.monotonic() - since), _SHORTEST_PAUSE_SECONDS), _LONGEST_PAUSE_SECONDS)


def _receive(mpi: Any, ranks: Any, status: Any) -> bytearray | None:
    if not (message := ranks.Improbe(mpi.ANY_SOURCE, mpi.ANY_TAG, status)):
        return None
    data = bytearray(status.Get_count(mpi.BYTE))
    message.Recv(data)
    return data


def _serve(mpi: Any, ranks: Any) -> NoReturn:
    # A signal goes to every rank. Rank 0 decides when to end, and needs the others until it has.
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
    _is_serving.set()
    worker, status, since = Worker(f"rank {ranks.rank}"), mpi.Status(), time.monotonic()
    while True:
        data = _receive(mpi, ranks, status)
        if data is None:
            time.sleep(_pause_seconds(since))
        elif status.tag == _STOP:
            raise SystemExit(0)
        else:
            ranks.Send(worker.answer(bytes(data)), 0, _WORK)
            since = time.monotonic()


class _Post:
    """Rank 0's one thread for MPI. The islands' threads hand it their messages."""

    def __init__(self, mpi: Any, ranks: Any) -> None:
        self._mpi, self._ranks = mpi, ranks
        self._outgoing: queue.SimpleQueue[tuple[int, bytes, Future[bytes]] | None] = queue.SimpleQueue()
        # By rank: the message on its way, and the answer to come.
        self._awaited: dict[int, tuple[Any, Future[bytes]]] = {}
        self._lock, self._is_closed = threading.Lock(), False
        self._fault: WorkerError | None = None
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def exchange(self, rank: int, message: bytes) -> bytes:
        answer: Future[bytes] = Future()
        with self._lock:
            if self._is_closed:
                raise WorkerError("MPI has been finalized, so the other ranks have ended.")
            self._outgoing.put((rank, message, answer))
        return answer.result()

    def close(self) -> None:
        with self._lock:
            if self._is_closed:
                return
            self._is_closed = True
            self._outgoing.put(None)
        self._thread.join()
        if self._awaited or self._fault:
            # Those ranks might never answer.
            sys.stdout.flush()
            self._mpi.COMM_WORLD.Abort(1)
        for rank in range(1, self._ranks.size):
            self._ranks.Send(b"", rank, _STOP)

    def _work(self) -> None:
        """After a fault, every exchange fails with it, so that nobody is left waiting."""
        try:
            self._deliver()
        except Exception as error:
            self._fault = WorkerError(f"Messages between the ranks failed: {cause_of(error)}")
            for _, answer in self._awaited.values():
                answer.set_exception(self._fault)
            while letter := self._outgoing.get():
                letter[2].set_exception(self._fault)

    def _deliver(self) -> None:
        awaited, status, since = self._awaited, self._mpi.Status(), time.monotonic()
        while True:
            while awaited and (data := _receive(self._mpi, self._ranks, status)) is not None:
                awaited[status.source][0].Wait()
                awaited.pop(status.source)[1].set_result(bytes(data))
            try:
                letter = self._outgoing.get(timeout=_pause_seconds(since) if awaited else None)
            except queue.Empty:
                continue
            if letter is None:
                return
            rank, message, answer = letter
            # It is awaited before it is sent, since the sending may fail.
            awaited[rank] = None, answer
            awaited[rank], since = (self._ranks.Isend(message, rank, _WORK), answer), time.monotonic()
