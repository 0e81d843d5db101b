"""A deadline as a limit of one's own, beside the same one as `legs.max_years`.

python -m experiments.benchmarks.own_limits
"""

import argparse
import statistics
import tomllib
import warnings

import archipelago as ap
from archipelago.missions.catalogue import find_file
from experiments.studies import show

# Each cuts off the mission's best flight.
DEADLINES_YEARS = {"galileo": 5.5, "cassini": 6.0, "saturn-vilm": 7.0}


def row_of(name: str, seeds: int, evaluations: float) -> list:
    years, keys = DEADLINES_YEARS[name], tomllib.loads(find_file(name).read_text(encoding="utf-8"))
    with_key = keys | {"legs": keys.get("legs", {}) | {"max_years": years}}
    with_function = ap.load(keys, limits={"deadline": lambda flights: flights.days - 365.25 * years})
    runs = [
        [ap.solve(one, seed=seed, evaluations=evaluations) for one in (with_key, with_function)]
        for seed in range(1, seeds + 1)
    ]
    costs = [" ".join(f"{pair[side].best.cost:.4f}" for pair in runs) for side in range(2)]
    ratios = [own.seconds / built_in.seconds for built_in, own in runs]
    return [f"`{name}`", years, *costs, statistics.median(ratios), " ".join(f"{ratio:.2f}" for ratio in ratios)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("missions", nargs="*", default=DEADLINES_YEARS)
    parser.add_argument("--seeds", type=int, default=5, help="how many, counted from 1")
    parser.add_argument("--evaluations", type=float, default=6e6, help="of each run")
    given = parser.parse_args()
    warnings.simplefilter("ignore", ap.MissionWarning)
    heads = ["Mission", "Years", "Costs with the key", "With the function", "Times as long", "Each seed"]
    show("A deadline", heads, [row_of(name, given.seeds, given.evaluations) for name in given.missions])
