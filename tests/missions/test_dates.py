import numpy as np
import pandas as pd
import pytest
from astropy.time import Time
from support import saved

import archipelago as ap
from archipelago.missions.catalogue import read_mission

NOON = 9456.5
WAYS = [
    np.datetime64("2025-11-21T12:00"),
    pd.Timestamp("2025-11-21 12:00"),
    Time("2025-11-21 12:00", scale="tdb"),
    Time("2025-11-21 12:00", scale="tdb").tai,
    np.float32(NOON),
    "2025 Nov. 21.5 TT",
]


def window_of(window):
    mission = {"launch": {"window": window}, "arrival": {"body": "mars", "kind": "flyby"}}
    return read_mission(mission).launch.window_mjd2000


@pytest.mark.parametrize("time", WAYS, ids=repr)
def test_every_keyword_takes_what_a_mission_takes(time, run_of, tmp_path):
    assert window_of([time, "2026-01-01"])[0] == pytest.approx(NOON, abs=1e-9)
    assert ap.porkchop("earth", "mars", (time, "2026-01-01"), steps=2).launch_mjd2000[0] == pytest.approx(
        NOON, abs=1e-9
    )
    assert "2025-11-21T12:00:00.0" in ap.export(run_of("orbit"), tmp_path / "a.oem", epoch=time).read_text()


@pytest.mark.parametrize(
    "pair", [np.array(["2025-11-21", "2025-11-30"], "datetime64[D]"), Time(["2025-11-21", "2025-12-01"], scale="tdb")]
)
def test_a_pair_may_be_an_array(pair):
    launches = ap.porkchop("earth", "mars", pair, steps=2).launch_mjd2000
    assert tuple(launches) == window_of(pair) == pytest.approx((9456, 9466), abs=1e-4)


def test_a_leap_second_is_a_time_only_where_there_was_one(tmp_path):
    wanted = Time("2016-12-31T23:59:60.5", scale="utc").tt.mjd - 51544
    assert window_of("2016-12-31 23:59:60.5 UTC")[0] == pytest.approx(wanted, abs=1e-9)
    text = 'launch.window = [2016-12-31T23:59:60.5Z, 2017-02-01]\narrival = {body = "mars", kind = "flyby"}'
    assert read_mission(saved(tmp_path, text)).launch.window_mjd2000[0] == pytest.approx(wanted, abs=1e-9)
    for wrong in ("2015-12-31 23:59:60 UTC", "2016-12-31 23:59:60 TDB", np.datetime64("NaT"), np.datetime64("2031")):
        with pytest.raises(ap.InputError):
            window_of(wrong)
