"""The time to reach a final mass on low thrust, or a front of a given quality, for each of seeds 1 to 10.

python -m experiments.benchmarks.time_to_front [GOAL ...]
"""

import math
import statistics
import tempfile
from pathlib import Path

import archipelago as ap
from archipelago.runs.progress import Progress
from experiments.papers.wuerl_table import BEST_KNOWN, ROWS, mission_file
from experiments.studies import each_time, goal_options

# Name: the seconds allowed, and the points to beat, each as days of flight and a cost.
GOALS: dict[str, tuple[float, list[tuple[float, float]]]] = {
    "earth-mars-benchmark": (60, [(math.inf, 1000 - 603.835)]),
    **{f"wuerl-{row}": (60, [(math.inf, ROWS[row][0] - 0.999 * mass)]) for row, mass in BEST_KNOWN.items()},
    "dionysus": (60, [(math.inf, 4000 - 2718)]),
    "earth-orbit-raising": (60, [(1.42, math.inf), (2, 23.36), (5, 18.41), (10, 17.76), (30, 17.54)]),
    "europa-dro": (180, [(22.5, math.inf)]),
    "galileo-front": (120, [(math.inf, 0.550)]),
}


def file_of(goal: str, folder: Path) -> str | Path:
    if goal.startswith("wuerl-"):
        return mission_file(folder, int(goal.removeprefix("wuerl-")))
    if goal.endswith("-front"):
        text = ap.load(goal.removesuffix("-front")).mission.text
        (file := folder / f"{goal}.toml").write_text(f'objectives = ["dv", "time"]\n{text}')
        return file
    return goal


def beats(found: list[tuple[float, float]], points: list[tuple[float, float]]) -> bool:
    return all(any(days <= most_days and cost <= most for days, cost in found) for most_days, most in points)


def seconds_to(goal: str, seed: int, folder: Path) -> float:
    seconds, points = GOALS[goal]

    def stop_when_met(progress: Progress) -> None:
        if progress.best and beats([*progress.front, (progress.best.days, progress.best.cost)], points):
            raise KeyboardInterrupt

    out = folder / f"{goal}-{seed}"
    result = ap.solve(file_of(goal, folder), seed=seed, seconds=seconds, progress=stop_when_met, out=out)
    return result.seconds if beats([(one.days, one.cost) for one in result.solutions], points) else math.inf


if __name__ == "__main__":
    goals, seeds, out = goal_options(__doc__, GOALS)
    print("| Goal | Median, s | Each seed, s |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        (kept := out or Path(scratch)).mkdir(parents=True, exist_ok=True)
        for name in goals:
            times = [seconds_to(name, seed, kept) for seed in seeds]
            print(f"| `{name}` | {statistics.median(times):.1f} | {each_time(times)} |", flush=True)
