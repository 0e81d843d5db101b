"""The time to reach a cost, for each of seeds 1 to 10.

python -m experiments.benchmarks.time_to_target [GOAL ...]
"""

import math
import statistics
from pathlib import Path

import archipelago as ap
from experiments.studies import MISSIONS, each_time, goal_parser

# Name: the mission, the cost to reach in km/s or the mass in kg, and the seconds allowed.
GOALS: dict[str, tuple[str | Path, float, float]] = {
    "galileo": ("galileo", 0.550, 60),
    "galileo-vee": (MISSIONS / "galileo-vee.toml", 0.563, 60),
    "mariner10": ("mariner10", 4.229, 10),
    "cassini1": ("cassini1", 4.955, 20),
    "cassini1-free": ("cassini1-free", 2.187, 120),
    "cassini": ("cassini", 1.0, 60),
    "saturn-vilm": ("saturn-vilm", 2.9, 60),
    "messenger-full": ("messenger-full", 1.959, 60),
    "mars-round-trip": ("mars-round-trip", 5.895, 2),
    "uranus-orbiter": ("uranus-orbiter", 6255, 20),
    "lucy": ("lucy", 1.53, 60),
    "parker": ("parker", 0.1, 60),
    "tandem": ("tandem", 1575.7, 60),
    "mars-earth": ("mars-earth", 83.07, 60),
    "earth-mars-benchmark": ("earth-mars-benchmark", 396.165, 60),
    "dionysus": ("dionysus", 1282, 60),
    "dawn": ("dawn", 882, 60),
    "jupiter-electric": ("jupiter-electric", 17_550, 60),
    "bepicolombo": (MISSIONS / "bepicolombo.toml", 3890, 60),
    "mariner10-hgga": ("mariner10", 4.375, 20),
    "mariner10-nested": ("mariner10", 4.375, 20),
    "cassini1-set1-hgga": ("cassini1-set1", 5.48, 60),
    "cassini1-set2-hgga": ("cassini1-set2", 15.4, 60),
    "galileo-ga-nlp": ("galileo", 0.60, 120),
    "cassini-ga-nlp": ("cassini", 1.051, 120),
    "saturn-vilm-adaptive-crowding": ("saturn-vilm", 10.018, 60),
}
# The goals that are not for the default search.
OPTIONS = {
    "mariner10-hgga": {"algorithm": "hgga"},
    "mariner10-nested": {"algorithm": "nested"},
    "cassini1-set1-hgga": {"algorithm": "hgga", "layout": "ring"},
    "cassini1-set2-hgga": {"algorithm": "hgga", "layout": "ring"},
    "galileo-ga-nlp": {"algorithm": "ga-nlp"},
    "cassini-ga-nlp": {"algorithm": "ga-nlp"},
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
    times = [result.seconds if result.stop == "target" else math.inf for result in results]
    found = [result.best for result in results if result.solutions]
    best = min(found, key=lambda flight: flight.merit).figure[0] if found else math.inf
    millions = statistics.median(result.evaluations for result in results) / 1e6
    reached = f"{statistics.median(times):.2f} | {sum(map(math.isfinite, times))} | {millions:.1f}"
    return f"| `{goal}` | {target:g} | {reached} | {each_time(times)} | {best:.4f} |"


if __name__ == "__main__":
    given = goal_parser(__doc__, GOALS, [goal for goal in GOALS if goal not in OPTIONS]).parse_args()
    print("| Goal | Target | Median, s | Runs that reach it | Median evaluations, millions | Each seed, s | Best |")
    print("|---|---|---|---|---|---|---|")
    for name in given.goals:
        print(measure(name, range(1, given.seeds + 1), given.out), flush=True)
