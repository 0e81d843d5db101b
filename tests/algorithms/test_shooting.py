import numpy as np
import pygmo as pg
import pytest
from low_thrust import ORBIT_FRONT
from support import saved

import archipelago as ap
from archipelago.algorithms.auto.shooting.shooter import Shooter
from archipelago.interfaces import COST, FITNESS, PENALTY


class OnASphere:
    """A problem in plain Python. The least x + 2y + 2z on the unit sphere is −3."""

    duration_gene, batch, is_underdetermined, relaxations = None, 8, True, ()
    slack_genes = family_genes = np.zeros(3, bool)

    def get_bounds(self):
        return np.full(3, -2.0), np.full(3, 2.0)

    def shoot(self, chromosomes, scores):
        misses, scores[:] = (chromosomes**2).sum(axis=1) - 1, 0
        scores[COST], scores[PENALTY] = chromosomes @ [1, 2, 2], 100 * abs(misses) * (abs(misses) > 1e-9)
        scores[FITNESS] = scores[COST] + scores[PENALTY]
        return misses[:, None]

    score = shoot

    def batch_fitness(self, chromosomes):
        self.shoot(rows := np.reshape(chromosomes, (-1, 3)), scores := np.empty((7, len(rows))))
        return scores[FITNESS]

    fitness = batch_fitness

    def fitness_of(self, scores):
        return scores[FITNESS]

    def compiled_score(self, *_):
        return None

    def normalised(self, chromosomes):
        return chromosomes

    def guesses(self, count, generator):
        return generator.uniform(-2, 2, (count, 3))


def test_auto_shoots_a_problem_that_has_no_kernel():
    search = pg.algorithm(ap.AutoSearch(evaluations=5000, seed=1))
    population = search.evolve(pg.population(OnASphere(), 8, seed=1))
    assert population.champion_x == pytest.approx([-1 / 3, -2 / 3, -2 / 3], abs=1e-3)


def test_a_batch_that_is_cut_short_goes_on_to_the_same_end():
    problem = ap.load("mars-earth")
    starts, ends = problem.guesses(6, np.random.default_rng(1)), []
    for allowed in (1e9, 50):
        batch = Shooter(problem, 1, 0).batch(starts, ~problem.slack_genes, 0, closing_steps=30)
        while batch.is_active.any():
            (shooter := Shooter(problem, 1, allowed)).run(batch)
            assert shooter.evaluations <= allowed
        ends.append(batch.points)
    assert shooter.closed_in(batch).any()
    assert np.array_equal(*ends)


@pytest.mark.parametrize("algorithm", ["pareto-ga", "annealing"])
@pytest.mark.parametrize("method", ["direct", "indirect"])
def test_lees_algorithms_trace_a_whole_front(tmp_path, method, algorithm):
    mission = saved(tmp_path, f'method = "{method}"\n{ORBIT_FRONT}')
    front = ap.solve(mission, seed=1, evaluations=40_000, islands=2, algorithm=algorithm).solutions
    assert len(front) >= 10
    # Two impulses would take 1.1 kg, and the fastest flight takes over twice that.
    assert 1.1 < front[-1].cost < 1.15 < 2 < front[0].cost
