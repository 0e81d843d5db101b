"""Looks inside a run: the batches that it scores, and where its time goes."""

import time
from typing import Any
from unittest import mock

import numpy as np

import archipelago as ap
from archipelago.compiling import _Kernel
from archipelago.models.impulsive.problem import ImpulsiveProblem


def _step_by_step() -> Any:
    """The run takes the same course, but calls the flight's kernel from Python."""
    return mock.patch.object(ImpulsiveProblem, "compiled_score", return_value=None)


def scored_batches(mission: str, **options: Any) -> list[tuple[ImpulsiveProblem, np.ndarray]]:
    batches, fly = [], ImpulsiveProblem._fly

    def recording(problem: ImpulsiveProblem, chromosomes: np.ndarray, *others: np.ndarray) -> None:
        batches.append((problem, chromosomes.copy()))
        fly(problem, chromosomes, *others)

    with _step_by_step(), mock.patch.object(ImpulsiveProblem, "_fly", recording):
        ap.solve(mission, **options)
    return batches


def kernel_seconds(mission: str, **options: Any) -> tuple[float, dict[str, float]]:
    """CPU time from the end of the first round to the end of the last: in all, and in the kernels of each name."""
    calls, marks = [], []

    def timed(kernel: _Kernel, *arguments: Any) -> Any:
        entry, start = kernel.compiled_for(arguments).entry, time.thread_time()
        answer = entry(*arguments)
        calls.append((kernel.function.__name__, time.thread_time() - start))
        return answer

    with mock.patch.object(_Kernel, "__call__", timed):
        ap.solve(mission, progress=lambda _: marks.append((time.process_time(), len(calls))), **options)
    (start, first), (end, last) = marks[0], marks[-1]
    by_name: dict[str, float] = {}
    for name, seconds in calls[first:last]:
        by_name[name] = by_name.get(name, 0) + seconds
    return end - start, by_name
