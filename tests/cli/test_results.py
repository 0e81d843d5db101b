import shutil
import subprocess
import sys

import pytest

import archipelago as ap
from archipelago.cli.main import run_command


@pytest.fixture
def run(run_of, tmp_path, monkeypatch, capsys):
    """In a folder that holds a run. Returns the exit status and all that was printed."""
    shutil.copytree(run_of("flybys"), tmp_path / "run")
    monkeypatch.chdir(tmp_path)

    def command(line):
        monkeypatch.setattr(sys, "argv", ["archipelago", *line.split()])
        with pytest.raises(SystemExit) as stop:
            run_command()
        return stop.value.code or 0, "".join(capsys.readouterr())

    return command


@pytest.mark.parametrize(
    ("line", "file", "start"),
    [
        ("report run", "run/report.html", b"<!doctype html>"),
        ("export run --format oem --rank 2 --to flight", "flight", b"CCSDS_OEM_VERS"),
        ("launch-period run --days 1 --to days.csv --to days.png", "days.csv", b"offset_days,launch"),
        ("porkchop earth venus --mission mariner10 --steps 20", "porkchop.png", b"\x89PNG"),
    ],
)
def test_command_writes_its_file(run, tmp_path, line, file, start):
    assert run(line)[0] == 0
    assert (tmp_path / file).read_bytes().startswith(start)


def test_export_replaces_a_file_only_by_force(run, tmp_path):
    (file := tmp_path / "flight.csv").write_text("mine")
    assert (run("export run --to flight.csv")[0], file.read_text()) == (2, "mine")
    assert (run("export run --to flight.csv --force")[0], file.read_text()[:7]) == (0, "segment")


@pytest.mark.parametrize("line", ["verify run", "report run", "export run --to a.csv", "launch-period run"])
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda file: shutil.rmtree(file.parent), "no such folder"),
        (lambda file: file.unlink(), "finish it with `resume`"),
        (lambda file: file.write_text(file.read_text()[:900]), "not a whole result file"),
        (
            lambda file: file.write_text(file.read_text().replace('"format": 1', '"format": 2')),
            "format 2, but this version reads up to 1",
        ),
    ],
)
def test_folder_that_cannot_be_read_exits_2_and_says_why(run, tmp_path, line, damage, cause):
    damage(tmp_path / "run" / "result.json")
    status, printed = run(line)
    assert (status, printed.count("\n")) == (2, 1)
    assert cause in printed


def test_show_prints_any_row_in_full(run_of):
    folder = run_of("flybys")
    result = ap.read_result(folder)

    def shown(*words):
        return subprocess.run(
            [sys.executable, "-m", "archipelago", "show", folder, *words], capture_output=True, text=True
        )

    assert "Quicker" in shown().stdout
    for rank in ("2", "Q1"):
        flight, text = result.ranked(rank), shown("--rank", rank).stdout
        assert all(
            part in text for part in (f"{flight.cost:.4f}", f"{flight.events[0].right_ascension_deg:.1f}", "B.T")
        )
    assert shown("--rank", "99").returncode == 2
