"""A run's folder. One run never overwrites another."""

import contextlib
import datetime
import itertools
import os
import re
from pathlib import Path

from archipelago.errors import InputError
from archipelago.missions.mission import Mission
from archipelago.runs.result import RESULT_FILE, Result

MISSION_FILE = "mission.toml"


class RunFolder:
    """Claimed before the search, so that a folder that cannot be used costs no time."""

    def __init__(self, mission: Mission, path: str | os.PathLike[str] | None = None) -> None:
        """With no path, a new folder under `runs/`."""
        self.path = Path(os.path.expanduser(path or "runs"))
        try:
            self._is_new = not (path and self.path.is_dir())
            self.path.mkdir(parents=True, exist_ok=True)
            if not path:
                self.path = _new_folder(self.path, mission.name)
            if (self.path / RESULT_FILE).exists():
                raise InputError(f"--out: {self.path} already holds a run. Choose another folder.")
            self._claim(mission)
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"--out: cannot write in {self.path}: {cause}. Choose another folder.") from None

    def _claim(self, mission: Mission) -> None:
        try:
            with (self.path / MISSION_FILE).open("x", encoding="utf-8") as file:
                file.write(mission.text)
        except FileExistsError:
            raise InputError(
                f"--out: {self.path} already holds a {MISSION_FILE}, so it may be another run's. Choose another folder."
            ) from None

    def save(self, result: Result) -> None:
        """The file is whole or absent, even if the process dies."""
        partial = self.path / f"{RESULT_FILE}.partial"
        with partial.open("w", encoding="utf-8") as file:
            file.write(result.to_json())
            file.flush()
            os.fsync(file.fileno())
        partial.replace(self.path / RESULT_FILE)

    def abandon(self) -> None:
        """Give the folder back, after a run that has nothing to store."""
        with contextlib.suppress(OSError):
            (self.path / MISSION_FILE).unlink()
            if self._is_new:
                self.path.rmdir()


def _new_folder(parent: Path, name: str) -> Path:
    plain_name = re.sub(r"[^\w.-]+", "-", name)[:60]
    stem = f"{plain_name}-{datetime.datetime.now():%Y%m%d-%H%M%S}"
    for attempt in itertools.count(1):
        folder = parent / (stem if attempt == 1 else f"{stem}-{attempt}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder
