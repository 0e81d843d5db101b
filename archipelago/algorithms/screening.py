"""Keeps what a `ScreenedProblem` does not admit from the champions, and asks it of as few chromosomes as it can."""

from typing import Any

import numpy as np

from archipelago.algorithms.champions import Champions, merged
from archipelago.arrays import Indices
from archipelago.interfaces import is_screened


def merged_if_admitted(problem: Any, known: Champions, rivals: list[Champions]) -> Champions:
    """`known` has been screened. Of the rivals, only those that would win a place are."""
    count = len(known.costs)
    if not is_screened(problem):
        return merged([known, *rivals], count)
    everyone = Champions(*map(np.concatenate, zip(known, *rivals, strict=True)))
    is_admitted, numbers = np.arange(len(everyone.costs)) < count, np.arange(len(everyone.costs), dtype=float)[:, None]
    while True:
        winners = merged([everyone._replace(chromosomes=numbers)], count).known[:, 0].astype(np.intp)
        new = winners[~is_admitted[winners]]
        is_admitted[new] = problem.admits(everyone.chromosomes[new])
        if is_admitted[new].all():
            return merged([everyone], count)
        everyone = everyone.without(new[~is_admitted[new]])


def refused_places(problem: Any, before: Champions, after: Champions) -> Indices:
    """The places that a kernel has filled since `before` with what the problem does not admit."""
    is_known = (after.costs[:, None] == before.costs) & (after.durations[:, None] == before.durations)
    new = np.flatnonzero(np.isfinite(after.costs) & ~is_known.any(axis=1))
    return new[~problem.admits(after.chromosomes[new])] if len(new) else new


def rescreened(problem: Any, before: Champions, after: Champions) -> Champions:
    """Those that were put out by one that is refused come back."""
    if not (is_screened(problem) and len(refused := refused_places(problem, before, after))):
        return after
    return merged([before, after.without(refused)], len(after.costs))
