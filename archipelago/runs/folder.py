"""A run's folder. One run never overwrites another, and two processes never share one."""

import contextlib
import datetime
import itertools
import os
import re
from pathlib import Path
from typing import Self

import filelock

from archipelago.errors import InputError
from archipelago.files import write_text
from archipelago.results.history import HISTORY_FILE, MIGRATIONS_FILE
from archipelago.results.result import MISSION_FILE, RESULT_FILE, Result
from archipelago.runs.jobs.job import JOB_FILE, Job
from archipelago.runs.state.checkpoint import LATEST, PREVIOUS

_LOCK_FILE = "lock"


class LockedFolder:
    """Holds the folder's lock until it is closed, or the process dies."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = (path / _LOCK_FILE).open("a")
        # Some cluster file systems are mounted without locks. A run there goes on unguarded.
        with contextlib.suppress(OSError):
            if not filelock.lock_descriptor(self._lock.fileno(), blocking=False):
                self._lock.close()
                raise InputError(f"{path} is in use by another process. Wait for it to end, or stop it.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.close()


class RunFolder(LockedFolder):
    def __init__(self, path: Path, is_new: bool = False) -> None:
        super().__init__(path)
        self._is_new = is_new
        self._claimed_by: Job | None = None

    @classmethod
    def claim(cls, job: Job, out: str | os.PathLike[str] | None) -> Self:
        """Claims it before the search, so that a bad folder costs no time. With no `out`, one under `runs/`."""
        path = Path(os.path.expanduser(out or "runs"))
        try:
            is_new = not (out and path.is_dir())
            path.mkdir(parents=True, exist_ok=True)
            path = path if out else _new_folder(path, job.profile.name)
            _refuse_if_used(path)
            with contextlib.ExitStack() as undo:
                undo.enter_context(folder := cls(path, is_new))
                _refuse_if_used(path)
                folder._claimed_by = job
                undo.callback(folder.abandon)
                job.save(path)
                undo.pop_all()
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"--out: cannot write in {path}: {cause}. Choose another folder.") from None
        return folder

    @classmethod
    def reopen(cls, written: str | os.PathLike[str]) -> Self:
        path = Path(os.path.expanduser(written))
        if not (path / JOB_FILE).is_file():
            fault = f"holds no {JOB_FILE}, so no run began there" if path.is_dir() else "is not a folder"
            raise InputError(f"{path}: {fault}. Give the folder that `solve` wrote.")
        try:
            return cls(path)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written: {error.strerror}. Copy the run to a folder of your own."
            ) from None

    def save(self, result: Result) -> dict[str, OSError]:
        """Returns the error for each file that could not be written, by its name."""
        failures = {}
        for name, text in (
            (RESULT_FILE, result.to_json),
            (HISTORY_FILE, result.recorded.to_csv),
            (MIGRATIONS_FILE, result.recorded_migrations.to_csv),
        ):
            try:
                write_text(self.path / name, text())
            except OSError as error:
                failures[name] = OSError(error.errno, error.strerror, str(self.path / name))
        return failures

    def abandon(self) -> None:
        """Give the folder back, if this run claimed it and has nothing to resume from."""
        if self._claimed_by and not any((self.path / name).exists() for name in (LATEST, PREVIOUS)):
            with contextlib.suppress(OSError):
                self._claimed_by.remove(self.path)
                # Ours is empty.
                if not (self.path / _LOCK_FILE).stat().st_size:
                    (self.path / _LOCK_FILE).unlink()
                if self._is_new:
                    self.path.rmdir()


def _refuse_if_used(path: Path) -> None:
    if any((path / name).exists() for name in (JOB_FILE, RESULT_FILE, LATEST, PREVIOUS)):
        raise InputError(f"--out: {path} already holds a run. Choose another folder, or go on with `resume`.")
    for name in (MISSION_FILE, HISTORY_FILE, MIGRATIONS_FILE):
        if (path / name).exists():
            raise InputError(
                f"--out: {path} already holds a {name}, which a run would overwrite. Choose another folder."
            )


def _new_folder(parent: Path, name: str) -> Path:
    plain_name = re.sub(r"[^\w.-]+", "-", name)[:60]
    stem = f"{plain_name}-{datetime.datetime.now():%Y%m%d-%H%M%S}"
    for attempt in itertools.count(1):
        folder = parent / (stem if attempt == 1 else f"{stem}-{attempt}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder
