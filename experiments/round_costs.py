"""What one island's turn costs the coordinating process, and so how many workers it could keep busy.

python experiments/round_costs.py [MISSION ...]
"""

import argparse
import pickle
import time

import pygmo as pg

import archipelago as ap
from archipelago.runs.layout import race_turn_evaluations

ROUNDS, ISLANDS = 70, 8


def measure(mission: str) -> str:
    """The workers are processes, so this one's CPU time is the coordination alone."""
    marks = []
    evaluations = ISLANDS * sum(race_turn_evaluations(number, ISLANDS) for number in range(ROUNDS))
    long_turn = race_turn_evaluations(ROUNDS, ISLANDS)
    ap.solve(
        mission,
        seed=1,
        evaluations=evaluations,
        backend="processes",
        progress=lambda now: marks.append((now, time.process_time())),
    )
    (first, first_cpu), (last, last_cpu) = marks[-5], marks[-3]
    turns = (last.evaluations - first.evaluations) / long_turn
    coordinating = (last_cpu - first_cpu) / turns
    algorithm, population = ap.AutoSearch(long_turn, seed=1), pg.population(ap.load(mission), 32, seed=1)
    algorithm.evolve(population)
    start = time.process_time()
    algorithm.evolve(population)
    turn, megabytes = time.process_time() - start, len(pickle.dumps(algorithm)) / 1e6
    return (
        f"| `{mission}` | {turn * 1e3:.0f} | {coordinating * 1e3:.1f} | {megabytes:.1f} | {turn / coordinating:.0f} |"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("missions", nargs="*", default=["galileo", "cassini"])
    print("| Mission | A turn, ms | Coordinating it, ms | Sent each way, MB | Workers at the limit |")
    print("|---|---|---|---|---|")
    for name in parser.parse_args().missions:
        print(measure(name), flush=True)
