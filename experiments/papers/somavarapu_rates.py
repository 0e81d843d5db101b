"""Somavarapu (2017), section 6.4: adaptive against fixed rates, with and without crowding, on the way to Saturn.

One population of 280, as in the thesis, for its 534 generations and for ten times as many.
"""

from experiments.studies import show, study, success

SWEEP = """
mission = "saturn-vilm"
algorithm = "adaptive-crowding"
evaluations = {evaluations}
seeds = {seeds}
target = 10.018
islands = 1
size = 280
round_evaluations = 14000
[settings.adaptive-crowding]
adaptive = [true, false]
crowding = [true, false]
"""

with study(__doc__) as this:
    rows = []
    for generations in (10,) if this.is_quick else (534, 5340):
        swept = this.sweep(
            f"saturn-{generations}", SWEEP.format(evaluations=280 * generations, seeds=this.scale(20, 1))
        )
        for cell in swept.summary_rows:
            way = "adaptive" if cell["settings.adaptive"] else "fixed", "yes" if cell["settings.crowding"] else "no"
            rows.append([generations, *way, cell["best_cost"], cell["median_cost"], success(cell)])
    show("Saturn", ["Generations", "Rates", "Crowding", "Least", "Median", "At 10.018 or less"], rows)
