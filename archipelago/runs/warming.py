"""Loads or compiles the kernels that a run will need, so that its clock sees none of it."""

import contextlib
import functools
import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pygmo as pg

from archipelago.algorithms.auto.descents.driver import load_race_kernels
from archipelago.algorithms.auto.descents.search import LEAST_TO_BUILD
from archipelago.algorithms.champions import merged, new_champions
from archipelago.algorithms.names import is_ours, make_algorithm
from archipelago.algorithms.pareto import pareto_fronts
from archipelago.compiling.precompile import PrecompileTask, precompile
from archipelago.interfaces import BuildingProblem, TermedProblem, TranscribedProblem, offers
from archipelago.islands.backends.threads import usable_cores

COMPILING_NOTICE = "Compiling the kernels for this machine. This happens only the first time."
# Enough for every kernel to be called.
_WARMING_EVALUATIONS = 8000
_WARMING_SIZE = 8
_WARMING_STEPS = 120
_BAR_WIDTH = 30

# A problem, and the algorithms that will search it.
Need = tuple[Any, tuple[str, ...]]


def load_kernels(problem: Any, algorithms: tuple[str, ...], evaluations: float = math.inf) -> None:
    """Loads them for a worker, which has one core and no terminal."""
    precompile(functools.partial(precompile_tasks_for, [(problem, algorithms)], evaluations))


def load_in_sight(listed: Callable[[], Sequence[PrecompileTask]], cores: int | None = None) -> None:
    """If it has to compile, it says so on standard error, and draws a bar in a terminal."""
    is_begun = False

    def show(done: int, count: int) -> None:
        nonlocal is_begun
        text, is_begun = "" if is_begun else f"{COMPILING_NOTICE}\n", True
        if sys.stderr.isatty():
            bar = f"[{'#' * (_BAR_WIDTH * done // count):.<{_BAR_WIDTH}}] {done} of {count}"
            text += f"\r{bar * (done < count)}\x1b[K"
        with contextlib.suppress(OSError):
            print(text, end="", file=sys.stderr, flush=True)

    precompile(listed, cores or usable_cores(), show)


def precompile_tasks_for(needs: Sequence[Need], evaluations: float = math.inf) -> list[PrecompileTask]:
    """The slow kernels come first, each by itself. Short searches then call all the rest.

    A run of few `evaluations` builds no chains.
    """
    slow: list[PrecompileTask] = []
    searches: list[PrecompileTask] = []
    for problem, named in needs:
        algorithms = tuple(filter(is_ours, named))
        if isinstance(problem, pg.problem):
            # The user's problem may be slow, and our kernels are the same for any.
            searches += [functools.partial(_search_a_toy, name) for name in algorithms]
            searches.append(lambda: pareto_fronts(np.zeros((1, 2))))
            continue
        single: Any = getattr(problem, "single", problem)
        slow += single.precompile_tasks(is_guided="auto" in algorithms)
        if "auto" in algorithms and offers(single, TermedProblem):
            slow.append(functools.partial(load_race_kernels, single))
        if "auto" in algorithms and (inner := getattr(single, "descents_problem", None)):
            slow += precompile_tasks_for([(inner, ("auto",))], 0)
        if "auto" in algorithms and (impulsive := getattr(single, "impulsive", None)):
            slow += precompile_tasks_for([(impulsive, ("auto",))])
        builder = getattr(single, "low_fidelity", None) or single
        if "auto" in algorithms and evaluations >= LEAST_TO_BUILD and offers(builder, BuildingProblem):
            slow.append(builder.load_beam_kernels)
        searches += [functools.partial(_search_briefly, problem, name) for name in algorithms]
    return [*slow, *searches, lambda: merged([new_champions(1, 1)], 1)]


def _search_briefly(problem: Any, algorithm: str) -> None:
    evaluations = int(_WARMING_EVALUATIONS / problem.profile.evaluation_weight**2) + _WARMING_SIZE * 2
    if offers(getattr(problem, "single", problem), TranscribedProblem):
        evaluations = _WARMING_STEPS
    make_algorithm(algorithm, {}, evaluations, 1, 0).evolve(pg.population(problem, _WARMING_SIZE, seed=0))


def _search_a_toy(algorithm: str) -> None:
    make_algorithm(algorithm, {}, _WARMING_EVALUATIONS // 8, 1, 0).evolve(
        pg.population(pg.rosenbrock(2), _WARMING_SIZE, seed=0)
    )
