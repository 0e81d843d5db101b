import datetime

import numpy as np
import pytest
from support import case, integrate, to_mars

import archipelago as ap
from archipelago.missions.catalogue import read_mission
from archipelago.missions.reading.dates import read_time
from archipelago.missions.resolve import mission_from_text
from archipelago.missions.shipped import LAYOUTS, catalogue
from archipelago.runs.layouts.islands import Choices
from archipelago.runs.layouts.objects import Objects
from archipelago.runs.layouts.reading import layout_from_text, read_layout

EROS = """
[bodies.eros]
a_au = 1.458
e = 0.2228
i_deg = 10.8
node_deg = 304
argument_deg = 179
perihelion_date = 2026-02-17
"""
ON_ATLAS = {"window": ["2033-01-01", "2033-12-31"], "vehicle": "atlas-v-551"}


def state_of(mjd2000, **changes):
    mission = case("parabolic-comet", small_bodies="conic")
    mission["bodies"]["comet"] |= changes
    return read_mission(mission).arrival.body.source.states(np.array([mjd2000]))[0]


def test_a_parabolic_comet_is_where_it_is_published_to_be():
    assert state_of(5479.0)[:3] == pytest.approx([190850020, 807546686, -75021228], abs=2)


@pytest.mark.parametrize("e", [0.5, 0.9999, 1 - 9e-6, 1 - 1e-12, 1, 1 + 1e-9, 1.00002, 3])
def test_an_orbit_by_its_perihelion_obeys_gravity(e):
    first, last = state_of(5691.8353, e=e, q_au=0.3), state_of(9691.8353, e=e, q_au=0.3)
    assert np.linalg.norm(first[:3]) == pytest.approx(0.3 * 149597870.7)
    assert np.r_[integrate(first[:3], first[3:], 4000 * 86400, 132712440041.279419)] == pytest.approx(last, rel=1e-7)


@pytest.mark.parametrize(
    ("written", "mjd2000"),
    [
        ("JD 2461000.5", 9456),
        ("jd2461000.75 TDB", 9456.25),
        ("MJD 61000", 9456),
        ("MJD 61000 UTC", 9456 + 69.184 / 86400),
        ("MJD2000 2031", 2031),
        ("2025-Nov-21.0", 9456),
        ("2025-Nov-21.25", 9456.25),
        ("2031-01-05 TDB", 11327),
        ("A.D. 2031-Jan-05 00:00:00.0000 TDB", 11327),
        ("2462871.500000000 = A.D. 2031-Jan-05 00:00:00.0000 TDB", 11327),
        ("2462871.500000000 = A.D. 2031-Jan-05 00:00:00.0000 UT", 11327 + 69.184 / 86400),
        # The last day of the Julian calendar, and the first of the Gregorian.
        ("2299159.5 = A.D. 1582-Oct-04 00:00:00.0000 TDB", 2299159.5 - 2451544.5),
        ("2299160.5 = A.D. 1582-Oct-15 00:00:00.0000 TDB", 2299160.5 - 2451544.5),
    ],
)
def test_times_as_tools_print_them(written, mjd2000):
    time = read_time(written)
    assert (time.mjd2000, time.is_bare) == (pytest.approx(mjd2000, abs=1e-8), False)


def test_a_dict_is_a_mission_and_its_run_resumes(tmp_path):
    window = (np.datetime64("2020-05-01"), datetime.date(2020, 10, 1))
    keys = {"launch": {"window": window, "c3": None}, "legs": {"days": np.array([100, 400])}}
    keys |= {"arrival": {"body": "Mars", "kind": "flyby"}}
    first = ap.solve(keys, seed=1, evaluations=20_000, out=tmp_path / "run")
    assert ap.resume(tmp_path / "run", evaluations=40_000).best.cost == pytest.approx(first.best.cost)
    assert ap.verify(first, keys).passed
    with pytest.raises(ap.InputError, match="has a unit"):
        ap.load(keys | {"legs": {"days": np.timedelta64(200, "h")}})


def test_pluto_is_flown_by_only_where_it_is_named_and_a_file_may_have_its_own():
    assert len(mission_from_text(to_mars(flybys="count = 1"), "m").stretches[0].flybys[0]) == 8
    assert (
        mission_from_text(to_mars(flybys='sequence = "pluto"'), "m").stretches[0].flybys[0][0].body.mu_km3_s2 == 975.5
    )
    own = mission_from_text((to_mars() + EROS).replace("mars", "pluto").replace("eros", "pluto"), "m")
    assert own.arrival.body.mu_km3_s2 == 0


def test_a_layout_may_quote_its_numbers_and_is_warned_of_idle_keys():
    text = 'algorithm = "hgga"\nsettings = {keep = "0.3", bits = "12"}\ngraph.rewiring = 0.2'
    layout = layout_from_text(text, "layout", Choices(Objects()))
    assert layout.islands[0].settings == {"keep": 0.3, "bits": 12}
    assert "graph.rewiring" in layout.warnings[0]


@pytest.mark.parametrize(
    ("mission", "words"),
    [
        (case("hidden-declination", flybys={"count": 0, "bodies": "venus"}), ["flybys.bodies", "flybys.count"]),
        (case("hidden-declination", model="mga", legs={"dsm_at": [0.1, 0.5]}), ["legs.dsm_at", "mga-dsm"]),
        (case("hidden-declination", flybys={"count": 0}, legs={"days": [[100, 200], [150, 400]]}), ["legs.days"]),
        (case("retrograde-target", arrival={"body": "saturn", "kind": "flyby"}), ["bodies.halley"]),
    ],
)
def test_a_key_that_cannot_change_the_answer_draws_one_warning(mission, words):
    with pytest.warns(ap.MissionWarning) as caught:
        ap.load(mission)
    (warning,) = caught
    assert warning.filename == __file__
    assert [word for word in words if word not in str(warning.message)] == []


@pytest.mark.parametrize(
    ("mission", "words"),
    [
        (case("epoch-as-mjd"), ["2167-01-05", "2025-11-21", '"MJD 61000"', '"MJD2000 61000"']),
        (case("hidden-declination", legs={"days": [[100, 200], [150, 400]]}), ["legs.days", "more flybys"]),
        (case("hidden-declination", flybys={"count": 1, "sequence": ["venus", "earth"]}), ["flybys.sequence"]),
        (case("hidden-declination", spacecraft={"dry_mass_kg": 500}), ["dry_mass_kg", "[engine]"]),
        (case("needs-revolutions", arrival={"body": "mars", "kind": "flyby", "periapsis_km": 4e3}), ["periapsis_km"]),
        (case("needs-revolutions", arrival={"body": "mercury", "kind": "entry"}), ["mercury has no air"]),
        (case("hidden-declination", launch=ON_ATLAS | {"free_c3": 9}), ["launch.free_c3", "launch.c3"]),
        (case("hidden-declination", launch=ON_ATLAS | {"max_declination_deg": 50}), ["atlas-v-551", "28.5°"]),
        (case("hidden-declination", launch={"window": "2462871.5 = A.D. 2031-Jan-08"}), ["2031-01-05", "Julian"]),
    ],
)
def test_what_would_not_give_the_flight_that_was_meant_is_refused(mission, words):
    with pytest.raises(ap.InputError) as raised:
        read_mission(mission)
    assert [word for word in words if word not in str(raised.value)] == []


def test_years_are_refused_in_options_too(run_of, tmp_path):
    with pytest.raises(ap.InputError, match=r"--launch: .* 2031-01-01 and 2033-12-31"):
        ap.porkchop("earth", "mars", ("2031", "2033"))
    with pytest.raises(ap.InputError, match=r"--epoch: .* MJD"):
        ap.export(run_of("orbit"), tmp_path / "flight.oem", epoch=61000)


def test_the_catalogue_draws_no_warning():
    assert [line for name in catalogue() for line in read_mission(name).warnings] == []
    assert [line for name in catalogue(LAYOUTS) for line in read_layout(name).warnings] == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (to_mars() + EROS.replace("node_deg", "omega_deg"), "argument_deg for ω"),
        (to_mars() + EROS.replace("a_au", "a_km"), "Choose from"),
        (to_mars().replace("mars", "amalthea"), "moon of jupiter"),
        (to_mars(flybys='sequence = "moon"'), "moon of earth"),
        (to_mars().replace("mars", "urania"), "[bodies.NAME]"),
        (to_mars(arrival='kind = "flyby"\nc3 = [0, 9]'), "Choose from"),
        (to_mars(flybys="max_altitude_km = 900"), "Choose from"),
        (to_mars(legs="slowest = 900"), "Choose from"),
        (to_mars(flybys='min_altitude_km = "300 km"'), "has a unit"),
        (to_mars(flybys="min_altitude_km = 300 km"), "number alone"),
        (to_mars(flybys="min_altitude_km = 3,900"), "no comma"),
        (to_mars(flybys='min_altitude_km = "3,900"'), "no comma"),
        (to_mars(legs="days = [200, 1,500]"), "no comma"),
        (to_mars().replace("2020-05-01", "2458970.5"), '"JD 2458970.5"'),
        (to_mars(top=r'ephemeris = "C:\Users\me\de.bsp"'), "Windows path"),
        (to_mars(top=r'ephemeris = "kernels\new.bsp"'), "Windows path"),
        (to_mars(top=r"ephemeris = 'C:\kernels\de.bsp'"), "Windows path"),
        (to_mars().replace("mars", "eros") + EROS + "q_au = 1.3", "Keep one"),
    ],
)
def test_an_error_names_the_real_cause_and_guesses_no_other(text, cause):
    with pytest.raises(ap.InputError) as raised:
        mission_from_text(text, "m")
    assert cause in str(raised.value)
    assert "Did you mean" not in str(raised.value)
    assert "belongs" not in str(raised.value)


def test_a_file_pasted_with_its_code_fence_is_read():
    assert mission_from_text(f"```toml\n{to_mars()}```\n", "m").arrival.body.name == "mars"
