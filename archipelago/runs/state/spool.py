"""The packed islands of the last checkpoint, which the next one needs again. In memory they would grow for hours."""

import tempfile
import weakref
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

# An island packs larger as it learns, so its slot has this much room.
_ROOM = 1.5


class _Slot(NamedTuple):
    start: int
    room: int
    size: int


class Spool:
    """A nameless file, which goes when the process does. It is in the run's folder, since /tmp may be memory."""

    def __init__(self, folder: Path) -> None:
        self._file: IO[bytes] = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.slots: dict[int, _Slot] = {}
        self._end = 0

    def put(self, number: int, packed: NDArray[np.uint8]) -> None:
        start, room, _ = self.slots.get(number, (0, 0, 0))
        if len(packed) > room:
            start, room = self._end, int(_ROOM * len(packed))
        self._file.seek(start)
        self._file.write(packed.data)
        self._file.flush()
        self.slots[number], self._end = _Slot(start, room, len(packed)), max(self._end, start + room)

    def get(self, number: int) -> NDArray[np.uint8]:
        self._file.seek(self.slots[number].start)
        return np.frombuffer(self._file.read(self.slots[number].size), np.uint8)
