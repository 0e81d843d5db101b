"""States from a vector table saved from JPL Horizons: plain, labelled, CSV, or inside the API's JSON."""

import functools
import json
import re
from dataclasses import dataclass, field

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import AU_KM, EQUATOR_TO_ECLIPTIC, LONGEST_STEP_DAYS, rotated
from archipelago.ephemeris.de440 import CENTRES, DE440_SPAN_MJD2000, SUN, heliocentric
from archipelago.ephemeris.time import DAY_SECONDS, EPOCH_JULIAN_DAY, day_text
from archipelago.errors import quoted

# The km and the seconds in a unit of length and of time.
_UNITS = {"KM-S": (1.0, 1.0), "KM-D": (1.0, DAY_SECONDS), "AU-D": (AU_KM, DAY_SECONDS)}
_COLUMNS = ["X", "Y", "Z", "VX", "VY", "VZ"]
_NUMBER = r"[-+]?\d+\.?\d*(?:[ED][-+]?\d+)?"
_ROW_START = re.compile(r"^\s*(\d{6,8}(?:\.\d*)?)\s*(?:= .*$|,)", re.MULTILINE)
# A polynomial takes the positions and the velocities of this many rows.
_ROWS_A_PIECE = 4
_LARGEST_ERROR_KM_S = 1e-4
# More than any distance or speed, in any of the units.
_HUGE = 1e14


@dataclass(frozen=True)
class HorizonsSource:
    # A time and a heliocentric, ecliptic state in each row, as bytes so that the source can be hashed.
    packed_rows: bytes = field(repr=False)
    span_mjd2000: tuple[float, float]
    step_days: float = LONGEST_STEP_DAYS
    is_regular: bool = False

    def states(self, mjd2000: Floats) -> Floats:
        return _interpolated(np.frombuffer(self.packed_rows).reshape(-1, 7), mjd2000)


def horizons_source(text: str, wanted: tuple[float, float]) -> HorizonsSource:
    """Raises ValueError, with the cause, if the table cannot be used over the `wanted` times."""
    rows = _heliocentric_rows(text)
    _check_spacing(rows, wanted)
    return HorizonsSource(rows.tobytes(), (float(rows[0, 0]), float(rows[-1, 0])))


@functools.lru_cache(maxsize=2)
def _heliocentric_rows(text: str) -> Floats:
    header, table = _parts(text)
    _check_kind(header)
    km, seconds = _units(header)
    rotation, centre = _rotation(header), _centre(header)
    rows = _rows(header, table)
    rows[:, 0] -= EPOCH_JULIAN_DAY
    rows[:, 1:] = rotated(rows[:, 1:] * np.repeat([km, km / seconds], 3), rotation)
    if centre != SUN:
        rows = rows[(rows[:, 0] >= DE440_SPAN_MJD2000[0]) & (rows[:, 0] <= DE440_SPAN_MJD2000[1])]
        rows[:, 1:] += heliocentric(centre, rows[:, 0])
    if len(rows) < 2 * _ROWS_A_PIECE:
        raise ValueError(f"has {len(rows)} rows that can be used. Save at least {2 * _ROWS_A_PIECE}.")
    return rows


def _parts(text: str) -> tuple[str, str]:
    if text.lstrip().startswith("{"):
        try:
            text = str(json.loads(text)["result"])
        except (ValueError, KeyError, RecursionError):
            raise ValueError("is JSON, but not a whole answer of the Horizons API. Save it again.") from None
    header, start, rest = _with_commas(text.replace("\u00a0", " ").upper()).partition("$$SOE")
    table, end, _ = rest.partition("$$EOE")
    if not start:
        raise ValueError("is not a Horizons table: it has no $$SOE line. Save the whole of a vector table.")
    if not end:
        raise ValueError("is cut short: it has no $$EOE line. Save the whole table.")
    return header, table


def _with_commas(text: str) -> str:
    """A spreadsheet may save a CSV table with quotes, with other separators, and with every line padded by them."""
    found = re.search(r'^[ "]*JD[A-Z]+[ "]*([,;\t])[ "]*CALENDAR', text, re.MULTILINE)
    if not found:
        return text
    if found[1] != ",":
        # A comma is then a decimal one.
        text = text.replace(",", ".").replace(found[1], ",")
    return "\n".join(line.rstrip(", ") for line in text.replace('"', "").split("\n"))


def _line(header: str, label: str, what: str | None = None) -> str:
    """The value on a line of the header. If `what` is named, the line must be there."""
    found = re.search(rf"^[ \t]*{label}[ \t]*:([^\n{{]*)", header, re.MULTILINE)
    if not found and what:
        raise ValueError(f"does not state its {what}. Save the table with its header.")
    return found[1].strip(" \t,") if found else ""


def _check_kind(header: str) -> None:
    kind = _line(header, "OUTPUT TYPE")
    if kind and not kind.startswith("GEOMETRIC CARTESIAN"):
        raise ValueError(f"holds {quoted(kind.lower())}. Save a vector table of geometric states, with no corrections.")


def _units(header: str) -> tuple[float, float]:
    units = _line(header, "OUTPUT UNITS", "units")
    if units not in _UNITS:
        raise ValueError(f"has the units {quoted(units)}. Save it in one of: {', '.join(_UNITS)}.")
    return _UNITS[units]


def _rotation(header: str) -> Floats:
    """Older tables name the plane on a line of its own."""
    frame, plane = _line(header, "REFERENCE FRAME", "reference frame"), _line(header, "COORDINATE SYSTE?M")
    if (frame == "ECLIPTIC OF J2000.0" and not plane) or (
        frame in ("ICRF", "ICRF/J2000.0", "ECLIPTIC OF J2000.0")
        and plane.startswith("ECLIPTIC")
        and "DATE" not in plane
    ):
        return np.eye(3)
    if (frame == "ICRF" and not plane) or (
        frame in ("ICRF", "ICRF/J2000.0") and plane == "EARTH MEAN EQUATOR AND EQUINOX OF REFERENCE EPOCH"
    ):
        return EQUATOR_TO_ECLIPTIC
    stated = quoted(f"{frame}, {plane}" if plane else frame)
    raise ValueError(f"has the reference frame {stated}. Save it in the ICRF, or in the ecliptic of J2000.")


def _centre(header: str) -> int:
    centre, site = _line(header, "CENTER BODY NAME", "centre"), _line(header, "CENTER-SITE NAME")
    found = re.search(r"\((-?\d+)\)", centre)
    if not found or int(found[1]) not in CENTRES:
        raise ValueError(f"has the centre {quoted(centre)}, which DE440 does not hold. Save it from the Sun (500@10).")
    if site not in ("", "BODY CENTER", "GEOCENTRIC"):
        raise ValueError(f"has its centre at the site {quoted(site)}. Save it from the centre of the Sun (500@10).")
    return int(found[1])


def _rows(header: str, table: str) -> Floats:
    """The Julian day and the state of each row, in order of time."""
    heads = re.search(r"^\s*(JD[A-Z]+)\b([^*]*)[*\s]*\Z", header, re.MULTILINE)
    if not heads:
        raise ValueError("does not name its columns, from JDTDB on. Save the table with its header.")
    # CT is the old name of TDB, and TT is within 2 ms of it.
    if heads[1] not in ("JDTDB", "JDCT", "JDTT"):
        raise ValueError(f"has its times in {heads[1][2:]}. Save it with times in TDB.")
    is_csv = "," in heads[2]
    names = [name.strip() for name in heads[2].split(",")[1:]] if is_csv else heads[2].split()
    if not set(_COLUMNS) <= set(names):
        raise ValueError("lacks positions or velocities. Save a vector table of type 2 or 3.")
    _, *pieces = _ROW_START.split(table)
    rows = np.empty((len(pieces) // 2, 7))
    for row, day, rest in zip(rows, pieces[::2], pieces[1::2], strict=True):
        if is_csv:
            values = dict(zip(names, rest.split(","), strict=False))
        elif "=" in rest:
            values = dict(re.findall(r"([A-Z_]+)\s*=\s*(\S+)", rest))
        else:
            values = dict(zip(names[names.index("X") :], rest.split(), strict=False))
        cells = [values.get(name, "").strip() for name in _COLUMNS]
        state = [float(cell.replace("D", "E")) if re.fullmatch(_NUMBER, cell) else np.nan for cell in cells]
        if not all(abs(part) < _HUGE for part in state):
            raise ValueError(f"has a damaged row at Julian day {day}. Save the table again.")
        row[:] = [float(day), *state]
    return rows[np.unique(rows[:, 0], return_index=True)[1]]


def _check_spacing(rows: Floats, wanted: tuple[float, float]) -> None:
    """Every other row is predicted from the rest. With all of them, the error is 2⁷ times less.

    That misses a wobble of a few rows, such as Earth's about the Moon, which a longer polynomial shows.
    """
    tried = rows[1:-1:2]
    errors = np.abs(_interpolated(rows[::2], tried[:, 0]) - tried[:, 1:])
    # Between evenly spaced rows the error in velocity passes through zero, so the position's stands in for it.
    gaps_seconds = (rows[2::2, 0] - rows[:-2:2, 0]) * DAY_SECONDS
    errors_km_s = (errors[:, 3:].max(axis=1) + 4 * errors[:, :3].max(axis=1) / gaps_seconds) / 2**7
    bad = ~(errors_km_s <= _LARGEST_ERROR_KM_S) & (rows[2::2, 0] >= wanted[0]) & (rows[:-2:2, 0] <= wanted[1])
    between = (rows[:-1, :1] + np.diff(rows[:, :1], axis=0) * [0.2, 0.5, 0.8]).ravel()
    between = between[(between >= wanted[0]) & (between <= wanted[1])]
    changes = _interpolated(rows, between, _ROWS_A_PIECE + 2) - _interpolated(rows, between)
    is_rough = ~(np.linalg.norm(changes[:, 3:], axis=1) <= 0.8 * _LARGEST_ERROR_KM_S)
    if len(times := np.r_[tried[bad, 0], between[is_rough]]):
        raise ValueError(
            f"cannot be interpolated near {day_text(times[0])}: its rows are too far apart there, or do not "
            "match its units. Save it with a shorter step, or use an SPK file."
        )


def _interpolated(rows: Floats, mjd2000: Floats, count: int = _ROWS_A_PIECE) -> Floats:
    """Hermite's polynomial through the nearest rows, by Newton's divided differences."""
    firsts = np.clip(np.searchsorted(rows[:, 0], mjd2000) - count // 2, 0, len(rows) - count)
    near = rows[firsts + np.repeat(np.arange(count), 2)[:, None]]
    seconds, differences = (near[..., :1] - mjd2000[:, None]) * DAY_SECONDS, near[:-1, :, 4:].copy()
    differences[1::2] = np.diff(near[::2, :, 1:4], axis=0) / np.diff(seconds[::2], axis=0)
    terms = [near[0, :, 1:4], differences[0]]
    for order in range(2, len(near)):
        differences = np.diff(differences, axis=0) / (seconds[order:] - seconds[:-order])
        terms.append(differences[0])
    position, velocity = np.zeros((2, len(mjd2000), 3))
    for term, node in zip(reversed(terms), seconds[::-1], strict=True):
        position, velocity = term - node * position, position - node * velocity
    return np.hstack([position, velocity])
