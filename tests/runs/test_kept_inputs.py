"""A run means the same once the files of its bodies have changed or gone."""

import json
import shutil

import pytest
from small_bodies import MISSION, horizons_table, write_spk
from support import DATA, saved

import archipelago as ap

LIST = "full_name,epoch,e,a,i,om,w,ma\n433 Eros,2460544.5,0.22271,1.4581,10.831,304.31,178.91,{}\n"
BY_LIST = 'model = "mga"\nbodies_from = "eros.dat"' + MISSION.partition("[bodies")[0]
WAYS = {
    "list": (BY_LIST, lambda path: path.write_text(LIST.format(40))),
    "kernel": (MISSION.format('spk = "eros.dat"'), write_spk),
    "table": (MISSION.format('horizons = "eros.dat"'), lambda path: path.write_text(horizons_table())),
}


def solved(folder, way):
    text, write = WAYS[way]
    (inputs := folder / "inputs").mkdir()
    write(inputs / "eros.dat")
    return ap.solve(saved(inputs, text), seed=1, evaluations=20_000, out=folder / "run")


@pytest.mark.parametrize("way", WAYS)
def test_it_resumes_and_verifies_after_its_files_change_and_it_moves(tmp_path, way):
    first = solved(tmp_path, way)
    (tmp_path / "inputs" / "eros.dat").write_text(LIST.format(140))
    assert ap.resume(tmp_path / "run", evaluations=30_000).best.cost == pytest.approx(first.best.cost, abs=1e-5)
    shutil.rmtree(tmp_path / "inputs")
    assert ap.verify((tmp_path / "run").rename(tmp_path / "moved")).passed


def test_a_large_kernel_must_be_the_same_file(tmp_path, monkeypatch):
    monkeypatch.setattr("archipelago.runs.jobs.kept_inputs._MOST_COPIED_BYTES", 0)
    solved(tmp_path, "kernel")
    kernel = (tmp_path / "inputs" / "eros.dat").rename(tmp_path / "elsewhere")
    with pytest.raises(ap.InputError, match=r"eros\.dat is gone"):
        ap.resume(tmp_path / "run")
    write_spk(tmp_path / "inputs" / "eros.dat", centre=0)
    with pytest.raises(ap.InputError, match="differs from the file that the run used"):
        ap.resume(tmp_path / "run")
    kernel.rename(tmp_path / "run" / "eros.dat")
    assert ap.verify(tmp_path / "run").passed


def test_a_run_that_kept_no_bodies_refuses_another_orbit(tmp_path):
    solved(tmp_path, "list")
    stored = json.loads((job := tmp_path / "run" / "run.json").read_text())
    del stored["inputs"]
    stored["mission"]["folder"] = str(tmp_path / "inputs")
    job.write_text(json.dumps(stored))
    (tmp_path / "inputs" / "eros.dat").write_text(LIST.format(140))
    with pytest.raises(ap.InputError, match="the file has changed, and now puts eros"):
        ap.resume(tmp_path / "run", evaluations=30_000)


def test_a_sweep_does_not_mix_two_orbits(tmp_path):
    saved(tmp_path, BY_LIST)
    (tmp_path / "eros.dat").write_text(LIST.format(40))
    ap.sweep(
        grid := saved(tmp_path, 'mission = "mission.toml"\nevaluations = 5000\nseeds = 1', "grid.toml"),
        tmp_path / "out",
    )
    (tmp_path / "eros.dat").write_text(LIST.format(140))
    with pytest.raises(ap.InputError, match="its bodies"):
        ap.sweep(grid, tmp_path / "out")


def test_an_edit_to_its_own_mission_is_refused(tmp_path):
    solved(tmp_path, "list")
    (own := tmp_path / "run" / "mission.toml").write_text(f"# A note\n{BY_LIST}", newline="\r\n")
    assert ap.verify(tmp_path / "run").passed
    own.write_text(BY_LIST.replace("700", "600"))
    for command in (ap.resume, ap.verify, ap.launch_period):
        with pytest.raises(ap.InputError, match=r"has been edited.*--start"):
            command(tmp_path / "run")


def test_nothing_replaces_its_inputs(tmp_path):
    result = solved(tmp_path, "kernel")
    copies = list((tmp_path / "run" / "bodies").glob("*/eros.dat"))
    for run, paths in ((result, []), (tmp_path / "run", copies)):
        for path in (*(tmp_path / "inputs").iterdir(), *paths):
            with pytest.raises(ap.InputError, match="one that it read"):
                ap.export(run, path, "csv", force=True)
    assert len(copies) == 1


def test_a_stored_run_has_its_body_without_the_list():
    (eros,) = ap.load(DATA / "run-with-inputs").mission.inputs.listed.values()
    assert (eros["full_name"], eros["a_au"]) == ("433 eros", 1.4581)
