"""A user's own cost and limits, against the same flights decoded one by one and the same limits as keys."""

import threading

import numpy as np
import pytest
from support import saved, to_mars

import archipelago as ap
from archipelago.interfaces import NO_ANSWER

MISSIONS = [
    "galileo",
    "cassini",
    "saturn-vilm",
    "cassini2",
    "mars-round-trip",
    "uranus-orbiter",
    "lucy",
    "parker",
    "tandem",
]
TO_JUPITER = {
    "model": "mga",
    "launch": {"window": ["2030-01-01", "2032-12-31"], "free_c3": 20},
    "flybys": {"count": [0, 3], "bodies": ["venus", "earth"]},
    "arrival": {"body": "jupiter", "kind": "flyby"},
}


@pytest.mark.parametrize("name", MISSIONS)
def test_a_batch_holds_what_each_flight_decodes_to(name):
    seen = []

    def keep(flights):
        seen.append({key: getattr(flights, key) for key in dir(flights)})
        return np.zeros(len(flights))

    problem = ap.load(name, cost=keep)
    chromosomes = np.random.default_rng(1).uniform(*problem.get_bounds(), (70, len(problem.gene_names)))
    chromosomes = chromosomes[problem.batch_fitness(chromosomes) < NO_ANSWER]
    batch = seen[-1]
    assert len(batch["days"]) == len(chromosomes) > 20
    for row, x in enumerate(chromosomes):
        flight, is_flown = problem.decode(x), ~np.isnan(batch["mjd2000"][row])
        assert list(batch["mjd2000"][row, is_flown]) == [event.mjd2000 for event in flight.events]
        assert list(batch["body"][row, is_flown]) == [event.body or "" for event in flight.events]
        assert is_flown[[0, -1]].all()
        # As it decodes, the function sees a batch of one that is made from the events.
        assert list(batch["body"][row]) == list(seen[-1]["body"][0])
        for key in batch.keys() - {"body"}:
            np.testing.assert_allclose(batch[key][row], seen[-1][key][0], 1e-12, 1e-12, err_msg=key)


@pytest.mark.parametrize("unit", [1, 1 / 365.25, 86_400])
def test_a_deadline_in_any_unit_costs_what_the_key_does(unit):
    by_key = ap.solve(TO_JUPITER | {"legs": {"max_years": 4}}, seed=1, evaluations=1_200_000).best
    problem = ap.load(TO_JUPITER, limits={"deadline": lambda flights: (flights.days - 4 * 365.25) * unit})
    result = ap.solve(problem, seed=1, evaluations=1_200_000)
    assert result.best.cost == pytest.approx(by_key.cost, rel=1e-3)
    assert all(flight.years <= 4 for flight in result.by_rank.values())
    assert ("limits.deadline" in result.best.binding_limits) == ("legs.max_years" in by_key.binding_limits)


def test_a_table_limits_each_event_that_is_flown():
    mission = TO_JUPITER | {"flybys": {"count": [0, 1], "bodies": ["earth"]}}
    with_key = mission | {"flybys": mission["flybys"] | {"min_altitude_km": 4000}}
    with_function = ap.load(mission, limits={"high": lambda flights: 4000 - flights.altitude_km})
    free, by_key, own = (ap.solve(one, seed=1, evaluations=200_000) for one in (mission, with_key, with_function))
    assert own.best.cost == pytest.approx(by_key.best.cost, abs=1e-3)
    assert own.best.cost > free.best.cost + 0.01
    assert {flight.label for flight in own.solutions} == {"E-J", "E-E-J"}


def test_own_cost_is_in_the_merit_and_finds_the_least_sum(tmp_path):
    mission = saved(tmp_path, to_mars())
    result = ap.solve(ap.load(mission, model="mga", cost=lambda f: f.days / 200 - 9), seed=1, evaluations=100_000)
    best, plain = result.best, ap.load(mission)
    assert best.merit == pytest.approx(best.cost + best.days / 200 - 9)
    assert best.cost == plain.decode(best.x).cost
    drawn = map(plain.decode, np.random.default_rng(1).uniform(*plain.get_bounds(), (500, len(best.x))))
    assert best.merit < min(one.cost + one.days / 200 - 9 for one in drawn if one.feasible) < 0
    assert ap.verify(result).passed


def test_a_stored_run_asks_for_its_terms_and_checks_them(tmp_path):
    def within(days):
        return ap.load("mariner10", limits={"deadline": lambda flights: flights.days - days})

    whole = ap.solve(within(140), seed=1, evaluations=200_000)
    ap.solve(within(140), seed=1, evaluations=100_000, out=tmp_path)
    assert "not checked: limits.deadline" in ap.verify(tmp_path).caveat
    assert "not checked" not in ap.verify(tmp_path, within(140)).caveat
    assert ap.verify(tmp_path, within(140)).passed
    assert "limits.soon is" in ap.verify(tmp_path, limits={"soon": lambda flights: flights.days - 130}).faults[0]
    assert ap.report(tmp_path).exists()
    for refused in (ap.resume, ap.load, ap.launch_period, ap.refine):
        with pytest.raises(ap.InputError, match="of your own"):
            refused(tmp_path)
    with pytest.raises(ap.InputError, match=r"limits\.deadline differs"):
        ap.resume(tmp_path, problem=within(150))
    assert (
        ap.resume(tmp_path, problem=within(140), evaluations=200_000, backend="processes").solutions == whole.solutions
    )


def test_a_limit_that_nothing_meets_is_named():
    problem = ap.load("mariner10", limits={"instant": lambda flights: flights.days - 1})
    assert "breaks limits.instant: your function gives" in ap.solve(problem, seed=1, evaluations=30_000).failure()


@pytest.mark.parametrize(
    ("mission", "terms", "words"),
    [
        ("mariner10", {"limits": {"late": lambda f: f.days > 100}}, "limits.late: gives bool"),
        ("mariner10", {"cost": lambda f: 1.0}, r"cost: gives float64 of the shape \(\)"),
        ("mariner10", {"limits": {"late": 3}}, "limits.late: 3 is not a function"),
        ("mariner10", {"limits": [len]}, "limits: must be a dict"),
        ("mars-earth", {"cost": len}, "instant burns"),
    ],
)
def test_a_term_that_cannot_be_used_is_refused_by_name(mission, terms, words):
    with pytest.raises(ap.InputError, match=words):
        ap.load(mission, **terms)


def test_a_term_that_cannot_be_pickled_runs_on_threads_alone():
    lock = threading.Lock()
    problem = ap.load("mariner10", limits={"locked": lambda flights: flights.days - 200 + lock.locked()})
    assert ap.solve(problem, seed=1, evaluations=20_000).solutions
    with pytest.raises(ap.InputError, match=r"limits\.locked: your function cannot reach a worker"):
        ap.solve(problem, backend="processes", workers=1)
