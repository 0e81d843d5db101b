"""Reading text as people save it, and writing a file so that it is whole or absent, and safe to open."""

import contextlib
import csv
import io
import itertools
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import charset_normalizer

from archipelago.errors import InputError

_ENCODINGS = ["utf_8", "cp1252", *(f"utf_{bits}{order}" for bits in (16, 32) for order in ("", "_le", "_be"))]


def encoding_of(data: bytes) -> str | None:
    """UTF-8, UTF-16, UTF-32 or Windows-1252. None if it is no text in any of them."""
    match = charset_normalizer.from_bytes(data, cp_isolation=_ENCODINGS, threshold=1.0).best()
    return match.encoding if match else None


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


def csv_text(rows: list[dict[str, Any]], heads: Iterable[str] = ()) -> str:
    """A spreadsheet would run text that starts like a formula, so that gets an apostrophe. No cell has a line break."""

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        line = "".join(letter if letter.isprintable() else " " for letter in value)
        return ("'" if line.lstrip().startswith(("=", "+", "-", "@")) else "") + line

    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerows(map(cell, row) for row in [heads or rows[0], *(row.values() for row in rows)])
    return text.getvalue()


def write_text(path: Path, text: str) -> None:
    with written_whole(path) as file:
        file.write(text.encode())


def plain_rows(table: Any) -> list[dict[str, Any]]:
    """Those of a pandas table, for `csv_text`: with times as text, short numbers, and empty cells for what it lacks."""
    times = {name: table[name].dt.strftime("%Y-%m-%dT%H:%M:%S") for name in table.select_dtypes("datetime")}
    cells = table.assign(**times).round(6).astype(object)
    return cells.where(cells.notna(), "").to_dict("records")
