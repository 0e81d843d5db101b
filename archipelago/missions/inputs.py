"""What a mission takes from other files, so that a run can keep it."""

import functools
import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Inputs:
    # The keys of each body of `bodies_from`, by the name that the mission uses.
    listed: dict[str, dict[str, Any]] = field(default_factory=dict)
    # The kernels, the Horizons tables and the lists of sets that are in use, by the key that names each.
    files: dict[str, Path] = field(default_factory=dict)
    # The user's files that were read or named, where they were then.
    originals: tuple[Path, ...] = ()
    # By set: what the mission takes from all its members together.
    sets: dict[str, dict[str, Any]] = field(default_factory=dict)
    # Why the list of a set cannot be read again, by its key. The flights that were found do without it.
    lost: dict[str, str] = field(default_factory=dict)

    @property
    def identity(self) -> list[Any]:
        """Equal for missions whose bodies are the same, wherever their files lie."""
        return [self.listed, {key: digest_of(path) for key, path in self.files.items()}]


def digest_of(path: Path) -> str:
    status = path.stat()
    return _digest(path, status.st_size, status.st_mtime_ns)


@functools.lru_cache(maxsize=256)
def _digest(path: Path, *_: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
