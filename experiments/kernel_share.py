"""The share of each genetic algorithm's time that is spent in the problem's kernel.

A run is repeated with a problem that records its chromosomes. Scoring those again, alone, gives the kernel's time.

python experiments/kernel_share.py [MISSION]
"""

import copy
import statistics
import sys
import time

import numpy as np
import pygmo as pg

import archipelago as ap
from archipelago.algorithms.names import make_algorithm, usual_size

EVALUATIONS, TURNS, SEEDS = 65_536, 6, range(1, 6)


def seconds_to_evolve(name: str, problem: object, seed: int) -> float:
    algorithm = pg.algorithm(make_algorithm(name, {}, EVALUATIONS, 14, seed))
    population = pg.population(problem, usual_size(name), seed=seed)
    start = time.perf_counter()
    for _ in range(TURNS):
        population = algorithm.evolve(population)
    return time.perf_counter() - start


def times(name: str, problem: object, seed: int) -> tuple[float, float]:
    """Of the run, and of its kernel: the least of three."""
    batches, recorder = [], copy.copy(problem)
    recorder.compiled_score = lambda *_: None
    recorder.score = lambda rows, scores: (batches.append(rows.copy()), problem.score(rows, scores))
    seconds_to_evolve(name, recorder, seed)
    parts, runs, kernels = np.array_split(np.vstack(batches), 100), [], []
    for _ in range(3):
        runs.append(seconds_to_evolve(name, problem, seed))
        start = time.perf_counter()
        for part in parts:
            problem.batch_fitness(part)
        kernels.append(time.perf_counter() - start)
    return min(runs), min(kernels)


if __name__ == "__main__":
    mission = ap.load(sys.argv[1] if sys.argv[1:] else "cassini2")
    print("| Algorithm | µs an evaluation | Share in the kernel | Each seed |\n|---|---|---|---|")
    for algorithm_name in ("hgga", "nested", "adaptive-crowding", "ga-nlp"):
        measured = [times(algorithm_name, mission, seed) for seed in SEEDS]
        shares = [kernel / run for run, kernel in measured]
        micro = statistics.median(run for run, _ in measured) / (EVALUATIONS * TURNS) * 1e6
        each = " ".join(f"{share:.0%}" for share in shares)
        print(f"| `{algorithm_name}` | {micro:.2f} | {statistics.median(shares):.0%} | {each} |", flush=True)
