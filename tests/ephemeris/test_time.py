import datetime

import pytest

from archipelago.ephemeris.time import to_datetime, to_mjd2000, utc_text


def test_voyager_2_launch_day_is_julian_day_2443375_and_a_half():
    assert to_mjd2000(datetime.date(1977, 8, 20)) == 2443375.5 - 2451544.5


@pytest.mark.parametrize(
    ("utc", "seconds"),
    [("2000-01-01T12:00:00", 64.184), ("2016-12-31T23:59:59", 68.184), ("2017-01-01T00:00:00", 69.184)],
)
def test_tdb_is_ahead_of_utc_by_the_leap_seconds(utc, seconds):
    as_utc, as_tdb = (to_mjd2000(datetime.datetime.fromisoformat(utc + zone)) for zone in ("Z", ""))
    assert (as_utc - as_tdb) * 86400 == pytest.approx(seconds, abs=1e-3)


def test_time_before_the_epoch_comes_back_to_the_second():
    moment = datetime.datetime(1989, 10, 16, 9, 8, 24)
    assert to_datetime(to_mjd2000(moment)) == moment


@pytest.mark.parametrize(
    ("seconds", "utc"),
    [(67.7, "2016-12-31T23:59:59.51"), (68.7, "2016-12-31T23:59:60.51"), (69.7, "2017-01-01T00:00:00.51")],
)
def test_utc_passes_through_a_leap_second(seconds, utc):
    assert utc_text(round((6210 * 86400 + seconds) * 1e6)).startswith(utc)
