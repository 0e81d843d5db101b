"""How near to the best of all its runs a mission ends, with no limit given.

Nothing was tuned on the missions in missions/held-out.

python experiments/default_stop.py [MISSION ...]
"""

import statistics
from pathlib import Path

from studies import MISSIONS, goal_options

import archipelago as ap

FILES = {file.stem: file for file in sorted(MISSIONS.glob("held-out/*.toml"))}
NEAR = 1.01


def measure(name: str, seeds: range, out: Path | None) -> str:
    results = [ap.solve(FILES[name], seed=seed, out=out and out / f"{name}-{seed}") for seed in seeds]
    best = min((result.best for result in results), key=lambda solution: solution.cost)
    near = sum(result.best.cost <= NEAR * best.cost for result in results)
    seconds = statistics.median(result.seconds for result in results)
    costs = " ".join(f"{result.best.cost:.3f}" for result in results)
    starts = " ".join(f"{result.starts_at_best}/{result.independent_starts}" for result in results)
    return f"| `{name}` | {best.label}, {best.cost:.4f} | {near} | {seconds:.0f} | {costs} | {starts} |"


if __name__ == "__main__":
    names, seeds, out = goal_options(__doc__, FILES)
    print("| Mission | Best, km/s | Runs within 1% | Median, s | Each seed's cost | Starts that found it |")
    print("|---|---|---|---|---|---|")
    for mission in names:
        print(measure(mission, seeds, out), flush=True)
