"""Times as people write them in a mission file."""

import datetime
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from archipelago.ephemeris.time import EPOCH_JULIAN_DAY, MJD_AT_EPOCH, day_text, to_datetime, to_mjd2000
from archipelago.errors import quoted

_MONTHS = ("january february march april may june july august september october november december").split()  # noqa: SIM905
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?"
_ZONE = r"(?: ?\(?(?P<zone>tdb|tt|utc|ut|z)\)?)?"
_CLOCK = r"(?:(?:[ ,]+|t)(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)(?: ?(?P<offset>[+-]\d\d:?\d\d))?)?"
# The MJD2000 at which each count of days is zero.
_ZEROS = {"jd": -EPOCH_JULIAN_DAY, "jdtdb": -EPOCH_JULIAN_DAY, "mjd": -MJD_AT_EPOCH, "mjd2000": 0.0}
_COUNT = r"(?P<count>mjd2000(?=[ :=])|mjd|jdtdb|jd)[ :=]*(?P<days>[-+]?\d+(?:\.\d*)?)"
_FORMS = (
    rf"(?:[\d.]+ = )?(?:a\.d\. )?(?P<year>\d{{4}})[-/. ](?P<month>\d{{1,2}}|[a-z]+)[-/. ]{_DAY}(?P<fraction>\.\d*)?",
    rf"{_DAY}[-/. ]+(?P<month>[a-z]+)[-/., ]+(?P<year>\d{{4}})",
    rf"(?P<month>[a-z]+)[-. ]+{_DAY}[-, ]+(?P<year>\d{{4}})",
)
# What a number alone was probably meant as, by its size.
_YEARS, _MJDS, _JULIAN_DAYS = (1950, 2200), (33_282, 88_069), (2_200_000, 2_750_000)


class Time(NamedTuple):
    mjd2000: float
    is_whole_day: bool
    # Whether it was a number alone, which may have been meant as another count.
    is_bare: bool = False


def read_time(value: object) -> Time:
    """A date, a date and time, or a number of days. Raises ValueError with the cure."""
    if isinstance(value, str) and isinstance(value := _from_text(value), Time):
        return value
    if isinstance(value, datetime.date):
        return Time(to_mjd2000(value), not isinstance(value, datetime.datetime))
    if not isinstance(value, int | float) or isinstance(value, bool) or not -1e15 < value < 1e15:
        raise ValueError(f"{quoted(value)} is not a time. Write a date like 2031-04-03, or days from 2000-01-01.")
    if _JULIAN_DAYS[0] < value < _JULIAN_DAYS[1]:
        raise ValueError(
            f'{value} is a Julian day, but a number alone counts days from 2000-01-01. Write "JD {value}".'
        )
    return Time(float(value), False, is_bare=True)


def doubt_about(key: str, times: Sequence[Time]) -> str | None:
    """A warning with both readings, if bare numbers look like years or like modified Julian days."""
    days = [time.mjd2000 for time in times if time.is_bare]
    written, dates = " and ".join(f"{day:.10g}" for day in days), " and ".join(map(day_text, days))
    read = f"{key}: a number alone counts days from 2000-01-01, so {written} is read as {dates}"
    if days and all(_YEARS[0] <= day <= _YEARS[1] for day in days):
        ends = (f"{day:.0f}-{end}" for day, end in zip(map(math.floor, days), ("01-01", "12-31"), strict=False))
        return f"{read}. If you mean the year, write a date: {' and '.join(ends)}."
    if days and all(_MJDS[0] <= day <= _MJDS[1] for day in days):
        meant = " and ".join(day_text(day - MJD_AT_EPOCH) for day in days)
        return f'{read}. As an MJD it would be {meant}: if you mean that, write "MJD {days[0]:.10g}".'
    return None


def _from_text(written: str) -> Time | float | str:
    text = " ".join(written.lower().split())
    if re.fullmatch(r"\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}( .*)?", text):
        raise ValueError(f"{quoted(written)} is ambiguous. Write the year first, like 2031-04-03.")
    for form in (_COUNT, *(form + _CLOCK for form in _FORMS)):
        if found := re.fullmatch(form + _ZONE, text):
            try:
                return _from_parts(found.groupdict())
            except (ValueError, OverflowError):
                raise ValueError(f"{quoted(written)} is not in the calendar. Write a date like 2031-04-03.") from None
    try:
        return float(text)
    except ValueError:
        return written


def _from_parts(parts: dict[str, Any]) -> Time:
    is_utc = parts["zone"] in ("utc", "ut", "z")
    if parts.get("count"):
        days = float(parts["days"]) + _ZEROS[parts["count"]]
        moment = to_datetime(days)
        return Time(days + is_utc * (to_mjd2000(moment.replace(tzinfo=datetime.UTC)) - to_mjd2000(moment)), False)
    month, fraction = parts["month"], parts.get("fraction")
    if not month.isdigit():
        (month,) = (number for number, name in enumerate(_MONTHS, 1) if len(month) > 2 and name.startswith(month))
    day = datetime.date(int(parts["year"]), int(month), int(parts["day"]))
    hour, rest = (parts["clock"] or "0:00").split(":", 1)
    moment = datetime.datetime.fromisoformat(f"{day}T{hour:0>2}:{rest}{parts['offset'] or 'Z' * is_utc}")
    return Time(to_mjd2000(moment) + float(f"0{fraction or ''}"), not (parts["clock"] or fraction))
