"""Finds a body in a file from JPL's small-body query, in JSON or CSV.

Such a file may have 1.5 million rows, so only their names are read, and then the one row that is wanted.
"""

import csv
import difflib
import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

from archipelago.ephemeris.time import EPOCH_JULIAN_DAY, MJD_AT_EPOCH
from archipelago.errors import quoted

_NAME_COLUMNS = ("full_name", "pdes", "name", "spkid")
# Our keys, and the columns that may hold each.
_ELEMENTS = {
    "e": "e",
    "i_deg": "i",
    "node_deg": "om",
    "argument_deg": "w",
    "a_au": "a",
    "q_au": "q",
    "mean_anomaly_deg": "ma",
}
_TIMES = {"epoch": ("epoch", "epoch_mjd", "epoch_cal"), "perihelion_date": ("tp", "tp_cal")}
_JSON_CELL = rb'\s*(?:"(?:[^"\\]|\\.)*+"|[^",\[\]\s]++)\s*'
_HEAD_BYTES, _MOST_OFFERED = 65_536, 5


class Listing:
    """Each method raises ValueError, with the cause, where the file or the name cannot be used."""

    def __init__(self, data: bytes) -> None:
        self._data, self._is_json = data, bool(re.match(rb"(\s*(```|//|#).*\n)*\s*\{", data))
        self._columns, self._first, self._separator = _json_head(data) if self._is_json else _csv_head(data)
        # The full name holds the others, but for the SPK id.
        named = [name for name in _NAME_COLUMNS if name in self._columns]
        named = [name for name in named if name in ("full_name", "spkid") or "full_name" not in named]
        if not named:
            raise ValueError(f"has no column of names. Ask the query for one of: {', '.join(_NAME_COLUMNS)}.")
        self._row = self._row_pattern(set(map(self._columns.index, named)))
        found = self._row.findall(data, self._first)
        self._names = (
            b"\n".join(found if len(named) == 1 else map(b"|".join, found))
            .decode(errors="replace")
            .lower()
            .replace("\\/", "/")
        )

    def _row_pattern(self, wanted: set[int]) -> re.Pattern[bytes]:
        separator = re.escape(self._separator.encode())
        start, cell = (rb"\[", _JSON_CELL) if self._is_json else (rb"\n", rb' *(?:"[^"\n]*+"|[^\n%s]*+)' % separator)
        plain = rb'\s*"?([^"\n,\]]*+)"?\s*' if self._is_json else rb' *"?([^"\n%s]*+)"?' % separator
        return re.compile(
            start + separator.join(plain if place in wanted else cell for place in range(max(wanted) + 1))
        )

    def find(self, written: str) -> tuple[str, dict[str, Any]]:
        """Its full name, and its elements under a mission file's keys."""
        name = _plain(written)
        lines = dict(self._lines_with(name.partition(" (")[0]))
        hits = [start for start, line in lines.items() if name in _aliases(line)]
        if len({lines[start] for start in hits}) != 1:
            offered = [_shown(lines[start]) for start in hits] or self._nearest(name, list(lines.values()))
            fault = f"has {len(hits)} bodies called" if hits else "has no body called"
            nearest = f" {'Choose among' if hits else 'The nearest are'}: {'; '.join(offered[:_MOST_OFFERED])}."
            raise ValueError(f"{fault} {quoted(written)}.{nearest * bool(offered)}")
        number = self._names.count("\n", 0, hits[0])
        start = next(itertools.islice(self._row.finditer(self._data, self._first), number, None)).start()
        return _shown(lines[hits[0]]), self._elements(self._data[start : start + _HEAD_BYTES].decode(errors="replace"))

    def _lines_with(self, word: str) -> Iterator[tuple[int, str]]:
        names, word = self._names, re.escape(word.partition(" ")[0] if re.match(r"\d+ [a-z]{3}", word) else word)
        for found in re.finditer(rf"{word}(?<!\w{word})(?!\w)", names) if word else ():
            start, end = names.rfind("\n", 0, found.start()) + 1, names.find("\n", found.end())
            yield start, names[start : end if end > 0 else None]

    def _nearest(self, name: str, holding: list[str]) -> list[str]:
        """Those that hold the name, or else those that are spelt like it."""
        if not holding:
            word = max(name.split() or [""], key=len)
            words = set(re.findall(r"[a-z][a-z'-]{2,}", self._names)) if not word[:1].isdigit() else ()
            for near in difflib.get_close_matches(word, words, _MOST_OFFERED):
                holding += [line for _, line in itertools.islice(self._lines_with(near), 1)]
        for length in range(len(name), 0, -1):
            starts = re.finditer(rf"{re.escape(name[:length])}.*", self._names) if not holding else ()
            for found in itertools.islice(starts, _MOST_OFFERED):
                holding.append(self._names[self._names.rfind("\n", 0, found.start()) + 1 : found.end()])
        return list(map(_shown, holding[:_MOST_OFFERED]))

    def _elements(self, text: str) -> dict[str, Any]:
        try:
            lines = text.lstrip("\n").split("\n", 1)[:1]
            cells = (
                json.JSONDecoder().raw_decode(text)[0]
                if self._is_json
                else next(csv.reader(lines, delimiter=self._separator, skipinitialspace=True))
            )
            row = dict(zip(self._columns, cells, strict=False))
            if len(cells) < len(self._columns):
                raise ValueError
            given = {name: str(cell).strip() for name, cell in row.items() if str(cell).strip() not in ("", "None")}
            found: dict[str, Any] = {
                key: _number(given[column]) for key, column in _ELEMENTS.items() if column in given
            }
            for key, columns in _TIMES.items():
                if column := next((column for column in columns if column in given), None):
                    found[key] = _time(column, given[column])
        except (ValueError, csv.Error):
            raise ValueError(f"has a damaged row: {quoted(text.strip()[:80])}. Save the query again.") from None
        # Columns are rounded, so of two that say the same, the one that loses less is kept.
        by_perihelion = "perihelion_date" in found and (
            not {"epoch", "mean_anomaly_deg"} <= set(found) or found.get("e", 0) > 0.9
        )
        dropped = ["mean_anomaly_deg" if by_perihelion else "perihelion_date"]
        dropped += ["a_au" if by_perihelion else "q_au"] * ({"a_au", "q_au"} <= set(found))
        return {key: value for key, value in found.items() if key not in dropped}


def _json_head(data: bytes) -> tuple[list[str], int, str]:
    fields, rows = re.search(rb'"fields"\s*:\s*(\[[^\]]*\])', data), re.search(rb'"data"\s*:\s*\[', data)
    if not (fields and rows):
        raise ValueError('is JSON, but has no "fields" and "data". Save the whole answer of the small-body query.')
    return list(map(_column, json.loads(fields[1]))), rows.end(), ","


def _csv_head(data: bytes) -> tuple[list[str], int, str]:
    """A spreadsheet may have put lines above the header, and other separators in it."""
    for line in re.finditer(rb"[^\n]+", data[:_HEAD_BYTES]):
        for separator in ",;\t":
            columns = list(map(_column, line[0].decode(errors="replace").split(separator)))
            if {"e", "i", "om", "w"} <= set(columns):
                return columns, line.end(), separator
    raise ValueError(
        "has no header with the columns e, i, om and w. Save JPL's small-body query as CSV or JSON, with the elements."
    )


def _column(written: object) -> str:
    """The comets' files spell `epoch.mjd` with a dot."""
    return re.sub(r"[. -]+", "_", str(written).strip('\ufeff"\r\t ').lower())


def _number(written: str) -> float:
    return float(written.replace(",", "."))


def _time(column: str, written: str) -> str:
    if column.endswith("_cal"):
        return re.sub(r"^(\d{4})(\d\d)(\d\d)", r"\1-\2-\3", written.replace(",", "."))
    return f"MJD2000 {_number(written) - (MJD_AT_EPOCH if column.endswith('mjd') else EPOCH_JULIAN_DAY):.10f}"


def _plain(written: str) -> str:
    """As the file spells it: "(433) Eros" is "433 eros", and "1999RQ36" is "1999 rq36"."""
    name = re.sub(r"^\((\d+)\)\s*", r"\1 ", " ".join(written.lower().replace("_", " ").split())).strip()
    return re.sub(
        r"^((?:\w/)?[12]\d{3})([a-z]{2}\d*|[a-z]\d+)$", r"\1 \2", name.strip("()") if name[:1] == "(" else name
    )


def _aliases(line: str) -> set[str]:
    """Such as "433 eros (a898 pa)", "1p/halley" or "c/2015 a2 (panstarrs)", whole or in their parts."""
    cells = [" ".join(cell.split()) for cell in line.split("|")]
    names = {*cells, *map(" ".join, itertools.permutations(cells, 2))}
    for cell in cells:
        head, _, bracketed = (part.strip(" )") for part in cell.partition("("))
        parts = re.fullmatch(r"(\d+) ([^\d]{3}.*|[^\d]{2})|(\d+[a-z](?:-\w+)?)/(.*)|[a-z]/(.*)", head)
        is_designation = len(cells) > 1 and re.fullmatch(r"\d{4} [a-z]{2}", head)
        names |= {head, bracketed, *(filter(None, parts.groups()) if parts and not is_designation else ())}
    return names - {"", "null"}


def _shown(line: str) -> str:
    return " ".join(line.replace("|", " ").split())
