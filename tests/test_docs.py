import re
from pathlib import Path

import pytest

from archipelago.missions.resolve import mission_from_text

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(language):
    blocks = {
        page.stem: re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S) for page in PAGES
    }
    return [pytest.param(block, id=page) for page, found in blocks.items() for block in found]


@pytest.mark.parametrize("code", examples("python"))
def test_python_example_runs_and_prints_if_it_says_so(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert bool(capsys.readouterr().out) == ("print(" in code)


@pytest.mark.parametrize("text", examples("toml"))
def test_mission_example_is_a_mission(text):
    assert mission_from_text(text, "example").shortest_flight_days > 0
