"""What the number of islands, their graph and their migration do for the default search, at equal evaluations.

The budget is one at which only some runs succeed, since with much more they all do, and with much less none.
"""

from experiments.studies import show, study, success

SWEEP = """
mission = "galileo"
evaluations = {evaluations}
seeds = {seeds}
target = 0.55
round_evaluations = 2048
{axes}
"""
# Title: the column that varies, and the lines that vary it.
QUESTIONS = {
    "Islands on a ring": ("islands", "islands = [2, 8, 32]"),
    "Graph of 16": ("graph.kind", 'islands = 16\ngraph = ["unconnected", "ring", "fully-connected"]'),
    "Rounds between migrations, on a ring of 8": ("migration.every", "islands = 8\nmigration.every = [4, 32]"),
}

with study(__doc__) as this:
    size, rows = {"evaluations": this.scale(400_000, 100_000), "seeds": this.scale(40, 1)}, []
    for number, (title, (column, axes)) in enumerate(QUESTIONS.items(), 1):
        for cell in this.sweep(f"choice-{number}", SWEEP.format(axes=axes, **size)).summary_rows:
            rows.append([title, cell[column], cell["median_cost"], success(cell)])
    show("Galileo", ["Question", "Value", "Median, km/s", "At 0.55 km/s or less"], rows)
