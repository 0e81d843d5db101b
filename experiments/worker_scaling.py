"""How many more evaluations a second two workers make than one, and whether they find the same.

python experiments/worker_scaling.py [MISSION]
"""

import argparse
import statistics

import archipelago as ap

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mission", nargs="?", default="galileo")
    parser.add_argument("--evaluations", type=float, default=1e7)
    parser.add_argument("--seeds", type=int, default=10, help="how many, counted from 1")
    arguments = parser.parse_args()
    ratios = []
    for seed in range(1, arguments.seeds + 1):
        one, two = (
            ap.solve(arguments.mission, seed=seed, evaluations=arguments.evaluations, workers=workers)
            for workers in (1, 2)
        )
        ratios.append(one.seconds / two.seconds)
        same = "the same" if one.solutions == two.solutions else "DIFFERENT"
        print(f"seed {seed}: {one.seconds:.2f} s and {two.seconds:.2f} s, {ratios[-1]:.2f} times, {same} solutions")
    print(f"median: {statistics.median(ratios):.2f} times")
