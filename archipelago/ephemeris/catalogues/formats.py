"""The files in which lists of small bodies come: JPL's CSV and JSON, and the Minor Planet Center's two.

One may have 1.5 million rows. To find a few, only the names are kept, and then those rows are read again.
"""

import abc
import csv
import functools
import io
import itertools
import json
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

from archipelago.errors import quoted
from archipelago.files import encoding_of

# By the names of JPL's columns.
Row = dict[str, str]
Opener = Callable[[], IO[Any]]

_NAME_COLUMNS = ("full_name", "pdes", "name", "spkid")
_HEAD_LETTERS = 65_536
_JSON_BLOCK_LETTERS = 50_000
# The Minor Planet Center's "Export Format for Minor-Planet Orbits" and "Export Format for Comet Orbits".
_MPC_ASTEROID = re.compile(r".{20}[I-L]\d\d[1-9A-C][1-9A-V] [ \d]{3}\.\d")
_MPC_ASTEROID_COLUMNS = {"ma": (26, 35), "w": (37, 46), "om": (48, 57), "i": (59, 68), "e": (70, 79), "a": (92, 103)}
_MPC_ASTEROID_COLUMNS |= {"h": (8, 13), "condition_code": (105, 106)}
_MPC_COMET = re.compile(r"[ \d]{4}[A-Z].{9}\d{4} \d\d [ \d]\d\.\d")
_MPC_COMET_COLUMNS = {"q": (30, 39), "e": (41, 49), "w": (51, 59), "om": (61, 69), "i": (71, 79), "epoch_cal": (81, 89)}


class ListFile(abc.ABC):
    """Its methods raise ValueError, with the cause, where the file cannot be used."""

    columns: list[str]

    @abc.abstractmethod
    def names(self) -> list[str]:
        """For each row, its names with a bar between them."""

    @abc.abstractmethod
    def row(self, number: int) -> Row: ...

    @abc.abstractmethod
    def records(self) -> Iterator[Sequence[Any]]:
        """The cells of every row in turn, under its `columns`. One that is damaged has too few or too many."""


def open_list(path: Path) -> ListFile:
    opener = functools.partial(path.open, encoding=(encoding := encoding_of(path.read_bytes())), errors="replace")
    with opener() as file:
        head = file.read(_HEAD_LETTERS)
    if not encoding or "\0" in head:
        raise ValueError("is not a text file. Unpack it, or save it as CSV.")
    if re.match(r"(\s*(```|//|#).*\n)*\s*\{", head):
        return _Json(opener)
    lines = head.split("\n")
    for (place, line), separator in itertools.product(enumerate(lines), ",;\t"):
        columns = list(map(column_name, next(_records([line], separator), [])))
        if {"e", "i", "om", "w"} <= set(columns):
            return _Csv(opener, place + 1, separator, columns)
    if any(_MPC_ASTEROID.match(line) or _MPC_COMET.match(line) for line in lines):
        return _Mpc(opener)
    raise ValueError(
        "has no header with the columns e, i, om and w. Save JPL's small-body query as CSV or JSON, with the elements, "
        "or give the Minor Planet Center's MPCORB.DAT or CometEls.txt."
    )


def damaged(row: object) -> ValueError:
    return ValueError(f"has a damaged row: {quoted(row)}. Save the list again.")


def column_name(written: object) -> str:
    """The comets' files spell `epoch.mjd` with a dot."""
    return re.sub(r"[. -]+", "_", str(written).strip('\ufeff"\t\xa0 ').lower())


def name_places(columns: list[str]) -> list[int]:
    """The full name holds the others, but for the SPK id."""
    wanted = ("full_name", "spkid") if "full_name" in columns else _NAME_COLUMNS
    if not (places := [columns.index(name) for name in wanted if name in columns]):
        raise ValueError(f"has no column of names. Ask the query for one of: {', '.join(_NAME_COLUMNS)}.")
    return places


def fits(columns: list[str], cells: Sequence[Any]) -> bool:
    """A spreadsheet may add empty cells to a row. Any other difference in length has moved its numbers."""
    return len(cells) >= len(columns) - columns.count("") and not any(cells[len(columns) :])


def _row(columns: list[str], cells: Sequence[Any]) -> Row:
    if not fits(columns, cells):
        raise damaged(",".join(map(str, cells)))
    return {column: "" if cell is None else str(cell) for column, cell in zip(columns, cells, strict=False)}


def _records(lines: Any, separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


class _Csv(ListFile):
    def __init__(self, opener: Opener, head_lines: int, separator: str, columns: list[str]) -> None:
        self._open, self._head_lines, self._separator, self.columns = opener, head_lines, separator, columns
        self._has_line_breaks = True

    def _opened(self, skipped: int = 0) -> io.TextIOBase:
        file: Any = self._open()
        next(itertools.islice(file, self._head_lines + skipped - 1, None))
        return file

    def names(self) -> list[str]:
        # Imported here, so that other missions start sooner.
        import pandas as pd

        places = name_places(self.columns)
        with self._open() as file:
            # It reads the header too, and so takes the width of the table from that.
            for _ in range(self._head_lines - 1):
                file.readline()
            try:
                table = pd.read_csv(
                    file,
                    sep=self._separator,
                    header=None,
                    usecols=places,
                    dtype=object,
                    na_filter=False,
                    skipinitialspace=True,
                    skip_blank_lines=False,
                )[1:]
            except pd.errors.ParserError as error:
                raise damaged(str(error).rpartition("error: ")[2].strip()) from None
        with self._opened() as lines:
            self._has_line_breaks = sum(1 for _ in lines) != len(table)
        return list(map("|".join, zip(*(table[place].tolist() for place in places), strict=True)))

    def row(self, number: int) -> Row:
        # Lines are skipped much sooner than records, and are the same unless a cell holds a line break.
        lines, records = (0, number) if self._has_line_breaks else (number, 0)
        with self._opened(lines) as file:
            try:
                return _row(self.columns, next(itertools.islice(_records(file, self._separator), records, None), []))
            except csv.Error as error:
                raise damaged(str(error)) from None

    def records(self) -> Iterator[Sequence[Any]]:
        with self._opened() as file:
            try:
                yield from _records(file, self._separator)
            except csv.Error as error:
                raise damaged(str(error)) from None


class _Json(ListFile):
    """Its rows are decoded a block at a time, since all at once they would take several times the file's size."""

    def __init__(self, opener: Opener) -> None:
        with opener() as file:
            self._text = file.read()
        fields, rows = re.search(r'"fields"\s*:\s*(\[[^\]]*\])', self._text), re.search(r'"data"\s*:\s*\[', self._text)
        if not (fields and rows):
            raise ValueError('is JSON, but has no "fields" and "data". Save the whole answer of the small-body query.')
        self.columns, self._first = list(map(column_name, json.loads(fields[1]))), rows.end()
        # The number of each block's first row, and where it starts.
        self._blocks: list[tuple[int, int]] = []

    def _block(self, start: int) -> tuple[list[Any], int | None]:
        """Its rows, and where the next one starts."""
        cut = re.compile(r"\](\s*,\s*)\[").search(self._text, start + _JSON_BLOCK_LETTERS)
        block = f"[{self._text[start : cut.start(1) if cut else None]}{']' if cut else ''}"
        try:
            rows, end = json.JSONDecoder().raw_decode(block)
        except json.JSONDecodeError as error:
            raise damaged(block[max(error.pos - 50, 0) : error.pos + 10]) from None
        return rows, cut.end(1) if cut and end == len(block) else None

    def names(self) -> list[str]:
        places, names = name_places(self.columns), list[str]()
        start: int | None = self._first
        while start is not None:
            self._blocks.append((len(names), start))
            rows, start = self._block(start)
            try:
                names += map("|".join, zip(*([str(row[at] or "") for row in rows] for at in places), strict=True))
            except (LookupError, TypeError):
                raise damaged("one is shorter than the fields") from None
        return names

    def row(self, number: int) -> Row:
        first, start = max(block for block in self._blocks if block[0] <= number)
        return _row(self.columns, self._block(start)[0][number - first])

    def records(self) -> Iterator[Sequence[Any]]:
        start: int | None = self._first
        while start is not None:
            rows, start = self._block(start)
            for row in rows:
                yield ["" if cell is None else str(cell) for cell in row] if isinstance(row, list) else [str(row)]


class _Mpc(ListFile):
    """Every line counts as a row. Those of the heading have no name."""

    def __init__(self, opener: Opener) -> None:
        self._open = opener
        self.columns = ["full_name", *(_MPC_ASTEROID_COLUMNS | _MPC_COMET_COLUMNS), "tp_cal"]

    def names(self) -> list[str]:
        with self._open() as file:
            return list(map(_mpc_name, file))

    def row(self, number: int) -> Row:
        with self._open() as file:
            line = next(itertools.islice(file, number, None))
        if not (row := _mpc_row(line)):
            raise damaged(line.rstrip("\n"))
        return row

    def records(self) -> Iterator[Sequence[Any]]:
        with self._open() as file:
            for line in itertools.dropwhile(lambda line: not _mpc_name(line), file):
                name = _mpc_name(line)
                row = name and _mpc_row(line)
                yield [name, *(row.get(column, "") for column in self.columns[1:])] if row else [line.strip()]


def _mpc_name(line: str) -> str:
    if _MPC_ASTEROID.match(line):
        return line[166:194].strip() or line[:7]
    return line[102:158] if _MPC_COMET.match(line) else ""


def _mpc_row(line: str) -> Row:
    """Empty if the line is cut short."""
    if len(line.rstrip("\n")) < _MPC_ASTEROID_COLUMNS["a"][1]:
        return {}
    if _MPC_COMET.match(line):
        row = {column: line[first:last] for column, (first, last) in _MPC_COMET_COLUMNS.items()}
        return row | {"tp_cal": "-".join(line[14:29].split())}
    # The century, the month and the day are each one digit in base 36.
    century, month, day = (int(line[place], 36) for place in (20, 23, 24))
    row = {column: line[first:last] for column, (first, last) in _MPC_ASTEROID_COLUMNS.items()}
    return row | {"epoch_cal": f"{century}{line[21:23]}-{month}-{day}"}
