"""The `mga-low-thrust` search, for each of seeds 1 to 10: the time to a mass, or the mass after a time.

python experiments/electric_search.py [GOAL ...]
"""

import math
import statistics
import tomllib
from pathlib import Path

from studies import MISSIONS, each_time, goal_options

import archipelago as ap

JUPITER = tomllib.loads(ap.load("jupiter-electric").mission.text)
ONE_FLYBY = JUPITER | {"legs": {"max_years": 10}, "flybys": JUPITER["flybys"] | {"count": [0, 1]}}
# Name: the mission, the kg to reach, and the seconds allowed.
TARGETS: dict[str, tuple[str | dict, float, float]] = {
    "mars-jupiter-benchmark": ("mars-jupiter-benchmark", 16_010, 10),
    "jupiter-one-flyby": (ONE_FLYBY, 17_000, 30),
    "jupiter-electric": ("jupiter-electric", 17_550, 120),
    "jupiter-published": ("jupiter-electric", 17_601, 120),
    "dawn": ("dawn", 885, 120),
}
# No constant of the search was chosen on these.
HELD_OUT = {path.stem: path for path in sorted(MISSIONS.glob("electric-held-out/*.toml"))}
HELD_OUT_SECONDS = 15


def masses_of(results: list[ap.Result]) -> list[float]:
    return [result.best.figure[0] if result.solutions else 0.0 for result in results]


def row(goal: str, seeds: range, out: Path | None) -> str:
    mission, target, seconds = TARGETS.get(goal) or (HELD_OUT[goal], None, HELD_OUT_SECONDS)
    results = [
        ap.solve(mission, seed=seed, target=target, seconds=seconds, out=out and out / f"{goal}-{seed}")
        for seed in seeds
    ]
    masses = masses_of(results)
    best = f"{results[masses.index(max(masses))].best.label}, {max(masses):,.1f}" if max(masses) else "none"
    if target is None:
        near = sum(kg >= 0.99 * max(masses) > 0 for kg in masses)
        each = " ".join(f"{kg:.0f}" for kg in masses)
        return f"| `{goal}` | 99% of the best | {near} | {seconds} | {best} | {each} kg |"
    times = [result.seconds if result.stop == "target" else math.inf for result in results]
    reached = f"{sum(map(math.isfinite, times))} | {statistics.median(times):.1f}"
    return f"| `{goal}` | {target:,} | {reached} | {best} | {each_time(times)} s |"


if __name__ == "__main__":
    goals, seeds, out = goal_options(__doc__, TARGETS | HELD_OUT)
    print("| Goal | Target, kg | Runs that reach it | Median, s | Best, kg | Each seed |\n|---|---|---|---|---|---|")
    for name in goals:
        print(row(name, seeds, out), flush=True)
