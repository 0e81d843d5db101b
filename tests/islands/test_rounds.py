import pickle
import threading

import numpy as np
import pygmo as pg
import pytest

import archipelago as ap
from archipelago.islands.migration import Migration
from archipelago.islands.populations import members_of, population_of
from archipelago.islands.rounds import IslandState, Rounds


class Idle:
    def evolve(self, population):
        return population

    def __deepcopy__(self, _):
        return self


def rounds_of(algorithm, count, topology=None, workers=2, is_synchronous=True):
    problem = pg.rosenbrock(3)
    states = [IslandState(algorithm, members_of(pg.population(problem, 16, seed=seed))) for seed in range(count)]
    return Rounds(
        problem,
        states,
        ap.ThreadIsland(workers),
        topology or ap.Topology(),
        Migration(2, "best", 2, "worst", is_synchronous),
    )


@pytest.mark.parametrize(
    ("topology", "holders"),
    [
        ({}, [1, 3, 5, 7, 7]),
        ({"both_ways": False}, [1, 2, 3, 4, 5]),
        ({"every": 2}, [1, 1, 3, 3, 5]),
        ({"chance": 0}, [1] * 5),
    ],
)
def test_migrant_moves_one_island_a_round_and_is_never_doubled(topology, holders):
    rounds = rounds_of(Idle(), 7, ap.Topology(**topology))
    best = rounds.archipelago.get_champions_x()[np.argmin(rounds.archipelago.get_champions_f())]
    for number, expected in enumerate(holders):
        assert rounds.evolve(number, 2)
        copies = [(state.members.chromosomes == best).all(axis=1).sum() for state in rounds.states]
        assert (sum(copies), max(copies)) == (expected, 1)
    assert rounds.archipelago.get_migration_log() == []


def test_no_more_islands_evolve_at_once_than_there_are_workers():
    barrier, running, crowds = threading.Barrier(2, timeout=30), [], []

    class Meeting(Idle):
        def evolve(self, population):
            running.append(None)
            barrier.wait()
            crowds.append(len(running))
            barrier.wait()
            running.pop()
            return population

    rounds_of(Meeting(), 6).evolve(0, 2)
    assert crowds == [2] * 6


def test_asynchronous_islands_do_not_wait_for_a_slow_one():
    others_are_done, turns = threading.Event(), []

    class OneIsSlow(Idle):
        def evolve(self, population):
            turns.append(population.get_seed())
            if len(turns) == 12:
                others_are_done.set()
            assert population.get_seed() or others_are_done.wait(30)
            return population

    rounds = rounds_of(OneIsSlow(), 3, is_synchronous=False)
    rounds.evolve(0, 2, rounds=4)
    assert (rounds.states[0].rounds, sum(state.rounds for state in rounds.states)) == (1, 12)


def test_population_is_rebuilt_with_a_champion_that_it_has_lost():
    population = pg.population(pg.rosenbrock(2), 5, seed=3)
    population.set_x(int(population.best_idx()), [9, -5])
    np.testing.assert_equal(
        members_of(population_of(population.problem, members_of(population))), members_of(population)
    )


def test_islands_topology_and_policies_work_in_a_plain_pygmo_archipelago():
    island = pickle.loads(pickle.dumps(ap.ThreadIsland()))
    policies = {"s_pol": ap.SelectionPolicy("tournament", 2), "r_pol": ap.ReplacementPolicy("most-similar")}
    archipelago = pg.archipelago(
        4,
        t=ap.Topology("star"),
        algo=ap.AutoSearch(seed=1),
        prob=ap.load("mariner10"),
        pop_size=10,
        udi=island,
        seed=1,
        **policies,
    )
    archipelago.evolve(2)
    archipelago.wait_check()
    assert min(archipelago.get_champions_f())[0] < 4.24
    assert archipelago.get_topology().extract(ap.Topology).rounds == [2] * 4
