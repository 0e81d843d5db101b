"""`solve`: a mission in, a ranked result out."""

import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

from archipelago.missions.catalogue import read_mission
from archipelago.missions.mission import Mission
from archipelago.models.trajectory import Trajectory
from archipelago.runs.folder import RunFolder
from archipelago.runs.options import DEFAULT_ISLANDS, DEFAULT_TOP, Options, random_seed
from archipelago.runs.progress import Progress
from archipelago.runs.result import Result
from archipelago.runs.starts import read_starts

COMPILING_NOTICE = "Compiling the kernels for this machine. It takes up to a minute, and only the first time."
_POLL_SECONDS = 0.05


def solve(
    mission: str | os.PathLike[str],
    *,
    seed: int | None = None,
    seconds: float | None = None,
    evaluations: int | None = None,
    target: float | None = None,
    top: int = DEFAULT_TOP,
    algorithm: str = "auto",
    islands: int = DEFAULT_ISLANDS,
    backend: str = "threads",
    workers: int | None = None,
    start: Result | str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Search a catalogue mission or a mission file. The keywords are the command line's options.

    It stops at the first of `seconds`, `evaluations` and `target` that is met, or else when the
    search stalls. Ctrl-C returns the best so far, with `stop` set to "interrupted". Nothing is
    written unless `out` names a folder. `progress`, such as `print`, is called as the rounds end.
    """
    seed = random_seed() if seed is None else seed
    options = Options(seed, seconds, evaluations, target, top, algorithm, islands, backend, workers)
    checked = read_mission(mission)
    starts = read_starts(start, checked)
    folder = None if out is None else RunFolder(checked, out)
    try:
        result = Run(checked, options, starts).wait(progress or (lambda _: None))
    except BaseException:
        if folder:
            folder.abandon()
        raise
    if folder:
        folder.save(result)
    return result


class Run:
    """A search on a thread of its own. Neither pygmo's wait nor the compiler would let a signal through."""

    def __init__(self, mission: Mission, options: Options, starts: list[Trajectory]) -> None:
        self._interrupt = threading.Event()
        self._outcome: Future[Result] = Future()
        self._latest: Progress | None = None
        self._is_searching = False
        self._thread = threading.Thread(target=self._work, args=(mission, options, starts), daemon=True)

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
                    return self._outcome.result()
            except KeyboardInterrupt:
                if not self.interrupt():
                    raise
            except BaseException:
                self._interrupt.set()
                self._thread.join()
                raise

    def _work(self, mission: Mission, options: Options, starts: list[Trajectory]) -> None:
        try:
            # Imported here, so that bad input is refused before numba and pygmo load.
            from archipelago.compiling import on_first_compile
            from archipelago.runs.search import Search

            with on_first_compile(lambda: print(COMPILING_NOTICE, file=sys.stderr, flush=True)):
                search = Search(mission, options, starts)
            # If it is interrupted already, nobody is waiting.
            if not self._interrupt.is_set():
                self._is_searching = True
                self._outcome.set_result(search.run(self._interrupt, self._publish))
        except BaseException as error:
            self._outcome.set_exception(error)

    def _publish(self, progress: Progress) -> None:
        self._latest = progress
