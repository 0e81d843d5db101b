"""Finds a body in a list of small bodies, and reads its elements however a spreadsheet has spelt them."""

import decimal
import re
from pathlib import Path
from typing import Any

from archipelago.ephemeris.catalogues.formats import Row, damaged, open_list
from archipelago.ephemeris.catalogues.names import MOST_OFFERED, Names, is_comet
from archipelago.ephemeris.time import EPOCH_JULIAN_DAY, MJD_AT_EPOCH, day_text
from archipelago.errors import quoted

# Our keys, and the columns that may hold each.
ELEMENT_COLUMNS = {
    "e": "e",
    "i_deg": "i",
    "node_deg": "om",
    "argument_deg": "w",
    "a_au": "a",
    "q_au": "q",
    "mean_anomaly_deg": "ma",
}
TIME_COLUMNS = {"epoch": ("epoch", "epoch_mjd", "epoch_cal"), "perihelion_date": ("tp", "tp_cal")}
# As JPL's query gives them, unless it is asked for all the digits.
ROUNDED_DECIMALS = {"e": 4, "a": 3, "q": 3, "i": 2, "om": 2, "w": 2, "ma": 2}


class Listing:
    """Each method raises ValueError, with the cause, where the file or the name cannot be used."""

    def __init__(self, path: Path) -> None:
        self._file = open_list(path)
        self._names = Names(self._file.names())

    def find(self, written: str) -> dict[str, Any]:
        """The keys of a `ListedBody`."""
        found = self._names.called(written)
        if not found:
            nearest = "; ".join(self._names.nearest(written))
            offer = f" The nearest are: {nearest}." if nearest else " It holds no comets." if is_comet(written) else ""
            raise ValueError(f"has no body called {quoted(written)}.{offer}")
        full_name, *others = dict.fromkeys(found.values())
        if others:
            offered = "; ".join([full_name, *others][:MOST_OFFERED])
            raise ValueError(f"has {len(others) + 1} bodies called {quoted(written)}. Choose among: {offered}.")
        orbits = [orbit_of(self._file.row(number)) for number in list(found)[:MOST_OFFERED]]
        if any(orbit != orbits[0] for orbit in orbits):
            epochs = " and ".join(map(_epoch_text, orbits))
            raise ValueError(f"has different orbits for {full_name}, with the epochs {epochs}. Keep one of the rows.")
        return orbits[0] | {"full_name": full_name}


def _epoch_text(orbit: dict[str, Any]) -> str:
    kind, _, days = str(orbit.get("epoch") or orbit.get("perihelion_date")).partition(" ")
    return f"{day_text(float(days))} (JD {float(days) + EPOCH_JULIAN_DAY})" if days else kind


def orbit_of(row: Row) -> dict[str, Any]:
    """The keys of a `ListedBody`, but for its name."""
    cells = {column: cell.strip().lstrip("'").replace("\u2212", "-") for column, cell in row.items()}
    cells = {column: cell for column, cell in cells.items() if cell.lower() not in ("", "null", "none", "nan", "n/a")}
    # None of these reaches a thousand, so a comma in them can only be a decimal one.
    has_decimal_comma = any("," in cells.get(column, "") for column in ("e", "i", "om", "w"))
    numbers = {
        column: _number(cells[column], has_decimal_comma) for column in ELEMENT_COLUMNS.values() if column in cells
    }
    found: dict[str, Any] = {
        key: float(numbers[column]) for key, column in ELEMENT_COLUMNS.items() if column in numbers
    }
    # Columns are rounded, so of two that say the same, the one that loses less is kept.
    has_epoch, has_passage = (any(column in cells for column in columns) for columns in TIME_COLUMNS.values())
    by_perihelion = has_passage and not (has_epoch and "ma" in cells and found.get("e", 0) <= 0.9)
    for key, is_used in (("epoch", has_epoch), ("perihelion_date", by_perihelion)):
        if is_used:
            found[key] = _time(
                {column: cells[column] for column in TIME_COLUMNS[key] if column in cells}, has_decimal_comma
            )
    dropped = ["mean_anomaly_deg"] if by_perihelion else []
    if {"a_au", "q_au"} <= set(found):
        dropped.append("a_au" if by_perihelion else "q_au")
    is_rounded = all(round(number, ROUNDED_DECIMALS[column]) == number for column, number in numbers.items())
    return {key: value for key, value in found.items() if key not in dropped} | {"is_rounded": is_rounded}


def _number(written: str, has_decimal_comma: bool, is_large: bool = False) -> decimal.Decimal:
    """Marks between thousands are taken for such only where the number is large, or has a decimal mark besides."""
    point, marks = (",", r"[.'’\s]") if has_decimal_comma else (".", r"[,'’\s]")
    is_grouped = re.fullmatch(rf"[-+]?\d{{1,3}}({marks}\d{{3}})+([{point}]\d*)?", written)
    text = re.sub(marks, "", written) if is_grouped and (is_large or point in written) else written
    try:
        if (number := decimal.Decimal(text.replace(",", "."))).is_finite() and abs(number) < 1e15:
            return number
    except decimal.InvalidOperation:
        pass
    raise damaged(written)


def _time(cells: Row, has_decimal_comma: bool) -> str:
    """The time, from the first column that has not lost its days."""
    for column, written in cells.items():
        if column.endswith("_cal"):
            return re.sub(r"^(\d{4})(\d\d)(\d\d)", r"\1-\2-\3", written.replace(",", "."))
        days, is_julian = _number(written, has_decimal_comma, is_large=True), not column.endswith("mjd")
        # A Julian day of midnight ends in a half.
        if "e" not in written.lower() or int(days.as_tuple().exponent) <= (-1 if is_julian else 0):
            return f"MJD2000 {float(days) - (EPOCH_JULIAN_DAY if is_julian else MJD_AT_EPOCH):.10f}"
    raise ValueError(
        f"has its {column} rounded to {quoted(written)}, as a spreadsheet does in a narrow column. Use the file as "
        "it was downloaded."
    )
