"""Wuerl, Crain and Braden (2003), Table 4: the final mass of each return from Mars, by both methods."""

import math
import statistics
from pathlib import Path

import archipelago as ap
from experiments.studies import show, study

# The mass after the spiral out of Mars orbit in kg, thrusters, the date, days, and the paper's final mass in kg.
ROWS = {
    1: (551.07, 1, "2013-07-16", 490, 465.30),
    2: (551.07, 1, "2013-07-16", 460, 468.27),
    3: (551.07, 1, "2013-07-16", 430, 466.84),
    4: (365.52, 2, "2013-05-07", 530, 279.17),
    5: (366.85, 1, "2013-06-11", 470, 311.58),
    6: (366.85, 1, "2013-07-11", 430, 301.07),
    7: (366.85, 1, "2013-07-11", 460, 310.01),
    8: (366.85, 1, "2013-09-09", 460, 299.16),
    9: (366.85, 1, "2013-09-09", 430, 303.04),
    10: (366.85, 1, "2013-10-09", 430, 297.19),
}
# The most that any method is known to end with, in kg. The engine cannot make row 3.
BEST_KNOWN = {1: 469.04, 2: 468.29, 4: 314.10, 5: 314.84, 6: 313.28, 7: 314.71, 8: 307.36, 9: 307.05, 10: 298.10}
MISSION = """model = "low-thrust"
method = "{method}"
spacecraft.mass_kg = {}
engine = {{power_kw = 3.0, efficiency = 0.68, isp_s = 3800, thrusters = {}}}
launch = {{body = "mars", date = {}}}
legs.days = {}
arrival.body = "earth"
"""


def mission_file(folder: Path, row: int, method: str = "any-arcs") -> Path:
    (file := folder / f"row-{row}-{method}.toml").write_text(MISSION.format(*ROWS[row], method=method))
    return file


def final_masses(file: Path, seeds: range, evaluations: int) -> list[str]:
    results = [ap.solve(file, seed=seed, evaluations=evaluations) for seed in seeds]
    masses = sorted(result.best.final_mass_kg if result.solutions else -math.inf for result in results)
    figures = [f"{mass:.2f}".replace("-inf", "none") for mass in (masses[-1], statistics.median(masses), masses[0])]
    return [", ".join(figures), f"{statistics.median(result.seconds for result in results):.1f}"]


if __name__ == "__main__":
    with study(__doc__) as run:
        seeds, evaluations = range(1, run.scale(3, 1) + 1), run.scale(100_000, 20_000)
        show(
            f"Final mass in kg (best, median, worst) after {evaluations:,} evaluations, seeds 1 to {seeds[-1]}",
            ["Row", "Paper", "Thrust-coast-thrust", "Seconds", "Any arcs", "Seconds"],
            (
                [
                    row,
                    f"{ROWS[row][-1]:.2f}",
                    *final_masses(mission_file(run.folder, row, "thrust-coast-thrust"), seeds, evaluations),
                    *final_masses(mission_file(run.folder, row), seeds, evaluations),
                ]
                for row in list(ROWS)[: run.scale(10, 1)]
            ),
        )
