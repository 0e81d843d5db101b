"""The file of a checkpoint.

Each is a zip of `state.json` and the arrays that it points to, in `arrays.bin`. One array for each island holds a
compressed zip of the same kind, so that its worker can pack it, and only when it has changed.
Zip's checksums show any damage. A new checkpoint is written beside the last, and takes its name
only when it is whole; the last one stays, in case the new one is damaged later.
"""

import contextlib
import functools
import io
import json
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr
from numpy.typing import NDArray

from archipelago.errors import InputError, newer_format
from archipelago.files import written_whole

FORMAT = 7
LATEST = "checkpoint.zip"
PREVIOUS = "checkpoint-previous.zip"
_described = functools.cache(dtype_to_descr)
_DAMAGE = (OSError, EOFError, ValueError, KeyError, TypeError, RuntimeError, zipfile.BadZipFile, zlib.error)


def write_checkpoint(folder: Path, state: dict[str, Any]) -> None:
    """`state` is a tree of dicts, lists, numbers, text, arrays, and functions that read an array."""
    with written_whole(folder / LATEST, keep_as=folder / PREVIOUS) as file:
        _write(file, state)


def packed(island: dict[str, Any]) -> NDArray[np.uint8]:
    """Compressed as a whole. In a checkpoint that was cut short, a bare zip would be taken for the outer one."""
    _write(file := io.BytesIO(), island)
    return np.frombuffer(zlib.compress(file.getbuffer(), 1), np.uint8)


def unpacked(island: Any) -> dict[str, Any]:
    """Before format 4, islands were not packed."""
    return island if isinstance(island, dict) else _read(io.BytesIO(zlib.decompress(island)))


def _write(file: BinaryIO, state: dict[str, Any]) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        with archive.open("arrays.bin", "w", force_zip64=True) as arrays:
            written = 0

            def stored(array: Any) -> dict[str, Any]:
                nonlocal written
                if isinstance(array, np.generic):
                    return array.item()
                array = array() if callable(array) else array
                place = {"at": written, "shape": array.shape, "dtype": _described(array.dtype)}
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


def _read(path: Path | BinaryIO) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        tree = archive.read("state.json")
        if (version := json.loads(tree)["format"]) not in range(1, FORMAT + 1):
            raise InputError(newer_format(path, version, FORMAT))
        # The arrays lie in the order in which the tree names them, so none is held twice.
        with archive.open("arrays.bin") as arrays:

            def restored(node: dict[str, Any]) -> Any:
                if list(node) != ["array"]:
                    return node
                place = node["array"]
                array = np.empty(place["shape"], descr_to_dtype(_as_tuples(place["dtype"])))
                if array.dtype.hasobject:
                    raise ValueError("An array of objects is never stored.")
                return np.frombuffer(arrays.read(array.nbytes), array.dtype).reshape(array.shape).copy()

            state = json.loads(tree, object_hook=restored)
            # Reading to the end checks the sum.
            arrays.read()
    return state


def _as_tuples(description: Any) -> Any:
    return description if isinstance(description, str) else [tuple(field) for field in description]
