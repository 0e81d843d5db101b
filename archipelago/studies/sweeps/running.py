"""Makes one run of a sweep, and notes its course."""

import math
import threading
import traceback
from dataclasses import replace
from typing import Any

from archipelago.errors import cause_of
from archipelago.results.result import Result
from archipelago.runs.jobs.job import Job
from archipelago.runs.progress import Progress
from archipelago.studies.sweeps.cell import Cell
from archipelago.studies.sweeps.journal import Outcome

# A run's diversity is noted each time that its evaluations have grown by this factor.
_NOTING_FACTOR = 1.05
# A run's outcome, and the text of its result.
Finished = tuple[Outcome, str | None]


class _Course:
    def __init__(self, job: Job) -> None:
        self._merit_of, self._has_periods = job.profile.merit_of, bool(job.profile.period_days)
        self.gains: list[list[float]] = []
        self.diversities: list[list[float]] = []

    def watch(self, progress: Progress) -> None:
        best, evaluations = progress.best, progress.evaluations
        if self._has_periods and not getattr(best, "period", None):
            # A single day is no measure of a period.
            best = None
        if best and (not self.gains or self._merit_of(best.figure[0]) < self._merit_of(self.gains[-1][1])):
            self.gains.append([evaluations, best.figure[0], *([best.cost] if best.figure[0] != best.cost else [])])
        is_due = not self.diversities or evaluations >= _NOTING_FACTOR * self.diversities[-1][0]
        if is_due and math.isfinite(progress.diversity):
            self.diversities.append([evaluations, round(progress.diversity, 6)])


def finished(stop: Any, key: str, job: Job) -> Finished:
    """`stop` is None on another process, which gives the place of a shared problem to its first argument."""
    # Imported here, so that a sweep is checked before numba loads.
    from archipelago.runs.searches.choosing import searched

    course = _Course(job)
    result = searched(job, None, lambda _: None, lambda search: search.run(stop or threading.Event(), course.watch))
    spent = {
        "evaluations": result.evaluations,
        "rounds": result.recorded.last_round,
        "seconds": round(result.seconds, 3),
    }
    outcome = replace(Outcome(key, result.seed, "infeasible", diversities=course.diversities), **spent)  # type: ignore[arg-type]
    if not result.solutions:
        return replace(outcome, error=" ".join(result.failure().splitlines())), result.to_json()
    course.watch(Progress(result.seconds, result.evaluations, result.best))
    outcome = replace(outcome, status="ok", cost=result.best.cost, gains=course.gains, **_details(result))
    return outcome, (result if result.is_front else replace(result, solutions=[result.best])).to_json()


def _details(result: Result) -> dict[str, Any]:
    best, front = result.best, result.solutions if result.is_front else []
    if not result.has_flights:
        return {"front": [point.fitness[: len(result.objectives)] for point in front]}
    details = {"sequence": "-".join(best.sequence), "launch": best.launch_date, "years": best.years}
    details |= {
        "model": best.model,
        "final_mass_kg": best.final_mass_kg,
        "merit": None if best.own_cost is None else best.merit,
    }
    return details | {"front": [[flight.merit, flight.days] for flight in front]}


def failed(cell: Cell, seed: int, error: Exception) -> Finished:
    trace = "".join(traceback.format_exception(error)) if cell.job(seed).own_objects else None
    return Outcome(cell.key, seed, "failed", error=cause_of(error), traceback=trace), None
