"""The `mga-low-thrust` search, for each of seeds 1 to 10: the time to a mass, or the mass after a time.

python -m experiments.benchmarks.electric_search [GOAL ...]
"""

import math
import statistics
import tempfile
import tomllib
from collections.abc import Iterable
from pathlib import Path

import archipelago as ap
from experiments.studies import MISSIONS, each_time, goal_options

JUPITER = tomllib.loads(ap.load("jupiter-electric").mission.text)
ONE_FLYBY = JUPITER | {"legs": {"max_years": 10}, "flybys": JUPITER["flybys"] | {"count": [0, 1]}}
# Name: the mission, the kg to reach, and the seconds allowed.
TARGETS: dict[str, tuple[str | dict, float, float]] = {
    "mars-jupiter-benchmark": ("mars-jupiter-benchmark", 16_010, 10),
    "jupiter-one-flyby": (ONE_FLYBY, 17_000, 30),
    "jupiter-electric": ("jupiter-electric", 17_550, 120),
    "jupiter-published": ("jupiter-electric", 17_601, 120),
    "dawn": ("dawn", 882, 120),
}
# No constant of the search was chosen on these.
HELD_OUT = {path.stem: path for path in sorted(MISSIONS.glob("electric-held-out/*.toml"))}
# Each run has the first. One that is then short of this share of the best goes on, up to the second.
FIRST_SECONDS, MOST_SECONDS, NEAR = 15, 60, 0.99


def mass_of(result: ap.Result) -> float:
    return result.best.figure[0] if result.solutions else 0.0


def best_of(results: Iterable[ap.Result]) -> str:
    best = max(results, key=mass_of)
    return f"{best.best.label}, {mass_of(best):,.1f}" if best.solutions else "none"


def target_row(goal: str, folders: dict[int, Path]) -> str:
    mission, target, seconds = TARGETS[goal]
    results = [ap.solve(mission, seed=seed, target=target, seconds=seconds, out=out) for seed, out in folders.items()]
    times = [result.seconds if result.stop == "target" else math.inf for result in results]
    reached = f"{sum(map(math.isfinite, times))} | {statistics.median(times):.1f}"
    return f"| `{goal}` | {target:,} | {reached} | {best_of(results)} | {each_time(times)} s |"


def held_out_row(goal: str, folders: dict[int, Path]) -> str:
    runs = {seed: ap.solve(HELD_OUT[goal], seed=seed, seconds=FIRST_SECONDS, out=out) for seed, out in folders.items()}
    spent: set[int] = set()
    while True:
        target = NEAR * max(map(mass_of, runs.values()))
        short = [seed for seed, run in runs.items() if mass_of(run) < target]
        if (seed := next((seed for seed in short if seed not in spent), None)) is None:
            break
        runs[seed] = ap.resume(folders[seed], seconds=MOST_SECONDS, target=target + 0.01)
        spent |= {seed} if runs[seed].stop != "target" else set()
    each, near = " ".join(f"{mass_of(run):.0f}" for run in runs.values()), (len(runs) - len(short)) * (target > 0)
    return f"| `{goal}` | 99% of the best | {near} | | {best_of(runs.values())} | {each} kg |"


if __name__ == "__main__":
    goals, seeds, out = goal_options(__doc__, TARGETS | HELD_OUT)
    print("| Goal | Target, kg | Runs that reach it | Median, s | Best, kg | Each seed |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in goals:
            kept = {seed: (out or Path(scratch)) / f"{name}-{seed}" for seed in seeds}
            print((target_row if name in TARGETS else held_out_row)(name, kept), flush=True)
