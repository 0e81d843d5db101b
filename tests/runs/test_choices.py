"""What a run lists, what its defaults find, and what it warns of."""

import itertools
import json
import tomllib

import numpy as np
import pytest
from support import DATA, case

import archipelago as ap
from archipelago.algorithms.champions import Champions, best_first, merged
from archipelago.runs.ending.choices import trade


def is_within(short, long):
    return any(list(kept) == short for kept in itertools.combinations(long, len(short)))


@pytest.fixture(scope="module")
def galileo():
    return ap.solve("galileo", seed=1, evaluations=4_000_000)


def test_no_row_is_another_with_idle_visits_added(galileo):
    assert len(galileo.solutions) == 10
    for plain, other in itertools.permutations(galileo.solutions + galileo.quicker, 2):
        is_padded = len(plain.sequence) < len(other.sequence) and is_within(plain.sequence, other.sequence)
        assert not (is_padded and plain.days <= other.days and plain.cost <= other.cost + 0.001)


def test_quicker_flights_trade_cost_for_time_and_fly(galileo):
    flights = [*galileo.quicker, galileo.best]
    assert 3 < len(galileo.quicker) <= 10
    assert all(a.days < b.days and a.cost > b.cost for a, b in itertools.pairwise(flights))
    assert not any(row.days <= one.days and row.cost < one.cost for one in flights for row in galileo.solutions)
    assert galileo.ranked("q1") is flights[0]
    assert list(galileo.to_frame(quicker=True)["cost"]) == [flight.cost for flight in galileo.quicker]
    assert ap.verify(galileo).passed


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_deadline_finds_the_best_quick_flight(seed):
    """The quicker flights are only what the search passes on its way, and on some seeds it never passes this one."""
    mission = tomllib.loads(ap.load("galileo").mission.text)
    mission["legs"]["max_years"] = 7
    best = ap.solve(mission, seed=seed, evaluations=30_000_000, target=0.6).best
    assert best.years < 7
    assert best.cost <= 0.6


def test_verify_fails_a_quicker_flight_that_was_changed(run_of, tmp_path):
    stored = json.loads((run_of("flybys") / "result.json").read_text())
    stored["quicker"][0]["cost"] -= 0.1
    (tmp_path / "result.json").write_text(json.dumps(stored))
    assert ap.verify(tmp_path / "result.json", "mariner10").faults[0].startswith("Rank Q1")


def test_another_algorithm_offers_quicker_flights_too():
    assert ap.solve(case("hidden-declination"), seed=1, evaluations=50_000, algorithm="hgga").quicker


def test_a_tie_goes_to_the_quicker_and_padding_is_dropped():
    assert list(best_first(np.array([1.0, 1 + 5e-7, 1 + 3e-6, np.inf]), np.array([9.0, 8, 1, 0]))) == [1, 0, 2, 3]
    # The second pads the first, the third is quicker for its padding, and the fourth has the parts in another order.
    families, durations = -np.array([0x235, 0x2235, 0x2335, 0x3225], float), np.array([100.0, 200, 90, 200])
    kept = merged([Champions(np.array([1.0005, 1.0, 1.2, 1.3]), families, np.eye(4), durations)], 4)
    assert list(kept.known.argmax(axis=1)) == [0, 2, 3]


def test_a_thinned_trade_keeps_its_knee():
    days = np.geomspace(100, 900, 40)
    costs = np.where(days < 400, 5, 2) - days / 1000
    kept = trade(costs, days, (1.0, 1000.0), ceiling=6)
    assert len(kept) == 10
    assert np.argmax(days >= 400) in kept


@pytest.mark.parametrize("seed", [1, 2])
def test_the_quickest_of_the_free_flights_wins(seed):
    best = ap.solve(case("free-flights-tie"), seed=seed, evaluations=300_000).best
    assert best.cost < 1e-6
    # New Horizons took 9.5 years.
    assert 8.9 < best.years < 9


def test_a_front_stays_under_its_ceiling():
    mission = case("free-flights-tie", objectives=["dv", "time"], launch={"window": ["2006-01-11", "2006-02-14"]})
    usual = ap.solve(mission, seed=1, evaluations=600_000)
    assert usual.best.cost + 3 < usual.solutions[0].cost <= usual.best.cost + 5
    assert 15 < ap.solve(mission | {"ceiling_km_s": 20}, seed=1, evaluations=1_500_000).solutions[0].cost <= 20


def test_whole_revolutions_are_searched_unless_the_file_says_not():
    assert ap.solve(case("needs-revolutions"), seed=1, evaluations=3e7, target=1.4311).best.cost <= 1.4311
    direct = case("epoch-as-mjd")
    direct["bodies"]["eros"]["epoch"] = "MJD 61000"
    assert ap.load(direct).gene_names[-1] == "final_leg_arc"
    assert ap.load(direct | {"legs": {"max_revolutions": 0}}).get_nix() == 0
    assert ap.load(direct | {"ephemeris": "gtop"}).get_nix() == 0


@pytest.mark.parametrize("model", ["mga", "mga-dsm"])
def test_a_retrograde_comet_is_met_on_a_retrograde_arc(model):
    result = ap.solve(case("retrograde-target", model=model), seed=1, evaluations=5e6, target=3.6775)
    arrival = result.best.events[-1]
    assert result.best.cost <= 3.6775
    assert np.cross(arrival.position_km, arrival.velocity_in_km_s)[2] < 0
    assert ap.verify(result).passed


def test_a_chromosome_stored_before_the_defaults_added_genes_is_the_same_flight():
    stored = ap.read_result(DATA / "pygmo-format-2").best
    assert ap.load(DATA / "pygmo-format-2").decode(stored.x).cost == pytest.approx(stored.cost, abs=1e-9)
    problem = ap.load(tomllib.loads((DATA / "pygmo-format-2" / "mission.toml").read_text()) | {"small_bodies": "conic"})
    assert len(stored.x) < len(problem.gene_names)
    assert problem.decode(stored.x).cost == pytest.approx(stored.cost, abs=1e-9)
    assert [*problem.fitness(stored.x), *problem.batch_fitness([stored.x] * 3)] == pytest.approx([stored.cost] * 4)


def test_a_steep_launch_and_a_saving_by_dsms_are_warned_of():
    mission = case("hidden-declination", model="mga")
    with pytest.warns(ap.MissionWarning) as caught:
        result = ap.solve(mission, seed=1, evaluations=1_000_000)
    assert [str(warning.message) for warning in caught] == result.warnings
    assert (result.best.cost, result.best.declination_deg) == pytest.approx((4.1741, -56.0), rel=1e-3)
    assert [("mga-dsm" in line, "-56.0°" in line) for line in result.warnings] == [(True, False), (False, True)]
    assert "declination" in ap.launch_period(result, days=1).warnings[0]
    mission["launch"]["max_declination_deg"] = 28.5
    limited = ap.solve(mission | {"legs": {"max_revolutions": 0}}, seed=1, evaluations=100_000)
    assert limited.best.cost == pytest.approx(4.6051, abs=1e-4)
    assert not limited.warnings
    mission["launch"]["max_declination_deg"] = 55
    assert ap.solve(mission, seed=1, evaluations=100_000).best.binding_limits == ("launch.max_declination_deg",)


def test_a_very_long_flight_is_warned_of_unless_it_was_allowed():
    mission = {"launch": {"window": "2031-03-01"}, "arrival": {"body": "pluto", "kind": "rendezvous"}}
    assert any("max_years" in line for line in ap.solve(mission, seed=1, evaluations=20_000).warnings)
    mission["legs"] = {"max_years": 90}
    assert not any("max_years" in line for line in ap.solve(mission, seed=1, evaluations=20_000).warnings)


def test_limits_that_are_one_value_can_be_met():
    at_c3 = ap.solve(
        case("hidden-declination", launch={"window": "2033-04-01", "c3": [20, 20]}), seed=1, evaluations=100_000
    )
    assert at_c3.best.c3_km2_s2 == pytest.approx(20, abs=1e-4)
    flybys = {"sequence": "venus", "periapsis_radii": 3}
    at_height = ap.solve(case("hidden-declination", model="mga", flybys=flybys), seed=1, evaluations=500_000)
    assert at_height.best.events[1].altitude_km == pytest.approx(2 * 6051.8, abs=1e-3)
    assert ap.verify(at_c3).passed
    assert ap.verify(at_height).passed
