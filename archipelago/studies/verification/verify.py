"""`verify`: every solution of a result, against its mission."""

import itertools
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from archipelago.missions.dates import read_time
from archipelago.missions.mission import Mission
from archipelago.missions.text import read_text
from archipelago.results.result import MAX_RESULT_BYTES
from archipelago.results.trajectory import Solution, Trajectory
from archipelago.studies.finished_run import AnyRun, mission_of, result_of
from archipelago.studies.verification import impulsive, low_thrust
from archipelago.studies.verification.checks import Checks, Verification


def verify(run: AnyRun, mission: str | os.PathLike[str] | None = None) -> Verification:
    """Fly each solution again by numerical integration, and hold it against the run's mission, or another."""
    result = result_of(run)
    checked = mission_of(result, mission)
    found = [Checks(rank, solution.label) for rank, solution in enumerate(result.solutions, 1)]
    for solution, checks in zip(result.solutions, found, strict=True):
        checks.fact(solution.feasible, "it is marked as breaking a limit")
        with np.errstate(all="ignore"):
            try:
                if isinstance(checked, Mission) and isinstance(solution, Trajectory):
                    impulsive.check_trajectory(checked, solution, checks)
                elif not (isinstance(checked, Mission) or isinstance(solution, Trajectory)):
                    low_thrust.check_transfer(checked, solution, checks)
                else:
                    checks.fact(False, f"it is not a trajectory of the {checked.model} model")
            except ArithmeticError:
                checks.fact(False, "its figures are too large or too small to fly")
    for (before, after), checks in zip(itertools.pairwise(result.solutions), found[1:], strict=True):
        in_order = (
            before.days <= after.days and before.cost >= after.cost if result.is_front else before.cost <= after.cost
        )
        checks.fact(in_order, "it is out of its place in the ranking")
    if not isinstance(run, type(result)) and isinstance(result.source, Path):
        written = json.loads(read_text(result.source, MAX_RESULT_BYTES))["solutions"]
        for stored, solution, checks in zip(written, result.solutions, found, strict=False):
            _check_repeats(stored, solution, checks)
    return Verification(found, impulsive.CAVEAT if isinstance(checked, Mission) else low_thrust.CAVEAT)


def _check_repeats(stored: dict[str, Any], solution: Solution, checks: Checks) -> None:
    """The file also gives the sequence and the dates in words, which reading it passes over."""
    checks.fact(stored.get("sequence") == solution.sequence, "its sequence is not that of its events")
    for event in stored["events"] if isinstance(solution, Trajectory) else ():
        try:
            time = read_time(event.get("date", event["mjd2000"]))
            agrees = abs(time.mjd2000 - event["mjd2000"]) < (1 if time.is_whole_day else 2 / 86400)
        except ValueError:
            agrees = False
        checks.fact(agrees, f"the date of its {event['kind']} is not its mjd2000")
