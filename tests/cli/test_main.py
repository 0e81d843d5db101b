import json
import signal
import subprocess
import sys

import pytest
from support import saved, to_mars

from archipelago.missions.shipped import LAYOUTS, MISSIONS, catalogue

COMMAND = [sys.executable, "-m", "archipelago"]


@pytest.fixture
def run(tmp_path):
    return lambda *words: subprocess.run(
        [*COMMAND, *map(str, words)], cwd=tmp_path, capture_output=True, text=True, timeout=250
    )


def test_list_names_the_catalogue_and_the_algorithms(run):
    assert {*catalogue(MISSIONS, LAYOUTS), "auto"} <= set(run("list").stdout.split())


def test_shown_mission_can_be_saved_and_solved(run, tmp_path):
    saved(tmp_path, run("show", "mariner10").stdout, "mine.toml")
    done = run("solve", "mine.toml", "--seed", 1, "--evaluations", "6e5", "--top", 2)
    assert done.returncode == 0
    assert all(
        part in done.stdout for part in ("E-V-Me, 4.2282 km/s", "1974-02-06", "C3 17.88", "Altitude", "Rank", "seed 1")
    )
    assert "evaluations/s" in done.stderr
    (result,) = tmp_path.glob("runs/mine-*/result.json")
    assert len(json.loads(result.read_text())["solutions"]) == 2


def test_json_is_the_result_file_and_nothing_else(run, tmp_path):
    done = run("solve", "cassini1", "--seconds", 0.2, "--json", "--out", "here")
    assert done.stdout == (tmp_path / "here" / "result.json").read_text()
    assert f"seed {json.loads(done.stdout)['seed']}" in done.stderr


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["solve", "bad.toml"], "bad.toml: launch.c3"),
        (["solve", "galileo", "--islands", "99999"], "--islands"),
        (["show", "galilleo"], "'galileo'"),
        (["solve", "galileo", "--out", "bad.toml"], "--out"),
        (["solve", "galileo", "--sed", "1"], "--seed"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_leaves_nothing(run, tmp_path, words, named):
    saved(tmp_path, to_mars(launch="c3 = -5"), "bad.toml")
    done = run(*words)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert named in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["bad.toml"]


def test_nothing_feasible_exits_1_and_a_title_stays_text(run, tmp_path):
    done = run(
        "solve",
        saved(tmp_path, to_mars(top=r'title = "[bold]a\u001b[2J\nb"', launch="c3 = [0, 1]")),
        "--evaluations",
        50_000,
    )
    assert done.returncode == 1
    assert "breaks launch.c3" in done.stderr
    assert "[bold]a [2J b" in done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signal_keeps_the_best_so_far(tmp_path, number):
    words = [*COMMAND, "solve", "cassini1", "--seconds", "250", "--out", str(tmp_path)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "best" in line)
        process.send_signal(number)
        output, _ = process.communicate()
    assert process.returncode == 128 + number
    assert "Best: E-V-V-E-J-S" in output
    assert json.loads((tmp_path / "result.json").read_text())["stop"] == "interrupted"


def test_shown_layout_can_be_saved_and_its_run_resumed(run, tmp_path):
    saved(tmp_path, run("show", "ring").stdout, "ring.toml")
    run("solve", "cassini1", "--layout", "ring.toml", "--evaluations", 20_000, "--out", "here")
    result = json.loads(run("resume", "here", "--evaluations", 50_000, "--json").stdout)
    assert (result["settings"]["islands"], result["evaluations"] // 1000) == (10, 50)
