"""Times as people write them in a mission file."""

import datetime
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from archipelago.ephemeris.time import (
    DAY_SECONDS,
    EPOCH_JULIAN_DAY,
    MJD_AT_EPOCH,
    day_text,
    is_before_leap_second,
    to_datetime,
    to_mjd2000,
)
from archipelago.errors import quoted

_MONTHS = ("january february march april may june july august september october november december").split()  # noqa: SIM905
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?"
_ZONE = r"(?: ?\(?(?P<zone>tdb|tt|utc|ut|z)\)?)?"
_CLOCK = r"(?:(?:[ ,]+|t)(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)(?: ?(?P<offset>[+-]\d\d:?\d\d))?)?"
# The MJD2000 at which each count of days is zero.
_ZEROS = {"jd": -EPOCH_JULIAN_DAY, "jdtdb": -EPOCH_JULIAN_DAY, "mjd": -MJD_AT_EPOCH, "mjd2000": 0.0}
_COUNT = r"(?P<count>mjd2000(?=[ :=])|mjd|jdtdb|jd)[ :=]*(?P<days>[-+]?\d+(?:\.\d*)?)"
_FORMS = (
    rf"(?:a\.d\. )?(?P<year>\d{{4}})[-/. ](?P<month>\d{{1,2}}|[a-z]+)(?:\. |[-/. ]){_DAY}(?P<fraction>\.\d*)?",
    rf"{_DAY}[-/. ]+(?P<month>[a-z]+)[-/., ]+(?P<year>\d{{4}})",
    rf"(?P<month>[a-z]+)[-. ]+{_DAY}[-, ]+(?P<year>\d{{4}})",
)
# As Horizons writes a time.
_JULIAN_DAY_AND_DATE = r"\s*(\d+(?:\.\d*)?)\s+=\s+(.*)"
# What a number alone was probably meant as, by its size.
_YEARS = (1950, 2200)
_MJDS = (33_282, 88_069)
_JULIAN_DAYS = (2_200_000, 2_750_000)


class Time(NamedTuple):
    mjd2000: float
    is_whole_day: bool
    # Whether it was a number alone, which may have been meant as another count.
    is_bare: bool = False


def as_plain_time(value: Any) -> Any:
    """A time of numpy, pandas or astropy as a mission file would have it. Anything else is returned as it is."""
    if isinstance(value, np.ndarray) and value.shape == ():
        value = value[()]
    if isinstance(value, np.datetime64 | datetime.date) and value != value:
        raise ValueError("NaT is not a time")
    if isinstance(value, np.datetime64):
        if (unit := np.datetime_data(value.dtype)[0]) in ("Y", "M"):
            raise ValueError(f"{value} names no day")
        return value.astype("datetime64[D]" if unit in ("D", "W") else "datetime64[us]").item()
    # By its attributes, since astropy need not be installed.
    if hasattr(type(value), "jd1") and hasattr(value, "scale"):
        if value.shape:
            return list(map(as_plain_time, value))
        return f"MJD2000 {value.tdb.jd1 - EPOCH_JULIAN_DAY + value.tdb.jd2:.12f}"
    return value


def read_time(value: object) -> Time:
    """A date, a date and time, or a number of days. Raises ValueError with the cure."""
    value = as_plain_time(value)
    if isinstance(value, np.integer | np.floating) and not isinstance(value, np.timedelta64):
        value = value.item()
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


def read_times(values: Sequence[object]) -> list[Time]:
    """Those of one key or option. Bare numbers that look like years or modified Julian days are refused."""
    times = list(map(read_time, values))
    days = list(dict.fromkeys(time.mjd2000 for time in times if time.is_bare))
    if days and all(_YEARS[0] <= day <= _YEARS[1] for day in days):
        ends = map(math.floor, (days[0], days[-1]))
        dates = " and ".join([f"{next(ends)}-01-01", f"{next(ends)}-12-31"][: len(times)])
        raise ValueError(_both_readings(days, f"If you mean the year, write a date: {dates}."))
    if days and all(_MJDS[0] <= day <= _MJDS[1] for day in days):
        dates = " and ".join(day_text(day - MJD_AT_EPOCH) for day in days)
        raise ValueError(_both_readings(days, f'As an MJD it is {dates}: for that, write "MJD {days[0]:.10g}".'))
    return times


def read_one_time(value: object) -> Time:
    return read_times([value])[0]


def _both_readings(days: list[float], other: str) -> str:
    written, dates = " and ".join(f"{day:.10g}" for day in days), " and ".join(map(day_text, days))
    return (
        f"{written} is ambiguous. {other} In days from 2000-01-01 it is {dates}: for that, write "
        f'"MJD2000 {days[0]:.10g}".'
    )


def _by_julian_day(written: str, day: str, date: str) -> Time:
    """The date must agree, in our calendar or in the Julian one, which Horizons uses before October 1582."""
    zone = re.search(r"(utc?|\d ?z)\)?$", date)
    time, dated = read_time(f"jd {day}{' utc' if zone else ''}"), read_time(date)
    moment = to_datetime(dated.mjd2000)
    century = (moment.year - (moment.month < 3)) // 100
    # Either may have been rounded.
    slack_days = 1.0 if dated.is_whole_day else max(10.0 ** -len(day.partition(".")[2]), 60 / DAY_SECONDS)
    if all(abs(time.mjd2000 - dated.mjd2000 - lag) >= slack_days for lag in (0, century - century // 4 - 2)):
        raise ValueError(
            f"{quoted(written)} gives two times: JD {day} is {to_datetime(time.mjd2000):%Y-%m-%d %H:%M}, and the date "
            "is not that in the Gregorian calendar or the Julian one. Keep one of the two."
        )
    return time


def _from_text(written: str) -> Time | float | str:
    text = " ".join(written.lower().split())
    if both := re.fullmatch(_JULIAN_DAY_AND_DATE, text):
        return _by_julian_day(written, *both.groups())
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
    rest, leaps = re.subn(r"(?<=:)60", "59", rest)
    moment = datetime.datetime.fromisoformat(f"{day}T{hour:0>2}:{rest}{parts['offset'] or ('Z' if is_utc else '')}")
    if leaps and not is_before_leap_second(moment):
        raise ValueError
    return Time(
        to_mjd2000(moment) + leaps / DAY_SECONDS + float(f"0{fraction or ''}"), not (parts["clock"] or fraction)
    )
