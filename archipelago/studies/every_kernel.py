"""Precompile tasks for all the kernels that any command can need."""

import numpy as np
import pygmo as pg

from archipelago.algorithms.auto.search import AutoSearch
from archipelago.algorithms.names import DESCRIPTIONS, FOR_FRONTS
from archipelago.astro import gravity
from archipelago.astro.two_body import lambert, propagate
from archipelago.compiling.precompile import PrecompileTask
from archipelago.ephemeris.masses import mass_table
from archipelago.missions.shipped import catalogue
from archipelago.models.passes import coasts_that_pass, spheres_between
from archipelago.optimize import nonsmooth_sums
from archipelago.runs.loading import load
from archipelago.runs.warming import precompile_tasks_for


def every_task() -> list[PrecompileTask]:
    """The catalogue has a mission of each kind, with stops, windows or mass and without them."""
    problems = map(load, catalogue().values())
    needs = [(one, FOR_FRONTS if one.mission.has_front else tuple(DESCRIPTIONS)) for one in problems]
    x, y = np.eye(3)[:2]
    return [
        *precompile_tasks_for(needs),
        nonsmooth_sums.load_kernels,
        lambda: AutoSearch(1000, seed=0).evolve(pg.population(pg.rosenbrock(2), 8, seed=0)),
        lambda: gravity.steps_of(mass_table(0, 1), np.r_[1e8 * x, 30 * y], 0.0, 1.0),
        lambda: coasts_that_pass(spheres_between(0, 1), 1.0, np.empty((0, 8))),
        lambda: (lambert(x, y, 1.0, 1.0), propagate(x, y, 1.0, 1.0)),
    ]
