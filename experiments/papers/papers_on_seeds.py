"""The time that the papers' own algorithms take to give the papers' results, for each of seeds 1 to 10.

python -m experiments.papers.papers_on_seeds [GOAL ...]
"""

import math
import statistics
import tempfile
from collections.abc import Sequence
from pathlib import Path

import archipelago as ap
from archipelago.runs.progress import Progress
from experiments.benchmarks.time_to_front import beats
from experiments.papers.lee_fronts import DEADLINES, WAYS, by_method
from experiments.papers.wagner_wie_tables import TABLES
from experiments.studies import each_time, goal_options

LEAST_POINTS, FRONT_SECONDS, RANKING_SECONDS = 20, 60, (15, 30, 60, 120)
# The best that the four parameters of the direct method are known to give around Earth, in days and kg.
FOUR_PARAMETERS = [(1.578 * 1.03, 41.70), (2, 28.01), (5, 18.45), (10, 17.96), (30, 17.82)]
# For each problem and method: the points to beat, and the days that the slowest flight of the front must reach.
FRONTS = {
    ("earth-orbit-raising", "direct"): ([(days, 1.03 * kg) for days, kg in FOUR_PARAMETERS], 0),
    ("earth-orbit-raising", "indirect"): ([(1.578, math.inf)], 5),
    # By this method no flight of over 27.9 days saves anything.
    ("europa-dro", "direct"): ([(25, math.inf)], 27.5),
    ("europa-dro", "indirect"): ([(22.5, math.inf)], 28),
}
LEE = {f"{name}-{method}-{algorithm}": (name, method, algorithm) for name in DEADLINES for method, algorithm in WAYS}


def is_whole(front: Sequence[tuple[float, float]], name: str, method: str) -> bool:
    points, slowest = FRONTS[name, method]
    return len(front) >= LEAST_POINTS and beats(list(front), points) and front[-1][0] >= slowest


def seconds_to_front(goal: str, seed: int, out: Path) -> float:
    name, method, algorithm = LEE[goal]

    def stop_when_met(progress: Progress) -> None:
        # Some places of the running front are dropped at the end, as no better than their neighbours.
        if len(progress.front) >= LEAST_POINTS + 5 and is_whole(progress.front, name, method):
            raise KeyboardInterrupt

    mission = by_method(name, method)
    result = ap.solve(mission, seed=seed, seconds=FRONT_SECONDS, algorithm=algorithm, progress=stop_when_met, out=out)
    front = [(flight.days, flight.cost) for flight in result.solutions]
    return result.seconds if is_whole(front, name, method) else math.inf


def seconds_to_ranking(seed: int, out: Path) -> float:
    """Each of the ten best must be no more expensive than the paper's row of its rank."""
    for seconds in RANKING_SECONDS:
        if out.exists():
            result = ap.resume(out, seconds=seconds)
        else:
            result = ap.solve("galileo", seed=seed, seconds=seconds, algorithm="ga-nlp", out=out)
        costs = [flight.cost for flight in result.solutions] + [math.inf] * 10
        if all(cost <= paper for cost, paper in zip(costs, TABLES["galileo"].values(), strict=False)):
            return result.seconds
    return math.inf


def seconds_to(goal: str, seed: int, out: Path) -> float:
    return seconds_to_front(goal, seed, out) if goal in LEE else seconds_to_ranking(seed, out)


if __name__ == "__main__":
    goals, seeds, kept = goal_options(__doc__, ["galileo-ranking", *LEE])
    print("| Goal | Median, s | Each seed, s |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        (folder := kept or Path(scratch)).mkdir(parents=True, exist_ok=True)
        for goal in goals:
            times = [seconds_to(goal, seed, folder / f"{goal}-{seed}") for seed in seeds]
            print(f"| `{goal}` | {statistics.median(times):.1f} | {each_time(times)} |", flush=True)
