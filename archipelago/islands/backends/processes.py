"""Workers as child processes. Each runs this module, so a user's script needs no `__main__` guard."""

import contextlib
import functools
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection

from archipelago.children import start_module
from archipelago.errors import InputError
from archipelago.islands.backends.remote import Link, Worker, WorkerError, WorkerPool
from archipelago.islands.room import share_memory_among

_ORPHAN_CHECK_SECONDS = 0.5


@contextlib.contextmanager
def process_pool(count: int) -> Iterator[WorkerPool]:
    if os.name != "posix":
        raise InputError("--backend processes: needs Linux or macOS. Use threads.")
    with contextlib.ExitStack() as stack:
        yield WorkerPool([_start_worker(stack, f"worker {number}", count) for number in range(1, count + 1)])


def _start_worker(stack: contextlib.ExitStack, name: str, workers: int) -> Link:
    near, far = socket.socketpair()
    with far:
        process = start_module(
            __name__,
            name,
            far.fileno(),
            os.getpid(),
            workers,
            stdin=subprocess.DEVNULL,
            # Standard output may be the result file, and nothing else.
            stdout=sys.__stderr__,
            pass_fds=[far.fileno()],
            # Ctrl-C at a terminal is for the parent alone, which ends the run in good order.
            process_group=0,
        )
    stack.callback(process.wait)
    stack.callback(process.kill)
    return Link(name, functools.partial(_exchange, stack.enter_context(Connection(near.detach())), process, name))


def _exchange(connection: Connection, process: "subprocess.Popen[bytes]", name: str, message: bytes) -> bytes:
    try:
        connection.send_bytes(message)
        return connection.recv_bytes()
    except (EOFError, OSError):
        raise WorkerError(f"The process of {name} died, with the status {process.wait()}.") from None


def _serve(name: str, descriptor: int, parent: int) -> None:
    # A scheduler signals every process of a job. The parent needs its workers to finish their turns.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGTTOU):
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, args=(parent,), daemon=True).start()
    worker = Worker(name)
    with Connection(descriptor) as connection, contextlib.suppress(EOFError, OSError):
        while True:
            connection.send_bytes(worker.answer(connection.recv_bytes()))


def _end_with_parent(parent: int) -> None:
    """A worker that is busy, or compiling, would not notice that its parent was killed."""
    while os.getppid() == parent:
        time.sleep(_ORPHAN_CHECK_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    share_memory_among(int(sys.argv[4]))
    _serve(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
