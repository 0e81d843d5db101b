"""The time to 0.5% above GTOP's best known cost, against the coordinated retry of fcmaes and of fcmaes-rust.

Each peer has the settings of its own GTOP benchmark. A run of a peer has one core, and its CPU time is divided by the
number of cores that we use, as if it scaled perfectly: from Python, fcmaes-rust's threads would wait for each other.
A run is cut off at CUT_OFF times our median. fcmaes takes no seed. With `--out` it can be stopped, and keeps the
peers' runs that it finds there.

python -m experiments.benchmarks.against_fcmaes [MISSION ...]
"""

import json
import math
import multiprocessing
import os
import resource
import signal
import statistics
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import fcmaes_rust as rust
import numpy as np
from fcmaes import advretry, astro
from fcmaes.optimizer import de_cma
from loguru import logger

import archipelago as ap
from archipelago.islands.backends.threads import usable_cores
from experiments.studies import each_time, goal_options


class Case(NamedTuple):
    best: float
    problem: Callable[[], Any]
    in_rust: Callable[[np.ndarray], float]
    retries: int
    # The peers keep only what is below this.
    value_limit: float = 20.0


CASES = {
    "cassini1": Case(4.9307, astro.Cassini1, rust.gtop_cassini1, 4000),
    "cassini2": Case(8.383, astro.Cassini2, rust.gtop_cassini2, 6000),
    "messenger": Case(8.630, astro.Messenger, rust.gtop_messenger, 8000),
    "rosetta": Case(1.3433, astro.Rosetta, rust.gtop_rosetta, 4000),
    "tandem": Case(-1500.46, lambda: astro.Tandem(5), lambda x: rust.gtop_tandem(x, [3, 2, 3, 3, 6]), 20_000, -300),
}
# Ours is the mass before GTOP sets 165 m/s aside.
TANDEM_KG, CUT_OFF = 1583.6, 100
NEAR, MOST_SECONDS, PEER_SEEDS, FIRST_EVALUATIONS = 0.005, 120, 3, 1500


def by_fcmaes(case: Case, _: int, target: float) -> float:
    logger.remove()
    # A worker that was spawned would log again, and spend its time on imports.
    multiprocessing.set_start_method("fork", force=True)
    problem, restart = case.problem(), de_cma(FIRST_EVALUATIONS)
    given = problem.fun, problem.bounds, case.value_limit, case.retries, 1
    return advretry.minimize(*given, stop_fitness=target, optimizer=restart).fun


def by_rust(case: Case, seed: int, target: float) -> float:
    def restart(fun: Any, bounds: Any, guess: Any, widths: Any, generator: Any, store: Any) -> tuple[Any, float, int]:
        """Differential evolution for two fifths of the evaluations, and then CMA-ES."""
        allowed, low, high = store.eval_num(FIRST_EVALUATIONS), bounds.lb, bounds.ub
        start, first = ([], []) if guess is None else (guess, widths * (high - low)), allowed * 2 // 5
        own = int(generator.integers(2**62))
        rough = rust.optimize_de(fun, len(low), low, high, *start, [], seed=own, max_evaluations=first)
        fine = rust.optimize_acma(fun, None, rough[0], low, high, widths, seed=own, max_evaluations=allowed - first)
        return *min(rough, fine, key=lambda found: found[1])[:2], rough[2] + fine[2]

    bounds = case.problem().bounds
    limits = {"value_limit": case.value_limit, "stop_fitness": target, "min_evaluations": FIRST_EVALUATIONS}
    return rust.minimize_advanced_retry(
        case.in_rust, restart, bounds.lb, bounds.ub, case.retries, 1, seed=seed, **limits
    )["fun"]


def cpu_seconds() -> float:
    """With those of the children that have ended."""
    return sum(os.times()[:4])


def run_peer(peer: Any, name: str, seed: int, cut_off: float | None, answer: Connection) -> None:
    target, start = CASES[name].best + NEAR * abs(CASES[name].best), cpu_seconds()
    if cut_off:
        # In CPU time, so that other work on the machine does not count against a peer. Its worker inherits the limit.
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(start + cut_off * usable_cores()), resource.RLIM_INFINITY))
    has_reached = peer(CASES[name], seed, target) <= target
    answer.send(cpu_seconds() - start if has_reached else math.inf)


def peer_seconds(peer: Any, name: str, seed: int, cut_off: float | None) -> float:
    """Infinite if it was cut off, or ended without reaching the target."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    (process := context.Process(target=run_peer, args=(peer, name, seed, cut_off, theirs))).start()
    theirs.close()
    process.join()
    # A peer that crashes raises EOFError here, and is not taken for a slow one.
    return math.inf if process.exitcode == -signal.SIGXCPU else ours.recv() / usable_cores()


def kept_peer_seconds(out: Path | None, peer: Any, name: str, seed: int, cut_off: float | None) -> float:
    file = out and out / f"{name}-{peer.__name__}-{seed}.json"
    if file and file.exists():
        seconds, allowed = json.loads(file.read_text())
        if seconds < math.inf or not allowed or (cut_off and cut_off <= allowed):
            return seconds
    seconds = peer_seconds(peer, name, seed, cut_off)
    if file:
        file.write_text(json.dumps([seconds, cut_off]))
    return seconds


def own_seconds(name: str, seed: int, out: Path | None) -> float:
    target = (1 - NEAR) * TANDEM_KG if name == "tandem" else (1 + NEAR) * CASES[name].best
    # A folder of its own each time, since ours are always timed afresh.
    folder = out and Path(tempfile.mkdtemp(prefix=f"{name}-{seed}-", dir=out))
    result = ap.solve(name, seed=seed, target=target, seconds=MOST_SECONDS, out=folder)
    return result.seconds if result.stop == "target" else math.inf


def compare(name: str, seeds: range, out: Path | None) -> str:
    own = statistics.median(each := [own_seconds(name, seed, out) for seed in seeds])
    cut_off = CUT_OFF * own
    runs = [(peer, name, seed, cut_off) for peer in (by_fcmaes, by_rust) for seed in seeds[:PEER_SEEDS]]
    with ThreadPoolExecutor(usable_cores()) as cores:
        peers = np.reshape(list(cores.map(lambda run: kept_peer_seconds(out, *run), runs)), (2, -1))
    medians = np.median(peers, axis=1)
    lead = f"{medians.min() / own:.0f}" if medians.min() < math.inf else f"over {CUT_OFF}"
    cells = [f"{seconds:.3g}".replace("inf", "cut off") for seconds in (own, *medians)]
    return f"| `{name}` | {' | '.join([*cells, lead, *map(each_time, [each, *peers])])} |"


if __name__ == "__main__":
    missions, seeds, out = goal_options(__doc__, CASES)
    if out:
        out.mkdir(parents=True, exist_ok=True)
    print("| Mission | archipelago, s | fcmaes, s | fcmaes-rust, s | Times sooner | Ours | fcmaes's | fcmaes-rust's |")
    print("|---|---|---|---|---|---|---|---|")
    for mission in missions:
        print(compare(mission, seeds, out), flush=True)
