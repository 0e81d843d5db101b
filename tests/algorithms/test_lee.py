import pickle

import numpy as np
import pygmo as pg
import pytest

import archipelago as ap
from archipelago.algorithms.pareto import pareto_order

each_kind = pytest.mark.parametrize("kind", [ap.ParetoGA, ap.Annealing])


class Constrained:
    """The least x + y outside the unit circle, in the first quadrant's corner beyond (0.2, 0.2), is 0.2 + √0.96."""

    def fitness(self, x):
        return [x[0] + x[1], 1 - x @ x]

    def get_bounds(self):
        return [0.2, 0.2], [2, 2]

    def get_nic(self):
        return 1


def evolved(algorithm, problem, size=40):
    return pg.algorithm(algorithm).evolve(pg.population(problem, size, seed=1))


@each_kind
def test_traces_the_known_front_of_zdt1(kind):
    population = evolved(kind(evaluations=30_000, seed=1), pg.zdt(1, 4))
    first, second = population.get_f().T
    assert population.problem.get_fevals() == 40 + 30_000
    assert np.median(second - (1 - np.sqrt(first))) < 0.01
    assert first.min() < 0.02 < 0.9 < first.max()


@each_kind
def test_meets_a_constraint_at_its_optimum(kind):
    cost, violation = evolved(kind(evaluations=20_000, seed=1), Constrained()).champion_f
    assert violation <= 0
    assert cost == pytest.approx(0.2 + 0.96**0.5, abs=2e-3)


@pytest.mark.parametrize("objectives", [2, 3])
def test_sorts_into_pygmos_fronts(objectives):
    points = np.unique(np.random.default_rng(objectives).integers(12, size=(80, objectives)), axis=0)[::-1] * 1.0
    assert (np.diff(pg.fast_non_dominated_sorting(points)[3][pareto_order(points)].astype(int)) >= 0).all()


@each_kind
def test_goes_on_the_same_after_a_pickle(kind):
    algorithm = pg.algorithm(kind(evaluations=400, seed=1))
    population = algorithm.evolve(pg.population(pg.zdt(1, 4), 20, seed=1))
    twin = pickle.loads(pickle.dumps(algorithm))
    after = algorithm.evolve(population).get_x()
    assert np.array_equal(twin.evolve(population).get_x(), after)
    assert not np.array_equal(population.get_x(), after)
