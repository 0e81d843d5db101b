"""What each part of `auto` is worth: one island with that part taken out, against the whole.

python -m experiments.benchmarks.ablation [PART ...]

It compares the cost after the same evaluations, and the expected time to come within 2% of the whole's median cost.
"""

import contextlib
import math
import multiprocessing
import time
from typing import Any
from unittest import mock

import numpy as np
import pygmo as pg

import archipelago as ap
from archipelago.algorithms.auto.descents import driver, search
from archipelago.models.impulsive.mga_dsm.problem import DsmProblem
from archipelago.models.itinerary import changes
from archipelago.models.itinerary.problem import RoutedProblem
from experiments.benchmarks.drawn_missions import TUNING_SEED, drawn_missions
from experiments.studies import goal_options

# The twenty are one of each kind with DSMs and one without. A turn is long enough for the beam.
MISSIONS = ["galileo", "cassini", "saturn-vilm", "messenger-full", *drawn_missions(TUNING_SEED, 20).values()]
TURNS = 12
TURN_EVALUATIONS = 65_536
_KINDS = ("new-end", "new-beginning", "bridge", "splice", "shift")
CHANGES = {name: getattr(changes, name.upper().replace("-", "_")) for name in _KINDS}


def without(parts: list[str]) -> contextlib.ExitStack:
    patches, dropped = contextlib.ExitStack(), {CHANGES.get(part) for part in parts}
    shares = np.array([0.0 if kind in dropped else share for kind, share in enumerate(changes.CHANGE_SHARES)])
    patches.enter_context(mock.patch.object(RoutedProblem, "change_shares", shares / shares.sum()))
    if "low-fidelity" in parts:
        patches.enter_context(mock.patch.object(DsmProblem, "low_fidelity", None))
    if "beam" in parts:
        patches.enter_context(mock.patch.object(search, "LEAST_TO_BUILD", math.inf))
    if "newton" in parts:
        # No problem is an int, so every one gets CMA-ES.
        patches.enter_context(mock.patch.object(driver, "TermedProblem", int))
    return patches


def course(parts: list[str], mission: Any, seed: int) -> np.ndarray:
    """The cost and the seconds after each turn."""
    with without(parts):
        algorithm = ap.AutoSearch(TURN_EVALUATIONS, seed=seed)
        population = pg.population(ap.load(mission), 32, seed=seed)
        rows, began = [], time.process_time()
        for _ in range(TURNS):
            population = algorithm.evolve(population)
            rows.append((population.champion_f[0], time.process_time() - began))
    return np.transpose(rows)


def figures(courses: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Means over the missions: the log of the cost in the second half of the turns, and of the expected time."""
    costs, seconds = courses[:, :, 0], courses[:, :, 1]
    is_there = costs <= targets[:, None, None]
    first = np.where(is_there.any(axis=2), is_there.argmax(axis=2), TURNS - 1)
    spent = np.take_along_axis(seconds, first[..., None], 2).sum(axis=(1, 2))
    expected = spent / np.maximum(is_there.any(axis=2).sum(axis=1), 0.5)
    return np.array([np.log(costs[..., TURNS // 2 :] + 0.1).mean(), np.log(expected).mean()])


def row(name: str, courses: np.ndarray, whole: np.ndarray) -> str:
    """The errors are those of drawing the seeds again."""
    targets, seeds = 1.02 * np.median(whole[:, :, 0, -1], axis=1) + 0.002, whole.shape[1]
    missions, generator = np.arange(len(whole))[:, None], np.random.default_rng(0)
    draws = generator.integers(seeds, size=(200, len(whole), seeds))
    drawn = [figures(courses[missions, own], targets) - figures(whole[missions, own], targets) for own in draws]
    cost, seconds = figures(courses, targets) - figures(whole, targets)
    cost_error, time_error = np.std(drawn, axis=0)
    return f"| `{name}` | {np.expm1(cost):+.1%} ± {cost_error:.1%} | {np.expm1(seconds):+.0%} ± {time_error:.0%} |"


if __name__ == "__main__":
    names, seeds, _ = goal_options(__doc__, ["newton", "beam", "low-fidelity", *CHANGES])
    has_dsms = np.array([isinstance(ap.load(mission), DsmProblem) for mission in MISSIONS])
    print("| Without | Cost | Time to the target |\n|---|---|---|")
    with multiprocessing.get_context("spawn").Pool() as pool:

        def courses(parts: list[str], chosen: np.ndarray) -> np.ndarray:
            runs = [(parts, MISSIONS[at], seed) for at in np.flatnonzero(chosen) for seed in seeds]
            return np.reshape(pool.starmap(course, runs, 1), (-1, len(seeds), 2, TURNS))

        # The first runs load the kernels.
        pool.starmap(course, [([], mission, 0) for mission in MISSIONS * 2])
        whole = courses([], np.ones(len(MISSIONS), bool))
        for name in names:
            chosen = has_dsms | (name != "low-fidelity")
            print(row(name, courses([name], chosen), whole[chosen]), flush=True)
