"""Whatever a file holds, a reader gives an answer or an InputError. ARCHIPELAGO_FUZZ sets how many it tries."""

import contextlib
import os
import random
import re

import pytest
from small_bodies import BY_ELEMENTS, MISSION, horizons_table
from support import DATA

import archipelago as ap
from archipelago.missions.catalogue import read_mission
from archipelago.missions.shipped import LAYOUTS, catalogue
from archipelago.runs.layouts.reading import read_layout
from archipelago.studies.sweeps.grid import read_grid

TRIES = int(os.environ.get("ARCHIPELAGO_FUZZ", 300))
TOKEN = re.compile(r'"[^"\n]*"|\[[^\[\]\n]*\]|[\w.+-]+')
ODD_VALUES = r"""
0 -1 1 2 0.5 1e-300 1e14 1e308 -1e308 nan inf -inf 99999999999999999999999 true null "" "earth" "sun" "é" "\u0000"
"1e3" "03/04/2031" "2031-02-30" [] [[]] {} [0,0] [2,1] [0,0,0] [1e300,1e301] ["a",1] [[1,2]] {a=1} 0001-01-01
9999-12-31T23:59:59-23:59 12:00:00 "gtop" "." "mga-dsm" "leveraging" "low-thrust" ["dv","time"]
""".split()  # noqa: SIM905
SWEEP = """mission = ["mariner10"]
algorithm = ["hgga", "auto"]
islands = [1, 2]
size = 20
evaluations = 3000
seeds = [1, 2]
target = {mariner10 = 4.4}
graph = {kind = "ring", both_ways = [true, false]}
migration.every = [1, 2]
settings.hgga.keep = [0.3, 0.5]
"""


def damaged(text, generator):
    for _ in range(generator.choice([1, 1, 1, 2, 3])):
        lines, way = text.split("\n"), generator.random()
        start, end = generator.choice([token.span() for token in TOKEN.finditer(text)] or [(0, 0)])
        if way < 0.7:
            text = text[:start] + generator.choice(ODD_VALUES) + text[end:]
        elif way < 0.95:
            lines[generator.randrange(len(lines))] = generator.choice(["", generator.choice(lines)])
            text = "\n".join(lines)
        else:
            text = text[:start] + chr(generator.randrange(256)) + text[end:] * generator.randrange(2)
    return text


def without_comments(paths):
    return [re.sub(r"#.*\n|title = .*\n", "", path.read_text(encoding="utf-8")) for path in paths]


def read_table(path):
    (mission := path.with_name("eros.toml")).write_text(MISSION.format(f'horizons = "{path.name}"'))
    return read_mission(mission)


READERS = {
    "mission": (read_mission, lambda: [*without_comments(catalogue().values()), MISSION.format(BY_ELEMENTS)]),
    "layout": (read_layout, lambda: without_comments(catalogue(LAYOUTS).values())),
    "sweep": (read_grid, lambda: [SWEEP]),
    "horizons": (read_table, lambda: [horizons_table(style=style, step=20) for style in ("labelled", "plain", "csv")]),
    "result": (ap.read_result, lambda: [(DATA / "result-format-1.json").read_text()]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", READERS)
def test_damaged_file_is_read_or_refused(tmp_path, kind):
    (read, samples), generator, accepted = READERS[kind], random.Random(1), 0
    path, texts = tmp_path / "damaged", samples()
    for _ in range(TRIES):
        path.write_text(damaged(generator.choice(texts), generator), encoding="utf-8")
        with contextlib.suppress(ap.InputError):
            read(path)
            accepted += 1
    assert 0 < accepted < TRIES
