"""How near to the best of all its runs a mission ends with no limit given, and how far "settled" can be trusted.

The best also counts a run with another seed that is ten times as long. Nothing was tuned on the drawn missions.
It takes hours. With `--out` it can be stopped, and goes on from the runs that it finds there.

python -m experiments.benchmarks.default_stop [MISSION ...]
"""

import statistics
from pathlib import Path
from typing import Any, NamedTuple

import archipelago as ap
from archipelago.results.result import RESULT_FILE, is_settled
from experiments.benchmarks.drawn_missions import HELD_OUT_SEED, drawn_missions
from experiments.studies import MISSIONS, each_time, goal_parser

DRAWN = drawn_missions(HELD_OUT_SEED)
NAMED: dict[str, Any] = {"galileo": "galileo"} | {file.stem: file for file in sorted(MISSIONS.glob("held-out/*.toml"))}
NEAR = 1.01


class Ending(NamedTuple):
    is_near: bool
    is_settled: bool
    seconds: float
    evaluations: int


def measure(name: str, seeds: range, times_longer: float, out: Path | None) -> list[Ending]:
    def solved(seed: int, evaluations: int | None = None) -> ap.Result:
        folder = out and out / f"{name}-{seed}"
        if folder and (folder / RESULT_FILE).exists():
            return ap.read_result(folder)
        if folder and folder.exists():
            return ap.resume(folder)
        return ap.solve((DRAWN | NAMED)[name], seed=seed, evaluations=evaluations, out=folder)

    results = [solved(seed) for seed in seeds]
    evaluations = int(times_longer * statistics.median(result.evaluations for result in results))
    rivals = [*results, solved(seeds.stop, evaluations)] if evaluations else results
    best = min((result.best for result in rivals), key=lambda solution: solution.cost)
    costs = " ".join(f"{result.best.cost:.4f}" for result in results)
    starts = " ".join(f"{result.starts_at_best}/{result.independent_starts}" for result in results)
    seconds = each_time(result.seconds for result in results)
    print(f"| `{name}` | {best.label}, {best.cost:.4f} | {costs} | {seconds} | {starts} |", flush=True)
    return [
        Ending(
            one.best.cost <= NEAR * best.cost,
            is_settled(one.starts_at_best, one.independent_starts),
            one.seconds,
            one.evaluations,
        )
        for one in results
    ]


if __name__ == "__main__":
    parser = goal_parser(__doc__, DRAWN | NAMED, list(DRAWN), seeds=3)
    parser.add_argument("--longer", type=float, default=10, help="how many times as long the long run is, or 0")
    parser.add_argument("--missions", type=int, help="only so many of the first")
    given, endings = parser.parse_args(), []
    print("| Mission | Best, km/s | Each seed's cost | Its seconds | Starts that found it |\n|---|---|---|---|---|")
    for mission in given.goals[: given.missions]:
        endings += measure(mission, range(1, given.seeds + 1), given.longer, given.out)
    print("\n| Runs | How many | Within 1% | Median, s | Median evaluations, millions |\n|---|---|---|---|---|")
    for kind, wanted in {"All": (True, False), "Settled": (True,), "Not settled": (False,)}.items():
        if own := [ending for ending in endings if ending.is_settled in wanted]:
            near, median = sum(one.is_near for one in own), statistics.median(one.seconds for one in own)
            millions = statistics.median(one.evaluations for one in own) / 1e6
            print(f"| {kind} | {len(own)} | {near} | {median:.1f} | {millions:.1f} |")
