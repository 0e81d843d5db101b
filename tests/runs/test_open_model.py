"""A mission with no `model` ranks flights with and without DSMs together."""

import shutil

import pytest
from support import DATA, saved

import archipelago as ap
from archipelago.missions.reading.text import toml_of
from archipelago.reports.terminal import result_text

NEEDS_A_DSM = {"launch": {"window": ["2031-01-01", "2031-12-31"], "free_c3": 30}, "flybys": {"sequence": "earth"}}
NEEDS_A_DSM |= {"arrival": {"body": "jupiter", "kind": "flyby"}}
OPTIONS = {"seed": 1, "evaluations": 1_500_000, "islands": 2}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    ap.solve(
        NEEDS_A_DSM | {"flybys": {"count": [0, 1], "bodies": "earth"}},
        out=(out := tmp_path_factory.mktemp("open")),
        **OPTIONS,
    )
    return out


def test_it_goes_on_with_dsms_where_they_pay_within_its_limit(folder):
    result = ap.read_result(folder)
    assert (result.best.model, result.best.cost) == ("mga-dsm", pytest.approx(0.5434, abs=1e-4))
    assert {flight.model for flight in result.by_rank.values()} == {"mga", "mga-dsm"}
    assert 1_500_000 <= result.evaluations < 1_500_100
    assert not any("mga-dsm" in warning for warning in result.warnings)
    assert "DSMs" in result_text(result)
    by_round = result.history.groupby("round").agg({"evaluations": "sum", "best_cost": "min"})
    assert by_round["evaluations"].is_monotonic_increasing
    assert by_round["best_cost"].is_monotonic_decreasing


def test_a_stated_model_is_kept_to():
    result = ap.solve(NEEDS_A_DSM | {"model": "mga"}, **OPTIONS)
    assert (result.best.model, result.best.cost) == ("mga", pytest.approx(1.9218, abs=1e-4))
    with pytest.raises(ap.InputError, match='flown under "mga", and not'):
        ap.load(NEEDS_A_DSM | {"model": "mga"}, model="mga-dsm")


@pytest.mark.slow
def test_every_command_takes_either_kind_of_row(folder, tmp_path):
    result = ap.read_result(folder)
    assert ap.verify(folder).passed
    assert "with or without DSMs" in ap.report(folder, tmp_path / "page.html").read_text(encoding="utf-8")
    for model, rank in {flight.model: rank for rank, flight in reversed(result.by_rank.items())}.items():
        flight = result.ranked(rank)
        for source in (folder, folder / "mission.toml"):
            assert ap.load(source, model=model).decode(flight.x).cost == flight.cost
        assert ap.launch_period(folder, rank, days=0).solutions[0].cost <= flight.cost + 1e-6
        assert ap.verify(refined := ap.refine(folder, rank)).passed
        assert (refined.best.model, refined.best.cost) == (model, pytest.approx(flight.cost, abs=0.1))
        assert ap.export(folder, tmp_path / f"{model}.oem", rank=rank).exists()


def test_one_seed_gives_one_answer_on_any_back_end(folder):
    again = ap.solve(folder / "mission.toml", backend="processes", workers=2, **OPTIONS)
    assert [flight.x for flight in again.by_rank.values()] == [one.x for one in ap.read_result(folder).by_rank.values()]


def test_a_start_with_dsms_is_not_lost(folder):
    again = ap.solve(folder / "mission.toml", seed=2, evaluations=2000, islands=1, start=folder)
    assert again.best.cost <= ap.read_result(folder).best.cost


def test_a_target_that_needs_dsms_is_reached():
    assert ap.solve(NEEDS_A_DSM, target=0.5435, **OPTIONS).stop == "target"


def test_a_front_has_both_kinds_in_order():
    result = ap.solve(NEEDS_A_DSM | {"objectives": ["dv", "time"]}, **OPTIONS | {"evaluations": 2_500_000})
    assert (result.best.model, result.best.cost) == ("mga-dsm", pytest.approx(0.5434, abs=1e-3))
    assert ap.verify(result).passed


def test_a_sweep_gives_what_solve_would(tmp_path):
    saved(tmp_path, toml_of(NEEDS_A_DSM, ""))
    grid = 'mission = "mission.toml"\nalgorithm = ["auto", "hgga"]\nevaluations = 1e6\nseeds = 1\nislands = 2'
    with pytest.warns(ap.MissionWarning, match="state the model"):
        runs = ap.sweep(saved(tmp_path, grid, "sweep.toml"), tmp_path / "out").runs
    assert list(runs["model"]) == ["mga-dsm", "mga"]
    assert runs["cost"][0] < 0.55


def test_a_stored_run_resumes_with_dsms_and_keeps_its_flights_without(tmp_path):
    stored = shutil.copytree(DATA / "run-format-5", tmp_path / "run")
    before = ap.read_result(stored)
    after = ap.resume(stored, evaluations=before.evaluations + 200_000)
    assert after.evaluations >= before.evaluations + 200_000
    assert after.best.cost <= before.best.cost
    assert (after.best.model, after.quicker[0].model) == ("mga-dsm", "mga")
    assert before.history[before.history["round"] < 3].equals(after.history[after.history["round"] < 3])
