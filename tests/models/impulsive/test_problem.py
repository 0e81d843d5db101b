import copy
import itertools
import math
import pickle

import numpy as np
import pygmo as pg
import pytest
from support import gtop_rows, random_chromosomes

import archipelago as ap
from archipelago.interfaces import COST, EXCESS, FAMILY, NO_ANSWER, PENALTY, SCORE_ROWS, TERM_ROWS, VIOLATION, scores_of
from archipelago.missions.catalogue import read_mission
from archipelago.missions.shipped import catalogue
from archipelago.models.itinerary.changes import NEW_BEGINNING, NEW_END, SHIFT

every_mission = pytest.mark.parametrize("name", catalogue())
IMPULSIVE = [name for name in catalogue() if read_mission(name).evaluation_weight == 1]


def legs_of(name):
    """A tour leaves its legs to another problem."""
    return getattr(problem := ap.load(name), "flights", problem)


@every_mission
def test_one_chromosome_costs_the_same_alone_in_a_batch_and_decoded(name):
    problem = ap.load(name)
    chromosomes = random_chromosomes(problem, 301 if name in IMPULSIVE else 19)
    batch = problem.batch_fitness(chromosomes.ravel()).reshape(len(chromosomes), -1)
    np.testing.assert_array_equal(batch, [problem.fitness(x) for x in chromosomes])
    for fitness, trajectory in zip(batch[:, 0], map(problem.decode, chromosomes), strict=True):
        assert (
            fitness == pytest.approx(trajectory.merit, rel=1e-15) if trajectory.feasible else fitness >= trajectory.cost
        )
        assert problem.fitness(trajectory.x)[0] == fitness


@every_mission
def test_no_chromosome_gives_nan(name):
    problem, generator = ap.load(name), np.random.default_rng(0)
    chromosomes = random_chromosomes(problem, count := 50_000 if name in IMPULSIVE else 400)
    wild = generator.choice([np.nan, np.inf, -np.inf, 1e300, -1e300, 0.0, 5e-324], chromosomes.shape)
    chromosomes = np.where(generator.random(chromosomes.shape) < generator.random((count, 1)), wild, chromosomes)
    assert np.isfinite(problem.batch_fitness(chromosomes)).all()
    assert all(np.isfinite(problem.decode(x).cost) for x in chromosomes[: 100 if name in IMPULSIVE else 8])


@pytest.mark.parametrize("name", IMPULSIVE)
def test_changes_keep_genes_in_bounds_and_integers_whole(name):
    problem = legs_of(name)
    low, high = problem.get_bounds()
    parents = np.array([problem.decode(x).x for x in random_chromosomes(problem, 400)]).reshape(100, 4, -1)
    parents[:10] = np.nan
    children = np.full((100, 20, len(low)), np.nan)
    scores, _ = problem.vary(np.arange(100) % len(problem.change_shares), parents, children, np.array([1], np.uint64))
    np.testing.assert_allclose(problem.fitness_of(scores), problem.batch_fitness(children.reshape(2000, -1)), rtol=1e-9)
    assert ((low <= children) & (children <= high)).all()
    assert not (children[..., len(low) - problem.get_nix() :] % 1).any()


def test_pickled_problem_is_small_and_gives_the_same_costs():
    problem = ap.load("galileo")
    data, chromosomes = pickle.dumps(problem), random_chromosomes(problem, 50)
    assert len(data) < 50_000
    assert copy.deepcopy(problem) is problem
    np.testing.assert_array_equal(pickle.loads(data).batch_fitness(chromosomes), problem.batch_fitness(chromosomes))


@pytest.mark.parametrize("x", [[], [1.0] * 5, [[1.0] * 5] * 6])
def test_chromosome_of_the_wrong_length_is_refused(x):
    with pytest.raises(ValueError, match="has 6 genes"):
        ap.load("cassini1").fitness(x)


@pytest.mark.parametrize("algorithm", [pg.sade, pg.xnes, pg.sga, pg.pso_gen])
def test_pygmos_algorithms_improve_a_hidden_gene_population(algorithm):
    population = pg.population(ap.load("mariner10"), 30, seed=1)
    evolved = pg.algorithm(algorithm(gen=40, seed=1)).evolve(population)
    assert evolved.champion_f[0] < population.champion_f[0]


def test_evolves_on_pygmos_process_island():
    island = pg.island(
        algo=pg.de(gen=5, seed=1), prob=ap.load("cassini1"), size=20, udi=pg.mp_island(use_pool=False), seed=1
    )
    island.evolve()
    island.wait_check()
    assert island.get_population().problem.get_fevals() == 120


# The burn of a capture on the way has no corner, so it is in no term.
@pytest.mark.parametrize("name", [name for name in IMPULSIVE if name != "mars-round-trip"])
def test_terms_add_up_to_the_cost_and_change_no_score(name):
    problem = legs_of(name)
    chromosomes, most = random_chromosomes(problem, 500), problem.term_counts.max()
    problem.score(chromosomes, plain := np.empty((SCORE_ROWS, 500)))
    problem.score(chromosomes, scores := np.zeros((SCORE_ROWS + TERM_ROWS * most, 500)))
    np.testing.assert_array_equal(scores[:SCORE_ROWS], plain)
    flies = plain[COST] < NO_ANSWER
    terms = scores[SCORE_ROWS:, flies].reshape(most, TERM_ROWS, -1)
    costs = (np.linalg.norm(terms[:, :EXCESS], axis=1) + np.maximum(terms[:, EXCESS], 0)).sum(axis=0)
    # A capture keeps some of its speed, which is the same for all.
    assert np.ptp(costs - plain[COST, flies]) < 1e-6
    assert (np.maximum(terms[:, VIOLATION], 0).sum(axis=0) <= plain[PENALTY, flies] * (1 + 1e-9) + 1e-6).all()


def test_a_shift_keeps_each_planet_where_it_was_on_its_orbit():
    problem = ap.load("messenger-full")
    parent = gtop_rows("messenger-full")[1][:1]
    children = np.empty((40, 1, parent.shape[1]))
    problem.vary(np.full(40, SHIFT), np.tile(parent, (40, 2, 1)), children, np.array([1], np.uint64))
    before, *others = ([event for event in problem.decode(x).events if event.body] for x in [*parent, *children[:, 0]])
    moves_km = [[math.dist(a.position_km, b.position_km) for a, b in zip(before, one, strict=True)] for one in others]
    assert np.max(moves_km) < 1e5
    assert len({round(events[-1].mjd2000) for events in others}) > 3


@pytest.mark.parametrize("change", [NEW_BEGINNING, NEW_END])
def test_a_change_can_keep_every_leg_and_make_a_flyby_of_an_end(change, tmp_path):
    (file := tmp_path / "venus.toml").write_text("""
        launch = {window = [2030-01-01, 2035-01-01]}
        flybys = {count = [1, 2], bodies = ["earth", "venus"]}
        legs = {days = [50, 700]}
        arrival = {body = "venus", kind = "flyby"}
    """)
    problem = ap.load(file)
    parent = next(
        flight
        for flight in map(problem.decode, random_chromosomes(problem, 200))
        if len(flight.events) == 3 and flight.events[0].mjd2000 > 11_700
    )
    children = np.empty((400, 1, len(parent.x)))
    problem.vary(np.full(400, change), np.tile(parent.x, (400, 2, 1)), children, np.array([1], np.uint64))
    longer = [flight.events for flight in map(problem.decode, children[:, 0]) if len(flight.events) == 4]
    kept = [events[1:] if change == NEW_BEGINNING else events[:3] for events in longer]
    # Only the date at the join is nudged.
    keeps_all = [
        all(
            new.body == old.body and abs(new.mjd2000 - old.mjd2000) < 14
            for new, old in zip(events, parent.events, strict=True)
        )
        for events in kept
    ]
    assert np.mean(keeps_all) > 0.1


@pytest.mark.parametrize("model", ["mga", "mga-dsm"])
def test_each_sequence_is_a_family_of_its_own_with_many_slots(model):
    flybys = {"count": 5, "bodies": ["mercury", "venus", "earth", "mars"]}
    arrival = {"body": "saturn", "kind": "flyby", "flybys": {"count": [0, 9]}}
    stops = [{"body": "jupiter", "kind": "flyby"}]
    problem = ap.load(
        {"model": model, "launch": {"window": "2030-01-01"}, "flybys": flybys, "stops": stops, "arrival": arrival}
    )
    rows = np.tile(problem.get_bounds()[0], (1024, 1))
    genes = [problem.gene_names.index(f"stop_1_flyby_{number}_body") for number in range(1, 6)]
    rows[:, genes] = list(itertools.product(range(4), repeat=5))
    assert len(set(scores_of(problem, rows)[FAMILY].round(11))) == 1024
