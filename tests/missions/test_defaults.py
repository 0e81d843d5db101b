"""The plainest file gets the right answer. The values were found by other solvers, or by stating every key."""

import math

import numpy as np
import pytest

import archipelago as ap
from archipelago.ephemeris.bodies import AU_KM, MU_SUN_KM3_S2
from archipelago.missions.catalogue import read_mission
from archipelago.reports.terminal import result_text
from archipelago.results.orbits import nearest_to_sun_km

IN_2031 = {"window": ["2031-01-01", "2031-12-31"]}
TO_MARS, TO_JUPITER = {"body": "mars", "kind": "flyby"}, {"body": "jupiter", "kind": "flyby"}
FALCON = {"window": ["2028-09-01", "2029-02-28"], "vehicle": "falcon-heavy-expendable"}
EROS = {"epoch": "MJD 61000", "a_au": 1.458121, "e": 0.222836, "i_deg": 10.82847, "node_deg": 304.2701}
EROS |= {"argument_deg": 178.92975, "mean_anomaly_deg": 310.55433}
APOPHIS = {"epoch": "2025-11-21", "a_au": 0.9223803, "e": 0.1911663, "i_deg": 3.34096, "node_deg": 203.89965}
APOPHIS |= {"argument_deg": 126.67283, "mean_anomaly_deg": 312.80547}


def solved(evaluations=400_000, target=None, **keys):
    result = ap.solve(keys, seed=1, evaluations=evaluations, target=target)
    assert ap.verify(result).faults == []
    return result


def test_apophis_is_met_where_earth_has_thrown_it():
    launch, arrival = {"window": ["2029-06-01", "2030-12-31"], "free_c3": 16}, {"body": "apophis", "kind": "rendezvous"}
    best = solved(model="mga", launch=launch, legs={"max_years": 2}, arrival=arrival, bodies={"apophis": APOPHIS}).best
    there = best.events[-1]
    over_axis = 2 / math.hypot(*there.position_km) - math.hypot(*there.velocity_out_km_s) ** 2 / MU_SUN_KM3_S2
    assert 1 / over_axis / AU_KM == pytest.approx(1.104, abs=0.002)
    assert best.cost == pytest.approx(1.082, abs=0.002)


def test_bodies_alone_allow_three_flybys():
    launch = {"window": ["2029-01-01", "2031-12-31"], "free_c3": 20, "max_declination_deg": 28.5}
    arrival = {"body": "jupiter", "kind": "capture", "periapsis_km": 360_000, "eccentricity": 0.98}
    keys = {"launch": launch, "flybys": {"bodies": ["venus", "earth"]}, "legs": {"max_years": 7}, "arrival": arrival}
    best = solved(2e7, 0.72015, **keys).best
    assert best.cost <= 0.72015
    assert best.binding_defaults == ("flybys.count: 3 flybys on the way to arrival",)


def test_no_arc_comes_within_the_default_of_the_sun():
    visitor = {"perihelion_date": "2017-09-09", "q_au": 0.2559, "e": 1.2011, "i_deg": 122.74, "node_deg": 24.6}
    result = solved(
        2e7,
        9.068,
        model="mga-dsm",
        launch={"window": ["2030-01-01", "2033-12-31"], "free_c3": 120},
        flybys={"sequence": "jupiter"},
        legs={"days": [[300, 1500], [1000, 7000]]},
        arrival={"body": "oumuamua", "kind": "flyby"},
        bodies={"oumuamua": visitor | {"argument_deg": 241.81}},
    )
    events = result.best.events
    nearest_au = min(map(nearest_to_sun_km, events, events[1:], [MU_SUN_KM3_S2] * len(events))) / AU_KM
    assert 0.04 <= nearest_au < 0.0401
    assert result.best.cost <= 9.068


def test_a_julian_day_beside_a_julian_date_is_read():
    day = "2294569.500000000 = A.D. 1570-Mar-11 00:00:00.0000 TDB"
    best = solved(2000, launch={"window": day}, legs={"days": 250}, arrival=TO_MARS).best
    assert best.c3_km2_s2 == pytest.approx(172.66, abs=0.01)


def test_default_legs_reach_a_late_window():
    arrival = TO_MARS | {"window": ["2036-01-01", "2036-12-31"]}
    assert solved(100_000, launch={"window": ["2031-01-01", "2031-03-31"]}, arrival=arrival).best.days > 1700


def test_default_legs_and_revolutions_reach_the_deadline():
    keys = {"model": "mga", "small_bodies": "conic", "launch": {"window": ["2031-01-01", "2031-06-30"]}}
    keys |= {"arrival": {"body": "eros", "kind": "rendezvous"}, "bodies": {"eros": EROS}}
    assert solved(3e6, 7.7584, **keys, legs={"max_years": 8}).best.cost <= 7.7584
    assert solved(**keys).best.cost == pytest.approx(8.4523, abs=1e-4)


def test_a_default_that_binds_is_named_with_its_planet_and_value():
    keys = {"model": "mga", "launch": {"window": ["2024-10-01", "2024-10-31"], "free_c3": 42}}
    keys |= {"legs": {"days": [[120, 150], [600, 700], [900, 1300]]}, "arrival": TO_JUPITER | {"kind": "rendezvous"}}
    by_default = solved(**keys, flybys={"sequence": ["mars", "earth"]})
    assert "A default binds: flybys.min_altitude_km is 300 km at mars" in result_text(by_default)
    stated = solved(**keys, flybys={"sequence": ["mars", "earth"], "min_altitude_km": 300})
    assert "flybys.min_altitude_km" in stated.best.binding_limits
    assert "default" not in result_text(stated)


def test_a_stops_table_changes_only_the_keys_that_it_names():
    result = solved(
        5e6,
        0.25745,
        model="mga",
        launch={"window": ["2024-01-01", "2024-12-31"], "free_c3": 42},
        flybys={"count": [0, 1], "bodies": "earth", "min_altitude_km": 2000},
        legs={"max_years": 5.6},
        stops=[{"body": "earth", "kind": "flyby", "flybys": {"count": 1, "bodies": "mars"}}],
        arrival=TO_JUPITER,
    )
    assert result.best.cost <= 0.25745
    assert min(event.altitude_km for event in result.best.events if event.kind == "flyby") >= 2000


@pytest.mark.parametrize(
    ("missions", "own", "choices"),
    [
        ({"count": [0, 3], "bodies": "venus"}, {"sequence": "mars"}, (1, [["mars"]])),
        ({"sequence": ["venus", "earth"]}, {"bodies": "mars"}, (0, [["mars"]] * 3)),
        ({"sequence": ["venus", "earth"], "count": [1, 2]}, {"bodies": "mars"}, (1, [["mars"]] * 2)),
        ({"sequence": ["venus", "earth"]}, {"count": 1}, (1, [["venus"]])),
    ],
)
def test_a_goals_route_replaces_the_missions(missions, own, choices):
    stop = {"body": "earth", "kind": "flyby", "flybys": own}
    stretch = read_mission({"launch": IN_2031, "flybys": missions, "stops": [stop], "arrival": TO_JUPITER}).stretches[0]
    assert (stretch.fewest_flybys, [[choice.body.name for choice in one] for one in stretch.flybys]) == choices


def test_a_launcher_with_an_engine_delivers_the_most_mass():
    best = solved(launch=FALCON, engine={"isp_s": 320}, arrival={"body": "mars", "kind": "entry"}).best
    assert (best.final_mass_kg, best.c3_km2_s2) == pytest.approx((12_614.5, 9.0), abs=0.1)


def test_with_no_engine_ties_go_to_the_heaviest_launch():
    result = solved(launch=FALCON, arrival={"body": "mars", "kind": "entry"})
    assert (result.best.cost, result.best.events[0].mass_kg) == pytest.approx((0, 12_614.5), abs=1)
    assert result.best.figure == (0, "km/s")
    assert "Launch kg" in result_text(result)
    assert solved(1e7, 0, launch=FALCON, arrival=TO_MARS).stop == "target"
    assert solved(launch=FALCON, arrival=TO_MARS, objectives=["dv"]).best.days < 0.5 * result.best.days


def test_ones_own_launcher_holds_to_the_usual_declination():
    lift = [[0, 6105.8], [10, 5061.2], [20, 4142.5], [60, 1695]]
    launch = {"window": ["2033-01-01", "2033-12-31"], "mass_kg_at_c3": lift}
    keys = {"model": "mga", "engine": {"isp_s": 320}, "legs": {"days": [100, 400]}}
    keys |= {"arrival": {"body": "mars", "kind": "capture", "periapsis_km": 3800, "eccentricity": 0.9}}
    usual, steep = (solved(**keys, launch=launch | limit).best for limit in ({}, {"max_declination_deg": 90}))
    assert (usual.final_mass_kg, steep.final_mass_kg) == pytest.approx((2959, 3556), abs=1)
    assert abs(usual.declination_deg) <= 28.5


def test_a_stated_spacecraft_is_lifted_whole():
    launch = {"window": ["2030-01-01", "2031-12-31"], "vehicle": "atlas-v-551-star-48"}
    keys = {"objectives": ["dv"], "launch": launch, "engine": {"isp_s": 320}, "spacecraft": {"mass_kg": 1000}}
    best = solved(**keys, arrival=TO_JUPITER).best
    assert (best.final_mass_kg, best.c3_km2_s2, best.years) == pytest.approx((1000, 103.84, 1.40), abs=0.01)
    with pytest.raises(ap.InputError, match=r"spacecraft\.mass_kg: .* atlas-v-551-star-48 lifts"):
        read_mission(keys | {"spacecraft": {"mass_kg": 10_000}, "arrival": TO_JUPITER})


def test_a_spacecraft_too_heavy_for_its_launcher_has_no_flight():
    keys = {"model": "mga", "launch": FALCON | {"window": ["2030-01-01", "2031-12-31"]}, "arrival": TO_JUPITER}
    result = ap.solve(keys | {"spacecraft": {"mass_kg": 5000, "dry_mass_kg": 4000}}, seed=1, evaluations=400_000)
    assert not result.solutions
    assert "falcon-heavy-expendable lifts 4,000 kg only to 60.8" in result.failure()


def test_a_table_that_rises_first_lifts_the_spacecraft_in_its_middle():
    launch = IN_2031 | {"mass_kg_at_c3": [[0, 500], [10, 1500], [20, 1500], [40, 500]]}
    mission = read_mission({"launch": launch, "spacecraft": {"mass_kg": 1000}, "arrival": TO_MARS})
    assert np.array(mission.launch.c3_km2_s2) == pytest.approx([5, 30])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"launch": IN_2031 | {"c3": 30}}, ["[0, 30]", "[30, 30]"]),
        ({"launch": {"window": [2031, 2033]}}, ["2031-01-01 and 2033-12-31", "2005-07-24", '"MJD2000 2031"']),
        (
            {"arrival": {"body": "mars", "kind": "capture", "periapsis_km": 3800, "eccentricity": 0.999}},
            ["at most 0.98691", "allow_unbound"],
        ),
        (
            {"model": "mga-low-thrust", "launch": IN_2031 | {"c3": [0, 1]}, "engine": {"thrust_n": 0.3, "isp_s": 3000}}
            | {"spacecraft": {"mass_kg": 1000, "solar_kw": 1}},
            ["spacecraft.solar_kw", "power_kw"],
        ),
    ],
)
def test_what_is_ambiguous_or_impossible_is_refused_with_its_cure(change, words):
    with pytest.raises(ap.InputError) as raised:
        read_mission({"launch": IN_2031, "arrival": TO_MARS} | change)
    assert [word for word in words if word not in str(raised.value)] == []


def test_the_cures_are_accepted():
    capture = {"body": "mars", "kind": "capture", "periapsis_km": 3800}
    for arrival in (capture | {"eccentricity": 0.98691}, capture | {"eccentricity": 0.999, "allow_unbound": True}):
        assert read_mission({"launch": {"window": "MJD2000 2031", "c3": 0}, "arrival": arrival}).warnings == ()
