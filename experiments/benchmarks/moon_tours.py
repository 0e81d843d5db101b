"""Tours of moons: the cheapest within each deadline, in m/s with the insertion, for each seed.

    python -m experiments.benchmarks.moon_tours [--seeds N] [--seconds S] [--out FOLDER] [NAME ...]

Those of `experiments/missions/conic-moons` fly plain conics among moons on fixed ellipses, as published searches do.
The catalogue's have the shipped moons and J2.
"""

import argparse
import math
import resource
from pathlib import Path

import archipelago as ap

_CONIC = Path(__file__).parent.parent / "missions" / "conic-moons"
# The mission, and the deadlines in days.
TOURS = {
    "enceladus-conic": (_CONIC / "enceladus-tour.toml", (730, 997)),
    "europa-conic": (_CONIC / "europa-tour.toml", (200, 300)),
    "ganymede-conic": (_CONIC / "ganymede-tour.toml", (300,)),
    "enceladus": ("enceladus-tour", (730, 1000)),
    "europa": ("europa-tour", (200, 300)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", default=list(TOURS))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--out", type=Path, help="keeps each run's folder")
    given = parser.parse_intermixed_args()
    for name in given.names:
        mission, deadlines = TOURS[name]
        for seed in range(1, given.seeds + 1):
            out = given.out and given.out / f"{name}-{seed}"
            front = ap.solve(mission, seed=seed, seconds=given.seconds, out=out).solutions
            costs = (min((one.cost for one in front if one.days <= days), default=math.inf) for days in deadlines)
            figures = ", ".join(
                f"{1000 * cost:.0f} in {days} days" for cost, days in zip(costs, deadlines, strict=True)
            )
            print(f"{name}, seed {seed}: {figures}; {len(front)} tours", flush=True)
        print(f"At most {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GiB so far")


if __name__ == "__main__":
    main()
