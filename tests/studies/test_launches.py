import lamberthub
import numpy as np
import pytest
from numpy.linalg import norm
from support import assert_flies, saved, to_mars

import archipelago as ap
from archipelago.ephemeris.planets import DE440
from archipelago.interfaces import TIE


def test_porkchop_is_lamberthubs_and_finds_the_mars_window_of_2020():
    grid = ap.porkchop("Earth", "mars", ("2020-05-01", "1 October 2020"), (120, 360), steps=60)
    point, planets = grid.least(grid.c3_km2_s2), {planet.name: planet for planet in DE440.planets}
    start = planets["earth"].source.states(np.array([point["launch_mjd2000"]]))[0]
    end = planets["mars"].source.states(np.array([point["launch_mjd2000"] + point["days"]]))[0]
    v1, v2 = lamberthub.izzo2015(
        DE440.mu_sun_km3_s2, start[:3].copy(), end[:3].copy(), point["days"] * 86400, atol=1e-12, rtol=1e-12
    )
    assert (point["c3_km2_s2"], point["arrival_v_inf_km_s"]) == pytest.approx(
        (norm(v1 - start[3:]) ** 2, norm(v2 - end[3:]))
    )
    # Mars 2020's launch period opened on 17 July.
    assert "2020-07-10" < point["launch"] < "2020-07-25"
    assert len(grid.to_frame()) == 3600
    assert "earth" in grid.plot().get_title()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("earth", "marz", (7400, 7500)), "'mars'"),
        (("earth", "mars"), "--launch: is missing"),
        (("earth", "mars", ("03/04/2031", "2031-06-01")), "ambiguous"),
        (("earth", "mars", ("2649-10-01", "2649-12-01")), "ephemeris covers"),
    ],
)
def test_porkchop_names_what_is_wrong(arguments, cause):
    with pytest.raises(ap.InputError, match=cause):
        ap.porkchop(*arguments)


def test_launch_period_of_a_direct_flight_is_the_floor_of_its_porkchop(tmp_path):
    result = ap.solve(saved(tmp_path, to_mars(legs="days = [120, 300]")), seed=1, evaluations=100_000)
    period = ap.launch_period(result, days=4)
    assert list(period.solutions) == list(range(-4, 5))
    for offset, solution in period.solutions.items():
        day = period.day_mjd2000 + offset
        grid = ap.porkchop("earth", "mars", (day, day + 1), (170, 220), steps=40)
        assert day <= solution.events[0].mjd2000 < day + 1
        assert solution.cost == pytest.approx(grid.c3_km2_s2.min() ** 0.5, abs=3e-4)
    assert period.plot().lines


def test_launch_period_keeps_the_flybys_and_each_day_flies(run_of):
    best, period = ap.read_result(run_of("flybys")).best, ap.launch_period(run_of("flybys"), days=2)
    costs = period.to_frame().set_index("offset_days")["cost"]
    # A run lists the quickest of the flights that tie to 1 mm/s, and a day keeps the cheapest.
    assert best.cost - 2 * TIE <= costs[0] <= best.cost
    assert costs[-2] > costs[-1] > costs[0] < costs[1] < costs[2]
    for solution in period.solutions.values():
        assert solution.sequence == best.sequence
        assert_flies(solution, ap.load("mariner10").mission)


def test_launch_period_on_low_thrust(run_of):
    best, period = ap.read_result(run_of("rendezvous")).best, ap.launch_period(run_of("rendezvous"), days=1)
    assert [one.launch_mjd2000 - best.launch_mjd2000 for one in period.solutions.values()] == [-1, 0, 1]
    assert all(one.feasible and one.cost == pytest.approx(best.cost, abs=0.5) for one in period.solutions.values())
    with pytest.raises(ap.InputError, match="does not depend on its date"):
        ap.launch_period(run_of("orbit"))


def test_launch_period_with_a_launcher_and_no_engine_gives_what_is_lifted_each_day():
    launch = {"window": ["2026-10-01", "2026-12-31"], "mass_kg_at_c3": [[0, 6000], [60, 0.001]]}
    mission = {"model": "mga", "launch": launch, "arrival": {"body": "mars", "kind": "flyby"}}
    days = ap.launch_period(ap.solve(mission, seed=1, evaluations=50_000), days=1).to_frame()
    assert days["launch_mass_kg"].tolist() == pytest.approx(6000 - 100 * days["c3_km2_s2"], abs=0.01)
