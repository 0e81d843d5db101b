import json

import numpy as np
import pytest
from sets import LIST, ROWS, with_set

import archipelago as ap
from archipelago.missions.catalogue import read_mission

HEAD, *LINES = LIST.read_text().splitlines()[:6]
FLYBYS = {"body": "s", "kind": "flyby", "count": [1, 3]}


def members(keys):
    return read_mission(keys).sets.union.table


def test_filters_take_ranges_and_texts_in_any_column():
    table = members(with_set({"H": [20, 24], "class": ["ATE", "AMO"]}))
    assert table.index.tolist() == ROWS[ROWS["H"].between(20, 24) & (ROWS["class"] != "APO")].index.tolist()
    assert table["magnitude"].tolist() == ROWS["H"][table.index].tolist()


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: ("\ufeff" + text.replace("\n", "\r\n")).encode(),
        lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: "\n\n".join(f'"  {line.replace(",", chr(34) + ",", 1)},,' for line in text.split("\n")).encode(),
        lambda text: json.dumps({"fields": HEAD.split(","), "data": [line.split(",") for line in LINES]}).encode(),
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, saved):
    text, where = "\n".join([HEAD, *LINES]), {"H": [19, 27.5]}
    (tmp_path / "clean.csv").write_text(text)
    (tmp_path / "saved.csv").write_bytes(saved(text))
    clean, other = (members(with_set(where, tmp_path / name)) for name in ("clean.csv", "saved.csv"))
    assert other.index.tolist() == clean.index.tolist()
    np.testing.assert_allclose(other, clean, rtol=1e-12)


def test_the_minor_planet_centers_list_is_a_set(tmp_path):
    elements = (
        "00433   10.38  0.15 K25BL 310.55432  178.92976  304.27010   10.82847  0.2228360  0.55977529   1.4581210  0"
    )
    (tmp_path / "MPCORB.DAT").write_text(f"A heading\n---\n{elements:<166}   (433) Eros\n00434   cut\n")
    mission = read_mission(with_set({"H": [10, 11], "condition_code": 0}, tmp_path / "MPCORB.DAT"))
    eros = mission.sets.elements("(433) Eros")
    assert (eros["epoch"], eros["a_au"], eros["node_deg"]) == (9456, 1.458121, 304.2701)
    assert "1 row cannot be used: '00434   cut' (the row is damaged)" in mission.warnings[0]


def test_rows_that_cannot_be_used_are_counted_and_named(tmp_path):
    others = ["No e,2462502.5,1.2,,1,2,3,4,20,APO", "Word,2462502.5,1.2,0.1,x,2,3,4,20,APO", "Short,2462502.5"]
    others += ["Twin,2462502.5,1.2,0.1,1,2,3,4,20,APO", "Twin,2462502.5,1.3,0.1,1,2,3,4,20,APO", LINES[0]]
    others += ["In the Sun,2462502.5,1,0.999,1,2,3,4,20,APO", "Open,2462502.5,-2,1.5,1,2,3,4,20,APO"]
    (tmp_path / "list.csv").write_text("\n".join([HEAD, *LINES, *others]))
    mission = read_mission(with_set(source=tmp_path / "list.csv"))
    (warning,) = mission.warnings
    assert mission.sets.union.table.index.tolist() == [*ROWS.index[:5], "Open"]
    assert "5 rows cannot be used" in warning
    assert all(name in warning for name in ("No e", "Word", "Short", "Twin", "In the Sun"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (with_set({"size": [0, 1]}), "sets.s.where: .* has no column 'size'. Its columns are: full_name, epoch, a, e"),
        (with_set({"a": [9, 10]}), "sets.s.where: leaves none of the 300 bodies .* Its columns are: full_name"),
        (with_set({"a": [2, 1]}), "sets.s.where: for 'a', .* is reversed"),
        (with_set(source="none.csv"), "sets.s.from: .* cannot be read"),
        (with_set(sets={"s": {}}), "sets.s.from: is missing"),
        (with_set(launch={"body": "s", "window": "2030-01-01"}), "launch.body: is a set"),
        (with_set(flybys={"bodies": ["s"]}), "flybys.bodies: 's' has no mass"),
        (with_set(arrival={"body": ["s", "mars"], "kind": "flyby"}), "Name a set alone"),
        (with_set(stops=[FLYBYS, FLYBYS]), "stops.2.count: is a range, as that of stops.1 is"),
        (with_set(stops=[FLYBYS | {"count": 40}] * 2), "there may be 80. Allow at most 64"),
        (with_set(stops=[FLYBYS | {"count": 0}]), "stops.1.count: is 0"),
        (with_set(stops=[FLYBYS | {"body": "mars"}]), "stops.1.count: is for small bodies"),
        (with_set({"a": [0.75, 0.76]}, stops=[FLYBYS | {"count": 40}]), "but the flight visits 41 of it"),
        (with_set(objectives=["visits"]), "needs a stop whose count is a range"),
        (with_set(objectives=["visits", "time"], stops=[FLYBYS]), "cannot be used"),
    ],
)
def test_refusals_name_the_cause(keys, words):
    with pytest.raises(ap.InputError, match=words):
        read_mission(keys)
