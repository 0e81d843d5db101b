"""What was stored under earlier rules keeps its meaning, but for a flight that passes a planet unlisted."""

import json
import shutil

import pytest
from support import DATA

import archipelago as ap
from archipelago.missions.catalogue import read_mission
from archipelago.studies.sweeps import sweep as running


def copy_of(name, tmp_path):
    return shutil.copytree(DATA / name, tmp_path / "run")


def test_a_run_opens_verifies_and_resumes_under_its_own_rules(tmp_path):
    before = ap.read_result(folder := copy_of("rules-2", tmp_path))
    with pytest.raises(ap.InputError):
        ap.load(folder / "mission.toml")
    for flight in before.by_rank.values():
        assert ap.load(folder, model=flight.model).decode(flight.x).cost == pytest.approx(flight.cost, abs=1e-9)
    assert ap.verify(folder).passed
    for more in (50_000, 100_000):
        after = ap.resume(folder, evaluations=before.evaluations + more)
    assert (after.objectives, after.settings["rules"], after.best.model) == (["dv"], 2, "mga")
    assert after.best.cost == pytest.approx(before.best.cost, abs=1e-5)
    assert ap.verify(folder).passed


def test_a_result_that_has_left_its_run_knows_its_rules(tmp_path):
    (copy_of("rules-2", tmp_path) / "run.json").unlink()
    assert ap.verify(tmp_path / "run").passed
    assert ap.verify(tmp_path / "run", DATA / "rules-2" / "mission.toml").passed


def test_the_migration_writes_out_the_old_readings():
    day = "2294569.5 = A.D. 1570-Mar-11 00:00:00.0000 TDB"
    keys = {"Launch": {"Window": day, "C3": 30}, "arrival": {"body": "mercury", "kind": "entry"}}
    mission = read_mission(keys | {"flybys": {"Bodies": "venus"}, "legs": {"max-years": 9}}, rules=2)
    assert (mission.launch.c3_km2_s2, mission.launch.window_mjd2000[0]) == ((30, 30), 2294559.5 - 2451544.5)
    assert (mission.most_flybys, mission.longest_flight_days, mission.least_perihelion_km) == (0, 1500, 695_700)


def test_verify_fails_an_unlisted_pass_and_resume_drops_it(tmp_path):
    before = ap.read_result(folder := copy_of("pass-rules-2", tmp_path))
    (fault,) = ap.verify(folder).faults
    assert fault.startswith("Rank 1:")
    assert "from earth" in fault
    after = ap.resume(folder, evaluations=before.evaluations + 300_000)
    assert ap.verify(folder).passed
    assert after.best.cost > before.best.cost
    direct = [next(one.cost for one in result.solutions if one.label == "E-Ma") for result in (before, after)]
    assert direct[1] == pytest.approx(direct[0], abs=1e-6)


def test_a_sweep_goes_on_under_its_own_rules(tmp_path):
    grid = (folder := copy_of("sweep-rules-2", tmp_path)) / "wider.toml"
    grid.write_text((folder / "sweep-as-run.toml").read_text().replace("seeds = 1", "seeds = 2"))
    stored = [json.loads(line)["cost"] for line in (folder / "journal.jsonl").read_text().splitlines()[1:]]
    for _ in range(2):
        runs = ap.sweep(grid, folder).runs
    assert sorted(runs[runs["seed"] == 1]["cost"]) == sorted(stored)
    assert {ap.read_result(folder / name).settings["rules"] for name in runs[runs["seed"] == 2]["result"]} == {2}


def test_a_sweep_of_format_2_opens_with_its_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(running, "finished", None)
    folder = copy_of("sweep-format-2", tmp_path)
    assert list(ap.sweep(folder / "sweep-as-run.toml", folder).runs["model"]) == ["mga"]


def test_later_rules_are_refused(tmp_path):
    job = copy_of("run-format-5", tmp_path) / "run.json"
    job.write_text(job.read_text().replace('"rules": 3', '"rules": 99'))
    with pytest.raises(ap.InputError, match="Upgrade"):
        ap.resume(job.parent)
