"""Sweeps of objects and of a mission's keys, and what is made of them: curves, tests, plots and the page."""

import shutil

import networkx as nx
import numpy as np
import pygmo as pg
import pytest
from support import DATA, saved

import archipelago as ap
from archipelago.studies.sweeps.comparison import compared, holm
from archipelago.studies.sweeps.grid import read_grid

KEYS = {
    "mission": {"<ackley>": pg.ackley(6)},
    "algorithm": {"de": pg.de(5), "short $pso": pg.pso(1)},
    "graph": {"path": nx.path_graph(3), "none": pg.unconnected()},
    "islands": 3,
    "size": 12,
    "evaluations": 3000,
    "seeds": range(1, 7),
}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    return ap.sweep(KEYS, tmp_path_factory.mktemp("objects"))


def test_a_cell_of_objects_is_the_run_that_solve_makes_and_is_not_made_twice(swept):
    layout = {"graph": nx.path_graph(3), "size": 12}
    alone = ap.solve(pg.ackley(6), algorithm=pg.de(5), layout=layout, seed=2, evaluations=3000)
    assert list(swept.runs.query("algorithm == 'de' and graph == 'path' and seed == 2")["cost"]) == [alone.best.cost]
    curve = swept.curves.query("cell == 1 and seed == 2").set_index("evaluations")
    by_round = alone.history.groupby("round").agg({"evaluations": "sum", "best_cost": "min", "diversity": "mean"})
    # Late rounds are thinned.
    assert list(curve["cost"]) == list(by_round["best_cost"][list(by_round["evaluations"].isin(curve.index))])
    assert list(curve["diversity"][:10]) == pytest.approx(list(by_round["diversity"][:10]), abs=1e-6)
    assert ap.sweep(KEYS | {"algorithm": {"de": pg.de(5), "short $pso": pg.pso(1)}}, swept.folder).runs.equals(
        swept.runs
    )
    for changed in ({"algorithm": {"de": pg.de(6), "short $pso": pg.pso(1)}}, {"mission": {"<ackley>": pg.ackley(7)}}):
        with pytest.raises(ap.InputError, match="would not make"):
            ap.sweep(KEYS | changed, swept.folder)


def runs_of(costs, successes=0):
    return [{"cost": cost, "success": at < successes} for at, cost in enumerate(costs)]


def test_the_tests_give_the_textbooks_values():
    runs = {1: runs_of([1, 2, 3, 4], 4), 2: runs_of([5, 6, 7, None]), 3: runs_of([1.0005, 2.001, 3, 4])}
    apart, tied = compared([(1, 2), (1, 3)], runs, dict.fromkeys(runs, "cost"))
    # One order in 70 is so extreme on each side, and Holm doubles the lesser of two.
    assert [apart[key] for key in ("p", "effect", "p_success", "better")] == pytest.approx([4 / 70, 0, 2 / 70, 1])
    assert (tied["p"], tied["effect"], tied["better"]) == (1, 0.5, None)
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_pairs_are_chosen_by_a_cell_or_an_axis(swept):
    def pairs(**choice):
        return swept.compare(**choice)[["cell", "other"]].to_numpy().tolist()

    assert len(pairs()) == 6
    assert pairs(within="graph") == [[1, 2], [3, 4]]
    assert pairs(within="algorithm", against=1) == [[3, 1]]
    with pytest.raises(ap.InputError, match="Did you mean 'graph'"):
        swept.compare(within="grahp")


def test_the_folder_alone_gives_the_same_tables_and_a_page(swept):
    stored = ap.read_sweep(swept.folder)
    assert stored.curves.equals(swept.curves)
    assert stored.compare().equals(swept.compare())
    page = ap.report(swept.folder).read_text()
    assert (page.count("<img"), page.count("<table>"), "<ackley>" in page) == (6, 3, False)
    with pytest.raises(ap.InputError, match="own files"):
        ap.report(swept, swept.folder / "runs.csv", force=True)


@pytest.mark.parametrize("name", ["sweep-format-1", "sweep-rules-2"])
def test_an_older_sweep_gets_its_page(name, tmp_path):
    assert "<img" in ap.report(shutil.copytree(DATA / name, tmp_path / name)).read_text()


def test_plots_have_a_panel_for_each_facet_and_show_every_tied_run(swept):
    assert [axes.get_title() for axes in ap.plot_curves(swept, by="algorithm", facets="graph")] == [
        "graph = path",
        "graph = none",
    ]
    axes = ap.plot_sweep(swept.runs.assign(cost=1.0, model="mga"), "graph", "algorithm")
    assert len({tuple(dot) for dots in axes.collections for dot in dots.get_offsets()}) == 24
    assert axes.get_ylabel() == "Cost (km/s)"


def test_fronts_are_measured_by_their_hypervolume(tmp_path):
    keys = {"mission": pg.zdt(1, 4), "algorithm": [pg.nsga2(10), pg.null_algorithm()], "islands": 2, "seeds": 4}
    result = ap.sweep(keys | {"evaluations": 8000, "reference": [1, 1]}, tmp_path)
    # The area over 1 - √f.
    assert result.summary["median_hypervolume"][0] == pytest.approx(2 / 3, abs=0.01)
    assert list(result.compare().loc[0, ["effect", "better"]]) == [1, 1]
    assert "hypervolume" in ap.report(tmp_path).read_text()


def test_any_key_of_a_mission_is_an_axis(tmp_path):
    text = 'mission = "mariner10"\nevaluations = 3e4\nseeds = 1\n[vary]\n"legs.max_years" = [0.3, 1]'
    text += "\nflybys.min_altitude_km = 500"
    runs = ap.sweep(saved(tmp_path, text, "sweep.toml"), tmp_path / "out").runs
    assert list(runs["legs.max_years"]) == [0.3, 1]
    assert list(runs["years"] <= 0.3) == [True, False]
    assert runs["success"].all()
    with pytest.raises(ap.InputError, match=r"with launch\.c4 = 3: launch\.c4: is not a known key"):
        read_grid({"mission": "mariner10", "evaluations": 1e4, "vary": {"launch.c4": 3}})


@pytest.mark.parametrize(
    ("graph", "labels"),
    [
        (
            'graph = ["ring", {kind = "random", neighbours = 1}, {edges = [[0, 1]]}]',
            ["ring", "random, neighbours 1", "edges [[0, 1]]"],
        ),
        ('graph.one-way = {both_ways = false}\ngraph.hub = "star"', ["one-way", "hub"]),
    ],
)
def test_whole_graphs_are_an_axis_of_a_file(graph, labels, tmp_path):
    cells = read_grid(saved(tmp_path, f'mission = "mariner10"\nevaluations = 1e6\n{graph}')).cells
    assert [cell.choices["graph"] for cell in cells] == labels
    assert len({cell.key for cell in cells}) == len(labels)


class Broken:
    def evolve(self, population):
        return np.ones(2) @ np.ones(3)


def test_a_failure_in_the_users_code_keeps_its_traceback_under_either_scheduler(tmp_path):
    keys = {"mission": pg.ackley(2), "algorithm": [Broken(), pg.de(5)], "scheduler": ["rounds", "pygmo"]}
    with pytest.warns(ap.MissionWarning, match=r"(?s)2 runs failed.*np\.ones\(2\) @"):
        result = ap.sweep(keys | {"evaluations": 9000, "seeds": 1}, tmp_path, backend="processes")
    assert list(result.runs["status"]) == ["failed", "failed", "ok", "ok"]
