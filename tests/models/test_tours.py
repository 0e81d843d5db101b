import itertools
import shutil

import numpy as np
import pygmo as pg
import pytest
from scipy.interpolate import CubicSpline
from sets import LIST, ROWS, by_name, with_set
from support import random_chromosomes

import archipelago as ap
from archipelago.compiling import kernel
from archipelago.lanes import lane, spread
from archipelago.models.tours.spline import Knot, next_knot

PASSES = {"body": "s", "kind": "flyby", "count": 2}
STAYS = {"body": "s", "kind": "rendezvous", "stay_days": [30, 200]}


@pytest.mark.parametrize("motion", ["conic", "integrated"])
def test_a_member_flies_as_the_same_body_does_by_name(motion):
    keys = with_set(stops=[PASSES, STAYS], small_bodies=motion)
    tour = ap.load(keys)
    for x in random_chromosomes(tour, 3):
        flight = tour.decode(x)
        plain = ap.load(by_name(keys, *flight.goals))
        own = [flight.x[tour.gene_names.index(name)] for name in plain.gene_names]
        assert tour.fitness(x) == pytest.approx(plain.fitness(own), abs=1e-5)
        assert [event.stop for event in flight.events] == [None, 1, 2, 3, 3, None]
        assert flight.goals == [ROWS.index[round(x[at])] for at in range(-4, 0)]


def test_stops_that_are_not_made_are_hidden_and_a_batch_is_its_members():
    tour = ap.load(with_set(stops=[STAYS | {"count": [0, 3]}]))
    xs, count = random_chromosomes(tour, 40), tour.gene_names.index("extra_stops")
    assert tour.batch_fitness(xs).tolist() == [pg.problem(tour).fitness(x)[0] for x in xs]
    assert [len(tour.decode(x).stops) for x in xs[:8]] == np.rint(xs[:8, count]).tolist()
    xs[:, count] = 1
    others, is_hidden = xs.copy(), [name.startswith(("stop_2", "stop_3")) for name in tour.gene_names]
    others[:, is_hidden] = xs[::-1, is_hidden]
    assert tour.batch_fitness(others).tolist() == tour.batch_fitness(xs).tolist()


def test_no_member_is_visited_twice_though_it_is_in_two_sets():
    keys = with_set(stops=[{"body": "far", "kind": "flyby"}])
    keys["sets"]["far"] = {"from": str(LIST), "where": {"a": [1.5, 3]}}
    tour, first = ap.load(keys), ROWS.index[ROWS["a"] >= 1.5][0]
    flight = tour.decode([11000, 200, 200, 0, ROWS.index.get_loc(first)])
    assert flight.goals == [first, first]
    assert f"arrival.body: it visits {first} a second time" in flight.broken_limits


def test_the_beam_finds_the_best_of_all_pairs():
    keys = with_set({"a": [0.97, 1.03], "e": [0, 0.08], "i": [0, 3.5]}, stops=[STAYS])
    names = ap.load(keys).mission.sets.union.table.index
    assert 2 < len(names) < 6
    pairs = itertools.permutations(names, 2)
    least = min(ap.solve(by_name(keys, *pair), seed=1, evaluations=60_000).best.cost for pair in pairs)
    assert ap.solve(keys, seed=1, evaluations=3e6, islands=2).best.cost <= least + 1e-4


def test_the_most_stops_come_first_and_the_run_needs_its_list_only_to_go_on(tmp_path):
    shutil.copy(LIST, own := tmp_path / "list.csv")
    keys = with_set(source=own, stops=[PASSES | {"count": [0, 12]}], objectives=["visits"], engine={"isp_s": 320})
    keys |= {"spacecraft": {"mass_kg": 1000, "dry_mass_kg": 500}, "legs": {"days": [30, 400], "max_years": 3}}
    keys["arrival"] = {"body": "s", "kind": "flyby"}
    result = ap.solve(keys, seed=1, evaluations=2e6, islands=2, out=tmp_path / "run")
    order = [(-len(flight.stops), -flight.final_mass_kg) for flight in result.solutions]
    assert order == sorted(order)
    assert len(result.best.stops) >= 4
    assert ap.solve(keys, seed=1, target=3, islands=2).stop == "target"
    resumed = ap.resume(tmp_path / "run", evaluations=3e6)
    assert resumed.best.merit <= result.best.merit
    assert ap.solve(keys, seed=2, evaluations=5000, start=resumed).best.merit <= resumed.best.merit
    own.unlink()
    shutil.rmtree(tmp_path / "run" / "bodies")
    assert ap.verify(tmp_path / "run").passed
    with pytest.raises(ap.InputError, match=r"sets\.s\.from: .* is gone"):
        ap.resume(tmp_path / "run", evaluations=4e6)


def test_a_tour_is_the_same_on_any_back_end():
    keys = with_set(stops=[PASSES])
    runs = [ap.solve(keys, seed=3, evaluations=6e5, islands=2, backend=name) for name in ("threads", "processes")]
    assert runs[0].solutions == runs[1].solutions


@pytest.mark.slow
def test_a_tour_on_thrust_is_closed():
    keys = with_set(stops=[PASSES | {"count": 17}], model="mga-low-thrust", legs={"days": [20, 500], "max_years": 9})
    keys |= {"spacecraft": {"mass_kg": 1000}, "engine": {"thrust_n": 0.2, "isp_s": 3000}}
    keys["launch"] = {"window": ["2030-01-01", "2032-12-31"], "c3": [0, 9]}
    result = ap.solve(keys, seed=1, target=900, islands=2, top=1)
    assert len(set(result.best.goals)) == 18
    assert ap.verify(result).passed


@kernel
def _energy(changes, seconds):
    zero = spread(0.0)
    knot, energy = Knot((zero, zero, zero), zero, zero), zero
    for leg in range(len(seconds)):
        knot, more, _ = next_knot(knot, (spread(changes[leg]), zero, zero), spread(seconds[leg]), zero > 0.0)
        energy += more
    return lane(energy, 0)


def test_the_estimate_of_thrust_is_the_energy_of_a_cubic_spline():
    generator = np.random.default_rng(0)
    seconds, slopes = generator.uniform(1, 3, 6), generator.normal(size=6)
    times = np.r_[0, seconds.cumsum()]
    spline = CubicSpline(times, np.r_[0, (slopes * seconds).cumsum()], bc_type=("clamped", "natural"))
    first, last = spline(times[:-1], 2), spline(times[1:], 2)
    wanted = (seconds * (first**2 + first * last + last**2) / 3).sum()
    assert _energy(np.diff(slopes, prepend=0), seconds) == pytest.approx(wanted, rel=1e-12)
