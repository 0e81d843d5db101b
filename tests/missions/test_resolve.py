import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import to_mars

from archipelago.errors import InputError
from archipelago.missions.resolve import mission_from_text

CAPTURE = 'kind = "capture"\nperiapsis_km = {}\neccentricity = {}'


def window(text):
    return to_mars().replace("[2020-05-01, 2020-10-01]", text)


@pytest.mark.parametrize(
    ("text", "key", "cure"),
    [
        (to_mars().replace("window", "windwo"), "launch.windwo", "Did you mean 'window'"),
        (to_mars(top="modle = 1"), "modle", "Did you mean 'model'"),
        (to_mars(launch="max_years = 3"), "launch.max_years", "belongs under [legs]"),
        (to_mars().replace("mars", "marss"), "arrival.body", "Did you mean 'mars'"),
        (to_mars(flybys='bodies = ["venis"]'), "flybys.bodies", "Did you mean 'venus'"),
        (to_mars(flybys="min_altitude_km = {erth = 1}"), "flybys.min_altitude_km", "'earth'"),
        (to_mars(top='model = "mag"'), "model", "Did you mean 'mga'"),
        (to_mars(top='ephemeris = "de44"'), "ephemeris", "Did you mean 'de440'"),
        (to_mars(top='model = "leveraging"', flybys="count = 6"), "flybys.count", "at most 5"),
        (to_mars(arrival=""), "arrival.kind", "Add kind"),
        (to_mars(arrival='kind = "orbit"'), "arrival.kind", "capture"),
        (window("[2021-01-01, 2020-01-01]"), "launch.window", "earlier time first"),
        (window("[2700-01-01, 2701-01-01]"), "launch.window", "1550-01-08 to 2650-01-01"),
        (window("[0, 1e14]"), "launch.window", "outside the ephemeris"),
        (window("[2649-12-25, 2649-12-30]"), "launch.window", "Launch earlier"),
        (window('["03/04/2031", 2032-01-01]'), "launch.window", "ambiguous"),
        (window('["2031-02-30", 2032-01-01]'), "launch.window", "not in the calendar"),
        (window("[nan, 1]"), "launch.window", "not a time"),
        (to_mars(arrival=CAPTURE.format(400, 0.5)), "arrival.periapsis_km", "add the radius"),
        (to_mars(arrival=CAPTURE.format(4000, 1.5)), "arrival.eccentricity", "below 1"),
        (to_mars(arrival='kind = "capture"'), "arrival.periapsis_km", "needs"),
        (to_mars(launch="c3 = [20, 10]"), "launch.c3", "smaller number first"),
        (to_mars(launch="free_c3 = -1"), "launch.free_c3", "at least 0"),
        (to_mars(launch="free_c3 = true"), "launch.free_c3", "number"),
        (to_mars(flybys="count = [0, 13]"), "flybys.count", "at most 12"),
        (to_mars(flybys='count = [1, 3]\nsequence = ["venus"]'), "flybys.count", "lengthen"),
        (to_mars(flybys='bodies = ["earth"]\nsequence = ["venus"]'), "flybys.sequence", "Add it"),
        (to_mars(flybys="count = 1\nperiapsis_radii = [0.5, 2]"), "flybys.periapsis_radii", "at least 1"),
        (
            to_mars(flybys="count = 1\nperiapsis_radii = [1, 2]\nmin_altitude_km = 9000"),
            "flybys.min_altitude_km",
            "Lower it",
        ),
        (to_mars(flybys="count = 2", legs="days = [[1, 2], [3, 4]]"), "legs.days", "3 legs"),
        (to_mars(legs="days = [0, 100]"), "legs.days", "above 0"),
        (to_mars(flybys="count = 3", legs="days = [200, 300]\nmax_years = 2"), "legs.max_years", "2.19 years"),
        ("launch = 3", "launch", "[table]"),
        ("", "launch", "Add a [launch]"),
    ],
)
def test_bad_mission_names_the_file_the_key_and_the_cure(text, key, cure):
    with pytest.raises(InputError) as caught:
        mission_from_text(text, "mine", "mine.toml")
    assert str(caught.value).startswith(f"mine.toml: {key}: ")
    assert cure in str(caught.value)
    assert "\n" not in str(caught.value)


def test_window_that_ends_on_a_date_includes_that_day():
    assert mission_from_text(window("[2000-01-02, 2000-01-02]"), "").launch.window_mjd2000 == pytest.approx(
        (1, 2), abs=2e-5
    )
    assert mission_from_text(window("[1, 1]"), "").launch.window_mjd2000 == (1, 1)


@pytest.mark.parametrize(
    "written",
    [
        '"2024-09-01"',
        '"2024-Sep-01"',
        '"1 September 2024"',
        '"Sept 1st, 2024"',
        '"2024/9/1"',
        "9010",
        '"9010.0"',
        "2024-09-01T00:00:00",
    ],
)
def test_date_as_people_write_it(written):
    assert mission_from_text(window(f"[{written}, 2025-01-01]"), "").launch.window_mjd2000[0] == 9010


@pytest.mark.parametrize("written", ["2024-09-01T02:00:00+02:00", '"2024-09-01 00:00 UTC"'])
def test_time_with_an_offset_becomes_tdb(written):
    opens, _ = mission_from_text(window(f"[{written}, 2025-01-01]"), "").launch.window_mjd2000
    assert (opens - 9010) * 86400 == pytest.approx(69.184, abs=1e-3)


def test_periapsis_limits_come_from_the_altitudes_or_the_radii():
    def limits(keys):
        mission = mission_from_text(to_mars(flybys=f'sequence = [["venus", "earth"]]\n{keys}'), "")
        return [round(end) for choice in mission.stretches[0].flybys[0] for end in choice.periapsis_km]

    assert limits("") == pytest.approx([6352, 616_280, 6678, 924_650], rel=1e-5)
    assert limits("min_altitude_km = {Venus = 100}")[::2] == [6152, 6678]
    assert limits("periapsis_radii = [1, 2]") == [6052, 12104, 6378, 12756]
    assert limits("periapsis_radii = [1.1, 2]\nmin_altitude_km = 620")[::2] == [6672, 7016]


def test_last_pair_of_days_is_the_final_legs_however_few_the_flybys():
    text = to_mars(flybys='count = [0, 1]\nbodies = ["venus"]', legs="days = [[1, 2], [3, 4], [5, 6]]")
    first, final = mission_from_text(text, "").stretches[0].leg_days
    assert first == {("earth", "venus"): (1, 2)}
    assert final == {("earth", "mars"): (5, 6), ("venus", "mars"): (5, 6)}


ATOMS = st.sampled_from(
    [
        "0",
        "1",
        "2.5",
        "-1",
        "inf",
        "nan",
        "1e400",
        "9" * 400,
        "true",
        '""',
        '"venus"',
        "2020-01-01",
        "12:00:00",
        "{}",
        "{a = 1}",
        "{mars = []}",
    ]
)
VALUES = st.recursive(
    ATOMS, lambda inner: st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]"), max_leaves=5
)
KEYS = {
    "top": ["title", "model", "ephemeris", "objectives", "bodies"],
    "launch": ["body", "c3", "free_c3", "parking_altitude_km", "max_declination_deg"],
    "flybys": ["count", "bodies", "sequence", "min_altitude_km", "periapsis_radii"],
    "legs": ["days", "max_years", "dsm_at", "max_revolutions"],
}


@given(st.sampled_from([(section, key) for section, keys in KEYS.items() for key in keys]), VALUES)
def test_any_value_is_read_or_refused_by_its_key(place, value):
    section, key = place
    try:
        outcome = mission_from_text(to_mars(**{section: f"{key} = {value}"}), "").shortest_flight_days > 0
    except InputError as error:
        outcome = key in str(error)
    assert outcome
