import itertools
import pickle
import threading
import time

import numpy as np
import pygmo as pg
import pytest

import archipelago as ap
from archipelago.islands.hosts import LocalHost, RemoteHost
from archipelago.islands.island_state import IslandState
from archipelago.islands.migration import Migration, Policies
from archipelago.islands.populations import members_of, population_of
from archipelago.islands.rounds import Round, Rounds, Turn
from archipelago.islands.turns import Setup

PROBLEM = pg.rosenbrock(3)


class Idle:
    def evolve(self, population):
        return population

    def __deepcopy__(self, _):
        return self


class Stirring(Idle):
    """Its result depends on every member, so on every migrant that it has had."""

    def evolve(self, population):
        population.set_x(int(population.worst_idx()), population.get_x().mean(axis=0))
        return population


def rounds_of(algorithm, count, topology=None, hosts=None, is_synchronous=True, stored=None):
    def make(problem, number, own):
        return own or IslandState(algorithm, members_of(pg.population(problem, 16, seed=number)))

    migration = Migration((Policies(2, "best", 2, "worst", 16),) * count, is_synchronous)
    rounds = Rounds(hosts or [LocalHost(PROBLEM, 2)], topology or ap.Topology(), Setup(migration, 0))
    rounds.settle(make, stored or [None] * count)
    return rounds


def evolve(rounds, number, chunks=1, length=1, **callbacks):
    return rounds.evolve(Round(number, [Turn(chunks, 1)] * len(rounds.reports), length=length), **callbacks)


def chromosomes_of(rounds):
    return np.array(rounds.read(lambda state: state.members.chromosomes))


def host_that_waits(seconds):
    def run(function, *arguments):
        time.sleep(seconds)
        return function(PROBLEM, *arguments)

    return RemoteHost(run)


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
    best, _ = min(rounds.read(lambda state: state.members.leader), key=lambda leader: leader[1])
    for number, expected in enumerate(holders):
        assert evolve(rounds, number)
        copies = (chromosomes_of(rounds) == best).all(axis=2).sum(axis=1)
        assert (sum(copies), max(copies)) == (expected, 1)


def test_host_that_fails_to_open_gives_that_error():
    def run(function, *arguments):
        return function("not a problem", *arguments)

    with pytest.raises(NotImplementedError, match="mandatory"):
        rounds_of(Idle(), 2, hosts=[RemoteHost(run)])


def test_islands_leave_a_slow_host_and_find_the_same():
    hosts = [host_that_waits(seconds) for seconds in (0, 0, 0.05)]
    here, spread = (rounds_of(Stirring(), 24, hosts=own) for own in (None, hosts))
    for number, rounds in itertools.product(range(3), (here, spread)):
        assert evolve(rounds, number)
    np.testing.assert_equal(chromosomes_of(spread), chromosomes_of(here))
    assert 0 < hosts[2].call(lambda residents: len(residents._states)) < 8


@pytest.mark.parametrize("chunks_before", [1, 3, 4, 8])
def test_islands_that_are_stored_at_any_chunk_go_on_the_same(chunks_before):
    whole, cut = (rounds_of(Stirring(), 5, hosts=[LocalHost(PROBLEM, 1)]) for _ in range(2))
    asked = itertools.count()
    for rounds in (whole, cut):
        evolve(rounds, 0, chunks=2)
    assert not evolve(cut, 1, chunks=2, should_stop=lambda: next(asked) >= chunks_before)
    resumed = rounds_of(None, 5, stored=cut.read(lambda state: state))
    for number, rounds in itertools.product((1, 2), (whole, resumed)):
        assert evolve(rounds, number, chunks=2)
    np.testing.assert_equal(chromosomes_of(resumed), chromosomes_of(whole))


def test_only_islands_that_have_worked_are_read_again_and_as_they_were():
    rounds = rounds_of(Idle(), 3)
    first = rounds.changes(lambda state: state.rounds)
    rounds.evolve(Round(0, [Turn(0, 0), Turn(1, 1), Turn(0, 0)]))
    assert (first(), rounds.changes(lambda state: state.rounds)()) == ({0: 0, 1: 0, 2: 0}, {1: 1})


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

    evolve(rounds_of(Meeting(), 6), 0)
    assert crowds == [2] * 6


class OneWaits(Stirring):
    """Island 0 ends its first turn only once another has begun its second."""

    def __init__(self):
        self.turns, self.one_is_ahead = [], threading.Event()

    def evolve(self, population):
        self.turns.append(island := population.get_seed())
        if self.turns.count(island) > 1:
            self.one_is_ahead.set()
        assert island or self.one_is_ahead.wait(30)
        population.problem.increment_fevals(self.evaluations)
        return super().evolve(population)


@pytest.mark.parametrize(("expected", "is_wasted"), [(Turn(1, 1), False), (Turn(1, 2), True)])
def test_head_start_on_a_round_changes_nothing_and_is_dropped_if_the_order_differs(expected, is_wasted):
    plain, with_time_cost = OneWaits(), OneWaits()
    plain.one_is_ahead.set()
    with LocalHost(PROBLEM, 2) as host:
        in_step, ahead = rounds_of(plain, 6), rounds_of(with_time_cost, 6, hosts=[host])
        for number, next_turns in enumerate([[expected] * 6, []]):
            assert evolve(in_step, number)
            assert ahead.evolve(Round(number, [Turn(1, 1)] * 6, next_turns=next_turns))
            np.testing.assert_equal(chromosomes_of(ahead), chromosomes_of(in_step))
            assert (ahead.reports, ahead.evaluations) == (in_step.reports, in_step.evaluations)
    assert (len(with_time_cost.turns) > len(plain.turns)) == is_wasted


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
    evolve(rounds, 0, length=4)
    assert (rounds.reports[0].rounds, sum(report.rounds for report in rounds.reports)) == (1, 12)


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
    assert sorted(archipelago.get_topology().to_networkx().edges) == [(0, 1), (0, 2), (0, 3), (1, 0), (2, 0), (3, 0)]
