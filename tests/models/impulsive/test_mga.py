import math

import numpy as np
import pytest
from support import VENUS_EARTH_EARTH, assert_flies, gtop_rows, problem_of, random_chromosomes, to_mars

import archipelago as ap

# Perseverance left on 2020-07-30 with a C3 of 14.5, and landed 203 days later.
PERSEVERANCE = [7516.49, 203.37]


def direct_to_mars(**keys):
    return problem_of(to_mars(**keys)).decode(PERSEVERANCE)


def chromosome(problem, **genes):
    assert set(genes) <= set(problem.gene_names)
    return [genes.get(name, 0.0) for name in problem.gene_names]


def test_cassini1_has_gtops_chromosome_and_esas_costs():
    problem, (costs, chromosomes) = ap.load("cassini1"), gtop_rows("cassini1")
    np.testing.assert_array_equal(
        problem.get_bounds(), [[-1000, 30, 100, 30, 400, 1000], [0, 400, 470, 400, 2000, 6000]]
    )
    assert problem.get_nix() == 0
    np.testing.assert_allclose(problem.batch_fitness(chromosomes.ravel()), costs, rtol=2e-7)


def test_perseverance_launch_energy():
    trajectory = direct_to_mars()
    assert trajectory.c3_km2_s2 == pytest.approx(14.5, abs=0.15)
    assert trajectory.cost == pytest.approx(math.sqrt(trajectory.c3_km2_s2))


def test_launch_charges():
    c3, well = direct_to_mars().c3_km2_s2, 398600.435507 / (6378.1366 + 200)
    assert direct_to_mars(launch="free_c3 = 9").cost == pytest.approx(math.sqrt(c3) - 3)
    assert direct_to_mars(launch="free_c3 = inf").cost == 0
    from_orbit = math.sqrt(c3 + 2 * well)
    assert direct_to_mars(launch="parking_altitude_km = 200").cost == pytest.approx(from_orbit - math.sqrt(well))
    both = direct_to_mars(launch="parking_altitude_km = 200\nfree_c3 = 9")
    assert both.cost == pytest.approx(from_orbit - math.sqrt(9 + 2 * well))


def test_arrival_charges():
    arrival, well = direct_to_mars(arrival='kind = "rendezvous"').events[-1], 42828.375816 / 4000
    assert arrival.dv_km_s == pytest.approx(math.dist(arrival.velocity_in_km_s, arrival.velocity_out_km_s))
    capture = direct_to_mars(arrival='kind = "capture"\nperiapsis_km = 4000\neccentricity = 0.5').events[-1]
    assert capture.dv_km_s == pytest.approx(math.sqrt(arrival.dv_km_s**2 + 2 * well) - math.sqrt(1.5 * well))


@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        ({"launch": "c3 = [0, 14]"}, "launch.c3"),
        ({"launch": "c3 = [15, 20]"}, "launch.c3"),
        ({"launch": "max_declination_deg = 20"}, "launch.max_declination_deg"),
        ({"legs": "max_years = 0.5"}, "legs.max_years"),
        ({"arrival": 'kind = "flyby"\nmax_v_inf_km_s = 2'}, "arrival.max_v_inf_km_s"),
    ],
)
def test_broken_limit_is_named_and_penalised_but_is_not_in_the_cost(keys, limit):
    problem = problem_of(to_mars(**keys))
    trajectory = problem.decode(PERSEVERANCE)
    assert [sentence.split(":")[0] for sentence in trajectory.broken_limits] == [limit]
    assert problem.fitness(PERSEVERANCE)[0] > trajectory.cost == direct_to_mars().cost


def test_resonant_leg_snaps_to_whole_years_and_leaves_the_ordinary_arc_to_another_gene():
    problem = problem_of(VENUS_EARTH_EARTH)
    genes = {
        "launch_mjd2000": -3728.6,
        "leg_1_days": 117.9,
        "leg_2_days": 302.2,
        "leg_3_days": 700,
        "final_leg_days": 1161,
    }
    resonant = problem.decode(chromosome(problem, **genes, leg_3_arc=-1, leg_3_crank_rad=1.0))
    ordinary = problem.decode(chromosome(problem, **genes))
    for trajectory, days, resonance in ((resonant, 730.5127, "2:1"), (ordinary, 700, None)):
        assert trajectory.events[3].mjd2000 - trajectory.events[2].mjd2000 == pytest.approx(days)
        assert trajectory.events[2].resonance == resonance
    assert resonant.events[2].dv_km_s < 1e-12


def test_hidden_genes_change_nothing():
    problem = ap.load("galileo")
    first, second = random_chromosomes(problem, 2)
    first[problem.gene_names.index("extra_flybys")] = 1
    hidden = np.array(
        [name.startswith(("leg_", "flyby_")) and int(name.split("_")[1]) > 3 for name in problem.gene_names]
    )
    assert len(problem.decode(first).sequence) == 5
    assert problem.fitness(np.where(hidden, second, first)) == problem.fitness(first)
    assert problem.fitness(np.where(hidden, first, second)) != problem.fitness(first)


def test_feasible_random_chromosomes_fly_with_every_kind_of_arc():
    flybys = 'count = [0, 2]\nbodies = ["venus", "earth", "jupiter"]'
    problem = problem_of(to_mars(flybys=flybys, legs="max_revolutions = 3"))
    by_kind = {}
    for trajectory in map(problem.decode, random_chromosomes(problem, 3000)):
        for event in trajectory.events if trajectory.feasible else ():
            by_kind[event.kind, event.revolutions, event.resonance] = trajectory
    assert {("launch", 3, None), ("flyby", 1, None), ("launch", 2, "3:2")} <= set(by_kind)
    for trajectory in by_kind.values():
        assert_flies(trajectory, problem.mission)


def test_flybys_and_arcs_that_cannot_be_flown_are_infeasible():
    problem = problem_of(to_mars(flybys='sequence = ["earth"]'))
    trajectories = map(problem.decode, random_chromosomes(problem, 3000))
    sentences = " ".join(sentence for trajectory in trajectories for sentence in trajectory.broken_limits)
    for fault in ("under 300 km", "too slow to escape", "nearer the Sun than the default, 0.04 AU"):
        assert fault in sentences
