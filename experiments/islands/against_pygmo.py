"""The evaluations a second of our rounds, against a plain pygmo archipelago with the same parts.

python -m experiments.islands.against_pygmo

Each has eight islands of 32 on a ring, with `sade`. The plain one is made by `make_archipelago`, or by hand from
pygmo's own ring, policies and islands, which are in C++.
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
    "The same, 1,000 generations a turn": (pg.cec2014(5, 30), 1000, 3, "threads"),
    "Rosenbrock in 10 genes, 100 generations a turn": (pg.rosenbrock(10), 100, 50, "threads"),
    "1 ms in Python, 4 generations a turn": (Slow(), 4, 4, "processes"),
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


def ratios(problem: object, generations: int, turns: int, backend: str, seed: int) -> tuple[float, float]:
    algorithm, policies = (
        pg.sade(generations, ftol=0, xtol=0),
        {"s_pol": pg.select_best(6), "r_pol": pg.fair_replace(6)},
    )
    options = {"algorithm": algorithm, "backend": backend, "seed": seed}
    evaluations = ISLANDS * SIZE * (1 + generations * (turns + 1))
    by_hand = pg.archipelago(ISLANDS, t=pg.ring(), algo=algorithm, prob=problem, pop_size=SIZE, seed=seed, **policies)
    result = ap.solve(problem, layout={"graph": pg.ring(), **policies}, evaluations=evaluations, **options)
    seen = result.history.groupby("round").agg({"seconds": "max", "evaluations": "sum"})
    seconds, spent = seen.iloc[-1] - seen.iloc[0]
    made = ap.make_archipelago(problem, {"graph": pg.ring(), **policies}, **options)
    return spent / seconds / rate_of(made, turns), spent / seconds / rate_of(by_hand, turns)


if __name__ == "__main__":
    rows = []
    for name, case in CASES.items():
        both = zip(*(ratios(*case, seed) for seed in range(1, REPEATS + 1)), strict=True)
        rows.append([name, *(f"{statistics.median(own):.2f} ({min(own):.2f} to {max(own):.2f})" for own in both)])
    show("Our rounds", ["Problem", "Against `make_archipelago`", "Against one made by hand"], rows)
