import numpy as np
import pygmo as pg
import pytest
from support import gtop_rows

import archipelago as ap
from archipelago.compiling import kernel
from archipelago.optimize.dense_cholesky import factorise, solve


@kernel
def solved(matrix, diagonal, size, values, factor, pivots):
    factorise(matrix, diagonal, size, factor, pivots)
    solve(factor, pivots, size, values)


@pytest.mark.parametrize("size", [1, 7, 16, 17, 40])
def test_dense_solver_agrees_with_numpy(size):
    generator = np.random.default_rng(size)
    root, diagonal, wanted = generator.normal(size=(size, size)), generator.random(size), generator.normal(size=size)
    matrix, values = np.zeros((48, 48)), np.zeros(48)
    matrix[:size, :size], values[:size] = np.triu(root @ root.T), wanted
    solved(matrix, diagonal, size, values, np.full(matrix.shape, np.nan), np.empty(size))
    np.testing.assert_allclose(values[:size], np.linalg.solve(root @ root.T + np.diag(diagonal), wanted), rtol=1e-8)
    assert not values[size:].any()


@pytest.mark.parametrize("name", ["cassini2", "messenger", "rosetta"])
def test_descent_returns_to_esas_optimum_in_few_evaluations(name):
    problem, (costs, chromosomes) = ap.load(name), gtop_rows(name)
    best = chromosomes[[costs.argmin()]]
    shake = 0.1 * problem.basin_widths(best)[0] * np.random.default_rng(1).standard_normal(best.shape)
    start = np.clip(best + shake, *problem.get_bounds())
    assert problem.fitness(start[0])[0] > costs.min() + 0.1
    champions, _ = ap.AutoSearch(seed=1).polish(problem, start, 6000)
    assert champions.costs[0] < costs.min() + 1e-3


def test_descent_follows_a_sharply_bent_valley_to_gtops_record():
    # Where a descent with one length of probe comes to rest, at 1.9673 km/s.
    dates = [2038.19916, 4.04992, 0.556605, 0.633884, 451.54546, 224.69430, 221.18773, 266.11735, 356.95565, 534.44838]
    shares = [0.544988, 0.461023, 0.688976, 0.725616, 0.831108, 0.903766]
    flybys = [1.782409, 1.1, 1.05, 1.05, 1.360340, 2.757356, 1.586535, 2.641777, 1.582332, 1.572578]
    champions, _ = ap.AutoSearch(seed=1).polish(ap.load("messenger-full"), np.array([dates + shares + flybys]), 60_000)
    assert champions.costs[0] < 1.9585


def test_search_finds_cassini2s_best_known_from_nothing():
    algorithm = pg.algorithm(ap.AutoSearch(300_000, seed=1))
    assert algorithm.evolve(pg.population(ap.load("cassini2"), 8, seed=1)).champion_f[0] < 8.383 * 1.005
