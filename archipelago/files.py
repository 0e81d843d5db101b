"""Reading text as people save it, and writing a file so that it is whole or absent, and safe to open."""

import codecs
import contextlib
import csv
import io
import itertools
import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from archipelago.errors import InputError


def _as_windows_1252(error: Any) -> tuple[str, int]:
    """Reads stray bytes as Windows-1252, so a file that two editors have touched opens too."""
    if not error.encoding.startswith("utf-8"):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


MIXED_WITH_WINDOWS_1252 = "archipelago-windows-1252"
codecs.register_error(MIXED_WITH_WINDOWS_1252, _as_windows_1252)


def open_text(path: Path) -> TextIO:
    """UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends."""
    file = path.open("rb")
    return io.TextIOWrapper(file, json.detect_encoding(file.peek(4)), MIXED_WITH_WINDOWS_1252)


@contextlib.contextmanager
def written_whole(path: Path, keep_as: Path | None = None, mark: str = "partial") -> Iterator[BinaryIO]:
    """`keep_as` is a name under which the file that is replaced stays."""
    partial = path.with_name(f"{path.name}.{mark}")
    try:
        with partial.open("wb") as file:
            # Before anything is written, since the file may be private. Some disks have no modes.
            with contextlib.suppress(OSError):
                shutil.copymode(path, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        if keep_as and path.exists():
            path.replace(keep_as)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def checked_target(written: str | os.PathLike[str], force: bool, protected: Iterable[Path] = ()) -> Path:
    """A file that the user asked for. It is checked before the work, so that a refusal costs no time."""
    path = Path(os.path.expanduser(written))
    if os.path.isdir(path) or not os.path.isdir(path.parent):
        fault = "is a folder" if os.path.isdir(path) else "is in a folder that does not exist"
        raise InputError(f"--to: {path} {fault}. Give the path of a file.")
    if os.path.exists(path) and any(os.path.exists(own) and path.samefile(own) for own in protected):
        raise InputError(f"--to: {path} is one of the run's own files, or one that it read. Choose another name.")
    if os.path.lexists(path) and not force:
        raise InputError(f"--to: {path} exists. Choose another name, or add --force to replace it.")
    return path


def usable_name(path: Path, may_replace: Callable[[Path], bool]) -> Path:
    """That path, or the first numbered one beside it that is free or may be replaced."""
    names = itertools.chain([path], (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2)))
    return next(name for name in names if not os.path.lexists(name) or (name.is_file() and may_replace(name)))


def write_bytes(path: Path, content: bytes) -> None:
    if path.exists() and not path.is_file():
        # A pipe or a device must not be replaced.
        path.write_bytes(content)
        return
    with written_whole(path.resolve(), mark=f"{os.getpid()}.partial") as file:
        file.write(content)


def write_target(path: Path, content: bytes) -> None:
    try:
        write_bytes(path, content)
    except OSError as error:
        raise InputError(f"Could not write {path}: {error.strerror}. Make room, or choose another place.") from None


def csv_text(rows: list[dict[str, Any]]) -> str:
    """A spreadsheet would run text that starts like a formula, so that gets an apostrophe. No cell has a line break."""

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        line = "".join(letter if letter.isprintable() else " " for letter in value)
        return ("'" if line.lstrip().startswith(("=", "+", "-", "@")) else "") + line

    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerows(map(cell, row) for row in [rows[0], *(row.values() for row in rows)])
    return text.getvalue()


def write_text(path: Path, text: str) -> None:
    with written_whole(path) as file:
        file.write(text.encode())
