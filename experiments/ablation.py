"""What each part of `auto` is worth: one island's cost after a fixed effort, with that part taken out.

python experiments/ablation.py [PART ...]
"""

import contextlib
import math
import multiprocessing
from typing import Any
from unittest import mock

import numpy as np
import pygmo as pg
from drawn_missions import TUNING_SEED, drawn_missions
from studies import goal_options

import archipelago as ap
from archipelago.algorithms.auto.descents import driver
from archipelago.algorithms.auto.descents import search as descent_search
from archipelago.models.itinerary import changes as variation

# The first twenty are one of each kind with DSMs and one without. A turn is long enough for the beam.
PROBLEMS = ["galileo", "messenger-full", *drawn_missions(TUNING_SEED, 20).values()]
TURNS, TURN_EVALUATIONS = 8, 65_536
CHANGES = {
    "nudge": variation.NUDGE,
    "new-end": variation.NEW_END,
    "new-beginning": variation.NEW_BEGINNING,
    "bridge": variation.BRIDGE,
    "splice": variation.SPLICE,
    "shift": variation.SHIFT,
    "moved-dsm": variation.MOVED_DSM,
}
# These can stand in for each other, so they are also taken out together.
GROUPS = ["new-end+new-beginning+bridge", "new-end+new-beginning+bridge+splice", "sketch+nudge+moved-dsm"]


def without(parts: list[str]) -> contextlib.ExitStack:
    patches, dropped = contextlib.ExitStack(), {CHANGES.get(part) for part in parts}
    shares = [share * (kind not in dropped) for kind, share in enumerate(variation._SHARES)]
    patches.enter_context(mock.patch.object(variation, "_SHARES", shares))
    if "sketch" in parts:
        patches.enter_context(mock.patch("archipelago.models.impulsive.mga_dsm.problem.DsmProblem.low_fidelity", None))
    if "beam" in parts:
        patches.enter_context(mock.patch.object(descent_search, "LEAST_TO_BUILD", math.inf))
    if "newton" in parts:
        # No problem is an int, so every one gets CMA-ES.
        patches.enter_context(mock.patch.object(driver, "TermedProblem", int))
    return patches


def log_cost(part: str | None, mission: Any, seed: int) -> float:
    """The mean over the second half of the turns, so that an early find counts too."""
    with without(part.split("+") if part else []):
        search, population = ap.AutoSearch(TURN_EVALUATIONS, seed=seed), pg.population(ap.load(mission), 32, seed=seed)
        costs = [(population := search.evolve(population)).champion_f[0] for _ in range(TURNS)]
    return float(np.log(costs[TURNS // 2 :]).mean())


if __name__ == "__main__":
    parts, seeds, _ = goal_options(__doc__, ["newton", "beam", "sketch", *CHANGES, *GROUPS])
    print("| Without | Cost, against the whole | Standard error |\n|---|---|---|")
    with multiprocessing.get_context("spawn").Pool() as pool:

        def logs(part: str | None) -> np.ndarray:
            runs = [(part, mission, seed) for mission in PROBLEMS for seed in seeds]
            return np.reshape(pool.starmap(log_cost, runs, 1), (len(PROBLEMS), -1))

        whole = logs(None)
        for name in parts:
            rises = logs(name) - whole
            error = np.sqrt(rises.var(axis=1, ddof=1).mean() / rises.size)
            print(f"| `{name}` | {np.expm1(rises.mean()):+.1%} | {error:.1%} |", flush=True)
