import csv
import io
import json

import numpy as np
import pytest
from support import DATA

import archipelago as ap
from archipelago.missions.catalogue import read_mission

ASTEROIDS, COMETS = DATA / "sbdb-asteroids.json", DATA / "sbdb-comets.json"


def mission(path, name):
    launch = {"window": ["2031-01-01", "2031-12-31"]}
    return {"bodies_from": path, "launch": launch, "arrival": {"body": name, "kind": "flyby"}}


def place_au(path, name, mjd2000=9456.0):
    return read_mission(mission(path, name)).arrival.body.source.states(np.array([mjd2000]))[0, :3] / 149597870.7


def as_csv(path, **dialect):
    listing, text = json.loads(path.read_text()), io.StringIO()
    csv.writer(text, **dialect).writerows([listing["fields"], *listing["data"]])
    return text.getvalue()


@pytest.mark.parametrize("name", ["Eros", 433, "433", "433 Eros", "(433) Eros", "A898 PA", "433 Eros (A898 PA)"])
def test_an_asteroid_is_where_later_elements_put_it(name):
    later = {"epoch": "2025-11-21", "a_au": 1.458121, "e": 0.222836, "i_deg": 10.82847, "node_deg": 304.2701}
    later |= {"argument_deg": 178.92975, "mean_anomaly_deg": 310.55433}
    own = read_mission(mission(None, "eros") | {"bodies": {"eros": later}}).arrival.body
    assert place_au(ASTEROIDS, name) == pytest.approx(
        own.source.states(np.array([9456.0]))[0, :3] / 149597870.7, abs=2e-3
    )


@pytest.mark.parametrize("name", ["1P", "Halley", "1P/Halley"])
def test_halley_is_at_its_perihelion_on_the_9th_of_february_1986_or_nearly(name):
    assert np.linalg.norm(place_au(COMETS, name, -5074.0)) == pytest.approx(0.587, abs=0.005)


@pytest.mark.parametrize(("path", "name"), [(ASTEROIDS, "vesta"), (COMETS, "67P"), (COMETS, "C/2015 A2")])
@pytest.mark.parametrize("form", ["csv", "quoted", "spreadsheet", "utf-16", "indented"])
def test_the_same_query_saved_in_another_way_gives_the_same_body(tmp_path, path, name, form):
    written = {
        "csv": as_csv(path, lineterminator="\n"),
        "quoted": as_csv(path, quoting=csv.QUOTE_ALL),
        "spreadsheet": "\ufeffMy query;;\r\n"
        + as_csv(path, delimiter=";").replace(".", ",").replace("epoch,", "epoch."),
        "utf-16": as_csv(path, delimiter="\t"),
        "indented": json.dumps(json.loads(path.read_text()), indent=2, sort_keys=True).replace("/", "\\/"),
    }[form]
    (tmp_path / "query").write_bytes(written.encode("utf-16" if form == "utf-16" else "utf-8"))
    assert np.array_equal(place_au(tmp_path / "query", name), place_au(path, name))


def test_a_name_that_is_unknown_or_ambiguous_gets_the_nearest(tmp_path):
    with pytest.raises(ap.InputError, match=r"arrival\.body: .*no body called 'vsta'\. The nearest are: 4 vesta"):
        read_mission(mission(ASTEROIDS, "vsta"))
    (tmp_path / "two.csv").write_text(as_csv(COMETS).replace("CINEOS", "PANSTARRS"))
    with pytest.raises(ap.InputError, match=r"2 bodies called 'panstarrs'.*167p/panstarrs; c/2015 a2"):
        read_mission(mission(tmp_path / "two.csv", "panstarrs"))


def test_a_damaged_file_or_one_that_lacks_elements_says_so(tmp_path):
    (tmp_path / "cut.json").write_text(ASTEROIDS.read_text()[:-60])
    (tmp_path / "few.csv").write_text("full_name,e,i,om,w\n617 Patroclus,0.1,2,3,4\n")
    (tmp_path / "other.csv").write_text("hello")
    for name, cause in {
        "cut.json": "damaged row",
        "few.csv": "lacks elements",
        "other.csv": "no header",
        "x": "read",
    }.items():
        with pytest.raises(ap.InputError, match=cause):
            read_mission(mission(tmp_path / name, "patroclus"))


def test_an_asteroid_with_a_moons_name_needs_its_number(tmp_path):
    (tmp_path / "moon.csv").write_text(as_csv(ASTEROIDS).replace("Ceres", "Europa"))
    with pytest.raises(ap.InputError, match=r'write "1 europa"\. For the moon of jupiter'):
        read_mission(mission(tmp_path / "moon.csv", "europa"))
    with pytest.raises(ap.InputError, match="ambiguous"):
        ap.porkchop("earth", "europa", mission=mission(tmp_path / "moon.csv", "eros"))
    assert read_mission(mission(tmp_path / "moon.csv", "1 europa")).arrival.body.name == "1 europa"


def test_a_porkchop_takes_any_body_of_the_file():
    assert np.nanmin(ap.porkchop("earth", "vesta", steps=10, mission=mission(ASTEROIDS, "eros")).c3_km2_s2) < 100
