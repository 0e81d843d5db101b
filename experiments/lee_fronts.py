"""Lee and others (2005), section III: the fronts of the GA and of annealing, by the direct and the indirect method.

Each run has the same seconds, since the methods' evaluations differ in cost. With --out, the fronts are also plotted.
"""

import itertools

import matplotlib.pyplot as plt
from studies import show, study

import archipelago as ap

# The days within which the least propellant is shown.
DEADLINES = {"earth-orbit-raising": (2, 5, 10, 30), "europa-dro": (24, 26, 30)}
WAYS = list(itertools.product(("direct", "indirect"), ("pareto-ga", "annealing", "auto")))


def least_within(result: ap.Result, days: float) -> str:
    costs = [solution.cost for solution in result.solutions if solution.days <= days * (1 + 1e-12)]
    return f"{min(costs):.2f}" if costs else "none"


with study(__doc__) as this:
    seconds = this.scale(20, 1)
    for name, deadlines in DEADLINES.items():
        rows, (figure, axes) = [], plt.subplots(layout="constrained")
        for method, algorithm in WAYS:
            (file := this.folder / f"{name}-{method}.toml").write_text(
                f'method = "{method}"\n{ap.load(name).mission.text}'
            )
            out = this.folder / f"{name}-{method}-{algorithm}"
            result = ap.solve(file, seed=1, seconds=seconds, algorithm=algorithm, out=out)
            days, costs = ([getattr(solution, part) for solution in result.solutions] for part in ("days", "cost"))
            axes.plot(days, costs, ".-" if method == "indirect" else "x:", label=f"{method}, {algorithm}")
            fastest = f"{days[0]:.2f}" if days else "none"
            rows.append(
                [method, f"`{algorithm}`", len(days), fastest, *(least_within(result, most) for most in deadlines)]
            )
        axes.set(xlabel="Days of flight", ylabel="Propellant, kg", title=name)
        axes.legend()
        figure.savefig(this.folder / f"{name}.png")
        heads = ["Method", "Algorithm", "Points", "Fastest, days", *(f"kg in {most} days" for most in deadlines)]
        show(f"{name}, {seconds} s a run, seed 1", heads, rows)
