"""A user's own problems, algorithms, graphs, policies and islands."""

import json
import threading
import traceback

import networkx as nx
import numpy as np
import pygmo as pg
import pytest

import archipelago as ap
from archipelago.runs.state.checkpoint import peek_checkpoint


class Sphere:
    def __init__(self, centre=0.0):
        self.centre = centre

    def fitness(self, x):
        return [((x - self.centre) ** 2).sum() - 3]

    def get_bounds(self):
        return [-5] * 3, [5] * 3


class Shaking:
    """Its steps shrink from turn to turn, and it draws from its own generator and from the population's."""

    def __init__(self):
        self.step, self.generator = 0.1, np.random.default_rng()

    def set_seed(self, seed):
        self.generator = np.random.default_rng(seed)

    def evolve(self, population):
        low, high = population.problem.get_bounds()
        for _ in range(10):
            x = population.champion_x + self.step * (high - low) * self.generator.normal(size=len(low))
            population.set_x(int(population.worst_idx()), np.clip(x, low, high))
        population.set_x(int(population.worst_idx()), population.random_decision_vector())
        self.step *= 0.9
        return population

    def get_memory(self):
        return {"step": self.step}

    def set_memory(self, memory):
        self.step = memory["step"]


class SendTheWorst:
    def select(self, individuals, *_):
        worst = individuals[2][:, 0].argsort()[-2:]
        return tuple(part[worst] for part in individuals)


class Idle:
    def evolve(self, population):
        population.problem.fitness(population.get_x()[0])
        return population


def same(one, other):
    assert (one.solutions, one.evaluations) == (other.solutions, other.evaluations)
    assert [solution.found_by for solution in one.solutions] == [solution.found_by for solution in other.solutions]
    assert one.history.drop(columns="seconds").equals(other.history.drop(columns="seconds"))
    assert one.migrations.equals(other.migrations)


RUNS = {
    "sade": (pg.cec2014(5, 10), {"algorithm": pg.sade(10), "layout": {"graph": nx.petersen_graph()}}),
    "meta": (pg.ackley(4), {"algorithm": pg.algorithm(pg.mbh(pg.de(3), stop=1, perturb=0.1))}),
    "nsga2": (pg.zdt(1, 6), {"algorithm": pg.nsga2(5)}),
    "python": ("cassini1", {"layout": {"algorithm": Shaking(), "s_pol": SendTheWorst(), "r_pol": pg.fair_replace(2)}}),
    "auto": (Sphere(), {"layout": {"islands": 2, "round_evaluations": 500}}),
    "ours": (pg.minlp_rastrigin(2, 2), {"algorithm": ap.HiddenGeneGA(generations=2), "islands": 3}),
}


@pytest.mark.parametrize("name", RUNS)
def test_one_seed_has_one_answer_on_any_back_end_and_after_a_resume(name, tmp_path):
    (problem, parts), evaluations = RUNS[name], {"python": 2000, "sade": 20_000, "meta": 30_000}.get(name, 12_000)
    whole = ap.solve(problem, seed=1, evaluations=evaluations, **parts)
    ap.solve(problem, seed=1, evaluations=evaluations // 2, out=tmp_path, backend="processes", workers=2, **parts)
    assert peek_checkpoint(tmp_path)["rounds"] > 1
    again = {key: part for key, part in parts.items() if key != "islands"}
    same(ap.resume(tmp_path, problem=problem, evaluations=evaluations, workers=1, **again), whole)
    same(ap.read_result(tmp_path), whole)
    assert ap.solve(problem, seed=2, evaluations=evaluations, **parts).solutions != whole.solutions


def test_what_load_returns_is_solved_as_its_mission_is():
    by_name = ap.solve("mariner10", seed=1, evaluations=50_000)
    same(ap.solve(pg.problem(ap.load("mariner10")), seed=1, evaluations=50_000), by_name)


def test_a_front_is_that_of_zdt1():
    result = ap.solve(pg.zdt(1, 6), algorithm=pg.nsga2(20), islands=4, seed=1, evaluations=30_000)
    first, second = np.transpose([point.fitness for point in result.solutions])
    assert len(first) > 100
    assert (np.diff(first) > 0).all()
    assert (np.diff(second) < 0).all()
    assert second == pytest.approx(1 - np.sqrt(first), abs=0.03)
    assert result.best.cost == first[0]


def test_constraints_are_met_and_a_miss_is_told():
    problem = pg.problem(pg.cec2006(1))
    result = ap.solve(problem, seed=1, evaluations=60_000)
    assert result.best.cost == pytest.approx(-15, abs=0.01)
    assert all(point.feasible and problem.feasibility_x(point.x) for point in result.solutions)
    missed = ap.solve(pg.hock_schittkowski_71(), seed=1, evaluations=2000)
    assert not missed.nearest_miss.feasible
    with pytest.raises(ap.NoTrajectoryError, match="c_tol"):
        _ = missed.best


def test_a_target_may_be_below_zero_and_the_users_objects_stay_as_they_were():
    problem, algorithm = pg.problem(Sphere()), Shaking()
    problem.fitness([0, 0, 0])
    result = ap.solve(problem, algorithm=algorithm, islands=2, seed=1, target=-2.99)
    assert (result.stop, problem.get_fevals(), algorithm.step) == ("target", 1, 0.1)
    assert result.evaluations == 2 * 32 + 11 * len(result.history)
    assert min(population.champion_f[0] for population in result.populations) == result.best.cost


def test_an_algorithm_that_evaluates_nothing_ends_its_run():
    assert ap.solve(Sphere(), algorithm=pg.null_algorithm(), evaluations=10**6).stop == "stalled"


def test_turns_that_cannot_be_cut_pass_the_limit_by_less_than_one():
    result = ap.solve(pg.ackley(9), algorithm=pg.de(10, ftol=0, xtol=0), seed=1, evaluations=10_000)
    assert 10_000 <= result.evaluations < 10_000 + 320


def edges_of(graph, **layout):
    sent = ap.solve(Sphere(), algorithm=Idle(), layout={"graph": graph, "size": 8} | layout, seed=1, evaluations=900)
    return sent.migrations.groupby(["source", "target"])["round"].nunique() / (sent.history["round"].max() - 1)


def test_migrants_follow_the_edges_of_any_graph_with_their_chances():
    graph = nx.DiGraph([("c", "a"), ("a", "b", {"weight": 0.25})])
    assert edges_of(graph).to_dict() == {(0, 1): 1, (1, 2): pytest.approx(0.25, abs=0.08)}
    assert edges_of(pg.free_form(nx.DiGraph([(0, 1, {"weight": 1.0})]))).to_dict() == {(0, 1): 1}
    assert set(edges_of(nx.path_graph, islands=3).index) == {(0, 1), (1, 0), (1, 2), (2, 1)}
    assert len(edges_of(pg.ring(), islands=5)) == 10
    shares = edges_of(pg.fully_connected(), islands=3, migration={"type": "p2p"})
    assert list(shares.groupby("target").sum()) == pytest.approx([1] * 3)
    assert list(shares) == pytest.approx([0.5] * 6, abs=0.1)


@pytest.mark.parametrize(("migration", "taken"), [({}, 16), ({"intake": 0.25}, 8), ({"intake": 3}, 3)])
def test_a_dense_graph_takes_over_no_island(migration, taken):
    layout = {"islands": 16, "graph": "fully-connected", "migration": migration}
    result = ap.solve(Sphere(), algorithm=Idle(), layout=layout, seed=1, evaluations=16 * 34)
    assert list(result.migrations.groupby("target")["taken"].agg(["size", "sum"]).max()) == [90, taken]
    assert list(result.history.query("round == 2")["migrants_taken"]) == [taken] * 16


def test_a_group_has_its_own_policies():
    groups = [{"migration": {"migrants": 0.5}}, {"migration": {"intake": 0}}, {"s_pol": pg.select_best(1)}]
    layout = {"groups": groups, "size": 20, "migration": {"migrants": 3}}
    sent = ap.solve(Sphere(), algorithm=Idle(), layout=layout, seed=1, evaluations=66).migrations
    assert list(sent.groupby("source").size() / 2) == [10, 3, 1]
    assert list(sent.groupby("target")["taken"].any()) == [True, False, True]


class Planting(Idle):
    def __init__(self):
        self.turns = 0

    def evolve(self, population):
        self.turns += 1
        if self.turns == 3:
            population.set_x(0, [0, 0, 0])
        return super().evolve(population)


@pytest.mark.parametrize("keys", [{}, {"migration": {"synchronous": False}}, {"scheduler": "pygmo"}])
def test_the_maker_of_an_answer_gets_the_credit_and_not_those_that_it_reaches(keys):
    groups = [{"islands": 3, "algorithm": Idle()}, {"algorithm": Planting()}]
    result = ap.solve(Sphere(), layout={"groups": groups} | keys, seed=1, evaluations=400)
    assert result.best.found_by == {"island": 3, "round": 2 if keys else 3, "algorithm": "Planting"}
    assert all(population.champion_f[0] == -3 for population in result.populations)
    assert result.migrations["taken"].sum() == result.history.groupby("island")["migrants_taken"].last().sum()


def test_a_flight_names_its_island_and_a_stored_run_gives_its_populations(tmp_path):
    result = ap.solve(
        "mariner10", algorithm="hgga", seed=1, evaluations=200_000, layout={"round_evaluations": 5000}, out=tmp_path
    )
    first = result.history.query("best_cost == @result.best.cost").iloc[0]
    assert result.best.found_by == {"island": first["island"], "round": first["round"], "algorithm": "hgga"}
    (population, *_) = ap.read_result(tmp_path).populations
    assert population.get_f()[0] == ap.load("mariner10").fitness(population.get_x()[0])


def test_an_island_of_the_users_takes_every_turn():
    turns = []

    class Counting:
        def run_evolve(self, algorithm, population):
            turns.append(None)
            return algorithm, algorithm.evolve(population)

    counted, plain = (
        ap.solve(Sphere(), algorithm=Shaking(), seed=1, evaluations=608, backend=one, workers=1)
        for one in (Counting(), "threads")
    )
    same(counted, plain)
    assert len(turns) == len(plain.history)


class Locked(Shaking):
    def __init__(self):
        self.lock = threading.Lock()

    def __deepcopy__(self, _):
        return self


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mission": object()}, "problem: object cannot be used as a pygmo problem"),
        ({"algorithm": pg.sade}, "algorithm: sade cannot be used.*construct an object"),
        ({"algorithm": Sphere()}, "algorithm: Sphere cannot be used.*evolve"),
        ({"algorithm": Locked(), "backend": "processes", "workers": 1}, "algorithm: Locked cannot reach a worker"),
        ({"backend": Sphere()}, "backend: Sphere cannot be used as a pygmo island"),
        ({"layout": {"r_pol": pg.select_best()}}, "r_pol: select_best cannot be used"),
        ({"layout": {"graph": Sphere()}}, "graph: Sphere cannot be used as a pygmo topology"),
        ({"layout": {"graph": nx.path_graph(3)}, "islands": 4}, "3 nodes, but there are 4 islands"),
        ({"layout": {"graph": nx.karate_club_graph()}}, "weight 4"),
        ({"layout": {"algorithm": pg.de(), "settings": {"gen": 3}}}, "settings: .* Give them to de itself"),
        ({"layout": {"migration": {"migrants": 0.01}}}, "0.01 of an island's 32 members is none"),
        ({"layout": {"groups": [{"migration": {"every": 2}}]}}, r"belongs under \[migration\]"),
        ({"mission": pg.zdt(1), "algorithm": "hgga"}, "hgga takes one objective"),
        ({"mission": pg.cec2006(1), "algorithm": "hgga"}, "hgga takes no constraints"),
    ],
)
def test_what_cannot_be_used_is_refused_by_name_and_leaves_no_folder(options, words, tmp_path):
    with pytest.raises(ap.InputError, match=words):
        ap.solve(**{"mission": Sphere(), "evaluations": 500, "out": tmp_path / "run"} | options)
    assert not (tmp_path / "run").exists()


def test_a_resume_needs_the_same_objects(tmp_path):
    ap.solve(Sphere(), algorithm=pg.de(2), seed=1, evaluations=2000, out=tmp_path)
    stored = json.loads((tmp_path / "run.json").read_text())
    for given, words in [
        ({}, "problem of your own, 'Sphere'"),
        ({"problem": Sphere()}, "de is an object of your own"),
        ({"problem": Sphere(0.01), "algorithm": pg.de(2)}, "no longer gives the stored fitness"),
        ({"problem": pg.ackley(3), "algorithm": pg.de(2)}, "other bounds"),
        ({"problem": Sphere(), "algorithm": pg.sade(2)}, "'sade' is not the run's"),
        ({"problem": Sphere(), "algorithm": pg.de(2), "layout": "torus"}, "layout: is not the run's"),
    ]:
        with pytest.raises(ap.InputError, match=words):
            ap.resume(tmp_path, evaluations=3000, **given)
    assert json.loads((tmp_path / "run.json").read_text()) == stored
    with pytest.raises(ap.InputError, match="no mission"):
        ap.verify(tmp_path)
    assert "x_2" in ap.report(tmp_path).read_text()


class Failing(Shaking):
    def evolve(self, population):
        return super().evolve(population) if self.step > 0.08 else self.divide_by_nothing()

    def divide_by_nothing(self):
        return 1 / 0


@pytest.mark.parametrize(
    ("backend", "scheduler"), [("threads", "rounds"), ("processes", "rounds"), ("threads", "pygmo")]
)
def test_an_error_arrives_with_its_traceback_and_the_checkpoint_is_whole(backend, scheduler, tmp_path):
    options = {"layout": {"scheduler": scheduler, "islands": 2}, "backend": backend, "evaluations": 5000}
    with pytest.raises(Exception, match="division by zero") as caught:
        ap.solve(Sphere(), algorithm=Failing(), out=tmp_path, **options)
    assert "in divide_by_nothing" in "".join(traceback.format_exception(caught.value))
    assert peek_checkpoint(tmp_path)["rounds"] >= 1


def test_a_layout_becomes_a_plain_archipelago_whose_result_every_function_takes(tmp_path):
    layout = {"groups": [{"islands": 2}, {"algorithm": pg.de(3), "r_pol": pg.fair_replace(2)}], "graph": "star"}
    islands = ap.make_archipelago(
        "mariner10", layout | {"migration": {"type": "p2p"}, "round_evaluations": 20_000}, seed=1
    )
    assert type(islands) is pg.archipelago
    assert islands.get_migration_type() == pg.migration_type.p2p
    assert sorted(islands.get_topology().to_networkx().edges) == [(0, 1), (0, 2), (1, 0), (2, 0)]
    assert [island.get_r_policy().is_(pg.fair_replace) for island in islands] == [False, False, True]
    islands.evolve(2)
    result = ap.result_of("mariner10", islands, out=tmp_path)
    assert result.best.cost == pytest.approx(4.2282, abs=1e-3)
    assert ap.verify(tmp_path).passed
    assert ap.report(tmp_path).exists()
    assert ap.export(result, tmp_path / "flight.csv").exists()
    assert ap.refine(result).best.cost == pytest.approx(result.best.cost, abs=0.05)
    assert ap.result_of(ap.load("mariner10"), [result.best.x]).best == result.best
    with pytest.raises(ap.InputError, match="no rows of 11"):
        ap.result_of("mariner10", [[1, 2]])


@pytest.mark.parametrize("backend", ["threads", "processes"])
def test_a_plain_archipelago_holds_the_users_algorithm_itself(backend):
    islands = ap.make_archipelago(pg.ackley(3), islands=2, algorithm=pg.sade(50), backend=backend, seed=1)
    assert len({island.get_algorithm().extract(pg.sade).get_seed() for island in islands}) == 2
    islands.evolve(2)
    result = ap.result_of(pg.ackley(3), islands)
    assert result.best.cost == min(islands.get_champions_f())[0] < 1e-3
