import numpy as np
import pytest
from electric import TO_VENUS, to_venus

import archipelago as ap
from archipelago.missions.catalogue import read_mission


def with_engine(engine, **craft):
    return to_venus(spacecraft=craft) | {"engine": engine}


@pytest.mark.parametrize(
    ("mission", "message"),
    [
        (with_engine({"throttle": [[2, 0.08, 3000], [1, 0.04, 2800]]}), "engine.throttle: is out of order"),
        (with_engine({"throttle": [[2.6, 93.4, 3011]]}), "newtons and not mN"),
        (with_engine({"throttle": [[2, 0.08]]}), "engine.throttle: .* is not a table"),
        (with_engine({"name": "nstar"}, solar_kw=5, bus_kw=9.5), "spacecraft.bus_kw: takes all the power"),
        (with_engine({"name": "aeps"}, solar_kw=1), "spacecraft.solar_kw: is too little"),
        (with_engine({"name": "nstr"}), "engine.name: .*'nstar'"),
        (with_engine({"name": "nstar", "isp_s": 3000}), "engine.name: is given beside engine.isp_s"),
        (with_engine({"isp_s": 3000}), "engine: needs thrust_n"),
        (with_engine({"isp_s": 3000, "power_kw": 5}), "power_kw and efficiency"),
        (to_venus(engine={"duty": 90}), "engine.duty"),
        (TO_VENUS | {"launch": {"window": [0, 10]}}, "launch.c3: needs an upper end"),
        (to_venus(arrival={"kind": "capture"}), "arrival.kind: an electric engine cannot"),
        (to_venus(legs={"coast_days": [400, 300]}), "legs.coast_days: leaves no time"),
        (to_venus(launch={"vehicle": "falcon-9"}, objectives=["dv"]), "objectives: with a launcher"),
        (to_venus(model="mga"), "engine.thrust_n: is for an electric engine"),
    ],
)
def test_bad_key_is_refused_by_name(mission, message):
    with pytest.raises(ap.InputError, match=message):
        read_mission(mission)


@pytest.mark.parametrize(
    ("name", "newtons", "isp_s"),
    [
        ("NSTAR", 0.0934, 3011),
        ("NEXT-C", 0.235, 4159),
        ("BPT 4000", 0.281, 1865),
        ("pps-5000", 0.285, 1760),
        ("aeps", 0.6303, 2897),
    ],
)
def test_shipped_thruster_has_its_published_full_power(name, newtons, isp_s):
    assert read_mission(with_engine({"name": name})).engine.at(1.0) == pytest.approx((newtons, isp_s), rel=1e-3)


def test_as_many_thrusters_run_as_give_the_most():
    table = {"throttle": [[1, 0.05, 2000], [3, 0.12, 3000]], "thrusters": 2, "duty": 0.5}
    engine = read_mission(with_engine(table, solar_kw=9, bus_kw=1)).engine
    # 8, 3, 1.25 and 0 kW.
    newtons, isp_s = engine.at([1, 1.5, 2, 3])
    assert newtons == pytest.approx([0.12, 0.0675, 0.029375, 0])
    assert isp_s[:3] == pytest.approx([3000, 2250, 2125])
    distances = np.linspace(0.5, 3, 200)
    assert [engine.isp_s_at(one) for one in distances] == pytest.approx(engine.at(distances)[1])


def test_thrust_falls_in_step_with_the_power():
    engine = read_mission(with_engine({"power_kw": 4, "efficiency": 0.6, "isp_s": 3000}, solar_kw=8)).engine
    assert engine.at([1, 2])[0] == pytest.approx(np.array([4, 2]) * 1200 / 9.80665 / 3000)


def test_mass_is_the_default_objective():
    assert read_mission(to_venus()).objectives == ["mass"]


@pytest.mark.parametrize(
    ("table", "key"),
    [("spacecraft", "solar_kw"), ("spacecraft", "bus_kw"), ("launch", "free_c3"), ("legs", "max_revolutions")],
)
def test_a_key_that_the_engine_cannot_honour_is_refused(table, key):
    with pytest.raises(ap.InputError, match=f"{table}.{key}: cannot be honoured"):
        read_mission(to_venus(**{table: {key: 5}}))
