"""Quicker ways to a pygmo problem's fitness, which are taken only where they are certain to give the same.

A wrapper such as pygmo's `decorator_problem` passes on every method that it lacks, so having one proves nothing.
"""

from typing import Any

import numpy as np
import pygmo as pg

from archipelago.arrays import Floats
from archipelago.interfaces import ScoredProblem, batch_is_fitness, is_built_in, offers

_SCORING = {"fitness", "batch_fitness", "score", "compiled_score"}


def scored_problem_in(problem: Any) -> Any:
    """The `ScoredProblem` inside a pygmo problem, if it is one of ours as we made it, or wrote its own scores."""
    inner = problem.extract(object)
    has_own_scores = vars(type(inner)).keys() >= _SCORING and _SCORING.isdisjoint(getattr(inner, "__dict__", ()))
    return inner if (has_own_scores or is_built_in(inner)) and offers(inner, ScoredProblem) else None


def fitness_in_rows(problem: Any, chromosomes: Floats) -> Floats:
    """The fitness vectors of a pygmo problem, end to end."""
    if has_own_batch(problem):
        return problem.batch_fitness(chromosomes.ravel())
    return np.ravel([problem.fitness(row) for row in chromosomes])


def has_own_batch(problem: Any) -> bool:
    if not problem.has_batch_fitness():
        return False
    if (inner := problem.extract(object)) is not None:
        # pygmo's wrappers in Python have a method for a batch, which may bypass what they do to the fitness.
        return batch_is_fitness(inner) and not isinstance(inner, pg.decorator_problem | pg.constant_arguments)
    # These two, in C++, pass a batch on to the problem that they hold.
    wrapper = problem.extract(pg.translate) or problem.extract(pg.unconstrain)
    return wrapper is not None and has_own_batch(wrapper.inner_problem)
