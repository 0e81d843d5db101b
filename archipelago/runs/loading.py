"""`load`: the pygmo problem of a mission, or of a stored run."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from archipelago.errors import InputError, quoted, warn_caller
from archipelago.missions.catalogue import MissionSource, read_mission
from archipelago.missions.mission import Mission
from archipelago.missions.own_terms import OwnTerms
from archipelago.missions.shipped import catalogue
from archipelago.models.base import MissionProblem
from archipelago.models.formulations import problem_for
from archipelago.models.impulsive.own_terms import sampled
from archipelago.results.batch import FlightBatch
from archipelago.runs.jobs.job import JOB_FILE
from archipelago.runs.jobs.mission_job import mission_of_job


def load(
    mission: MissionSource,
    *,
    model: str | None = None,
    cost: Callable[[FlightBatch], Any] | None = None,
    limits: Mapping[str, Callable[[FlightBatch], Any]] | None = None,
) -> MissionProblem:
    """A pygmo user-defined problem, from a catalogue name, the path of a mission file, or a dict with its keys.

    From a run's folder it is the problem of that run, under the rules that it was made with. Where the mission states
    no model, `model` chooses between "mga", which is the default, and "mga-dsm": give it a solution's own.

    `cost` and each of the `limits` take a batch of flights, and return a number for each. The first is in km/s, and is
    added to a flight's merit. A flight is feasible where every limit is 0 or less.
    """
    job_file = _job_file(mission)
    read = mission_of_job(job_file) if job_file else read_mission(mission)
    if model is not None and read.under(model).model != model:
        open_to = ' or "mga-dsm"' if read.lists_richer_model else ""
        raise InputError(
            f'model: the mission is flown under "{read.model}"{open_to}, and not {quoted(model)}. For another, state '
            "it in the mission."
        )
    warn_caller(read.warnings)
    return problem_for(_with_own_terms(read, cost, limits).stating(model))


def _with_own_terms(mission: Mission, cost: Any, limits: Any) -> Mission:
    if not (own := OwnTerms.of(cost, limits, mission.may_have_dsms)):
        return mission
    if mission.is_tour:
        raise InputError(f"{own.terms[0].key}: terms of your own are not for tours, whose beam could not see them.")
    if mission.evaluation_weight != 1:
        raise InputError(
            f"{own.terms[0].key}: terms of your own are for flights with instant burns. The solvers of {mission.model} "
            "need the derivatives of every term."
        )
    plain = replace(mission, lacking_terms={})
    return replace(plain, own_terms=sampled(own, problem_for(replace(plain, has_front=False))))


def _job_file(source: MissionSource) -> Path | None:
    """A name of the catalogue stays one, though a run's folder is named after it."""
    if isinstance(source, Mapping) or (isinstance(source, str) and source.lower() in catalogue()):
        return None
    folder = Path(os.path.expanduser(source))
    if os.path.isdir(folder) and not os.path.exists(folder / JOB_FILE):
        raise InputError(f"{folder}: holds no {JOB_FILE}. Give a mission file, or the folder that `solve` wrote.")
    return folder / JOB_FILE if os.path.isdir(folder) else None
