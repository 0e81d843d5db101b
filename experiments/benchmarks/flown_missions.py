"""Missions outside the catalogue: the search's best beside the flown dates, in the same model.

python -m experiments.benchmarks.flown_missions
"""

import datetime
from pathlib import Path

import numpy as np

import archipelago as ap
from archipelago.ephemeris.time import day_text, to_mjd2000
from archipelago.missions.resolve import mission_from_text
from archipelago.models.formulations import problem_for

MISSIONS = Path(__file__).parents[1] / "missions"
# The flybys, and the dates from launch to arrival.
FLOWN = {
    "europa-clipper": (["mars", "earth"], ["2024-10-14", "2025-03-01", "2026-12-03", "2030-04-11"]),
    "voyager2": (
        ["jupiter", "saturn", "uranus"],
        ["1977-08-20", "1979-07-09", "1981-08-26", "1986-01-24", "1989-08-25"],
    ),
}


def as_flown(name: str) -> ap.Trajectory:
    """The mission's own charges, with the flybys and the dates fixed."""
    flybys, days = FLOWN[name]
    times = [to_mjd2000(datetime.date.fromisoformat(day)) + 0.5 for day in days]
    lines = (MISSIONS / f"{name}.toml").read_text(encoding="utf-8").splitlines()
    text = "\n".join(line for line in lines if not line.startswith(("count", "bodies")))
    text = text.replace("[flybys]", f"[flybys]\nsequence = {flybys}")
    return problem_for(mission_from_text(text, name).as_first_released()).decode([times[0], *np.diff(times)])


def row(name: str, trajectory: ap.Trajectory, cost: str) -> str:
    dates = ", ".join(day_text(event.mjd2000) for event in trajectory.events)
    return f"| {name} | {trajectory.label} | {cost} | {trajectory.c3_km2_s2:.1f} | {dates} |"


if __name__ == "__main__":
    print("| Mission | Sequence | Cost, km/s | C3 | Dates |\n|---|---|---|---|---|")
    for mission in FLOWN:
        flown = as_flown(mission)
        print(row(f"`{mission}`, flown dates", flown, f"{flown.cost:.4f}"))
        found = [ap.solve(MISSIONS / f"{mission}.toml", seed=seed, seconds=2).best for seed in range(1, 11)]
        found.sort(key=lambda trajectory: trajectory.cost)
        print(row("found in 2 s, ten seeds", found[0], f"{found[0].cost:.4f} to {found[-1].cost:.4f}"), flush=True)
