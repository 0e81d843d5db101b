import pickle

import numpy as np
import pygmo as pg
import pytest
from support import saved

import archipelago as ap
from archipelago.algorithms.genetic.crowding import share_of_full_chance
from archipelago.algorithms.genetic.selection import rank

KINDS = [ap.HiddenGeneGA, ap.NestedGA, ap.AdaptiveCrowdingGA, ap.HybridGA]
each_kind = pytest.mark.parametrize("kind", KINDS)


class Recorded:
    """Three real genes, one of them fixed, and two integers. The least cost is −3."""

    def __init__(self, hole=None):
        self.seen, self.hole = [], hole

    def fitness(self, x):
        return self.batch_fitness(x)

    def batch_fitness(self, chromosomes):
        rows = np.reshape(chromosomes, (-1, 5))
        self.seen.extend(rows.copy())
        costs = ((rows - [0.25, 2, 7, -1, 4]) ** 2).sum(axis=1) - 3
        return costs if self.hole is None else np.where(rows[:, 0] < 0, self.hole, costs)

    def get_bounds(self):
        return [-1, -5, 7, -2, 0], [1, 2, 7, 0, 4]

    def get_nix(self):
        return 2

    def __deepcopy__(self, _):
        return self


def evolved(algorithm, problem, size=24, seed=1):
    return pg.algorithm(algorithm).evolve(pg.population(problem, size, seed=seed))


def small(kind, **settings):
    return kind(seed=1, **({"inner_size": 20, "inner_generations": 20} if kind is ap.NestedGA else {}) | settings)


@each_kind
@pytest.mark.parametrize("hole", [None, np.inf, np.nan])
def test_finds_a_mixed_optimum_with_legal_genes_and_counts_every_evaluation(kind, hole):
    problem = Recorded(hole)
    population = evolved(small(kind, evaluations=8001), problem)
    seen, (low, high) = np.array(problem.seen), problem.get_bounds()
    assert len(seen) == population.problem.get_fevals() == 24 + 8001
    assert np.all((low <= seen) & (seen <= high))
    assert np.all(seen[:, 3:] % 1 == 0)
    assert np.nanmin(population.get_f()) == pytest.approx(-3, abs=0.01)
    held = population.get_f()[:, 0]
    assert np.array_equal(held[np.isfinite(held)], problem.batch_fitness(population.get_x())[np.isfinite(held)])


@pytest.mark.parametrize("selection", ["random", "natural", "threshold", "rank", "cost"])
@pytest.mark.parametrize("crossover", ["single-point", "multi-point"])
@pytest.mark.parametrize("encoding", ["binary", "gray", "real"])
def test_every_way_to_breed_nears_branins_minimum(selection, crossover, encoding):
    algorithm = ap.HiddenGeneGA(selection=selection, crossover=crossover, encoding=encoding, evaluations=9000, seed=1)
    assert evolved(algorithm, ap.Branin(marker=True), 100).champion_f[0] == pytest.approx(0.397887, abs=0.05)


def test_crossover_alone_makes_no_new_bit():
    problem = Recorded()
    population = pg.population(problem)
    for first in [-1, 1] * 4:
        population.push_back([first, -5, 7, -2, 0])
    pg.algorithm(
        ap.HiddenGeneGA(bits=3, mutation_chance=0, keep=0.9, generations=1, crossover_chance=1, seed=2)
    ).evolve(population)
    codes = (np.array(problem.seen)[:, 0] + 1) * 3.5
    assert set(np.round(codes, 9)) <= {0b000, 0b001, 0b011, 0b111, 0b110, 0b100}


def test_hidden_genes_are_mutated_too(mariner_result):
    problem = ap.load("mariner10")
    population, hidden = pg.population(problem), problem.gene_names.index("leg_2_days")
    for _ in range(40):
        population.push_back(mariner_result.best.x)
    after = pg.algorithm(ap.HiddenGeneGA(seed=1, generations=20)).evolve(population).get_x()
    one_flyby = after[after[:, problem.gene_names.index("extra_flybys")] == 1]
    assert len(set(one_flyby[:, hidden])) > 3


def test_nested_solves_each_of_the_fifteen_sequences_once():
    problem = Recorded()
    algorithm = pg.algorithm(
        ap.NestedGA(inner_size=10, inner_generations=3, evaluations=50, mutation_chance=0.4, seed=1)
    )
    population = pg.population(problem, 30, seed=1)
    for _ in range(60):
        population = algorithm.evolve(population)
    begun = algorithm.extract(ap.NestedGA).state()["memory"]["own"]["keys"]
    assert len(begun) == len(np.unique(begun, axis=0)) == 15
    # Each stretch of evaluations stays with one sequence.
    assert np.any(np.diff(np.array(problem.seen)[30:, 3:], axis=0), axis=1).sum() < 3000 / 20


def test_nested_takes_hidden_genes_for_the_same_sequence():
    algorithm = pg.algorithm(ap.NestedGA(inner_size=10, inner_generations=1, evaluations=30_000, seed=1))
    algorithm.evolve(pg.population(ap.load("cassini1-set1"), 40, seed=1))
    # Two fixed flybys, then none, one or two more from four planets.
    assert 15 <= len(algorithm.extract(ap.NestedGA).state()["memory"]["own"]["keys"]) <= 1 + 4 + 16


@pytest.mark.parametrize("seed", range(1, 6))
def test_crowding_holds_all_three_of_branins_minima(seed):
    def minima_held(crowding):
        members = evolved(
            ap.AdaptiveCrowdingGA(crowding=crowding, evaluations=20_000, seed=seed), ap.Branin(), 60, seed
        ).get_x()
        return sum(np.linalg.norm(members - minimum, axis=1).min() < 0.02 for minimum in ap.Branin.minima)

    assert minima_held(True) == 3 > minima_held(False)


def test_branin_has_its_published_minima():
    assert ap.Branin().batch_fitness(ap.Branin.minima) == pytest.approx(0.397887, abs=1e-6)
    assert ap.Branin(marker=True).fitness([3, 9, 1]) == ap.Branin().fitness([0, 9])


@pytest.mark.parametrize(
    ("cost", "mean", "share"), [(2, 6, 0), (3, 6, 0.25), (7, 6, 1), (np.inf, 6, 1), (2, 2, 1), (3, np.inf, 1)]
)
def test_adaptive_rates_follow_equations_4_5_to_4_8(cost, mean, share):
    assert share_of_full_chance.py_func(cost, 2, mean) == share


@pytest.mark.parametrize("size", [1, 2, 3, 8, 17, 100])
def test_ranking_is_a_stable_sort(size):
    costs, order = np.random.default_rng(size).choice([1, 2, 3, np.inf], size), np.zeros(2 * size, np.int64)
    rank.py_func(costs, order)
    assert list(order[:size]) == list(np.argsort(costs, kind="stable"))


@pytest.mark.parametrize("update", ["bfgs", "dfp"])
def test_learning_reaches_the_bottom_of_rosenbrocks_valley(update):
    def least(learning):
        return evolved(
            ap.HybridGA(learning=learning, update=update, evaluations=20_000, seed=1), pg.rosenbrock(4), 12
        ).champion_f[0]

    assert least("lamarckian") < 1e-5 < 0.01 < least("none")


def test_baldwinian_members_keep_their_genes_but_the_best_that_was_learnt_is_shown():
    costs = evolved(ap.HybridGA(learning="baldwinian", generations=2, seed=1), ap.Branin()).get_f()[:, 0]
    assert costs.min() == pytest.approx(0.397887, abs=1e-5)
    assert np.median(costs) > 1


@each_kind
def test_state_survives_a_pickle_and_one_seed_gives_one_log(kind, capsys):
    def run(carry):
        algorithm, population = (
            pg.algorithm(small(kind, evaluations=7000)),
            pg.population(ap.load("cassini1-set2"), 8, seed=1),
        )
        algorithm.set_verbosity(2)
        for _ in range(3):
            algorithm = carry(algorithm)
            population = algorithm.evolve(population)
        return population.get_x().tolist(), algorithm.extract(kind).get_log()

    members, log = run(lambda algorithm: algorithm)
    assert (members, log) == run(lambda algorithm: pickle.loads(pickle.dumps(algorithm)))
    assert log[-1][1] == 8 + 21_000
    assert "Fevals:" in capsys.readouterr().out


@each_kind
def test_a_migrant_is_kept_and_another_problem_starts_afresh(kind):
    algorithm = pg.algorithm(small(kind, evaluations=333))
    population = algorithm.evolve(pg.population(Recorded(), 12, seed=1))
    population.set_x(population.worst_idx(), [0.25, 2, 7, -1, 4])
    assert algorithm.evolve(algorithm.evolve(population)).get_f().min() == -3
    assert algorithm.evolve(pg.population(pg.rosenbrock(5), 12, seed=1)).get_f().min() >= 0


@each_kind
@pytest.mark.parametrize(
    ("problem", "size", "cause"),
    [
        (pg.zdt(1), 8, "several objectives"),
        (pg.hock_schittkowski_71(), 8, "constraints"),
        (pg.ackley(2), 3, "at least 4"),
    ],
)
def test_refuses_with_a_sentence(kind, problem, size, cause):
    with pytest.raises(ValueError, match=cause):
        evolved(kind(seed=1), problem, size)


@pytest.mark.parametrize("settings", [{"selection": "best"}, {"keep": 2}, {"bits": 0}, {"mutation_chance": "high"}])
def test_a_bad_setting_is_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        ap.NestedGA(**settings)


def test_a_mixed_run_is_the_same_after_a_checkpoint(tmp_path):
    groups = "".join(
        f'[[groups]]\nalgorithm = "{name}"\n' for name in ("hgga", "nested", "adaptive-crowding", "ga-nlp")
    )
    options = {"seed": 1, "layout": saved(tmp_path, f"round_evaluations = 3001\n{groups}", "layout.toml")}
    whole = ap.solve("mariner10", evaluations=200_000, **options)
    ap.solve("mariner10", evaluations=70_000, out=tmp_path / "run", **options)
    resumed = ap.resume(tmp_path / "run", evaluations=200_000, backend="processes", workers=1)
    assert resumed.solutions == whole.solutions
    assert whole.best.cost < 4.375
    assert whole.history.groupby("island")["migrants_taken"].max().min() > 0


def test_ga_nlp_leaves_a_sequence_that_it_has_solved():
    def winners(repeats):
        algorithm = pg.algorithm(ap.HybridGA(repeats=repeats, patience=2, steps=10, evaluations=300_000, seed=1))
        algorithm.evolve(pg.population(ap.load("galileo"), 12, seed=1))
        families, costs = algorithm.extract(ap.HybridGA).state()["memory"]["own"]["winners"][:0:-1].T
        return families[np.isfinite(costs)], costs[np.isfinite(costs)]

    for repeats in (0, 1):
        families, costs = winners(repeats)
        only_gain = all((np.diff(costs[families == family]) < 0).all() for family in families)
        assert len(families) > 5
        assert only_gain == bool(repeats)


def test_ga_nlps_second_step_keeps_the_sequence_and_about_the_dates_of_its_first():
    problem = ap.load("cassini")
    algorithm = pg.algorithm(ap.HybridGA(patience=2, steps=5, generations=1, seed=1))
    population, state = pg.population(problem, 12, seed=1), {"step": 0}
    while state["step"] != 2:
        population = algorithm.evolve(population)
        state = algorithm.extract(ap.HybridGA).state()["memory"]["two_steps"]
    chosen, (low, high) = problem.low_fidelity.decode(state["own"]["leaders"][1]), state["bounds"]
    assert problem.decode(low).sequence == problem.decode(high).sequence == chosen.sequence
    assert chosen.x[0] - 60 < low[0] <= chosen.x[0] <= high[0] < chosen.x[0] + 60
