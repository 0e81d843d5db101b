"""Whether this machine has the memory and the threads for a run."""

import contextlib
import math
import os
from collections.abc import Callable
from pathlib import Path

_CONTROL_GROUPS = Path("/sys/fs/cgroup")
# An island's memory, against the size of its arrays.
_OVERHEAD = 1.2
# So few fit any machine.
_FEW_ISLANDS = 32
_workers_on_node = 1
# Python's words, and those of pygmo's C++.
_NO_THREAD = ("can't start new thread", "Resource temporarily unavailable")
_NO_MEMORY = ("MemoryError", "bad_alloc", "Cannot allocate memory")


class NoRoomError(RuntimeError):
    """Its message is a sentence for the user."""


def share_memory_among(workers: int) -> None:
    """So many processes on this node, this one included, each hold about as many islands."""
    global _workers_on_node
    _workers_on_node = workers


def require_memory(islands: int, bytes_each: Callable[[], int]) -> None:
    """Checks for this process's islands beforehand, since one that outgrows its limit is killed without a word."""
    if (on_node := islands * _workers_on_node) <= _FEW_ISLANDS:
        return
    if (needed := _OVERHEAD * on_node * bytes_each()) > (limit := memory_limit_bytes()):
        raise NoRoomError(
            f"{on_node:,} islands need about {needed / 1e9:.1f} GB, but the run may use only {limit / 1e9:.1f} GB of "
            "their node. Use fewer islands, or spread them over more nodes."
        )


def memory_limit_bytes() -> float:
    """The least of the machine's memory and a container's or a scheduler's limit, as far as they can be read."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, kinds, group = line.split(":", 2)
            if kinds in ("", "memory"):
                limits += _limits_over(Path(group.lstrip("/")), kinds)
    return min(limit for limit in limits if limit > 0)


def _limits_over(group: Path, kind: str) -> list[int]:
    """Version 2 of Linux's control groups names no kind."""
    name = "memory.limit_in_bytes" if kind else "memory.max"
    files = [_CONTROL_GROUPS / kind / folder / name for folder in (group, *group.parents)]
    return [int(text) for file in files if file.is_file() and (text := file.read_text().strip()).isdigit()]


def lack_behind(cause: str) -> str | None:
    """From the last line of an error, which may have come through pygmo or from a worker: what to tell the user."""
    if cause.startswith(NoRoomError.__name__):
        return cause.partition(": ")[2]
    if any(words in cause for words in _NO_THREAD):
        return "This process may start no more threads. Use fewer --workers, or raise the limit (`ulimit -u`)."
    if any(words in cause for words in _NO_MEMORY):
        return "The memory ran out. Use fewer islands, or spread them over more nodes."
    return None
