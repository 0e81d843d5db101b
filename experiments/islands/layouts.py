"""What the number of islands, their graph and their migration are worth, on the papers' four missions.

python -m experiments.islands.layouts [--out DIR]

Each layout changes one thing in the first. With --out, `archipelago report DIR/layouts` draws every cell.
"""

import archipelago as ap
from experiments.studies import show, study

TARGETS = {"cassini1": 4.955, "mariner10": 4.229, "galileo": 0.55, "saturn-vilm": 2.9}
ALGORITHMS = ["hgga", "adaptive-crowding", "auto"]
USUAL = "16 on a ring"
CHANGES = {
    USUAL: {},
    "1 island": {"islands": 1},
    "4 islands": {"islands": 4},
    "64 islands": {"islands": 64},
    "unconnected": {"graph": "unconnected"},
    "fully connected": {"graph": "fully-connected"},
    "fully connected, any intake": {"graph": "fully-connected", "migration": {"intake": 1.0}},
    "every 8 rounds": {"migration": {"every": 8}},
    "fair replacement": {"migration": {"replace": "fair"}},
    "p2p": {"migration": {"type": "p2p"}},
}
SIGNIFICANT = 0.05


def effects(sweep: ap.SweepResult, algorithm: str) -> dict[str, list[str]]:
    """By layout, for each mission: the chance that its run beats one of the usual layout."""
    cells, found = sweep.summary.set_index("cell"), {label: [] for label in CHANGES if label != USUAL}
    for usual in cells.query("layout == @USUAL and algorithm == @algorithm").index:
        for test in sweep.compare(against=usual, within="layout").itertuples():
            found[cells.layout[test.cell]].append(f"{1 - test.effect:.2f}{'*' if test.p < SIGNIFICANT else ''}")
    return found


if __name__ == "__main__":
    with study(__doc__) as run:
        keys = {
            "title": "Islands, graphs and migration",
            "mission": list(TARGETS)[: run.scale(4, 1)],
            "algorithm": ALGORITHMS,
            "layout": {label: {"islands": 16} | change for label, change in CHANGES.items()},
            "round_evaluations": run.scale(1024, 64),
            "evaluations": run.scale(200_000, 12_000),
            "seeds": run.scale(15, 1),
        }
        keys["target"] = {name: TARGETS[name] for name in keys["mission"]}
        sweep = run.sweep("layouts", keys)
    by_algorithm = [effects(sweep, algorithm) for algorithm in ALGORITHMS]
    rows = [[label, *(" ".join(own[label]) for own in by_algorithm)] for label in by_algorithm[0]]
    show("Against the usual layout", ["Layout", *(f"`{name}`" for name in ALGORITHMS)], rows)
    medians = sweep.summary.query("layout == @USUAL").pivot(index="mission", columns="algorithm", values="median_cost")
    show("Its median cost, km/s", ["Mission", *medians], medians.itertuples())
