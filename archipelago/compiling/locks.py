"""Lets one process compile a kernel while the others wait, for as long as it shows that it is still running."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import filelock

_POLL_SECONDS = 0.05
_BEAT_SECONDS = 0.5
_SILENT_SECONDS = 5.0
_this_thread = threading.local()
# By lock file: its last time of change, and when that was first seen here. Other machines have other clocks.
_last_beats: dict[Path, tuple[int, float]] = {}


class BusyError(Exception):
    """Another process is compiling the kernel."""


@contextlib.contextmanager
def without_waiting() -> Iterator[None]:
    """Within the block, a kernel that another process is compiling raises `BusyError`."""
    _this_thread.waits = False
    try:
        yield
    finally:
        _this_thread.waits = True


@contextlib.contextmanager
def turn_at(path: Path) -> Iterator[None]:
    """Where the disk has no locks, or the lock's holder has been suspended, each process compiles for itself.

    The lock is the system's own, which ends with its process. Its file alone never blocks anyone.
    """
    lock_path = path.with_suffix(".lock")
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            if _has_locked(lock_path, stack.enter_context(lock_path.open("ab")).fileno()):
                stack.callback((is_done := threading.Event()).set)
                threading.Thread(target=_beat, args=(lock_path, is_done), daemon=True).start()
        yield


def _has_locked(path: Path, descriptor: int) -> bool:
    while not filelock.lock_descriptor(descriptor, blocking=False):
        beat = os.fstat(descriptor).st_mtime_ns
        if path not in _last_beats or _last_beats[path][0] != beat:
            _last_beats[path] = beat, time.monotonic()
        if time.monotonic() - _last_beats[path][1] > _SILENT_SECONDS:
            return False
        if not getattr(_this_thread, "waits", True):
            raise BusyError
        time.sleep(_POLL_SECONDS)
    return True


def _beat(path: Path, is_done: threading.Event) -> None:
    while not is_done.wait(_BEAT_SECONDS):
        with contextlib.suppress(OSError):
            os.utime(path)
