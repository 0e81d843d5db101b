"""Time is MJD2000: days from 2000-01-01 00:00 TDB."""

import bisect
import datetime
import math

DAY_SECONDS = 86400.0
YEAR_DAYS = 365.25
EPOCH_JULIAN_DAY = 2451544.5
MJD_AT_EPOCH = 51544.0
# The years 1 to 9999.
CALENDAR_SPAN_MJD2000 = (-730119.0, 2921939.0)

_EPOCH = datetime.datetime(2000, 1, 1)
_TT_MINUS_TAI_SECONDS = 32.184
_TAI_MINUS_UTC_IN_1972_SECONDS = 10
_JULY_LEAPS = (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
_JANUARY_LEAPS = (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
_LEAP_SECONDS = sorted(
    datetime.datetime(year, month, 1, tzinfo=datetime.UTC)
    for month, years in ((1, _JANUARY_LEAPS), (7, _JULY_LEAPS))
    for year in years
)


def to_mjd2000(moment: datetime.date) -> float:
    """A date is its midnight. A time with a UTC offset is converted to TDB; one without is TDB."""
    if not isinstance(moment, datetime.datetime):
        return float((moment - _EPOCH.date()).days)
    seconds = (moment.replace(tzinfo=None) - _EPOCH).total_seconds()
    if (offset := moment.utcoffset()) is not None:
        # TDB stays within 2 ms of TT.
        leaps = _TAI_MINUS_UTC_IN_1972_SECONDS + bisect.bisect_right(_LEAP_SECONDS, moment)
        seconds += _TT_MINUS_TAI_SECONDS + leaps - offset.total_seconds()
    return seconds / DAY_SECONDS


def is_before_leap_second(moment: datetime.datetime) -> bool:
    """Whether it is in the last usual second of a UTC day that had one more."""
    return moment.replace(microsecond=0) + datetime.timedelta(seconds=1) in _LEAP_SECONDS


def to_datetime(mjd2000: float) -> datetime.datetime:
    """The TDB calendar time, to the second below."""
    return _EPOCH + datetime.timedelta(seconds=math.floor(mjd2000 * DAY_SECONDS + 1e-3))


def utc_text(microseconds: int) -> str:
    """The UTC of a TDB count from 2000-01-01. The offset stays as in 1972 before then, and as in 2017 since."""
    anomaly = math.radians(357.53 + 0.98560028 * (microseconds / 1e6 / DAY_SECONDS - 0.5))
    behind = 0.001657 * math.sin(anomaly) + _TT_MINUS_TAI_SECONDS + _TAI_MINUS_UTC_IN_1972_SECONDS
    moment = _EPOCH.replace(tzinfo=datetime.UTC) + datetime.timedelta(microseconds=microseconds - round(behind * 1e6))
    for leap in _LEAP_SECONDS:
        if moment < leap:
            break
        if (moment := moment - datetime.timedelta(seconds=1)) < leap:
            return f"{moment:%Y-%m-%dT%H:%M}:60.{moment:%f}"
    return moment.replace(tzinfo=None).isoformat(timespec="microseconds")


def day_text(mjd2000: float) -> str:
    try:
        return to_datetime(mjd2000).date().isoformat()
    except OverflowError:
        return f"MJD2000 {mjd2000:g}"
