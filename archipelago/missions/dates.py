"""Times as people write them in a mission file."""

import datetime
import math
import re
from typing import NamedTuple

from archipelago.ephemeris.time import to_mjd2000
from archipelago.errors import quoted

_MONTHS = ("january february march april may june july august september october november december").split()  # noqa: SIM905
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?"
_CLOCK = r"(?:(?:[ ,]+|t)(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?) ?(?P<zone>tdb|utc|z|[+-]\d\d:?\d\d)?)?"
_FORMS = (
    rf"(?P<year>\d{{4}})[-/. ](?P<month>\d{{1,2}}|[a-z]+)[-/. ]{_DAY}",
    rf"{_DAY}[-/. ]+(?P<month>[a-z]+)[-/., ]+(?P<year>\d{{4}})",
    rf"(?P<month>[a-z]+)[-. ]+{_DAY}[-, ]+(?P<year>\d{{4}})",
)


class Time(NamedTuple):
    mjd2000: float
    is_whole_day: bool


def read_time(value: object) -> Time:
    """A date, a date and time, or a number of days. Raises ValueError with the cure."""
    if isinstance(value, str):
        value = _from_text(value)
    if isinstance(value, datetime.date):
        return Time(to_mjd2000(value), not isinstance(value, datetime.datetime))
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15:
        return Time(float(value), False)
    raise ValueError(f"{quoted(value)} is not a time. Write a date like 2031-04-03, or days from 2000-01-01.")


def _from_text(written: str) -> object:
    text = " ".join(written.lower().split())
    if re.fullmatch(r"\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}( .*)?", text):
        raise ValueError(f"{quoted(written)} is ambiguous. Write the year first, like 2031-04-03.")
    for form in _FORMS:
        if found := re.fullmatch(form + _CLOCK, text):
            try:
                return _from_parts(found)
            except ValueError:
                raise ValueError(f"{quoted(written)} is not in the calendar. Write a date like 2031-04-03.") from None
    try:
        number = float(text)
    except ValueError:
        return written
    return number if math.isfinite(number) else written


def _from_parts(found: re.Match[str]) -> datetime.date:
    month = found["month"]
    if not month.isdigit():
        (month,) = (number for number, name in enumerate(_MONTHS, 1) if len(month) > 2 and name.startswith(month))
    day = datetime.date(int(found["year"]), int(month), int(found["day"]))
    if not found["clock"]:
        return day
    zone = {None: "", "tdb": "", "utc": "Z", "z": "Z"}.get(found["zone"], found["zone"])
    hour, rest = found["clock"].split(":", 1)
    return datetime.datetime.fromisoformat(f"{day}T{hour:0>2}:{rest}{zone}")
