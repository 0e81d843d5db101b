"""The time to 0.5% above GTOP's best known cost, against fcmaes's coordinated retry on the same cores.

fcmaes has the settings of its own GTOP benchmark, and takes no seed. Its run is cut off once it has taken somewhat
longer than the ratio in question needs, so a ratio may be only a lower bound.

python experiments/against_fcmaes.py [MISSION ...]
"""

import math
import multiprocessing
import os
import signal
import sys
import time
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
from fcmaes import advretry, astro
from fcmaes.optimizer import de_cma
from loguru import logger
from recording import kernel_shares
from studies import each_time, goal_options

import archipelago as ap
from archipelago.islands.threads import usable_cores

# Name: the best known cost, the ratio to show, fcmaes's problem and its number of retries.
MISSIONS = {
    "cassini1": (4.9307, 20, astro.Cassini1, 4000),
    "cassini2": (8.383, 10, astro.Cassini2, 6000),
    "messenger": (8.630, 10, astro.Messenger, 8000),
    "rosetta": (1.3433, 10, astro.Rosetta, 4000),
}
NEAR, MARGIN, MOST_SECONDS = 1.005, 1.2, 120
EVALUATIONS_FOR_SHARES = 3_000_000


def run_peer(name: str, answer: Connection) -> None:
    # Its workers join this group, so that one signal ends them all.
    os.setpgrp()
    logger.remove()
    best, _, kind, retries = MISSIONS[name]
    problem, start = kind(), time.perf_counter()
    found = advretry.minimize(
        problem.fun, problem.bounds, 20.0, retries, usable_cores(), stop_fitness=NEAR * best, optimizer=de_cma(1500)
    )
    answer.send((time.perf_counter() - start, found.nfev) if found.fun <= NEAR * best else (math.inf, math.inf))


def peer_effort(name: str, cut_off_seconds: float) -> tuple[float, float]:
    """Seconds and evaluations. Both are infinite if it was cut off, or missed."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    (process := context.Process(target=run_peer, args=(name, theirs))).start()
    # So a peer that crashes raises EOFError here, and is not taken for a slow one.
    theirs.close()
    try:
        return ours.recv() if ours.poll(cut_off_seconds) else (math.inf, math.inf)
    finally:
        if process.is_alive():
            os.killpg(process.pid, signal.SIGKILL)
        process.join()


def own_effort(name: str, seed: int, out: Path | None) -> tuple[float, float]:
    target = NEAR * MISSIONS[name][0]
    result = ap.solve(name, seed=seed, target=target, seconds=MOST_SECONDS, out=out and out / f"{name}-{seed}")
    return (result.seconds, result.evaluations) if result.best.cost <= target else (math.inf, math.inf)


def quantile(values: np.ndarray, share: float, limit: float = math.inf, unit: float = 1.0) -> str:
    """Runs that were cut off count as the `limit`. The figure is marked as a bound if that matters to it."""
    low, high = (np.quantile(np.minimum(values, most), share) / unit for most in (min(limit, 1e300), 1e300))
    return f"{low:.3g}" if low == high < 1e200 else f"over {low:.3g}" if low < 1e200 else "unknown"


def compare(name: str, seeds: range, out: Path | None) -> str:
    own = np.array([own_effort(name, seed, out) for seed in seeds]).T
    median = float(np.median(np.minimum(own[0], MOST_SECONDS)))
    cut_off = MARGIN * MISSIONS[name][1] * median
    peer = np.array([peer_effort(name, cut_off) for _ in seeds]).T
    cells = [
        ", ".join([quantile(seconds, 0.5, limit), quantile(seconds, 0.9, limit), quantile(counts, 0.5, unit=1e6)])
        for (seconds, counts), limit in ((own, MOST_SECONDS), (peer, cut_off))
    ]
    shares = ", ".join(f"{share:.0%}" for share in kernel_shares(name, seed=1, evaluations=EVALUATIONS_FOR_SHARES))
    each = (each_time(seconds).replace("missed", "cut") for seconds in (own[0], peer[0]))
    return f"| `{name}` | {' | '.join([*cells, quantile(peer[0], 0.5, cut_off, median), shares, *each])} |"


if __name__ == "__main__":
    # So that the peer is ended too.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    missions, seeds, out = goal_options(__doc__, MISSIONS)
    print("The solvers have the median seconds, their 90th percentile, and the median millions of evaluations.")
    print("The shares of CPU time are in all the kernels, and in the flight's alone.\n")
    print("| Mission | archipelago | fcmaes | Times faster | In kernels | Our seconds | Its seconds |")
    print("|---|---|---|---|---|---|---|")
    for mission in missions:
        print(compare(mission, seeds, out), flush=True)
