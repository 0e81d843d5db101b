"""This checkout beside an earlier commit: the solutions, and the time of an evaluation.

python -m experiments.benchmarks.against_release COMMIT
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from experiments.studies import show

ROOT = Path(__file__).parents[2]
SOLVED = {"galileo": 3e6, "cassini": 2e6, "saturn-vilm": 2e6, "cassini2": 2e6, "mars-earth": 2e5, "europa-dro": 1e5}
TIMED, BATCHES = ("galileo", "cassini", "saturn-vilm", "cassini1", "cassini2"), 100
# Where its arrays happen to lie makes one process some percent faster than the next.
PROCESSES = 7
# For each mission that it is told, it times one batch.
TIMER = """
import functools, sys, time, numpy as np, archipelago as ap
load = functools.cache(ap.load)
for line in sys.stdin:
    problem = load(line.strip())
    batch = np.random.default_rng(0).uniform(*problem.get_bounds(), (4096, len(problem.gene_names)))
    began = time.perf_counter()
    problem.batch_fitness(batch)
    print(time.perf_counter() - began, flush=True)
"""


def python(tree: Path, cache: Path, *arguments: str) -> "subprocess.Popen[str]":
    environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(cache)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([sys.executable, *arguments], cwd=cache, env=environment, text=True, **pipes)


def solved(tree: Path, cache: Path, mission: str, evaluations: float) -> list:
    options = ["--seed", "1", "--evaluations", str(evaluations), "--json"]
    output, _ = python(tree, cache, "-m", "archipelago", "solve", mission, *options).communicate()
    return json.loads(output)["solutions"]


def batch_seconds(timer: "subprocess.Popen[str]", mission: str) -> float:
    print(mission, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def evaluation_ratios(trees: list[Path], caches: list[Path]) -> list[float]:
    timers, ratios = [python(tree, cache, "-c", TIMER) for tree, cache in zip(trees, caches, strict=True)], []
    for mission in TIMED:
        pairs = [[batch_seconds(timer, mission) for timer in timers] for _ in range(BATCHES)]
        ratios.append(statistics.median(now / then for then, now in pairs))
    for timer in timers:
        timer.communicate()
    return ratios


def compare(trees: list[Path], scratch: str) -> None:
    """The two take turns at everything, so that both meet the same noise."""
    rows, caches = [], [Path(tempfile.mkdtemp(dir=scratch)) for _ in trees]
    ratios = [evaluation_ratios(trees, caches) for _ in range(PROCESSES)]
    for mission, own in zip(TIMED, zip(*ratios, strict=True), strict=True):
        spread = f"{min(own):.3f} to {max(own):.3f}"
        rows.append([f"An evaluation of `{mission}`", f"{statistics.median(own):.3f} times as long ({spread})"])
    for mission, count in SOLVED.items():
        then, now = (solved(tree, cache, mission, count) for tree, cache in zip(trees, caches, strict=True))
        rows.append([f"The {len(now)} solutions of `{mission}`", "the same" if now == then else "different"])
    show("Against the earlier commit", ["What", "Now"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    archive = subprocess.check_output(["git", "archive", parser.parse_args().commit], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        compare([Path(folder), ROOT], folder)
