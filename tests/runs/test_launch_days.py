"""Launch seasons and launch periods."""

import dataclasses
import math
import shutil

import numpy as np
import pytest
from electric import to_venus
from support import BY_MASS, DATA

import archipelago as ap
from archipelago.errors import InputError
from archipelago.runs.ending.choices import seasons


def launching(**keys):
    return BY_MASS | {"launch": BY_MASS["launch"] | keys}


TWO_SEASONS = launching(window=["2028-09-01", "2031-04-30"])


@pytest.fixture(scope="module")
def three_weeks():
    return ap.solve(launching(period_days=21), seed=1, evaluations=300_000)


def test_a_flight_stands_for_a_season_only_if_no_better_one_is_near():
    # The third is beaten by the second, which is itself beaten.
    assert seasons(np.array([500.0, 410.0, 320.0, 100.0, 601.0])) == [3, 0, 4]
    assert seasons(np.arange(12)[::-1] * 200.0) == list(range(9, -1, -1))


@pytest.mark.parametrize("algorithm", ["auto", "hgga"])
def test_each_season_is_listed(algorithm, tmp_path):
    result = ap.solve(TWO_SEASONS, seed=1, evaluations=200_000, algorithm=algorithm, out=tmp_path)
    assert [one.launch_mjd2000 for one in result.opportunities] == pytest.approx([10554, 11318], abs=60)
    if algorithm == "auto":
        assert [one.final_mass_kg for one in result.opportunities] == pytest.approx([3559.9, 3130.6], abs=0.05)
    assert ap.read_result(tmp_path).ranked("L2") == result.opportunities[1]
    assert len(ap.verify(tmp_path).opportunities) == len(result.to_frame(opportunities=True)) == 2


def test_a_row_is_the_worst_day_of_the_best_period(three_weeks):
    best = three_weeks.best
    assert 3400 < best.final_mass_kg == best.period.worst_final_mass_kg < 3420
    # The command solves each day by itself, over more days than the period has.
    by_day = ap.launch_period(three_weeks, days=25).to_frame()
    worst_kg = by_day["final_mass_kg"].rolling(21).min()
    assert best.final_mass_kg == pytest.approx(worst_kg.max(), abs=0.01)
    assert str(by_day["launch"][worst_kg.idxmax() - 20])[:10] == best.period.flights[0].launch_date[:10] == "2028-11-10"
    own = [one.final_mass_kg for one in best.period.flights]
    assert own == pytest.approx(by_day["final_mass_kg"][worst_kg.idxmax() - 20 :][:21].tolist(), abs=0.5)
    assert all(one.period for one in three_weeks.by_rank.values())
    assert three_weeks.evaluations <= 300_000
    assert three_weeks.warnings == []


def test_verify_flies_every_day_and_refine_keeps_to_the_worst(three_weeks):
    best, alone = three_weeks.best, dataclasses.replace(three_weeks, quicker=[], opportunities=[])
    assert ap.verify(alone).passed
    flights = list(best.period.flights)
    flights[3] = dataclasses.replace(flights[3], cost=flights[3].cost - 0.01)
    altered = dataclasses.replace(best, period=dataclasses.replace(best.period, flights=flights))
    assert "2028-11-13" in ap.verify(dataclasses.replace(alone, solutions=[altered])).faults[0]
    assert math.floor(ap.refine(alone).best.launch_mjd2000) == math.floor(best.launch_mjd2000)


def test_a_period_stays_inside_the_window():
    result = ap.solve(launching(window=["2028-11-20", "2028-12-31"], period_days=21), seed=1, evaluations=100_000)
    assert result.best.period.flights[0].launch_date[:10] == "2028-11-20"


def test_a_period_that_no_flight_has_is_named_with_the_limit_that_ends_it():
    failure = ap.solve(launching(c3=[0, 9.3], period_days=40), seed=1, evaluations=300_000).failure()
    assert "launch.period_days: it can leave on only" in failure
    assert "it breaks launch.c3" in failure


def test_a_target_is_refused():
    with pytest.raises(InputError, match=r"--target.*launch\.period_days"):
        ap.solve(launching(period_days=21), target=3000)


def test_gathered_chromosomes_get_their_period(three_weeks):
    gathered = ap.result_of(launching(period_days=21), [three_weeks.best.period.flights[10].x])
    assert gathered.best.final_mass_kg == pytest.approx(three_weeks.best.final_mass_kg, abs=0.01)


def test_a_stored_run_resumes_with_its_periods(tmp_path):
    folder = shutil.copytree(DATA / "run-format-7", tmp_path / "run")
    before = ap.read_result(folder)
    assert ap.verify(before).passed
    after = ap.resume(folder, evaluations=150_000)
    masses_kg = [one.period.worst_final_mass_kg for one in before.opportunities]
    assert [one.final_mass_kg for one in after.opportunities] == pytest.approx(masses_kg, abs=0.1)


def test_an_electric_flight_has_a_period():
    result = ap.solve(to_venus(launch={"period_days": 3}), seed=1, evaluations=6000)
    assert result.best.cost == max(one.cost for one in result.best.period.flights)
    assert ap.verify(result).passed


def test_the_command_names_the_limit_on_a_day_with_no_flight():
    """Mars 2020 flew at a declination that the launcher's table does not cover."""
    arrival = {"body": "mars", "kind": "entry", "window": ["2021-02-18", "2021-02-18"], "max_entry_km_s": 5.9}
    launch = {"window": ["2020-07-17", "2020-08-15"], "vehicle": "atlas-v-551"}
    mission = {"model": "mga", "launch": launch, "engine": {"isp_s": 220}, "arrival": arrival}
    rows = ap.launch_period(ap.solve(mission, seed=1, evaluations=50_000), days=3).rows
    assert [row["broken_limit"].partition(":")[0] for row in rows[:3]] == ["launch.max_declination_deg"] * 3
    assert all(row["final_mass_kg"] and not row["broken_limit"] for row in rows[3:])
