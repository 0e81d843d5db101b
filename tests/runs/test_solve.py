import datetime
import math
import time

import numpy as np
import pytest
from support import VENUS_EARTH_EARTH, assert_flies, saved, to_mars

import archipelago as ap
from archipelago.ephemeris.time import to_mjd2000
from archipelago.missions.catalogue import read_mission
from archipelago.runs.searches.loop import SearchLoop


def days_from(trajectory, *dates):
    flown = (to_mjd2000(datetime.date.fromisoformat(date)) for date in dates)
    return max(abs(event.mjd2000 - day) for event, day in zip(trajectory.events, flown, strict=False))


def test_galileo_beats_wagner_and_wie_and_every_row_flies(galileo_result):
    solutions = galileo_result.solutions
    assert galileo_result.stop == "target"
    assert galileo_result.best.cost <= 0.55
    assert len({solution.label for solution in solutions}) == 10
    assert [solution.cost for solution in solutions] == sorted(solution.cost for solution in solutions)
    for solution in solutions:
        assert_flies(solution, read_mission("galileo"))
        assert all(event.altitude_km >= 200 for event in solution.events[1:-1])


def test_venus_earth_earth_finds_the_dates_that_galileo_flew(tmp_path):
    text = VENUS_EARTH_EARTH.replace("[legs]", "[legs]\nmax_revolutions = 0")
    best = ap.solve(saved(tmp_path, text), seed=1, evaluations=20_000_000, target=0.563).best
    assert best.cost <= 0.563
    assert days_from(best, "1989-10-18", "1990-02-10", "1990-12-08", "1992-12-08") < 7


def test_mariner_10_goes_by_venus_on_the_dates_flown(mariner_result):
    assert mariner_result.best.sequence == ["earth", "venus", "mercury"]
    assert mariner_result.best.cost <= 4.229
    assert days_from(mariner_result.best, "1973-11-03", "1974-02-05", "1974-03-29") < 8


def test_cassini1_comes_within_half_a_percent_of_the_best_known():
    assert ap.solve("cassini1", seed=1, evaluations=30_000_000, target=4.955).best.cost <= 4.955


def test_workers_change_nothing_but_the_seed_does():
    one, three, other = (
        ap.solve("galileo", seed=seed, evaluations=1_000_000, workers=workers)
        for seed, workers in ((5, 1), (5, 3), (6, 3))
    )
    assert one.solutions == three.solutions != other.solutions
    assert 1_000_000 <= one.evaluations == three.evaluations < 1_000_100


def test_optimum_on_a_limit_is_just_inside_it(tmp_path):
    def best(**keys):
        return ap.solve(saved(tmp_path, to_mars(top='model = "mga"', **keys)), seed=1, evaluations=200_000).best

    assert 0.39999 < best(legs="max_years = 0.4").years <= 0.4
    launch = best(launch="max_declination_deg = 10", legs="days = [100, 250]").events[0]
    x, y, z = np.subtract(launch.velocity_out_km_s, launch.velocity_in_km_s)
    tilt = math.radians(84381.448 / 3600)
    assert 9.999 < math.degrees(math.asin((y * math.sin(tilt) + z * math.cos(tilt)) / math.hypot(x, y, z))) <= 10


def test_with_no_limit_it_stops_when_it_stalls(tmp_path, monkeypatch):
    monkeypatch.setattr("archipelago.runs.stop_rule.PATIENCE_PER_GENE", 200_000)
    result = ap.solve(saved(tmp_path, to_mars(top='model = "mga"')))
    assert result.stop == "stalled"
    # The least C3 of the 2020 window, as in the porkchop plots published for it.
    assert result.best.c3_km2_s2 == pytest.approx(13.1, abs=0.15)


def test_nothing_feasible_names_the_limit(tmp_path):
    result = ap.solve(saved(tmp_path, to_mars(launch="c3 = [0, 2]")), seed=1, evaluations=100_000)
    assert result.solutions == []
    with pytest.raises(ap.NoTrajectoryError, match=r"E-Ma, breaks launch\.c3: it needs 13\."):
        _ = result.best


def test_interrupt_keeps_the_best_so_far():
    def interrupt_once_feasible(progress):
        if progress.best:
            raise KeyboardInterrupt

    result = ap.solve("galileo", seed=1, seconds=200, progress=interrupt_once_feasible)
    assert result.stop == "interrupted"
    assert result.best.feasible


@pytest.mark.parametrize(
    "options", [{"evaluations": 1}, {"seconds": 1e-6}, {"evaluations": 5000, "islands": 1, "top": 1}]
)
def test_smallest_runs_end_cleanly(options):
    assert ap.solve("cassini1", seed=1, **options).best.feasible


@pytest.mark.parametrize(
    "option",
    [
        {"islands": 0},
        {"islands": 10**6},
        {"seed": -1},
        {"seconds": math.nan},
        {"evaluations": 2.5},
        {"top": "3"},
        {"algorithm": "atuo"},
    ],
)
def test_bad_option_is_named(option):
    with pytest.raises(ap.InputError, match=f"^--{next(iter(option))}: "):
        ap.solve("cassini1", **option)


def test_run_is_stored_and_never_overwritten(tmp_path):
    result = ap.solve("cassini1", seed=1, evaluations=5000, out=tmp_path / "run")
    with pytest.raises(ap.InputError, match="already holds a run"):
        ap.solve("mariner10", out=tmp_path / "run")
    assert ap.read_result(tmp_path / "run") == result
    assert read_mission(tmp_path / "run" / "mission.toml").title == "Cassini1"


def test_cassini_finds_the_flown_sequence_and_its_dsm_between_the_venus_flybys():
    best = ap.solve("cassini", seed=1, evaluations=80_000_000, target=1.051).best
    assert (best.label, best.cost <= 1.051) == ("E-V-V-E-J-S", True)
    largest = max((event for event in best.events if event.kind == "dsm"), key=lambda event: event.dv_km_s)
    # Cassini's was on 1998-12-03.
    assert abs(largest.mjd2000 - to_mjd2000(datetime.date(1998, 12, 3))) < 30
    assert_flies(best, read_mission("cassini"))


def test_leveraging_beats_somavarapu_whatever_the_workers():
    one, two = (ap.solve("saturn-vilm", seed=1, evaluations=600_000, workers=workers) for workers in (1, 2))
    assert one.solutions == two.solutions
    assert one.best.cost < 3.5
    for solution in one.solutions:
        assert_flies(solution, read_mission("saturn-vilm"))


def test_nothing_of_a_search_is_still_being_freed_when_it_returns(monkeypatch):
    freed = []
    monkeypatch.setattr(SearchLoop, "__del__", lambda _: (time.sleep(0.2), freed.append(True)), raising=False)
    ap.solve("mariner10", seed=1, evaluations=5000)
    assert freed
