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


HEAD, ROW = (
    "full_name,epoch,e,a,i,om,w,ma",
    "  2867 Steins (1969 VC),2459800.5,0.1457123,2.3633456,9.934567,55.3678,251.1234,88.7654",
)


def listed(tmp_path, text, name, encoding="utf-8"):
    (path := tmp_path / f"{abs(hash((text, encoding)))}.csv").write_bytes(text.encode(encoding))
    return read_mission(mission(path, name)).inputs.listed[name.lower()]


@pytest.mark.parametrize(
    "text",
    [
        f'"a, b",{HEAD}\n"the ""big"", round\none",1 Ceres,1,0,1,1,1,1,1\n\n"x\ny",{ROW}',
        f"{HEAD}\n{ROW}\n{ROW}\n",
        f"sep=,\r{HEAD},,\r,,,,,,,,,\r{ROW},,\r",
        f"{HEAD}\n" + ROW.replace("2459800.5", '"2,459,800.50"'),
        f"{HEAD}\n" + ROW.replace("2459800.5", "2.4598005E+06"),
        f"{HEAD}\n{ROW}".replace("epoch", "epoch.mjd").replace("2459800.5", '"59,800"'),
        f"{HEAD}\n{ROW}".replace(",", ";").replace(".", ",").replace("2459800", "2.459.800"),
        f"{HEAD}\n{ROW}".replace(",", ";").replace(".", ",").replace("2459800", "2\u202f459\u202f800"),
        f"{HEAD},epoch_mjd\n{ROW},59800".replace("2459800.5", "2.46E+06"),
    ],
)
def test_a_list_that_a_spreadsheet_has_saved_reads_as_the_clean_one(tmp_path, text):
    assert listed(tmp_path, text, "steins") == listed(tmp_path, f"{HEAD}\n{ROW}", "steins")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (ROW.replace("2459800.5", "2.46E+06"), r"epoch rounded to '2.46E\+06'"),
        (f"{ROW}\n{ROW.replace('2459800', '2455000')}", r"2022-08-09 \(JD 2459800.5\) and 2009-06-18"),
        (ROW.replace("2459800.5", "2,459,800.5"), "damaged row"),
        (ROW.replace("2.3633456", "2.363.345"), "damaged row"),
    ],
)
def test_a_list_that_could_be_misread_is_refused(tmp_path, rows, cause):
    with pytest.raises(ap.InputError, match=cause):
        listed(tmp_path, f"{HEAD}\n{rows}", "steins")


def test_a_list_of_four_digits_says_how_to_get_more(tmp_path):
    (tmp_path / "short.csv").write_text(f"{HEAD}\n2867 Steins,2459800.5,0.1457,2.363,9.93,55.37,251.12,88.77")
    assert "full-prec=true" in read_mission(mission(tmp_path / "short.csv", "steins")).warnings[0]
    assert not read_mission(mission(ASTEROIDS, "eros")).warnings


COMET_NAMES = ["9134 Encke (4822 P-L)", "2P/Encke", "73P/Schwassmann-Wachmann 3", "73P/Schwassmann-Wachmann 3-B"]
COMET_NAMES += ["142P/Ge-Wang", "'Oumuamua (A/2017 U1)", "2867 Šteins", "(2024 YR)", "2024 McLaughlin", "6701 Warhol"]
COMET_LIST = "\n".join([HEAD, *(name + ROW[ROW.index(",") :] for name in COMET_NAMES)])


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_a_body_is_found_by_any_spelling_of_its_name(tmp_path, encoding):
    wanted = {"P/Encke": "2p/encke", "73P": "73p/schwassmann-wachmann 3", "73P-B": "73p/schwassmann-wachmann 3-b"}
    wanted |= {"142P": "142p/ge-wang", "Steins": "2867 steins", "Šteins": "2867 steins", "2024": "2024 mclaughlin"}
    wanted |= dict.fromkeys(["Oumuamua", "ʻOumuamua"], "oumuamua (a/2017 u1)") | {"2024YR": "(2024 yr)"}
    assert {name: listed(tmp_path, COMET_LIST, name, encoding)["full_name"] for name in wanted} == wanted


def test_a_comets_name_is_offered_comets(tmp_path):
    with pytest.raises(ap.InputError, match="2 bodies called 'encke'"):
        listed(tmp_path, COMET_LIST, "Encke")
    with pytest.raises(ap.InputError, match=r"nearest are: \d+p/[^;]*(; \d+p/[^;]*){3}\.$"):
        listed(tmp_path, COMET_LIST, "67P")
    with pytest.raises(ap.InputError, match="holds no comets"):
        read_mission(mission(ASTEROIDS, "67P"))


def test_the_minor_planet_centers_columns(tmp_path):
    """The rows are made up. Their columns, counted from 1, are those of the published formats."""

    def line(fields):
        text = ""
        for column, field in fields.items():
            text = text.ljust(column - 1) + field
        return text

    angles = {27: " 12.34567", 38: "234.56789", 49: "345.67891", 60: " 10.12345"}
    asteroid = line({1: "99999", 21: "K25BL"} | angles | {71: "0.1234567", 93: "  2.3456789", 167: " (99999) Madeup"})
    angles = {52: "123.4567", 62: " 23.4567", 72: " 12.3456"}
    comet = line({1: "0999P", 15: "2031 07  3.6813", 31: " 1.234567", 42: "0.654321"} | angles | {82: "20310723"})
    text = f"A heading\n{'-' * 160}\n{asteroid}\n\n{comet.ljust(102)}999P-B/Madeup{' ' * 44}MPC 1\n"
    expected = {"epoch": "2025-11-21", "mean_anomaly_deg": 12.34567, "argument_deg": 234.56789, "node_deg": 345.67891}
    expected |= {"i_deg": 10.12345, "e": 0.1234567, "a_au": 2.3456789}
    assert expected.items() <= listed(tmp_path, text, "99999").items()
    expected = {"perihelion_date": "2031-07-3.6813", "q_au": 1.234567, "e": 0.654321, "argument_deg": 123.4567}
    expected |= {"node_deg": 23.4567, "i_deg": 12.3456, "epoch": "2031-07-23"}
    assert expected.items() <= listed(tmp_path, text, "999P-B").items()


@pytest.mark.parametrize("ending", ["\\n", "\\u0000"])
def test_a_control_character_in_one_name_moves_no_other_row(tmp_path, ending):
    (tmp_path / "list.json").write_text(ASTEROIDS.read_text().replace("(A801 AA)", f"(A801 AA){ending}"))
    assert np.array_equal(place_au(tmp_path / "list.json", "vesta"), place_au(ASTEROIDS, "vesta"))


def test_a_long_json_list_is_read_across_its_blocks(tmp_path, monkeypatch):
    wanted = read_mission(mission(ASTEROIDS, "patroclus")).inputs.listed
    monkeypatch.setattr("archipelago.ephemeris.catalogues.formats._JSON_BLOCK_LETTERS", 1)
    (tmp_path / "list.json").write_text(json.dumps(json.loads(ASTEROIDS.read_text()) | {"more": [[1], [2]]}))
    assert read_mission(mission(tmp_path / "list.json", "patroclus")).inputs.listed == wanted


def test_a_list_past_the_limit_is_refused_by_its_size(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(5 * 1024**3)
    with pytest.raises(ap.InputError, match="size limit of 4 GiB"):
        read_mission(mission(tmp_path / "huge.csv", "eros"))
