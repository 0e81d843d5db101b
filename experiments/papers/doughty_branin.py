"""Doughty (2020), Tables 4.2 and 4.4: five selections and two crossovers on Branin's function with a marker gene."""

import itertools
import statistics

import pygmo as pg

import archipelago as ap
from experiments.studies import show, study

SELECTIONS, CROSSOVERS = ("random", "natural", "threshold", "rank", "cost"), ("single-point", "multi-point")
# The thesis's mean cost by selection, with its single-point crossover: hidden genes, then nested.
PAPER = dict(
    zip(SELECTIONS, [(2.111, 0.4179), (0.4487, 0.398), (0.4058, 0.3979), (1.941, 0.4051), (2.578, 0.4232)], strict=True)
)
TABLE_4_1 = {"keep": 0.5, "crossover_chance": 0.7, "threshold": 0.75, "patience": 0}


def mean_cost(kind: type, seeds: int, **settings: object) -> str:
    populations = (pg.population(ap.Branin(marker=True), 100, seed=seed) for seed in range(1, seeds + 1))
    algorithm = pg.algorithm(kind(seed=1, **TABLE_4_1, **settings))
    return f"{statistics.mean(algorithm.evolve(population).champion_f[0] for population in populations):.4f}"


with study(__doc__) as this:
    rows, seeds = [], this.scale(30, 2)
    for selection, crossover in itertools.product(SELECTIONS, CROSSOVERS):
        way = {"selection": selection, "crossover": crossover}
        hidden = [
            mean_cost(ap.HiddenGeneGA, seeds, generations=30, mutation_chance=chance, **way) for chance in (0.3, None)
        ]
        nested = mean_cost(ap.NestedGA, seeds, evaluations=9000, inner_generations=30, mutation_chance=0.3, **way)
        paper = PAPER[selection] if crossover == CROSSOVERS[0] else ("", "")
        rows.append([selection, crossover, paper[0], *hidden, paper[1], nested])
    heads = [
        "Selection",
        "Crossover",
        "Hidden genes: thesis",
        "Ours",
        "Ours, default mutation",
        "Nested: thesis",
        "Ours",
    ]
    show(f"Branin: mean cost, where the minimum is {ap.Branin.minimum:.4f}", heads, rows)
