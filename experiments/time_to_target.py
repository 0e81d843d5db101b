"""The time to reach a cost, for each of seeds 1 to 10.

python experiments/time_to_target.py [GOAL ...]
"""

import math
import statistics
from pathlib import Path

from studies import MISSIONS, each_time, goal_options

import archipelago as ap

# Name: the mission, the cost to reach in km/s, and the seconds allowed.
GOALS: dict[str, tuple[str | Path, float, float]] = {
    "galileo": ("galileo", 0.550, 60),
    "galileo-best": ("galileo", 0.4804, 30),
    "galileo-vee": (MISSIONS / "galileo-vee.toml", 0.563, 60),
    "mariner10": ("mariner10", 4.229, 10),
    "cassini1": ("cassini1", 4.955, 20),
    "cassini1-set1": ("cassini1-set1", 4.955, 60),
    "cassini1-set2": ("cassini1-set2", 4.955, 60),
    "cassini1-free": ("cassini1-free", 2.187, 120),
    "cassini": ("cassini", 1.0, 60),
    "saturn-vilm": ("saturn-vilm", 2.9, 60),
    "messenger-full": ("messenger-full", 1.968, 600),
    "mariner10-hgga": ("mariner10", 4.375, 20),
    "mariner10-nested": ("mariner10", 4.375, 20),
    "cassini1-set1-hgga": ("cassini1-set1", 5.48, 60),
    "cassini1-set2-hgga": ("cassini1-set2", 15.4, 60),
    "galileo-ga-nlp": ("galileo", 0.60, 120),
    "saturn-vilm-adaptive-crowding": ("saturn-vilm", 10.018, 60),
}
# The goals that are not for the default search.
OPTIONS = {
    "mariner10-hgga": {"algorithm": "hgga"},
    "mariner10-nested": {"algorithm": "nested"},
    "cassini1-set1-hgga": {"algorithm": "hgga", "layout": "ring"},
    "cassini1-set2-hgga": {"algorithm": "hgga", "layout": "ring"},
    "galileo-ga-nlp": {"algorithm": "ga-nlp"},
    "saturn-vilm-adaptive-crowding": {"algorithm": "adaptive-crowding"},
}


def measure(goal: str, seeds: range, out: Path | None) -> str:
    mission, target, seconds = GOALS[goal]
    results = [
        ap.solve(
            mission,
            seed=seed,
            target=target,
            seconds=seconds,
            out=out and out / f"{goal}-{seed}",
            **OPTIONS.get(goal, {}),
        )
        for seed in seeds
    ]
    times = [result.seconds if result.solutions and result.best.cost <= target else math.inf for result in results]
    best = min((result.best.cost for result in results if result.solutions), default=math.inf)
    millions = statistics.median(result.evaluations for result in results) / 1e6
    return (
        f"| `{goal}` | {target:g} | {statistics.median(times):.1f} | {millions:.1f} | {each_time(times)} | {best:.4f} |"
    )


if __name__ == "__main__":
    goals, seeds, out = goal_options(__doc__, GOALS)
    print("| Goal | Target, km/s | Median, s | Median evaluations, millions | Each seed, s | Best, km/s |")
    print("|---|---|---|---|---|---|")
    for name in goals:
        print(measure(name, seeds, out), flush=True)
