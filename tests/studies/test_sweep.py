import contextlib
import csv
import shutil
import subprocess
import sys
import time

import pytest
from support import DATA, saved, to_mars

import archipelago as ap
from archipelago.files import csv_text
from archipelago.studies.sweeps import sweep as running
from archipelago.studies.sweeps.grid import read_grid
from archipelago.studies.sweeps.tables import wilson_interval

GRID = """
Missions = ["mariner10"]
algorithm = ["hgga", "pygmo:de"]
islands = [1, 2]
evaluations = 3000
round_evaluations = 500
seeds = 2
target = {mariner10 = 4.4}
[settings.hgga]
keep = [0.3, 0.5]
"""


def rows_of(folder):
    with (folder / "runs.csv").open() as file:
        return [row | {"seconds": None} for row in csv.DictReader(file)]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    return folder, ap.sweep(saved(folder, GRID, "grid.toml"), folder / "out")


def test_a_row_is_the_run_that_solve_makes(swept, tmp_path):
    folder, result = swept
    layout = saved(tmp_path, 'algorithm = "hgga"\nround_evaluations = 500\nsettings.keep = 0.3', "layout.toml")
    alone = ap.solve("mariner10", seed=2, evaluations=3000, islands=2, layout=layout)
    (row,) = result.runs.query("seed == 2 and islands == 2 and `settings.keep` == 0.3").to_dict("records")
    assert len(result.runs) == 12
    assert row["cost"] == alone.best.cost == ap.read_result(folder / "out" / row["result"]).best.cost
    by_round = alone.history.groupby("round").agg({"best_cost": "min", "evaluations": "sum"})
    assert row["evaluations_to_target"] == by_round.query("best_cost <= 4.4")["evaluations"].min()
    by_cell = result.runs.groupby("cell")
    assert list(result.summary["median_cost"]) == pytest.approx(list(by_cell["cost"].median()))
    assert list(result.summary["success_rate"]) == list(by_cell["success"].mean())


def test_killed_and_run_again_it_gives_the_same_rows(swept, tmp_path):
    command = [
        sys.executable,
        "-m",
        "archipelago",
        "sweep",
        swept[0] / "grid.toml",
        "--out",
        tmp_path,
        "--workers",
        "1",
    ]
    journal = tmp_path / "journal.jsonl"
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (journal.exists() and journal.read_text().count("\n") > 3):
            time.sleep(0.005)
        process.kill()
        assert "12 runs" in process.stderr.readline()
    with journal.open("a") as file:
        file.write('{"cell": "cut sho')
    reports = []
    ap.sweep(swept[0] / "grid.toml", tmp_path, backend="processes", workers=1, progress=reports.append)
    assert 0 < len(reports) < 10
    assert rows_of(tmp_path) == rows_of(swept[0] / "out")


def test_a_wider_grid_adds_rows_and_a_changed_one_is_refused(swept, tmp_path):
    out, reports = shutil.copytree(swept[0] / "out", tmp_path / "out"), []
    with pytest.raises(ap.InputError, match="12 runs that this grid would not make"):
        ap.sweep(saved(tmp_path, GRID.replace("3000", "4000")), out)
    assert rows_of(out) == rows_of(swept[0] / "out")
    ap.sweep(saved(tmp_path, GRID.replace("seeds = 2", "seeds = 3")), out, progress=reports.append)
    assert (len(reports), len(rows_of(out))) == (6, 18)


def test_an_edited_mission_is_a_changed_grid(tmp_path):
    grid, keys = saved(tmp_path, 'mission = "mars.toml"\nevaluations = 1e4', "grid.toml"), []
    for text in (to_mars(), to_mars(top="# A comment\n"), to_mars(launch="free_c3 = 9")):
        saved(tmp_path, text, "mars.toml")
        keys.append(read_grid(grid).cells[0].key)
    assert keys[0] == keys[1] != keys[2]


def test_a_failed_run_is_recorded_and_tried_again(swept, tmp_path, monkeypatch):
    run = running.finished
    with monkeypatch.context() as patch:
        patch.setattr(
            running, "finished", lambda stop, key, job: run(stop, key, job) if job.options.seed == 1 else 1 / 0
        )
        result = ap.sweep(swept[0] / "grid.toml", tmp_path)
    assert list(result.runs["status"]) == ["ok", "failed"] * 6
    assert "ZeroDivisionError" in result.runs["error"][1]
    assert set(result.summary["failed"]) == {1}
    ap.sweep(swept[0] / "grid.toml", tmp_path)
    assert rows_of(tmp_path) == rows_of(swept[0] / "out")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("evaluations = 3000", "", "evaluations: is missing"),
        ("evaluations = 3000", "evaluations = 150", "first members"),
        ("[0.3, 0.5]", "[0.3, 5]", "settings.keep: .* from 0 to 1"),
        ("keep", "kep", "Did you mean 'keep'"),
        ("settings.hgga", "settings.nested", "not among the sweep's algorithms"),
        ("{mariner10", "{marine", "Did you mean 'mariner10'"),
        ("[1, 2]", '[2, 3]\ngraph = "hypercube"', "islands = 3.*power of two"),
        ("[1, 2]", "[1, 1]", "repeats"),
        ("seeds = 2", "seeds = 2\nmigration.evry = 2", "Did you mean 'every'"),
    ],
)
def test_every_cell_is_checked_before_one_runs(tmp_path, old, new, cause):
    with pytest.raises(ap.InputError, match=cause):
        ap.sweep(saved(tmp_path, GRID.replace(old, new)), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_format_1_keeps_its_runs_and_makes_those_that_it_lacks(tmp_path):
    out, reports = shutil.copytree(DATA / "sweep-format-1", tmp_path / "out"), []
    wider = saved(out, (out / "sweep-as-run.toml").read_text().replace("seeds = 2", "seeds = 3"), "wider.toml")
    runs = ap.sweep(wider, out, progress=reports.append).runs
    assert (len(reports), list(runs["seed"]), set(runs["status"])) == (1, [1, 2, 3], {"ok"})
    stored = ("cost", "sequence", "launch", "evaluations", "result", "version")
    for now, then in zip(rows_of(out), rows_of(DATA / "sweep-format-1"), strict=False):
        assert [now[key] for key in stored] == [then[key] for key in stored]
    # The new run is under the rules of the old ones.
    assert ap.read_result(out / runs["result"][2]).settings["rules"] == 1


# Newcombe (1998), Statistics in Medicine 17, 857, Table I, the score method with no correction.
@pytest.mark.parametrize(
    ("successes", "trials", "interval"),
    [(81, 263, (0.2553, 0.3662)), (15, 148, (0.0624, 0.1605)), (0, 20, (0, 0.1611)), (1, 29, (0.0061, 0.1718))],
)
def test_the_interval_is_wilsons(successes, trials, interval):
    assert wilson_interval(successes, trials) == pytest.approx(interval, abs=5e-5)


def test_text_stays_text_in_a_spreadsheet():
    assert csv_text([{"name": "=1+1", "note": "a\nb", "cost": -1.5}]) == "name,note,cost\n'=1+1,a b,-1.5\n"


def test_the_plots_show_every_run(swept, mariner_result):
    runs = swept[1].runs
    assert sum(bar.get_height() for bar in ap.plot_cost_density(runs).patches) == 12
    assert len(ap.plot_launch_density(runs).collections[-1].get_offsets()) == 12
    labels = [label.get_text() for label in ap.plot_sequence_counts(runs).get_yticklabels()]
    assert (labels[0], len(labels)) == ("E-V-Me", runs["sequence"].nunique())
    assert sum(len(dots.get_offsets()) for dots in ap.plot_sweep(runs, "islands", "algorithm").collections) == 12
    assert sum(len(line.get_xdata()) > 0 for line in ap.plot_convergence(mariner_result.history).lines) == 8


def grid_of(tmp_path, text, evaluations=100_000):
    return read_grid(saved(tmp_path, f'mission = "cassini1"\nevaluations = {evaluations}\n{text}', "grid.toml"))


def test_islands_that_are_asked_for_all_start(tmp_path):
    saved(tmp_path, "join_gradually = true", "gradual.toml")
    cells = grid_of(tmp_path, 'islands = [8, 32]\nlayout = ["default", "gradual.toml"]').cells
    assert [sum(map(bool, cell.job(1).evaluations_by_island(0))) for cell in cells] == [8, 32, 2, 2]
    assert len({cell.key for cell in cells}) == 4
    ap.solve("cassini1", seed=1, islands=8, evaluations=50_000, out=tmp_path / "run")
    history = ap.resume(tmp_path / "run", evaluations=150_000).history
    assert (history.groupby("island")["evaluations"].diff().dropna() > 0).all()


@pytest.mark.parametrize("algorithm", ["hgga", "auto"])
def test_a_sweep_of_graphs_is_refused_exactly_when_no_migrant_would_move(tmp_path, algorithm):
    layout = f'algorithm = "{algorithm}"\nislands = 4\nround_evaluations = 1000\nmigration.every = 8\n'
    outcomes = set()
    for evaluations in (30_000, 34_000, 42_000):
        result = ap.solve("cassini1", seed=1, evaluations=evaluations, layout=saved(tmp_path, layout))
        outcomes.add(has_moved := result.history["migrants_taken"].max() > 0)
        with contextlib.nullcontext() if has_moved else pytest.raises(ap.InputError, match="before any migrant moves"):
            grid_of(tmp_path, layout + 'graph = ["unconnected", "ring"]', evaluations)
    assert outcomes == {False, True}


def test_it_warns_only_of_keys_that_were_written_and_the_function_warns_too(tmp_path):
    assert grid_of(tmp_path, 'graph = {kind = ["torus", "random"], neighbours = 3}', 1_000_000).warnings == []
    assert "neighbours" in grid_of(tmp_path, 'graph = {kind = ["torus", "star"], neighbours = 3}', 1e6).warnings[0]
    assert grid_of(tmp_path, 'algorithm = "hgga"').warnings == []
    grid_of(tmp_path, "islands = 4\nseeds = 1", 10_000)
    with pytest.warns(ap.MissionWarning, match="hardly migrate"):
        ap.sweep(tmp_path / "grid.toml", tmp_path / "out")
