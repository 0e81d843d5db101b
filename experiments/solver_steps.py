"""What the Lambert and Kepler solvers cost on the chromosomes of a real search, and so what a short cut could save.

The kernel is compiled again with altered solvers. With one step each, it shows the most that warm starts or a looser
tolerance could give. With no scalar fallback, a stalled lane has no answer, and can be counted.

python experiments/solver_steps.py [MISSION ...]
"""

import math
import multiprocessing
import re
import sys
import time

import numpy as np
from recording import scored_batches
from studies import show

import archipelago as ap
from archipelago.astro import kepler, lambert
from archipelago.compiling import subroutine
from archipelago.compiling.fast_path.borrowed import type_of
from archipelago.compiling.fast_path.machine_code import MachineCode
from archipelago.interfaces import COST, NO_ANSWER, SCORE_ROWS
from archipelago.models.itinerary.flight import fly
from archipelago.models.itinerary.packing import packing_space
from archipelago.models.itinerary.trace import NO_TRACE

EVALUATIONS, REPEATS = 500_000, 5


def no_answer(*_: float) -> float:
    return math.nan


def last_guess(*arguments: float) -> float:
    return arguments[5]


def measure(mission: str, batches: list[np.ndarray], variant: str) -> tuple[float, float, float]:
    """The time beside the product's, the share that loses its answer, and the share of vector arithmetic."""
    problem = ap.load(mission)
    scores = np.empty((SCORE_ROWS, max(map(len, batches))))
    extras = (
        packing_space(problem._route, scores.shape[1]),
        NO_TRACE,
        problem._layout,
        problem._extras,
        problem._rules,
        problem._table,
    )
    lambert._finish_stalled = kepler._finish_stalled = subroutine(no_answer if variant == "lanes" else last_guess)
    if variant == "one step":
        lambert._LANE_STEPS = kepler._LANE_STEPS = 1
    altered = fly.compile(type_of((batches[0], scores, *extras)).types)
    entries = fly, MachineCode.of(altered).loaded().entry
    seconds, unanswered = np.zeros((REPEATS, 2)), [0, 0]
    for repeat in range(REPEATS):
        for batch in batches:
            for number, entry in enumerate(entries):
                start = time.perf_counter()
                entry(batch, scores, *extras)
                seconds[repeat, number] += time.perf_counter() - start
                unanswered[number] += (scores[COST, : len(batch)] == NO_ANSWER).sum()
    widths = re.findall(r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])d\b", altered.library.get_asm_str())
    lost = (unanswered[1] - unanswered[0]) / REPEATS / sum(map(len, batches))
    return np.median(seconds[:, 1] / seconds[:, 0]), lost, widths.count("p") / len(widths)


if __name__ == "__main__":
    rows = []
    for name in sys.argv[1:] or ["galileo", "cassini2"]:
        flown = scored_batches(name, seed=1, evaluations=EVALUATIONS)
        recorded = [batch for problem, batch in flown if type(problem) is type(ap.load(name))]
        with multiprocessing.get_context("spawn").Pool(2, maxtasksperchild=1) as pool:
            lanes, one_step = pool.starmap(measure, [(name, recorded, "lanes"), (name, recorded, "one step")], 1)
        rows.append([name, f"{lanes[2]:.0%}", f"{lanes[1]:.3%}", f"{1 - lanes[0]:.0%}", f"{1 - one_step[0]:.0%}"])
    heads = ["Vector arithmetic (x86)", "Evaluations that stall", "Time in stalled lanes", "Saved with one step"]
    show("The solvers in a search", ["Mission", *heads], rows)
