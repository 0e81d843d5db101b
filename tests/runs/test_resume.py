import contextlib
import errno
import itertools
import os
import shutil
import subprocess
import sys

import pygmo as pg
import pytest
from support import DATA, saved

import archipelago as ap
from archipelago.algorithms.pygmo_rounds import PygmoRounds
from archipelago.islands.backends import processes
from archipelago.runs.state import checkpointer
from archipelago.runs.state.checkpoint import LATEST, PREVIOUS
from archipelago.runs.stop_rule import StopRule

LAYOUT = """round_evaluations = 3000
[[groups]]
islands = 3
[[groups]]
islands = 2
algorithm = "pygmo:sade"
round_evaluations = 200
[graph]
kind = "random"
[migration]
chance = 0.8
send = "tournament"
replace = "random"
"""


@pytest.fixture
def solve(tmp_path):
    layout = saved(tmp_path, LAYOUT, "layout.toml")
    return lambda mission="mariner10", **options: ap.solve(
        mission, **{"seed": 1, "layout": layout, "evaluations": 150_000} | options
    )


def assert_same(one, other):
    assert (one.solutions, one.evaluations) == (other.solutions, other.evaluations)
    assert one.history.drop(columns="seconds").equals(other.history.drop(columns="seconds"))


@pytest.mark.parametrize("mission", ["mariner10", "saturn-vilm"])
def test_faults_in_the_middle_of_rounds_change_nothing(solve, tmp_path, monkeypatch, mission):
    undisturbed, turns, real = solve(mission), itertools.count(1), PygmoRounds.evolve

    def faulty(self, population):
        if next(turns) % 7 == 0:
            raise ArithmeticError("cosmic ray")
        return real(self, population)

    monkeypatch.setattr(PygmoRounds, "evolve", faulty)
    with pytest.raises(ArithmeticError, match="cosmic ray"):
        solve(mission, out=tmp_path / "run")
    for _ in range(20):
        with contextlib.suppress(ArithmeticError):
            resumed = ap.resume(tmp_path / "run")
            break
    assert_same(resumed, undisturbed)


def test_killed_run_resumes_and_holds_its_folder_only_while_it_lives(tmp_path):
    command = [
        sys.executable,
        "-m",
        "archipelago",
        "solve",
        "cassini1",
        "--seed",
        "1",
        "--seconds",
        "200",
        "--out",
        tmp_path,
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "best" in line)
        with pytest.raises(ap.InputError, match="in use by another process"):
            ap.resume(tmp_path)
        process.kill()
    assert_same(
        ap.resume(tmp_path, evaluations=3e7, target=4.94), ap.solve("cassini1", seed=1, evaluations=3e7, target=4.94)
    )


def test_ended_run_goes_on_with_a_larger_budget_as_one_long_run(solve, tmp_path):
    first = solve(evaluations=40_000, out=tmp_path / "run")
    longer = ap.resume(tmp_path / "run", evaluations=150_000)
    assert longer.history.drop(columns="seconds").equals(solve().history.drop(columns="seconds"))
    assert longer.best.cost <= first.best.cost * (1 + 1e-9)
    assert_same(ap.resume(tmp_path / "run"), longer)


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-40], lambda data: data[:900] + b"?!" + data[902:], lambda _: b""]
)
def test_damaged_checkpoint_falls_back_and_says_so(solve, tmp_path, capsys, damage):
    whole = solve(out=tmp_path / "run")
    path = tmp_path / "run" / LATEST
    path.write_bytes(damage(path.read_bytes()))
    assert_same(ap.resume(tmp_path / "run"), whole)
    assert "is damaged, so the run goes on from the checkpoint before it" in capsys.readouterr().err


def test_with_no_whole_checkpoint_it_says_what_to_do_and_that_works(solve, tmp_path):
    whole = solve(out=tmp_path / "run")
    for name in (LATEST, PREVIOUS):
        (tmp_path / "run" / name).write_text("?")
    with pytest.raises(ap.InputError, match="delete the checkpoints"):
        ap.resume(tmp_path / "run")
    for name in (LATEST, PREVIOUS):
        (tmp_path / "run" / name).unlink()
    assert_same(ap.resume(tmp_path / "run"), whole)


def test_full_disk_leaves_the_last_checkpoint_whole(solve, tmp_path, monkeypatch, capsys):
    solve(evaluations=40_000, out=(folder := tmp_path / "run"))
    before, syncs = {path: path.read_bytes() for path in folder.iterdir() if path.name != "run.json"}, itertools.count()

    def full_after_the_new_limit_is_stored(_):
        if next(syncs):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full_after_the_new_limit_is_stored)
    monkeypatch.setattr(checkpointer, "_SECONDS_BETWEEN", 0)
    with pytest.raises(OSError, match="No space"):
        ap.resume(folder, evaluations=80_000)
    assert capsys.readouterr().err.count("Could not write a checkpoint") == 1
    assert {path: path.read_bytes() for path in folder.iterdir() if path.name != "run.json"} == before


@pytest.mark.parametrize("backend", ["threads", "processes"])
def test_checkpoint_with_islands_of_another_size_is_refused(solve, tmp_path, backend):
    solve(evaluations=20_000, out=(folder := tmp_path / "run"))
    other = saved(tmp_path, "size = 11\n" + LAYOUT, "other.toml")
    solve(evaluations=20_000, layout=other, out=tmp_path / "other")
    shutil.copy(tmp_path / "other" / LATEST, folder)
    with pytest.raises(ap.InputError, match="not of the run"):
        ap.resume(folder, evaluations=40_000, backend=backend, workers=1)


def test_run_of_format_1_resumes(tmp_path):
    folder = shutil.copytree(DATA / "run-format-1", tmp_path / "run")
    before = ap.read_result(folder)
    after = ap.resume(folder, evaluations=300_000)
    assert before.history[before.history["round"] < 3].equals(after.history[after.history["round"] < 3])
    assert after.best.cost < before.best.cost


def test_run_of_format_2_resumes_with_its_independent_starts(tmp_path):
    folder = shutil.copytree(DATA / "run-format-2", tmp_path / "run")
    before = ap.read_result(folder)
    after = ap.resume(folder, evaluations=before.evaluations + 200_000)
    assert after.starts_at_best >= before.starts_at_best > 1
    assert after.best.cost <= before.best.cost


def test_folder_that_is_no_run_says_so(tmp_path):
    with pytest.raises(ap.InputError, match=r"holds no run\.json"):
        ap.resume(tmp_path)


@pytest.mark.parametrize("name", ["pygmo-format-2", "run-format-3"])
def test_stored_run_resumes_twice(tmp_path, name):
    folder = shutil.copytree(DATA / name, tmp_path / "run")
    before = ap.read_result(folder)
    for more in (5000, 10_000):
        after = ap.resume(folder, evaluations=before.evaluations + more)
    assert after.evaluations > before.evaluations + 7000
    assert after.best.cost <= before.best.cost + 1e-6
    assert len({solution.label for solution in after.solutions}) == len(after.solutions)


@pytest.mark.parametrize(
    ("name", "more"), [("run-format-4", 100_000), ("run-format-6", 50_000), ("electric-format-4", 4000)]
)
@pytest.mark.parametrize("backend", ["threads", "processes"])
def test_packed_islands_resume_with_their_history_and_their_starts(tmp_path, name, more, backend):
    folder = shutil.copytree(DATA / name, tmp_path / "run")
    before = ap.read_result(folder)
    after = ap.resume(folder, evaluations=before.evaluations + more, backend=backend)
    assert before.history[before.history["round"] < 2].equals(after.history[after.history["round"] < 2])
    assert after.independent_starts >= before.independent_starts
    assert after.best.merit <= before.best.merit + 1e-6


def test_a_worker_that_dies_leaves_the_last_checkpoint_whole(solve, tmp_path, monkeypatch, capsys):
    asked, real = itertools.count(), processes._exchange

    def dying(connection, process, name, message):
        if next(asked) == 40:
            process.kill()
        return real(connection, process, name, message)

    with monkeypatch.context() as patch:
        patch.setattr(processes, "_exchange", dying)
        with pytest.raises(RuntimeError, match="died"):
            solve(out=tmp_path / "run", backend="processes", workers=2)
    assert "Could not write a checkpoint" in capsys.readouterr().err
    assert_same(ap.resume(tmp_path / "run"), solve())


def test_a_long_turn_is_cut_short_and_goes_on_to_the_same_answer(tmp_path, monkeypatch):
    layout = saved(tmp_path, "islands = 2\nround_evaluations = 600_000", "layout.toml")
    options = {"seed": 1, "layout": layout, "evaluations": 1_500_000, "workers": 1}
    whole, asked = ap.solve("mariner10", **options), itertools.count()
    with monkeypatch.context() as patch:
        patch.setattr(StopRule, "cannot_wait", lambda _: next(asked) > 1)
        cut = ap.solve("mariner10", **options, out=tmp_path / "run")
    assert 150_000 < cut.evaluations < 1_200_000
    assert ap.resume(tmp_path / "run").solutions == whole.solutions


def test_a_stored_run_of_a_users_problem_resumes(tmp_path):
    folder = shutil.copytree(DATA / "problem-format-6", tmp_path / "run")
    before = ap.read_result(folder)
    after = ap.resume(folder, problem=pg.rosenbrock(3), algorithm=pg.de(5), evaluations=4000)
    assert before.migrations.head(12).equals(after.migrations.head(12))
    assert after.best.cost < before.best.cost == pg.problem(pg.rosenbrock(3)).fitness(before.best.x)[0]


@pytest.mark.parametrize(("rules", "taken"), [(2, 31), (4, 16)])
def test_a_stored_run_keeps_its_migration(tmp_path, rules, taken):
    layout = {"islands": 16, "graph": "fully-connected", "algorithm": "pygmo:de", "round_evaluations": 32}
    ap.solve("cassini1", layout=layout, seed=1, evaluations=600, out=tmp_path)
    (job := tmp_path / "run.json").write_text(job.read_text().replace('"rules": 4', f'"rules": {rules}'))
    history = ap.resume(tmp_path, evaluations=3000).history
    assert history.query("round == 2")["migrants_taken"].min() == taken
