"""A search on a thread of its own. Neither pygmo's wait nor the compiler would let a signal through."""

import contextlib
import dataclasses
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TYPE_CHECKING, Any, Self

from archipelago.algorithms.parts import island_part
from archipelago.errors import InputError
from archipelago.islands.backends.launcher import import_mpi
from archipelago.results.result import Result
from archipelago.runs.folder import RunFolder
from archipelago.runs.jobs.job import JOB_FILE, Job
from archipelago.runs.jobs.mission_job import MissionJob
from archipelago.runs.jobs.resuming import read_job
from archipelago.runs.layouts.objects import is_object
from archipelago.runs.progress import Progress
from archipelago.runs.state.checkpoint import read_checkpoint
from archipelago.runs.state.fitness_check import check_fitness

if TYPE_CHECKING:
    from archipelago.runs.searches.loop import SearchLoop
    from archipelago.runs.state.handover import Handover

_POLL_SECONDS = 0.05


def say(text: str) -> None:
    """Whoever was reading may have gone. The result is still wanted."""
    with contextlib.suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def join_backend(backend: Any) -> None:
    """Under MPI, every rank but 0 stays in here until the job ends. They read no file and print nothing."""
    if backend == "mpi":
        import_mpi()
        from archipelago.islands.backends.mpi import mpi_pool

        mpi_pool()


class Run:
    def __init__(self, job: Job, folder: RunFolder | None, stored: dict[str, Any] | None = None) -> None:
        self.job, self.folder, self._stored = job, folder, stored
        self._interrupt = threading.Event()
        self._outcome: Future[Result] = Future()
        self._latest: Progress | None = None
        self._is_searching = False
        self._thread = threading.Thread(target=self._work, daemon=True)

    @classmethod
    def resumed(
        cls, path: str | os.PathLike[str], limits: dict[str, Any], backend: Any, workers: int | None, **objects: Any
    ) -> Self:
        """If any of the `limits` is given, they take the place of all the old ones. `objects` are for `read_job`."""
        with contextlib.ExitStack() as undo:
            folder = undo.enter_context(RunFolder.reopen(path))
            job, island = (
                read_job(folder.path / JOB_FILE, **objects),
                island_part(backend) if is_object(backend) else None,
            )
            is_changed = any(limit is not None for limit in limits.values())
            changes: dict[str, Any] = {"backend": "threads" if island else backend, "workers": workers} | (
                limits if is_changed else {}
            )
            job = dataclasses.replace(job, options=dataclasses.replace(job.options, **changes), island=island)
            stored = read_checkpoint(folder.path, say)
            if stored and job.has_own_fitness:
                check_fitness(job, stored)
            try:
                # An older run keeps its bodies from here on.
                if is_changed or (isinstance(job, MissionJob) and job.profile.inputs.originals):
                    job.save(folder.path)
            except OSError as error:
                raise InputError(
                    f"{folder.path}: cannot be written: {error.strerror}. Make room, or move the run."
                ) from None
            undo.pop_all()
        return cls(job, folder, stored)

    def interrupt(self) -> bool:
        """Ask it to end. False if the search had not begun, so that there will be no result."""
        self._interrupt.set()
        return self._is_searching

    def wait(self, watch: Callable[[Progress], None]) -> Result:
        """Run to the end. KeyboardInterrupt ends it early, and is raised again only if it had not begun."""
        shown = None
        self._thread.start()
        while True:
            try:
                is_over = bool(wait([self._outcome], _POLL_SECONDS).done)
                if self._latest is not shown and (shown := self._latest):
                    watch(shown)
                if is_over:
                    # Python aborts if it exits while that thread is still freeing pygmo's islands.
                    self._thread.join()
                    return self._outcome.result()
            except KeyboardInterrupt:
                if not self.interrupt():
                    raise
            except BaseException:
                self._interrupt.set()
                self._thread.join()
                raise

    def _work(self) -> None:
        try:
            # Imported here, so that bad input is refused before numba and pygmo load.
            from archipelago.runs.searches.choosing import searched

            result = searched(self.job, self.folder.path if self.folder else None, say, self._run, self._stored)
            self._outcome.set_result(result)
        except BaseException as error:
            self._outcome.set_exception(error)

    def _run(self, search: "SearchLoop") -> "Result | Handover":
        # A checkpoint can be large, and the islands have it now.
        if self._stored:
            self._stored.clear()
        if self._interrupt.is_set() and not self._is_searching:
            raise InterruptedError("Nobody is waiting for the search.")
        self._is_searching = True
        return search.run(self._interrupt, self._publish)

    def _publish(self, progress: Progress) -> None:
        self._latest = progress
