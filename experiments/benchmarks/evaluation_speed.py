"""The time of one evaluation on one core, beside fcmaes's C++ in the same run.

python -m experiments.benchmarks.evaluation_speed
"""

import argparse
import statistics
import time

import numpy as np
from fcmaes.astro import astro_map

import archipelago as ap

PEERS = {
    "cassini1": "cassini1C",
    "cassini2": "cassini2C",
    "messenger": "messengerC",
    "messenger-full": "messengerfullC",
    "rosetta": "rosettaC",
}
BATCH = 4096


def compare(mission: str, repeats: int) -> str:
    """The two take turns on each new batch, so that both meet the same noise."""
    problem, peer = ap.load(mission), astro_map[PEERS[mission]]
    low, high = problem.get_bounds()
    generator, ours, theirs, differences = np.random.default_rng(0), [], [], []
    problem.fitness(low)
    for _ in range(repeats):
        batch = generator.uniform(low, high, (BATCH, len(low)))
        rows = list(batch)
        start = time.perf_counter()
        costs = problem.batch_fitness(batch)
        middle = time.perf_counter()
        # The bare C++ entry, with none of fcmaes's Python wrappers.
        peer_costs = list(map(peer, rows))
        theirs.append(time.perf_counter() - middle)
        ours.append(middle - start)
        differences.append(np.median(np.abs(costs / peer_costs - 1)))
    ratio = statistics.median(np.divide(theirs, ours))
    ours_us, theirs_us = (statistics.median(times) / BATCH * 1e6 for times in (ours, theirs))
    return f"| `{mission}` | {ours_us:.2f} | {theirs_us:.2f} | {ratio:.1f} | {max(differences):.0e} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=30, help=f"batches of {BATCH} random chromosomes")
    arguments = parser.parse_args()
    print(
        "| Mission | archipelago, µs | fcmaes, µs | Times faster | Median difference in cost |\n|---|---|---|---|---|"
    )
    for name in PEERS:
        print(compare(name, arguments.repeats), flush=True)
