"""Each of our parts beside pygmo's own."""

import networkx
import numpy as np
import pygmo as pg
import pytest

import archipelago as ap
from archipelago.islands.backends.processes import process_pool
from archipelago.islands.backends.remote import RemoteIsland
from archipelago.islands.graphs import GRAPHS


def own_parts():
    """Defined here, so that a worker is sent their code."""

    class Counting:
        calls = 0

        def fitness(self, x):
            self.calls += 1
            return [x @ x]

        def gradient(self, x):
            return 2 * x

        def get_bounds(self):
            return [-1] * 3, [1] * 3

    class RandomSearch:
        def evolve(self, population):
            population.push_back(x := population.random_decision_vector())
            population.problem.gradient(x)
            return population

    return Counting(), RandomSearch()


def all_about(island_kind, problem, algorithm):
    island = pg.island(algo=algorithm, prob=problem, size=8, seed=1, udi=island_kind)
    island.evolve(4)
    island.wait_check()
    population = island.get_population()
    counts = population.problem.get_fevals(), population.problem.get_gevals()
    calls = getattr(population.problem.extract(object), "calls", None)
    members = population.get_ID(), population.get_x(), population.get_f(), population.champion_x
    return *members, counts, calls, population.random_decision_vector()


class InProcess:
    """pygmo's own thread island refuses parts that are written in Python."""

    def run_evolve(self, algorithm, population):
        return algorithm, algorithm.evolve(population)


def test_an_island_keeps_all_of_its_population():
    cases = [
        (pg.thread_island(), pg.rosenbrock(3), pg.mbh(pg.compass_search(20), 1, 0.1, seed=1)),
        (InProcess(), *own_parts()),
        (InProcess(), ap.load("cassini1"), ap.AutoSearch(evaluations=2000, seed=1)),
    ]
    with process_pool(1) as pool:
        for peer, *parts in cases:
            for ours in (ap.ThreadIsland(), RemoteIsland(pool)):
                np.testing.assert_equal(all_about(ours, *parts), all_about(peer, *parts))


def grown(topology, islands):
    (wrapped := pg.topology(topology)).push_back(islands)
    return wrapped


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (ap.Topology("ring", chance=0.5, every=2), pg.ring(w=0.25)),
        (ap.Topology("fully-connected"), pg.fully_connected()),
        (ap.Topology("unconnected"), pg.free_form()),
    ],
)
def test_a_graph_is_pygmos(ours, theirs):
    assert networkx.utils.graphs_equal(grown(ours, 6).to_networkx(), grown(theirs, 6).to_networkx())


@pytest.mark.parametrize("graph", GRAPHS)
def test_asking_for_connections_changes_nothing_and_agrees_with_the_graph(graph):
    topology = grown(ap.Topology(graph, edges=[[0, 3]] if graph == "edges" else (), every=3, chance=0.5), 8)
    for island in [*range(8)] * 3:
        assert sorted(topology.get_connections(island)[0]) == sorted(topology.to_networkx().predecessors(island))
    with pytest.raises(RuntimeError, match="no island 8"):
        topology.get_connections(8)


def test_edges_are_honoured_or_refused():
    assert list(grown(ap.Topology(edges=[[0, 2]]), 3).to_networkx().edges) == [(0, 2)]
    with pytest.raises(ValueError, match="both or neither"):
        ap.Topology("ring", edges=[[0, 2]])


def individuals_of(problem, seed):
    population = pg.population(problem, 20, seed=seed)
    return population.get_ID(), population.get_x(), population.get_f()


def described(problem):
    own = pg.problem(problem)
    return own.get_nx(), own.get_nix(), own.get_nobj(), own.get_nec(), own.get_nic(), own.c_tol + 0.5


@pytest.mark.parametrize("problem", [pg.rosenbrock(3), pg.hock_schittkowski_71(), pg.cec2006(1)])
@pytest.mark.parametrize("rate", [0, 3, 0.26, 1.0])
def test_the_best_that_are_sent_are_pygmos(problem, rate):
    arguments = individuals_of(problem, 1), *described(problem)
    ours, theirs = (
        pg.s_policy(policy).select(*arguments) for policy in (ap.SelectionPolicy("best", rate), pg.select_best(rate))
    )
    assert list(ours[0]) == list(theirs[0])


@pytest.mark.parametrize("problem", [pg.rosenbrock(3), pg.hock_schittkowski_71()])
def test_good_migrants_replace_whom_pygmos_would(problem):
    everyone = pg.s_policy(pg.select_best(1.0)).select(individuals_of(problem, 1), *described(problem))
    arguments = tuple(part[4:] for part in everyone), *described(problem), tuple(part[:4] for part in everyone)
    ours, theirs = (
        pg.r_policy(policy).replace(*arguments) for policy in (ap.ReplacementPolicy(intake=0.2), pg.fair_replace(0.2))
    )
    assert sorted(ours[0]) == sorted(theirs[0]) != sorted(arguments[0][0])


def test_a_rate_that_is_neither_a_count_nor_a_share_is_refused():
    with pytest.raises(ValueError, match="from 0 to 1"):
        ap.SelectionPolicy("best", 2.5)
    with pytest.raises(ValueError, match="not a known rule"):
        ap.ReplacementPolicy(0.1)
