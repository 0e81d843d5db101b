"""Writing a file so that it is whole or absent, even if the process dies or the disk fills, and safe to open."""

import contextlib
import csv
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO


@contextlib.contextmanager
def written_whole(path: Path, keep_as: Path | None = None) -> Iterator[BinaryIO]:
    """`keep_as` is a name under which the file that is replaced stays."""
    partial = path.with_name(f"{path.name}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if keep_as and path.exists():
            path.replace(keep_as)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def csv_text(rows: list[dict[str, Any]]) -> str:
    """A spreadsheet would run text that starts like a formula, so that gets an apostrophe. No cell has a line break."""

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        line = "".join(letter if letter.isprintable() else " " for letter in value)
        return "'" * line.lstrip().startswith(("=", "+", "-", "@")) + line

    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerows(map(cell, row) for row in [rows[0], *(row.values() for row in rows)])
    return text.getvalue()


def write_text(path: Path, text: str) -> None:
    with written_whole(path) as file:
        file.write(text.encode())
