import copy

import numpy as np
import pygmo as pg
import pytest

import archipelago as ap
from archipelago import ReplacementPolicy, SelectionPolicy


def individuals(*values):
    """Each has its one gene as its fitness."""
    column = np.array(values, float).reshape(-1, 1)
    return np.arange(len(values), dtype=np.uint64), column, column.copy()


@pytest.mark.parametrize(
    ("send", "mean"), [("best", 0.5), ("random", 4.5), ("best-and-random", 2.5), ("tournament", 2.8)]
)
def test_selection_sends_different_members_with_its_own_bias(send, mean):
    policy = ap.SelectionPolicy(send, 2, seed=1)
    sent = np.array([policy.select(individuals(5, 3, 8, 0, 1, 9, 2, 7, 4, 6))[1].ravel() for _ in range(1500)])
    assert (sent[:, 0] != sent[:, 1]).all()
    assert sent.mean() == pytest.approx(mean, abs=0.15)


@pytest.mark.parametrize(("replace", "after"), [("worst", [10, 20, 29, 19]), ("most-similar", [10, 19, 29, 40])])
def test_replacement_takes_no_copy(replace, after):
    policy = ap.ReplacementPolicy(replace)
    _, chromosomes, fitness = policy.replace(individuals(10, 20, 30, 40), individuals(29, 19, 19, 10))
    assert (list(chromosomes.ravel()), list(fitness.ravel()), policy.taken) == (after, after, 2)


def test_random_replacement_spares_the_best_from_a_worse_migrant():
    policy = ap.ReplacementPolicy("random", seed=1)
    outcomes = {tuple(policy.replace(individuals(1, 2, 3), individuals(9))[1].ravel()) for _ in range(50)}
    assert outcomes == {(1, 9, 3), (1, 2, 9)}


def test_copies_of_an_unseeded_policy_draw_apart():
    members = np.arange(50), np.zeros((50, 1)), np.zeros((50, 1))
    policy = SelectionPolicy("random", 10)
    assert len({tuple(copy.deepcopy(policy).select(members)[0]) for _ in range(3)}) == 3


@pytest.mark.parametrize("logged", [True, False])
def test_pygmo_logs_the_migrants_that_were_taken(logged):
    policy = ReplacementPolicy(logged=logged)
    islands = pg.archipelago(
        3, t=pg.ring(), algo=pg.de(2), prob=pg.rosenbrock(4), pop_size=8, r_pol=policy, udi=ap.ThreadIsland()
    )
    for _ in range(3):
        islands.evolve()
        islands.wait_check()
    assert bool(islands.get_migration_log()) == logged


@pytest.mark.parametrize("inequalities", [0, 2])
def test_fair_replacement_keeps_whom_pygmos_does(inequalities):
    generator, problem = np.random.default_rng(1), (2, 0, 1, 0, inequalities, [0.0] * inequalities)
    for _ in range(50):
        members, migrants = (
            (
                np.arange(count, dtype=np.uint64),
                generator.random((count, 2)),
                generator.normal(size=(count, 1 + inequalities)),
            )
            for count in (8, 6)
        )
        ours = ap.ReplacementPolicy("fair", intake=3).replace(members, *problem, migrants)
        theirs = pg.r_policy(pg.fair_replace(3)).replace(members, *problem, migrants)
        assert sorted(ours[1].tolist()) == sorted(theirs[1].tolist())
