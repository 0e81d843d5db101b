import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import archipelago as ap


def joined(topology, islands, round_number=0):
    """Row i has a 1 for each island that i hears."""
    matrix = np.zeros((islands, islands), int)
    for island in range(islands):
        np.add.at(matrix[island], topology.sources(island, islands, round_number), 1)
    return matrix


@pytest.mark.parametrize("graph", ["chain", "ring", "fully-connected", "torus", "star", "small-world"])
def test_graph_is_connected_and_two_way_for_any_number_of_islands(graph):
    for islands in range(1, 26):
        matrix = joined(ap.Topology(graph, rewiring=0.5), islands)
        assert connected_components(matrix)[0] == 1
        assert (matrix.trace(), matrix.max() <= 1, (matrix == matrix.T).all()) == (0, True, True)


@pytest.mark.parametrize(
    ("topology", "islands", "heard_by_5"),
    [
        (ap.Topology("unconnected"), 8, []),
        (ap.Topology("chain"), 6, [4]),
        (ap.Topology("ring"), 6, [0, 4]),
        (ap.Topology("ring", both_ways=False), 6, [4]),
        (ap.Topology("torus"), 12, [1, 4, 6, 9]),
        (ap.Topology("hypercube"), 16, [1, 4, 7, 13]),
        (ap.Topology("star"), 8, [0]),
        (ap.Topology("small-world", rewiring=0), 12, [3, 4, 6, 7]),
        (ap.Topology("edges", edges=[[1, 5], [5, 2]]), 6, [1]),
        (ap.Topology("edges", edges=[[1, 5], [5, 2]], both_ways=True), 6, [1, 2]),
    ],
)
def test_neighbours(topology, islands, heard_by_5):
    assert topology.sources(5, islands, 0) == heard_by_5


def test_random_graph_is_drawn_anew_each_round_from_its_seed():
    first, again, later = (joined(ap.Topology("random", seed=4), 20, number) for number in (1, 1, 2))
    assert (first == again).all()
    assert (first != later).any()
    assert (first.trace(), set(first.sum(axis=1))) == (0, {2})
    assert joined(ap.Topology("random"), 1).sum() == 0


def test_an_edge_carries_migrants_with_its_chance():
    assert joined(ap.Topology("fully-connected", chance=0.3), 60).sum() / (60 * 59) == pytest.approx(0.3, abs=0.03)
