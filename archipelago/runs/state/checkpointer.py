"""When checkpoints are written, and what goes into them. The search goes on meanwhile."""

import collections
import dataclasses
import functools
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from archipelago.errors import cause_of
from archipelago.islands.backends.remote import WorkerError
from archipelago.runs.state.checkpoint import write_checkpoint
from archipelago.runs.state.island_maker import packed_island
from archipelago.runs.state.snapshot import Snapshot
from archipelago.runs.state.spool import Spool

# From the start of one to the start of the next: well inside ten seconds, unless the disk would get more than this.
_SECONDS_BETWEEN = 8.0
_BYTES_A_SECOND = 2e6


class _Moment(NamedTuple):
    state: dict[str, Any]
    # It waits for the islands that have changed since the moment before, and gives them packed.
    changes: Callable[[], dict[int, Any]]


class Checkpointer:
    """A run that resumes takes the very steps of one that was not stopped, whatever its new budget.
    So turns that were shortened to fit a budget are never stored."""

    def __init__(self, folder: Path | None, seed: int, warn: Callable[[str], None], kept: dict[str, Any]) -> None:
        self._folder, self._seed, self._warn = folder, seed, warn
        # What is stored as it stands at each writing, and not as of the snapshot.
        self.kept = kept
        self._frozen: _Moment | None = None
        self._writer, self._begun_at = ThreadPoolExecutor(1), time.monotonic()
        self._writing: Future[None] | None = None
        # These belong to the writer's thread.
        self._spool: Spool | None = None
        self._unspooled: dict[int, Any] = {}
        self._unread: collections.deque[_Moment] = collections.deque()
        self._bytes, self._has_failed, self._is_frozen_written = 0, False, False

    def freeze(self, snapshot: Snapshot) -> None:
        """Stores this from now on, in place of anything later."""
        if self._folder and not self._frozen:
            self._frozen = _moment_of(snapshot)

    def begin_if_due(self, snapshot: Snapshot, seconds: float) -> None:
        is_free = not self._writing or self._writing.done()
        is_due = time.monotonic() - self._begun_at >= max(_SECONDS_BETWEEN, self._bytes / _BYTES_A_SECOND)
        if is_free and is_due and not self._is_frozen_written:
            self.begin(snapshot, seconds)

    def begin(self, snapshot: Snapshot, seconds: float) -> None:
        if self._writing and self._writing.done():
            # A fault in the last one is raised here.
            self._writing.result()
        if self._folder:
            moment = self._frozen or _moment_of(dataclasses.replace(snapshot, seconds=seconds))
            self._begun_at = time.monotonic()
            self._writing = self._writer.submit(self._write, self._folder, moment, dict(self.kept))

    def write(self, snapshot: Snapshot, seconds: float) -> None:
        self.begin(snapshot, seconds)
        if self._writing:
            self._writing.result()

    def _write(self, folder: Path, moment: _Moment, kept: dict[str, Any]) -> None:
        """A failure is reported once, and the search goes on: its result may yet be saved, or printed."""
        if not self._is_frozen_written:
            self._unread.append(moment)
        try:
            islands = self._islands(folder)
            write_checkpoint(folder, {"seed": self._seed, **kept, **moment.state, "islands": islands})
            self._has_failed, self._is_frozen_written = False, moment is self._frozen
        except (OSError, WorkerError) as error:
            if not self._has_failed:
                cause = error.strerror if isinstance(error, OSError) else cause_of(error).rstrip(".")
                self._warn(f"Could not write a checkpoint in {folder}: {cause}. The last one is whole.")
            self._has_failed = True

    def _islands(self, folder: Path) -> list[Callable[[], Any]]:
        """Brings the spool up to date. What a fault keeps out of it waits for the next try."""
        # Changes that were lost with a worker stay in line, since no later checkpoint would be whole without them.
        while self._unread:
            self._unspooled |= self._unread[0].changes()
            self._unread.popleft()
        spool = self._spool = self._spool or Spool(folder)
        for number in list(self._unspooled):
            spool.put(number, self._unspooled[number])
            del self._unspooled[number]
        self._bytes = sum(slot.size for slot in spool.slots.values())
        return [functools.partial(spool.get, number) for number in range(len(spool.slots))]


def _moment_of(snapshot: Snapshot) -> _Moment:
    return _Moment(snapshot.to_state(), functools.cache(snapshot.islands.changes(packed_island)))
