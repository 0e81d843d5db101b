import dataclasses

import pytest
from support import VENUS_EARTH_EARTH, assert_flies, saved, to_mars

import archipelago as ap
from archipelago.missions.catalogue import read_mission


@pytest.fixture(scope="module")
def by_mga(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    ap.solve(saved(folder, VENUS_EARTH_EARTH), seed=1, evaluations=20_000_000, target=0.563, out=folder / "run")
    return folder / "run"


def test_start_of_the_same_mission_is_never_lost(galileo_result):
    again = ap.solve("galileo", seed=2, seconds=1e-6, start=galileo_result)
    assert {solution.label for solution in again.solutions} == {solution.label for solution in galileo_result.solutions}
    assert again.best.cost <= galileo_result.best.cost


def test_start_is_rebuilt_from_its_events_for_another_chromosome(galileo_result):
    bare = [dataclasses.replace(solution, x=[]) for solution in galileo_result.solutions]
    again = ap.solve("galileo", seed=2, evaluations=100_000, start=dataclasses.replace(galileo_result, solutions=bare))
    assert again.best.cost < galileo_result.best.cost + 1e-3


@pytest.mark.parametrize("model", ["mga-dsm", "leveraging"])
def test_mga_answer_seeds_a_model_with_dsms_and_back(tmp_path, by_mga, model):
    path = saved(tmp_path, VENUS_EARTH_EARTH.replace("mga", model))
    refined = ap.solve(path, seed=1, evaluations=4000, start=by_mga)
    unseeded = ap.solve(path, seed=1, evaluations=4000).solutions
    assert refined.best.cost < 0.58 < 0.7 < min((found.cost for found in unseeded), default=9)
    assert_flies(refined.best, read_mission(path))
    assert ap.solve(by_mga / "mission.toml", seed=1, evaluations=100_000, start=refined).best.cost < 0.58


def test_start_follows_a_changed_limit(tmp_path, by_mga):
    path = saved(tmp_path, VENUS_EARTH_EARTH.replace("[legs]", "[legs]\nmax_years = 6"))
    best = ap.solve(path, seed=1, evaluations=300_000, start=by_mga / "result.json").best
    assert best.years <= 6
    assert best.cost < 0.7


def test_start_that_fits_no_sequence_says_so(tmp_path, by_mga):
    with pytest.raises(ap.InputError, match="fits no sequence of the mission: it holds E-V-E-E-J"):
        ap.solve(saved(tmp_path, to_mars()), start=by_mga)
    with pytest.raises(ap.InputError, match=r"--start: .*no such folder or file"):
        ap.solve("galileo", start=tmp_path / "nowhere")
