"""Lee and others (2005), section III: the fronts of the GA and of annealing, by the direct and the indirect method.

Each run has the same seconds, since the methods' evaluations differ in cost. With --out, the folder also gets the
paper's four figures.
"""

import itertools
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

import archipelago as ap
from experiments.studies import show, study

# The days within which the least propellant is shown.
DEADLINES = {"earth-orbit-raising": (2, 5, 10, 30), "europa-dro": (24, 26, 30)}
WAYS = list(itertools.product(("direct", "indirect"), ("pareto-ga", "annealing")))
Fronts = dict[tuple[str, str], list[ap.Transfer]]


def by_method(name: str, method: str) -> dict:
    return tomllib.loads(ap.load(name).mission.text) | {"method": method}


def least_within(front: list[ap.Transfer], days: float) -> str:
    costs = [solution.cost for solution in front if solution.days <= days * (1 + 1e-12)]
    return f"{min(costs):.2f}" if costs else "none"


def draw_fronts(fronts: Fronts, path: Path) -> None:
    figure, axes = plt.subplots(layout="constrained")
    for (method, algorithm), front in fronts.items():
        days, costs = ([getattr(solution, part) for solution in front] for part in ("days", "cost"))
        axes.plot(days, costs, "." if method == "indirect" else "x", markersize=4, label=f"{method}, {algorithm}")
    axes.set(xlabel="Days of flight", ylabel="Propellant, kg")
    axes.legend()
    figure.savefig(path)


def draw_flight(axes: Axes, flight: ap.Transfer) -> None:
    """Thrust is red, and a coast is green."""
    for arc in flight.arcs:
        is_on = flight.states.thrust_n[arc].any()
        axes.plot(*flight.states.position_km[arc, :2].T / 1000, "r" if is_on else "g", linewidth=0.9 if is_on else 0.4)
    axes.set(aspect="equal", title=f"{flight.days:.1f} days, {flight.cost:.1f} kg")


def draw_flights(front: list[ap.Transfer], side: int, path: Path) -> None:
    """From the fastest to the cheapest, or the cheapest alone."""
    figure, grid = plt.subplots(side, side, figsize=(8, 8), layout="constrained", squeeze=False)
    for axes, place in zip(grid.flat[::-1], np.linspace(len(front) - 1, 0, side * side), strict=True):
        draw_flight(axes, front[round(place)])
    figure.supxlabel("Thousands of km")
    figure.savefig(path)


if __name__ == "__main__":
    with study(__doc__) as this:
        seconds = this.scale(30, 1)
        for number, (name, deadlines) in enumerate(DEADLINES.items()):
            fronts = {
                (method, algorithm): ap.solve(
                    by_method(name, method), seed=1, seconds=seconds, algorithm=algorithm
                ).solutions
                for method, algorithm in WAYS
            }
            draw_fronts(fronts, this.folder / f"figure-{2 * number + 1}.png")
            if shown := fronts["indirect" if number else "direct", "pareto-ga"]:
                draw_flights(shown, 3 if number else 1, this.folder / f"figure-{2 * number + 2}.png")
            rows = [
                [
                    method,
                    f"`{algorithm}`",
                    len(front),
                    f"{front[0].days:.2f} to {front[-1].days:.1f}" if front else "none",
                ]
                + [least_within(front, most) for most in deadlines]
                for (method, algorithm), front in fronts.items()
            ]
            heads = ["Method", "Algorithm", "Points", "Days", *(f"kg in {most} days" for most in deadlines)]
            show(f"{name}, {seconds} s a run, seed 1", heads, rows)
