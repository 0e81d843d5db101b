"""The manual's examples. Those marked `examples` take minutes, and run with `pytest -m examples`."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from support import assert_flies, saved

import archipelago as ap
from archipelago.missions import schema
from archipelago.missions.catalogue import read_mission
from archipelago.runs.layouts.reading import read_layout
from archipelago.studies.sweeps.grid import read_grid

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
STUDIES = [
    path for path in sorted(ROOT.glob("experiments/*/*.py")) if "with study(" in path.read_text(encoding="utf-8")
]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def examples(language):
    return [pytest.param(block, id=page.stem) for page in PAGES for block in blocks(page, language)]


def saved_by_its_name(folder, text):
    named = re.match(r"# (\S+\.toml)\n", text)
    return saved(folder, text, named[1] if named else "mission.toml")


def with_outputs(page, language):
    """Each example, with the output that the page shows for it."""
    pattern = rf"```{language}\n((?:(?!```).)*)```\n(?:\n```output\n(.*?)```)?"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.S)


def assert_agrees(printed, shown, share):
    """In the words of its first line, and in its first cost. On another CPU a search may end on another sequence."""

    def words(text):
        return re.findall(r"(?<![\w-])[A-Za-z_]+(?![\w-])", text.strip().partition("\n")[0])

    def cost(text):
        return list(map(float, re.findall(r"(?<![\w.-])\d+\.\d{4,}(?![\w.])", text)[:1]))

    assert words(printed) == words(shown)
    assert cost(printed) == pytest.approx(cost(shown), rel=share, abs=1e-3)


@pytest.mark.parametrize(
    ("code", "shown"), [pytest.param(*one, id=page.stem) for page in PAGES for one in with_outputs(page, "python")]
)
def test_python_example_prints_what_the_page_shows(code, shown, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert_agrees(capsys.readouterr().out, shown, share=0.01)


def test_every_key_is_on_the_page_of_keys():
    listed = set(re.findall(r"\w+", " ".join(re.findall("`([^`]*)`", (ROOT / "docs" / "keys.md").read_text("utf-8")))))
    sections = [
        kind for kind in vars(schema).values() if hasattr(kind, "model_fields") and kind is not schema.ListedBody
    ]
    assert {field.alias or key for section in sections for key, field in section.model_fields.items()} <= listed


@pytest.mark.parametrize("text", examples("toml"))
def test_file_example_is_read(text, tmp_path):
    path = saved_by_its_name(tmp_path, text)
    assert {"layout": read_layout, "sweep": read_grid}.get(path.stem, read_mission)(path).text == text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8", errors="replace"), re.M)
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", line).lower().replace(" ", "-") for line in headings]


@pytest.mark.parametrize("name", ["galileo", "cassini", "saturn-vilm"])
def test_best_known_chromosome_flies_at_its_stated_cost(name):
    page = ROOT / "docs" / "best-known.md"
    best = ap.load(name).decode(tomllib.loads(*blocks(page, "text"))[name])
    assert re.search(rf"`{name}` \| {best.cost:.4f} \| [\d.]+ \| {best.label} ", page.read_text(encoding="utf-8"))
    assert best.feasible
    assert_flies(best, read_mission(name))


def test_every_public_name_is_in_the_manual():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in ap.__all__ if not re.search(rf"(`|ap\.){name}\b", page)] == ["__version__"]


@pytest.mark.examples
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.stem)
def test_commands_of_a_page_run_in_order(page, tmp_path):
    for text in blocks(page, "toml"):
        saved_by_its_name(tmp_path, text)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for commands, shown in with_outputs(page, "sh"):
        printed = subprocess.check_output(["sh", "-ec", commands], cwd=tmp_path, env=environment, text=True)
        if shown:
            # Some of these searches are too short to settle.
            assert_agrees(printed, shown, share=0.1)


@pytest.mark.examples
@pytest.mark.parametrize("script", STUDIES, ids=lambda path: path.stem)
def test_study_prints_its_table(script):
    module = f"experiments.{script.parent.name}.{script.stem}"
    done = subprocess.run([sys.executable, "-m", module, "--quick"], cwd=ROOT, stdout=subprocess.PIPE, text=True)
    assert done.returncode == 0
    assert re.search(r"\|---\|\n\| ", done.stdout)


@pytest.mark.examples
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebook_runs_and_draws(path, tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.setenv("ARCHIPELAGO_QUICK", "1")
    monkeypatch.chdir(tmp_path)
    notebook = nbclient.execute(nbformat.read(path, 4), timeout=900)
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))


def test_the_conda_environment_has_every_dependency_and_pip_brings_no_pygmo():
    project, for_conda = (tomllib.loads((ROOT / folder / "pyproject.toml").read_text()) for folder in (".", "conda"))
    by_conda, by_pip = (ROOT / "environment.yml").read_text().replace("-base", "").split("- pip:")
    assert set(project["project"]["dependencies"]) <= {*by_conda.split(), *by_pip.split()}
    assert "pygmo" not in by_pip
    assert "dependencies" not in for_conda["project"]
    folders, same = (one["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"] for one in (project, for_conda))
    assert set(same.values()) == {"archipelago", *folders.values()}
