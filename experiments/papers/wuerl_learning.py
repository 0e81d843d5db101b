"""Wuerl, Crain and Braden (2003): Lamarckian, Baldwinian and no learning, on the first row by thrust-coast-thrust.

The fitness is the GA's own: the propellant and the penalty for its miss. The mass is after the final shooting.
"""

import math
import statistics

import archipelago as ap
from experiments.papers.wuerl_table import mission_file
from experiments.studies import show, study

LAYOUT = """algorithm = "ga-nlp"
islands = 1
size = 50
round_evaluations = {evaluations}
settings = {{learning = "{learning}", steps = {steps}, update = "dfp", selection = "roulette", patience = 0}}
"""
WAYS = [("none", 0), ("baldwinian", 5), ("baldwinian", 15), ("lamarckian", 5), ("lamarckian", 15)]

with study(__doc__) as this:
    mission, layout, rows = mission_file(this.folder, 1, "thrust-coast-thrust"), this.folder / "layout.toml", []
    evaluations, seeds = this.scale(100_000, 3000), range(1, this.scale(10, 1) + 1)
    for learning, steps in WAYS:
        layout.write_text(LAYOUT.format(evaluations=evaluations, learning=learning, steps=steps))
        results = [ap.solve(mission, seed=seed, evaluations=evaluations, layout=layout) for seed in seeds]
        fitness = [result.history["best_fitness"].min() for result in results]
        masses = [result.best.final_mass_kg if result.solutions else -math.inf for result in results]
        figures = [f"{mass:.2f}".replace("-inf", "none") for mass in (max(masses), statistics.median(masses))]
        rows.append(
            [learning, steps, min(fitness), statistics.median(fitness), sum(map(math.isfinite, masses)), *figures]
        )
    heads = ["Learning", "Steps", "Least fitness", "Median", "Runs that close", "Most final mass, kg", "Median"]
    show(f"{evaluations:,} evaluations, seeds 1 to {seeds[-1]}", heads, rows)
