"""No command loses a file, or its own work."""

import os
import shutil
import subprocess
import sys

import pytest

import archipelago as ap


def run(*words, stdout=subprocess.PIPE):
    command = [sys.executable, "-m", "archipelago", *map(str, words)]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True)


@pytest.fixture
def folder(run_of, tmp_path):
    return shutil.copytree(run_of("flybys"), tmp_path / "run")


def test_a_report_replaces_only_an_unedited_one_and_keeps_its_mode(folder):
    (page := ap.report(folder)).chmod(0o600)
    assert ap.report(folder).stat().st_mode & 0o777 == 0o600
    for text in (page.read_text(encoding="utf-8").replace("<h1>", "<h1>Approved: "), "<html>My notes</html>\n"):
        page.write_text(text, encoding="utf-8")
        with pytest.raises(ap.InputError, match="--force"):
            ap.report(folder)
        assert page.read_text(encoding="utf-8") == text


@pytest.mark.slow
def test_a_front_is_drawn_beside_a_picture_of_the_users(run_of, tmp_path):
    folder = shutil.copytree(run_of("flyby-front"), tmp_path / "run")
    (folder / "front.png").write_bytes(b"mine")
    assert all("with a plot in front-2.png" in run("resume", folder).stderr for _ in range(2))
    assert (folder / "front.png").read_bytes() == b"mine"


def test_refine_saves_past_a_closed_pipe_and_replaces_no_other_flight(folder):
    reader, writer = os.pipe()
    os.close(reader)
    for words in (
        ["refine", folder],
        ["refine", folder],
        ["launch-period", folder, "--days", 1, "--to", folder / "a.csv"],
    ):
        assert "Traceback" not in run(*words, stdout=writer).stderr
    os.close(writer)
    assert [path.name for path in sorted(folder.glob("[ar][.e][cf]*"))] == ["a.csv", "refined-1.json"]
    kept = (other := (folder / "refined-1.json").rename(folder / "refined-2.json")).read_bytes()
    done = run("refine", folder, "--rank", 2)
    assert (done.returncode, "another flight" in done.stderr, other.read_bytes()) == (2, True, kept)


@pytest.mark.parametrize("words", ["solve mariner10 --evaluations 1e4 --out {}", "show galileo", "--help"])
def test_a_full_standard_output_is_told_in_a_sentence(tmp_path, words):
    with open("/dev/full", "w") as full:
        done = run(*words.format(tmp_path).split(), stdout=full)
    assert (done.returncode, "Traceback" in done.stderr, "Exception" in done.stderr) == (1, False, False)
    assert "standard output: No space left" in done.stderr
    assert ("Saved in" in done.stderr) == (tmp_path / "result.json").exists() == words.startswith("solve")


def test_it_says_which_file_could_not_be_saved(folder):
    (folder / "history.csv.partial").symlink_to("/dev/full")
    done = run("resume", folder)
    assert (done.returncode, "Saved in" in done.stderr) == (1, True)
    assert "history.csv: No space left" in done.stderr
    (folder / "result.json.partial").symlink_to("/dev/full")
    with pytest.raises(OSError, match=r"No space left.*result\.json") as raised:
        ap.resume(folder)
    assert raised.value.result.solutions
