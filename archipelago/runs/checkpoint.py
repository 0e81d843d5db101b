"""Checkpoints, and when they are written.

Each is a zip of `state.json` and the arrays that it points to, in `arrays.bin`.
Zip's checksums show any damage. A new checkpoint is written beside the last, and takes its name
only when it is whole; the last one stays, in case the new one is damaged later.
"""

import contextlib
import dataclasses
import json
import time
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from archipelago.errors import InputError, newer_format
from archipelago.files import written_whole
from archipelago.scores import Floats

if TYPE_CHECKING:
    from archipelago.runs.search_state import Snapshot

FORMAT = 3
# From the start of one to the start of the next. Writing takes time, so it is well inside ten seconds.
_SECONDS_BETWEEN = 8.0
LATEST, PREVIOUS = "checkpoint.zip", "checkpoint-previous.zip"
_DAMAGE = (OSError, EOFError, ValueError, KeyError, TypeError, RuntimeError, zipfile.BadZipFile, zlib.error)


def write_checkpoint(folder: Path, state: dict[str, Any]) -> None:
    """`state` is a tree of dicts, lists, numbers, text and arrays."""
    with written_whole(folder / LATEST, keep_as=folder / PREVIOUS) as file, zipfile.ZipFile(file, "w") as archive:
        with archive.open("arrays.bin", "w", force_zip64=True) as arrays:
            written = 0

            def stored(array: Any) -> dict[str, Any]:
                nonlocal written
                if isinstance(array, np.generic):
                    return array.item()
                place = {"at": written, "shape": array.shape, "dtype": dtype_to_descr(array.dtype)}
                written += arrays.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
                return {"array": place}

            tree = json.dumps({"format": FORMAT, **state}, default=stored)
        archive.writestr("state.json", tree)


def read_checkpoint(folder: Path, warn: Callable[[str], None]) -> dict[str, Any] | None:
    """The newest whole checkpoint, or None if the run was killed before its first."""
    present = [path for path in (folder / LATEST, folder / PREVIOUS) if path.exists()]
    for path in present:
        try:
            state = _read(path)
        except InputError:
            raise
        except _DAMAGE:
            continue
        if path != present[0]:
            warn(f"{present[0]} is damaged, so the run goes on from the checkpoint before it.")
            # Otherwise the next checkpoint would keep the damaged one in place of the good one.
            with contextlib.suppress(OSError):
                present[0].replace(folder / "checkpoint-damaged.zip")
        return state
    if present:
        raise InputError(
            f"{present[0]}: is damaged, and there is no whole checkpoint before it. Restore one from a copy, or "
            "delete the checkpoints to run again from the start with the same seed."
        )
    return None


def peek_checkpoint(folder: Path) -> dict[str, Any] | None:
    """The newest, if it is whole. Nothing in the folder is changed."""
    try:
        return _read(folder / LATEST)
    except _DAMAGE:
        return None


def _read(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        tree = archive.read("state.json")
        if (version := json.loads(tree)["format"]) not in (1, 2, FORMAT):
            raise InputError(newer_format(path, version, FORMAT))
        # The arrays lie in the order in which the tree names them, so none is held twice.
        with archive.open("arrays.bin") as arrays:

            def restored(node: dict[str, Any]) -> Any:
                if list(node) != ["array"]:
                    return node if version == FORMAT else _with_durations(node)
                place = node["array"]
                array = np.empty(place["shape"], descr_to_dtype(_as_tuples(place["dtype"])))
                if array.dtype.hasobject:
                    raise ValueError("An array of objects is never stored.")
                return np.frombuffer(arrays.read(array.nbytes), array.dtype).reshape(array.shape).copy()

            state = json.loads(tree, object_hook=restored)
            # Reading to the end checks the sum.
            arrays.read()
    return state


def _with_durations(node: dict[str, Any]) -> dict[str, Any]:
    """Before format 3 champions had no durations, and those of pygmo's algorithms were a list."""
    names = "costs", "families", "chromosomes"
    if isinstance(node.get("champions"), list):
        return node | {"champions": _with_durations(dict(zip(names, node["champions"], strict=True)))}
    return node | {"durations": np.zeros(len(node["costs"]))} if tuple(node) == names else node


def _as_tuples(description: Any) -> Any:
    return description if isinstance(description, str) else [tuple(field) for field in description]


class Checkpointer:
    """A run that resumes takes the very steps of one that was not stopped, whatever its new budget.
    So turns that were shortened to fit a budget are never stored."""

    def __init__(self, folder: Path | None, seed: int, warn: Callable[[str], None], final_best: Floats) -> None:
        self._folder, self._seed, self._warn = folder, seed, warn
        # The best chromosome with which the run has ever ended, as one row or none.
        self.final_best = final_best
        self._frozen: Snapshot | None = None
        self._written_at, self._has_failed = time.monotonic(), False

    def freeze(self, snapshot: "Snapshot") -> None:
        """From now on, store this in place of anything later."""
        self._frozen = self._frozen or dataclasses.replace(snapshot, islands=list(snapshot.islands))

    def write_if_due(self, snapshot: "Snapshot", seconds: float) -> None:
        if time.monotonic() - self._written_at >= _SECONDS_BETWEEN:
            self.write(snapshot, seconds)

    def write(self, snapshot: "Snapshot", seconds: float) -> None:
        """A failure is reported once, and the search goes on: its result may yet be saved, or printed."""
        if self._folder is None:
            return
        self._written_at = time.monotonic()
        state: dict[str, Any] = (self._frozen or dataclasses.replace(snapshot, seconds=seconds)).to_state()
        try:
            write_checkpoint(self._folder, {"seed": self._seed, "final_best": self.final_best, **state})
            self._has_failed = False
        except OSError as error:
            if not self._has_failed:
                self._warn(f"Could not write a checkpoint in {self._folder}: {error.strerror}. The last one is whole.")
            self._has_failed = True
