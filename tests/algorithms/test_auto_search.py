import pickle

import numpy as np
import pygmo as pg
import pytest
from support import gtop_rows

import archipelago as ap


def evolved(problem, evaluations, seed=1, size=8):
    return pg.algorithm(ap.AutoSearch(evaluations, seed=seed)).evolve(pg.population(problem, size, seed=seed))


class Mixed:
    """Its least value, 0, is at a bound in one gene. It has no value in part of its box."""

    def fitness(self, x):
        assert x[2] % 1 == 0
        assert 1 <= x[1] <= 5
        return [np.nan if x[0] < -3 else (x[0] - 0.3) ** 2 + x[1] - 1 + abs(x[2] - 7)]

    def get_bounds(self):
        return [-5, 1, 0], [5, 5, 20]

    def get_nix(self):
        return 1


def test_solves_rosenbrock_with_no_guidance():
    assert evolved(pg.rosenbrock(5), 150_000).champion_f[0] < 1e-6


def test_solves_a_mixed_integer_problem_with_holes():
    population = pg.population(Mixed())
    population.push_back([4, 4, 15])
    population = pg.algorithm(ap.AutoSearch(40_000, seed=1)).evolve(population)
    np.testing.assert_allclose(population.champion_x, [0.3, 1, 7], atol=1e-3)


@pytest.mark.parametrize(
    "problem", [pg.ackley(3), pg.minlp_rastrigin(0, 3), pg.rosenbrock(100), ap.load("mariner10")], ids=range(4)
)
def test_counts_its_evaluations_and_writes_true_fitness(problem):
    population = evolved(problem, 3000)
    assert 3000 <= population.problem.get_fevals() - 8 < 3016
    np.testing.assert_array_equal(population.get_f(), [population.problem.fitness(x) for x in population.get_x()])


def test_one_seed_gives_one_log_even_through_a_pickle(capsys):
    def run(seed, carry):
        algorithm, population = (
            pg.algorithm(ap.AutoSearch(20_000, seed=seed)),
            pg.population(ap.load("galileo"), 8, seed=1),
        )
        algorithm.set_verbosity(1)
        for _ in range(3):
            population = algorithm.evolve(population)
            algorithm = carry(algorithm)
        return algorithm.extract(ap.AutoSearch).get_log()

    log = run(1, lambda algorithm: algorithm)
    assert len(log) == capsys.readouterr().out.count("\n") == 3
    assert log == run(1, lambda algorithm: pickle.loads(pickle.dumps(algorithm))) != run(2, lambda algorithm: algorithm)


def test_a_guess_in_the_population_is_refined():
    costs, chromosomes = gtop_rows("cassini1")
    population = pg.population(ap.load("cassini1"))
    population.push_back(chromosomes[0] + [0, 0, 0, 0, 3, 200])
    assert population.champion_f[0] > 4.96
    assert pg.algorithm(ap.AutoSearch(150_000, seed=1)).evolve(population).champion_f[0] < costs[0] + 0.02


def test_what_it_learnt_on_one_problem_is_not_carried_to_another():
    class Raised(Mixed):
        def fitness(self, x):
            return [super().fitness(x)[0] + 100]

    algorithm = pg.algorithm(ap.AutoSearch(3000, seed=1))
    algorithm.evolve(pg.population(Mixed(), 4, seed=1))
    assert np.nanmin(algorithm.evolve(pg.population(Raised(), 4, seed=1)).get_f()) >= 100


@pytest.mark.parametrize(
    ("problem", "size", "fault"),
    [
        (pg.zdt(), 4, "several objectives"),
        (pg.hock_schittkowski_71(), 4, "constraints"),
        (pg.ackley(2), 0, "at least one"),
    ],
)
def test_refuses_what_it_cannot_solve(problem, size, fault):
    with pytest.raises(ValueError, match=fault):
        evolved(problem, 100, size=size)
