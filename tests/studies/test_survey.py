import json
import shutil

import numpy as np
import pandas as pd
import pytest
from sets import LIST, ROWS, by_name, with_set
from support import DATA, saved
from typer.testing import CliRunner

import archipelago as ap
from archipelago.cli.main import app
from archipelago.ephemeris.elements import conic_through

MU, AU = 132712440041.279419, 149597870.7
FEW = {"H": [18, 18.5]}
ROUND_TRIP = {
    "small_bodies": "integrated",
    "ceiling_km_s": 5,
    "legs": {"days": [10, 400], "max_revolutions": 0, "max_days": 500},
    "stops": [{"body": "s", "kind": "rendezvous", "stay_days": [8, 200]}],
    "arrival": {"body": "earth", "kind": "entry", "max_entry_km_s": 12, "braking": True},
}


@pytest.fixture(scope="module")
def one_way(tmp_path_factory):
    return ap.survey(with_set(), tmp_path_factory.mktemp("survey"), leaders=2)


@pytest.mark.parametrize("changes", [{}, ROUND_TRIP])
def test_the_quick_pass_finds_what_the_full_search_does(tmp_path, changes):
    survey = ap.survey(keys := with_set(FEW, **changes), tmp_path, leaders=0)
    for row in survey.table[:6:2].itertuples():
        full = ap.solve(by_name(keys, row.body), seed=1, evaluations=200_000).best.cost
        assert row.cost == pytest.approx(full, abs=0.02) if full < keys.get("ceiling_km_s", 99) else np.isnan(row.cost)
    assert survey.result().best.cost == pytest.approx(survey.table["cost"][1], abs=1e-9)
    assert ap.verify(survey).passed


def test_the_table_has_every_member_and_the_best_first(one_way):
    table = pd.read_csv(one_way.folder / "survey.csv")
    assert sorted(table["body"]) == sorted(ROWS.index)
    assert table["cost"].is_monotonic_increasing
    assert table["search"].tolist()[:3] == ["full", "full", "quick"]
    flight = one_way.result(table["body"][7].upper()).best
    assert (flight.cost, flight.days) == pytest.approx(table.loc[7, ["cost", "days"]].tolist(), abs=1e-6)
    assert flight.launch_date[:16] == table["launch"][7][:16]


def test_it_goes_on_after_a_kill_to_the_same_table_on_another_back_end(one_way, tmp_path):
    shutil.copytree(one_way.folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / "survey.csv").unlink()
    first, second, *_ = (tmp_path / "flights.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "flights.jsonl").write_text(first + second[:100])
    assert "has not ended" in ap.read_survey(tmp_path).warnings[-1]
    ap.survey(with_set(), tmp_path, leaders=2, backend="processes", workers=1)
    assert (tmp_path / "survey.csv").read_text() == (one_way.folder / "survey.csv").read_text()


def test_it_refuses_to_go_on_with_anything_that_has_changed(tmp_path):
    shutil.copy(LIST, own := tmp_path / "list.csv")
    ap.survey(keys := with_set(FEW, own), tmp_path / "out", leaders=0)
    for changed, more, words in (({"ceiling_km_s": 9}, {}, "another mission"), ({}, {"seed": 5}, "--seed")):
        with pytest.raises(ap.InputError, match=words):
            ap.survey(keys | changed, tmp_path / "out", leaders=0, **more)
    own.write_text(own.read_text().replace("Made-up 1,", "Made-up 1a,"))
    with pytest.raises(ap.InputError, match=r"list\.csv has changed"):
        ap.survey(keys, tmp_path / "out", leaders=0)
    with pytest.raises(ap.InputError, match="one set in one place"):
        ap.survey(keys | {"stops": [{"body": "s", "kind": "flyby"}]}, tmp_path / "other")


def test_with_a_launcher_it_ranks_by_mass(tmp_path):
    launch = {"window": ["2030-01-01", "2031-12-31"], "mass_kg_at_c3": [[0, 3000], [40, 800]]}
    survey = ap.survey(with_set(FEW, launch=launch, engine={"isp_s": 320}), tmp_path, leaders=1)
    assert survey.table["final_mass_kg"].dropna().is_monotonic_decreasing
    for row in survey.table[:2].itertuples():
        flight = survey.result(row.body).best
        assert (flight.final_mass_kg, flight.cost) == pytest.approx((row.final_mass_kg, row.cost))


def test_every_command_takes_a_member(one_way, tmp_path):
    def run(command, *more):
        ended = CliRunner().invoke(app, [command, str(one_way.folder), *map(str, more)])
        assert ended.exit_code == 0, ended.output
        return ended.stdout

    body = "--body", (name := one_way.table["body"][5])
    assert "300 of 300 members have a flight" in run("show")
    assert json.loads(run("show", *body, "--json"))["solutions"][0]["sequence"] == ["earth", name]
    assert "Passed" in run("verify", *body)
    run("export", *body, "--to", tmp_path / "flight.csv")
    run("report")
    assert (one_way.folder / "report.html").read_text().count("<img") == 3
    with pytest.raises(ap.InputError, match="no member is called 'Made-up 999'"):
        one_way.result("Made-up 999")


def test_a_stored_survey_opens():
    survey = ap.read_survey(DATA / "survey-format-1")
    pd.testing.assert_series_equal(
        survey.table["cost"].round(6), pd.read_csv(survey.folder / "survey.csv")["cost"], check_index=False
    )
    assert all(ap.verify(survey.result(name)).passed for name in survey.table["body"][:2])


@pytest.mark.parametrize("days", [0.0, 90.0])
def test_nearby_finds_a_body_that_was_put_beside_the_path(one_way, tmp_path, days):
    """It crosses the path 100,000 km to the north, at 5 km/s."""
    result = one_way.result()
    launch = result.best.events[0]
    r, v = ap.propagate(launch.position_km, launch.velocity_out_km_s, 86400 * (days := days + 40), MU)
    north = np.cross(r, v) / np.linalg.norm(np.cross(r, v))
    orbit = conic_through(MU, launch.mjd2000 + days, r + 1e5 * north, v + 5 * r / np.linalg.norm(r))
    row = [
        "=Put",
        orbit.epoch_mjd2000 + 2451544.5,
        orbit.axis_km / AU,
        orbit.eccentricity,
        *orbit.angles_deg,
        20,
        "APO",
    ]
    listed = saved(tmp_path, f"{LIST.read_text()}{','.join(map(str, row))}\n", "list.csv")
    (found,) = ap.nearby(result, listed, 110_000).itertuples()
    assert (found.body, found.distance_km, found.speed_km_s) == ("=Put", pytest.approx(1e5, abs=1), pytest.approx(5))
    # No orbit leaves its plane by so much for less than one burn of the distance times the mean motion, and back.
    assert 2 * 1e5 * 2e-7 * 0.9 < found.detour_km_s < 4 * 1e5 / (30 * 86400)
    assert ap.nearby(result, listed, 99_000).empty
