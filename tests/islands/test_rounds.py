import pickle
import threading

import numpy as np
import pygmo as pg

import archipelago as ap
from archipelago.islands.rounds import Rounds


def test_migrant_moves_one_island_a_round_and_is_never_doubled():
    rounds = Rounds(ap.load("cassini1"), pg.null_algorithm(), ap.ThreadIsland(), 7, seed=1, starts=[])
    champions = rounds.archipelago.get_champions_f()
    best = rounds.archipelago.get_champions_x()[np.argmin(champions)]
    for holders in (1, 3, 5, 7, 7):
        rounds.evolve()
        copies = [(island.get_population().get_x() == best).all(axis=1).sum() for island in rounds.archipelago]
        assert (sum(copies), max(copies)) == (holders, 1)
    assert rounds.archipelago.get_migration_log() == []


def test_no_more_islands_evolve_at_once_than_there_are_workers():
    barrier, running, crowds = threading.Barrier(2, timeout=30), [], []

    class Meeting:
        def evolve(self, population):
            running.append(None)
            barrier.wait()
            crowds.append(len(running))
            barrier.wait()
            running.pop()
            return population

        def __deepcopy__(self, _):
            return self

    Rounds(ap.load("cassini1"), Meeting(), ap.ThreadIsland(workers=2), 6, seed=1, starts=[]).evolve()
    assert crowds == [2] * 6


def test_thread_island_works_in_a_plain_pygmo_archipelago():
    island = pickle.loads(pickle.dumps(ap.ThreadIsland()))
    archipelago = pg.archipelago(
        4, algo=ap.AutoSearch(seed=1), prob=ap.load("mariner10"), pop_size=10, udi=island, seed=1
    )
    archipelago.evolve(2)
    archipelago.wait_check()
    assert min(archipelago.get_champions_f())[0] < 4.24
    assert len({tuple(x) for x in archipelago.get_champions_x()}) == 4
