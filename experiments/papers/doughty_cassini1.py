"""Doughty (2020), chapter 5: what islands, graphs and migration buy the hidden-gene GA on Cassini1.

The thesis gives every island the same work, so more islands mean more evaluations. Here all cells have the same total.
"""

from experiments.studies import show, study, success

SWEEP = """
mission = "{mission}"
algorithm = "hgga"
evaluations = {evaluations}
seeds = {seeds}
target = {target}
layout = "ring"
round_evaluations = {turn}
{axes}
"""
# Title: the mission, the thesis's best, the column that varies, and the lines that vary it.
QUESTIONS = {
    "Islands, set 1": ("cassini1-set1", 5.48, "islands", "islands = [1, 6, 10]"),
    "Graphs, set 1": (
        "cassini1-set1",
        5.48,
        "graph.kind",
        'graph = ["unconnected", "chain", "ring", "fully-connected"]',
    ),
    "Rounds between migrations, set 1": ("cassini1-set1", 5.48, "migration.every", "migration.every = [1, 4, 8, 16]"),
    "Islands, set 2": ("cassini1-set2", 15.4, "islands", "islands = [3, 6, 10]"),
}

with study(__doc__) as this:
    size = {"evaluations": this.scale(1.6e6, 20_000), "turn": this.scale(5000, 100), "seeds": this.scale(20, 1)}
    rows = []
    for number, (title, (mission, target, column, axes)) in enumerate(QUESTIONS.items(), 1):
        for cell in this.sweep(
            f"cassini1-{number}", SWEEP.format(mission=mission, target=target, axes=axes, **size)
        ).summary_rows:
            rows.append([title, cell[column], cell["best_cost"], cell["median_cost"], cell["sequences"], success(cell)])
    show("Cassini1", ["Question", "Value", "Least", "Median", "Sequences", "At the thesis's best or less"], rows)
