"""Doughty (2020), Table 4.10: hidden genes against nested search on Mariner 10, at equal evaluations."""

from experiments.studies import show, study, success

# The thesis's mean and least cost.
PAPER = {
    ("hgga", "natural"): (4.5770, 4.4235),
    ("hgga", "threshold"): (4.4993, 4.4031),
    ("nested", "natural"): (4.4231, 4.3953),
    ("nested", "threshold"): (4.4118, 4.3751),
}
# Its threshold of 17 km/s counts an arrival v∞ of about 10, which this mission does not charge.
SWEEP = """
mission = "mariner10"
algorithm = ["hgga", "nested"]
evaluations = {evaluations}
seeds = {seeds}
target = 4.375
islands = 1
size = 100
round_evaluations = 1000
[settings.hgga]
selection = ["natural", "threshold"]
threshold = 7
[settings.nested]
selection = ["natural", "threshold"]
threshold = 7
inner_generations = 30
"""

with study(__doc__) as this:
    rows = []
    for evaluations in (3000, this.scale(300_000, 10_000)):
        swept = this.sweep(f"mariner10-{evaluations}", SWEEP.format(evaluations=evaluations, seeds=this.scale(30, 2)))
        for cell in swept.summary_rows:
            kind = cell["algorithm"], cell["settings.selection"]
            ours = cell["median_cost"], cell["best_cost"], success(cell)
            rows.append([f"{evaluations:,}", *kind, "{:.3f}, {:.3f}".format(*PAPER[kind]), *ours])
    heads = ["Evaluations", "Algorithm", "Selection", "Thesis: mean, least", "Median", "Least", "At 4.375 or less"]
    show("Mariner 10", heads, rows)
