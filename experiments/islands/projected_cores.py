"""How much faster a default run would be on more cores, from the lengths of its tasks on one. It is a projection.

A round takes as long as its busiest core, and the ending as long as the busiest core of each of its stages. All else is
taken to run on one core. The global lock is left out.

python -m experiments.islands.projected_cores [MISSION ...]
"""

import sys
import time
from collections.abc import Callable, Iterable
from typing import Any
from unittest import mock

import archipelago as ap
from archipelago.runs.ending import dsm_trial, final_polish, other_options, seasons
from experiments.studies import show

CORES = (2, 4, 8)
SEEDS = (1, 2, 3)


def longest_core(tasks: Iterable[float], cores: int) -> float:
    loads = [0.0] * cores
    for seconds in sorted(tasks, reverse=True):
        loads[loads.index(min(loads))] += seconds
    return max(loads)


def speedups(mission: str, seed: int) -> list[float]:
    stages: list[list[float]] = []

    def timed(_: Any, work: Callable[[Any], Any], parts: Iterable[Any]) -> list[Any]:
        stages.append([])
        done = []
        for part in parts:
            began = time.perf_counter()
            done.append(work(part))
            stages[-1].append(time.perf_counter() - began)
        return done

    patches = [
        mock.patch.object(one, "side_by_side", timed) for one in (dsm_trial, final_polish, other_options, seasons)
    ]
    for patch in patches:
        patch.start()
    result = ap.solve(mission, seed=seed, workers=1)
    mock.patch.stopall()
    history = result.history
    turns = history.pivot(index="round", columns="island", values="evaluations").diff().dropna()
    round_seconds = history.groupby("round")["seconds"].first().diff().dropna()
    stages += turns.div(turns.sum(axis=1), axis=0).mul(round_seconds, axis=0).to_numpy().tolist()
    rest = result.seconds - sum(map(sum, stages))
    return [result.seconds / (rest + sum(longest_core(tasks, cores) for tasks in stages)) for cores in CORES]


if __name__ == "__main__":
    rows = [
        [f"`{mission}`", str(seed), *(f"{times:.2f}" for times in speedups(mission, seed))]
        for mission in sys.argv[1:] or ["galileo", "cassini"]
        for seed in SEEDS
    ]
    show("Times as fast as on one core, projected", ["Mission", "Seed", *(f"{cores} cores" for cores in CORES)], rows)
