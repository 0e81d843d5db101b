import math

import numpy as np
import pytest
from low_thrust import MARS_EARTH, ORBIT, axis_and_eccentricity, flown_again
from numpy.linalg import norm
from support import saved

import archipelago as ap
from archipelago.ephemeris.planets import DE440
from archipelago.ephemeris.retrograde import retrograde_orbit

TO_MERCURY = """model = "low-thrust"
spacecraft.mass_kg = 1000
engine = {thrust_n = 0.4, isp_s = 3000}
launch.date = 2007-04-09
legs.days = 1200
arrival.body = "mercury"
"""


def assert_meets(transfer, name):
    planet = next(planet for planet in DE440.planets if planet.name == name)
    r, v = planet.source.states(np.array([transfer.launch_mjd2000 + transfer.days])).reshape(2, 3)
    assert norm(transfer.states.position_km[-1] - r) < 10
    assert norm(transfer.states.velocity_km_s[-1] - v) < 1e-6
    position, velocity, mass = flown_again(transfer)
    assert norm(position - r) < 20_000
    assert norm(velocity - v) < 2e-3
    assert mass == pytest.approx(transfer.final_mass_kg, abs=0.01)


def test_taheri_and_junkins_earth_to_mars():
    best = ap.solve("earth-mars-benchmark", seed=1, evaluations=2_000_000, target=396.1).best
    assert best.final_mass_kg == pytest.approx(603.935, abs=0.01)
    assert norm(flown_again(best)[0] - [-172682023, 176959469, 7948912]) < 20_000
    assert len(best.thrust_arcs) == 3


def test_taheri_and_junkins_earth_to_dionysus_goes_round_five_times():
    best = ap.solve("dionysus", seed=1, evaluations=300_000, target=1281.68, islands=2).best
    x, y, _ = best.states.position_km.T
    assert best.final_mass_kg == pytest.approx(2718.33, abs=0.02)
    assert np.ptp(np.unwrap(np.arctan2(y, x))) // (2 * math.pi) == 5


def test_any_arcs_beats_three_where_there_is_thrust_to_spare(tmp_path):
    """Wuerl's fourth row, where thrust-coast-thrust ends with 277.34 kg."""
    text = MARS_EARTH.replace("551.07", "365.52").replace("thrusters = 1", "thrusters = 2")
    mission = saved(tmp_path, text.replace("2013-07-16", "2013-05-07").replace("490", "530"))
    best = ap.solve(mission, seed=1, evaluations=100_000, target=51.5).best
    assert best.final_mass_kg == pytest.approx(314.10, rel=1e-3)
    assert_meets(best, "earth")


def test_wuerls_first_row_ends_heavier_than_the_papers(run_of):
    best = ap.read_result(run_of("rendezvous")).best
    assert best.final_mass_kg > 465.30
    assert_meets(best, "earth")


def test_thrust_coast_thrust_has_those_three_arcs(tmp_path):
    mission = saved(tmp_path, 'method = "thrust-coast-thrust"\n' + MARS_EARTH)
    best = ap.solve(mission, seed=1, evaluations=1_000_000, target=551.07 - 465.30).best
    assert list(best.to_frame()["kind"]) == ["thrust", "coast", "thrust"]
    assert_meets(best, "earth")


def test_free_launch_and_flight_time_stay_in_their_ranges(tmp_path):
    text = MARS_EARTH.replace("date = 2013-07-16", "window = [2013-06-01, 2013-08-01]").replace("490", "[450, 500]")
    best = ap.solve(saved(tmp_path, text), seed=1, evaluations=2_000_000, target=82.0).best
    assert best.cost <= 82.0
    assert "2013-06-01" <= best.launch_date < "2013-08-02"
    assert 450 <= best.days <= 500
    assert_meets(best, "earth")


def test_many_fast_revolutions_are_sampled_densely_enough(tmp_path):
    assert_meets(
        ap.solve(saved(tmp_path, TO_MERCURY), seed=1, evaluations=3_000_000, target=999, islands=2).best, "mercury"
    )


def test_wuerls_third_row_is_a_miss_and_no_solution(tmp_path):
    result = ap.solve(saved(tmp_path, MARS_EARTH.replace("490", "430")), seed=1, evaluations=20_000, islands=1)
    assert not result.solutions
    assert "arrival: it misses by" in result.failure()


@pytest.mark.parametrize("method", ["direct", "indirect"])
def test_small_raise_of_a_circle_costs_little_more_than_hohmanns(tmp_path, method):
    text = ORBIT.replace("e = 0.22", "e = 0").replace("e = 0.2", "e = 0").replace("9600", "9300")
    mission = saved(tmp_path, f'method = "{method}"\n{text}')
    best = ap.solve(mission, seed=1, evaluations=500_000, target=0.275, islands=2).best
    first, last = (math.sqrt(398600.4418 / radius) for radius in (9222.7, 9300))
    hohmann = first * (math.sqrt(2 * 9300 / 18522.7) - 1) + last * (1 - math.sqrt(2 * 9222.7 / 18522.7))
    assert 0.9999 * hohmann < best.dv_km_s < 1.02 * hohmann
    assert axis_and_eccentricity(*flown_again(best)[:2]) == pytest.approx((9300, 0), rel=1e-4, abs=1e-4)


@pytest.mark.parametrize(("x", "speed"), [(0.07518, -0.149927512), (0.03067, -0.072741433)])
def test_lees_retrograde_orbits_close_at_their_known_speeds(x, speed):
    assert retrograde_orbit(2.528e-5, x)(0.0)[4] == pytest.approx(speed, abs=2e-9)


def test_a_switch_appears_twice_and_the_mass_follows_the_thrust(run_of):
    best = ap.read_result(run_of("moon")).best
    states, is_on = best.states, best.states.thrust_n.any(axis=1)
    assert np.array_equal(np.flatnonzero(np.diff(states.seconds) == 0), np.flatnonzero(np.diff(is_on)))
    assert best.cost == pytest.approx(np.diff(states.seconds) @ is_on[1:] * 4.983 / (9.80665 * 7365))
