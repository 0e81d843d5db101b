"""Our algorithms on problems that wrap or change ours, and on one problem after another."""

import pickle

import numpy as np
import pygmo as pg
import pytest

import archipelago as ap

KINDS = [ap.AutoSearch, ap.HiddenGeneGA, ap.NestedGA, ap.AdaptiveCrowdingGA, ap.HybridGA, ap.ParetoGA, ap.Annealing]
each_kind = pytest.mark.parametrize("kind", KINDS)
CASSINI = ap.load("cassini1")


class Wrapper:
    def __init__(self, problem):
        self.problem = problem

    def __getattr__(self, name):
        return getattr(self.__dict__.get("problem"), name)

    def fitness(self, x):
        return self.problem.fitness(x) + 100


class Subclass(type(CASSINI)):
    def __init__(self, tax):
        super().__init__(CASSINI.mission)
        self.tax = tax

    def fitness(self, x):
        return super().fitness(x) + self.tax


class Sphere:
    def __init__(self, centre):
        self.centre = centre

    def fitness(self, x):
        return [(x - self.centre) @ (x - self.centre)]

    def get_bounds(self):
        return [-5] * 3, [5] * 3


def patched():
    problem = ap.load("cassini1")
    problem.fitness = lambda x: CASSINI.fitness(x) + 100
    return problem


def decorated():
    return pg.decorator_problem(CASSINI, fitness_decorator=lambda fitness: lambda self, x: fitness(self, x) + 100)


def assert_true_to_its_problem(population):
    stated = np.vstack([population.get_f(), population.champion_f])
    members = [*population.get_x(), population.champion_x]
    np.testing.assert_allclose(stated, list(map(population.problem.fitness, members)), rtol=1e-12)


@each_kind
@pytest.mark.parametrize(
    "make",
    [decorated, patched, lambda: Wrapper(CASSINI), lambda: Subclass(100), lambda: pg.translate(decorated(), [0] * 6)],
)
def test_the_users_fitness_is_the_fitness(kind, make):
    first = pg.population(make(), 16, seed=1)
    assert_true_to_its_problem(population := pg.algorithm(kind(evaluations=700, seed=1)).evolve(first))
    assert 100 < population.champion_f < first.champion_f


def test_a_subclass_keeps_its_own_fitness_in_a_pickle_and_in_a_batch():
    population = pg.population(pickle.loads(pickle.dumps(Subclass(100))), 4, seed=1)
    assert not population.problem.has_batch_fitness()
    assert_true_to_its_problem(population)
    assert population.champion_f > 100


@each_kind
def test_memory_is_not_brought_to_another_problem(kind):
    algorithm = pg.algorithm(kind(evaluations=1000, seed=1))
    population = algorithm.evolve(pg.population(Sphere(0), 20, seed=1))
    population.problem.extract(Sphere).centre = 2
    for place, x in enumerate(population.get_x()):
        population.set_x(place, x)
    after = algorithm.evolve(population)
    np.testing.assert_allclose(after.get_f(), list(map(after.problem.fitness, after.get_x())))
    assert after.get_f().min() < population.get_f().min()


@each_kind
def test_trials_on_fresh_populations_are_independent(kind):
    algorithm, first = pg.algorithm(kind(evaluations=300, seed=1)), pg.population(CASSINI, 16, seed=1)
    costs = [algorithm.evolve(first).champion_f[0] for _ in range(12)]
    assert np.diff(costs).max() > 0


@each_kind
@pytest.mark.parametrize("evaluations", [7, 33, 600])
@pytest.mark.parametrize("make", [pg.hock_schittkowski_71, lambda: pg.cec2006(4)])
def test_inside_a_meta_algorithm_that_looks_up_every_member(kind, evaluations, make):
    problem = pg.problem(make())
    problem.c_tol, inner = 1e-3, kind(evaluations=evaluations, seed=1)
    assert_true_to_its_problem(
        pg.algorithm(pg.cstrs_self_adaptive(10, inner, seed=1)).evolve(pg.population(problem, 20, seed=1))
    )
