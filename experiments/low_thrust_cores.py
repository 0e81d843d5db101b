"""On low thrust: the share of a run's CPU time that the kernels take, and how much faster two workers are than one."""

import statistics

from recording import kernel_seconds
from studies import show, study

import archipelago as ap

EVALUATIONS = {"mars-earth": 200_000, "dionysus": 40_000, "earth-orbit-raising": 30_000}

with study(__doc__) as this:
    rows = []
    for mission, full in EVALUATIONS.items():
        evaluations, seeds = this.scale(full, full / 10), range(1, this.scale(3, 1) + 1)
        whole, kernels = kernel_seconds(mission, seed=1, evaluations=evaluations)
        seconds = [
            [ap.solve(mission, seed=seed, evaluations=evaluations, workers=workers).seconds for workers in (1, 2)]
            for seed in seeds
        ]
        ratios, rate = [one / two for one, two in seconds], evaluations / statistics.median(two for _, two in seconds)
        share = f"{sum(kernels.values()) / whole:.0%}" if whole else "none"
        rows.append([f"`{mission}`", f"{rate:,.0f}", share, " ".join(f"{ratio:.2f}" for ratio in ratios)])
    show("`auto` on low thrust", ["Mission", "Evaluations a second", "In kernels", "Two workers against one"], rows)
