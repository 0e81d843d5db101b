import itertools
import math

import numpy as np
import pytest
from numpy.linalg import norm
from support import assert_flies, gtop_rows, problem_of, random_chromosomes, to_mars

import archipelago as ap
from archipelago.ephemeris.bodies import AU_KM

FLYBYS = 'count = [0, 2]\nbodies = ["venus", "earth", "jupiter"]'


def feasible_random(problem, count):
    return [trajectory for trajectory in map(problem.decode, random_chromosomes(problem, count)) if trajectory.feasible]


@pytest.mark.parametrize("name", ["cassini2", "messenger", "messenger-full", "rosetta"])
def test_gtop_problem_has_esas_chromosome_and_costs(name):
    problem, (costs, chromosomes) = ap.load(name), gtop_rows(name)
    assert (len(problem.gene_names), problem.get_nix()) == (chromosomes.shape[1], 0)
    np.testing.assert_allclose(problem.batch_fitness(chromosomes), costs, rtol=1e-7)


def test_cassini2_bounds_are_gtops():
    low, high = ap.load("cassini2").get_bounds()
    assert list(low) == [-1000, 3, 0, 0, 100, 100, 30, 400, 800, *[0.01] * 5, 1.05, 1.05, 1.15, 1.7, *[-math.pi] * 4]
    assert list(high) == [0, 5, 1, 1, 400, 500, 300, 1600, 2200, *[0.9] * 5, 6, 6, 6.5, 291, *[math.pi] * 4]


def test_resonances_are_named_and_tiny_dsms_are_not_notable():
    cassini2, rosetta = (ap.load(name).decode(gtop_rows(name)[1][0]) for name in ("cassini2", "rosetta"))
    assert [event.resonance for event in cassini2.events if event.resonance] == ["2:1-"]
    assert [event.resonance for event in rosetta.events if event.resonance] == ["1:1", "2:1"]
    assert [sum(event.kind == "dsm" for event in events) for events in (cassini2.events, cassini2.notable_events)] == [
        5,
        2,
    ]


@pytest.mark.parametrize("model", ["mga-dsm", "leveraging"])
def test_feasible_random_chromosomes_fly(model):
    problem = problem_of(to_mars(top=f'model = "{model}"', flybys=FLYBYS, legs="max_revolutions = 2"))
    by_kinds = {
        tuple((event.kind, event.revolutions > 0) for event in found.events): found
        for found in feasible_random(problem, 300)
    }
    assert len(by_kinds) > 20
    for trajectory in list(by_kinds.values())[:16]:
        assert_flies(trajectory, problem.mission)
        for event in trajectory.events:
            if event.kind == "dsm":
                assert event.dv_km_s == pytest.approx(math.dist(event.velocity_in_km_s, event.velocity_out_km_s))


def test_periapsis_runs_from_the_sphere_of_influence_to_the_lowest_altitude():
    problem = problem_of(to_mars(top='model = "mga-dsm"', flybys='sequence = ["earth"]'))
    x, gene = random_chromosomes(problem, 1)[0], problem.gene_names.index("flyby_1_closeness")
    altitudes = [problem.decode([*x[:gene], closeness, *x[gene + 1 :]]).events[2].altitude_km for closeness in (0, 1)]
    assert altitudes == pytest.approx([924_650 - 6378, 300], abs=2)


def test_leveraging_rules():
    problem, kinds = problem_of(to_mars(top='model = "leveraging"', flybys=FLYBYS)), set()
    for trajectory in feasible_random(problem, 1500):
        launch = trajectory.events[0]
        if trajectory.events[1].kind == "dsm":
            v_inf = np.subtract(launch.velocity_out_km_s, launch.velocity_in_km_s)
            assert v_inf @ launch.velocity_in_km_s == pytest.approx(norm(v_inf) * norm(launch.velocity_in_km_s))
            assert 0.0999 < norm(v_inf) < 5.0001
        for event, after in itertools.pairwise(trajectory.events):
            assert event.body != after.body
            if event.kind == "flyby":
                kinds.add(after.kind == "dsm")
                assert (event.dv_km_s == 0) == (after.kind == "dsm")
            seconds = np.linspace(0, after.mjd2000 - event.mjd2000, 200) * 86400
            positions, _ = ap.propagate(event.position_km, event.velocity_out_km_s, seconds, trajectory.frame.mu_km3_s2)
            assert norm(positions, axis=1).min() >= 0.1 * AU_KM
    assert kinds == {True, False}


def test_leveraging_keeps_a_dsm_only_where_it_is_cheaper():
    problem = problem_of(to_mars(top='model = "leveraging"'))
    offered, gene = random_chromosomes(problem, 2000), problem.gene_names.index("final_leg_has_dsm")
    plain = offered.copy()
    offered[:, gene], plain[:, gene] = 1, 0
    saving = problem.batch_fitness(plain) - problem.batch_fitness(offered)
    assert saving.min() == 0 < saving.max()


@pytest.mark.parametrize("name", ["cassini2", "messenger", "cassini", "saturn-vilm", "galileo"])
def test_plan_of_a_chromosome_writes_back_to_the_same_flight(name):
    problem = ap.load(name)
    chromosomes = np.array([problem.decode(x).x for x in random_chromosomes(problem, 200)])
    rewritten = random_chromosomes(problem, 200, seed=1)
    problem.write_plans(problem.read_plans(chromosomes), rewritten)
    assert np.isclose(problem.batch_fitness(rewritten), problem.batch_fitness(chromosomes), rtol=1e-5).mean() > 0.97
