"""The evaluations a second of our rounds, against a plain pygmo archipelago with the same parts.

python -m experiments.islands.against_pygmo

Each has eight islands of 32 on a ring, with `sade`. The ring and the policies are ours, and then pygmo's own, in C++.
"""

import statistics
import time

import pygmo as pg

import archipelago as ap
from experiments.studies import show

ISLANDS, SIZE, REPEATS = 8, 32, 5


class Slow:
    """An evaluation takes a millisecond of Python."""

    def fitness(self, x):
        until = time.thread_time() + 1e-3
        while time.thread_time() < until:
            pass
        return [float(x @ x)]

    def get_bounds(self):
        return [-5] * 10, [5] * 10


# The problem, the generations of a turn, the turns, and the back end.
CASES = {
    "CEC 2014 no. 5 in 30 genes, 100 generations a turn": (pg.cec2014(5, 30), 100, 20, "threads"),
    "The same, 1,000 generations a turn": (pg.cec2014(5, 30), 1000, 4, "threads"),
    "Rosenbrock in 10 genes, 100 generations a turn": (pg.rosenbrock(10), 100, 50, "threads"),
    "1 ms in Python, 2 generations a turn": (Slow(), 2, 4, "processes"),
}


def rate_of(archipelago: pg.archipelago, turns: int) -> float:
    def evaluations() -> int:
        return sum(island.get_population().problem.get_fevals() for island in archipelago)

    # The first turn starts any processes.
    archipelago.evolve()
    archipelago.wait_check()
    before, began = evaluations(), time.perf_counter()
    archipelago.evolve(turns)
    archipelago.wait_check()
    return (evaluations() - before) / (time.perf_counter() - began)


def ratio(problem: object, generations: int, turns: int, backend: str, layout: dict, seed: int) -> float:
    options = {"layout": layout, "algorithm": pg.sade(generations, ftol=0, xtol=0), "backend": backend, "seed": seed}
    result = ap.solve(problem, evaluations=ISLANDS * SIZE * (1 + generations * (turns + 1)), **options)
    by_round = result.history.groupby("round").agg({"seconds": "max", "evaluations": "sum"})
    seconds, evaluations = by_round.iloc[-1] - by_round.iloc[0]
    return evaluations / seconds / rate_of(ap.make_archipelago(problem, **options), turns)


if __name__ == "__main__":
    layouts, rows = [{}, {"graph": pg.ring(), "s_pol": pg.select_best(6), "r_pol": pg.fair_replace(6)}], []
    for name, case in CASES.items():
        both = [[ratio(*case, layout, seed) for seed in range(1, REPEATS + 1)] for layout in layouts]
        rows.append([name, *(f"{statistics.median(own):.2f} ({min(own):.2f} to {max(own):.2f})" for own in both)])
    show("Our rounds against the plain archipelago", ["Problem", "With our parts", "With pygmo's"], rows)
