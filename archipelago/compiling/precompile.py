"""Compiles side by side in processes, since numba compiles under one lock.

A task is any call that needs some kernels. Every process goes through the same tasks, and puts one off when it needs
a kernel that another process is compiling. The locks of the cache are all that they share, so the ranks of a
cluster, or two runs that start together, also split the work between them.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence

import cloudpickle

from archipelago.children import start_module
from archipelago.compiling import on_first_compile
from archipelago.compiling.cache import cache_folder
from archipelago.compiling.locks import BusyError, without_waiting

PrecompileTask = Callable[[], object]
_POLL_SECONDS = 0.2
# The slowest kernel takes about this share of a mission's, so more would not help.
_MOST_HELPERS = 5


def precompile(
    listed: Callable[[], Sequence[PrecompileTask]], cores: int = 1, show: Callable[[int, int], object] = lambda *_: None
) -> None:
    """`listed` must be picklable. If it has to compile, `show` is told how many tasks are done, of how many."""
    tasks, is_compiling = list(listed()), threading.Event()
    count = len(tasks)
    with contextlib.ExitStack() as stack:

        def begin() -> None:
            is_compiling.set()
            show(count - len(tasks), count)
            for _ in range(min(cores - 1, len(tasks) - 1, _MOST_HELPERS) * bool(cache_folder())):
                # A problem may hold a function of the user's that cannot be pickled.
                with contextlib.suppress(OSError, TypeError, pickle.PicklingError):
                    _start_helper(stack, listed)

        stack.enter_context(on_first_compile(begin))
        while tasks:
            if not (done := next(filter(_is_done, tasks), None)):
                time.sleep(_POLL_SECONDS)
                continue
            tasks.remove(done)
            if is_compiling.is_set():
                show(count - len(tasks), count)


def _is_done(task: PrecompileTask) -> bool:
    with contextlib.suppress(BusyError), without_waiting():
        task()
        return True
    return False


def _start_helper(stack: contextlib.ExitStack, listed: Callable[[], Sequence[PrecompileTask]]) -> None:
    """If it fails, this process only does more of the work."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    data = cloudpickle.dumps(listed)
    helper = start_module(__name__, bufsize=0, stdin=subprocess.PIPE, **quiet)
    stack.enter_context(helper).stdin.write(data)  # type: ignore[union-attr]
    stack.callback(helper.kill)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    given = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    precompile(given)
