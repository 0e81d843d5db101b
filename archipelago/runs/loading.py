"""`load`: the pygmo problem of a mission, or of a stored run."""

import os
from collections.abc import Mapping
from pathlib import Path

from archipelago.errors import InputError, quoted, warn_caller
from archipelago.missions.catalogue import MissionSource, read_mission
from archipelago.missions.shipped import catalogue
from archipelago.models.base import MissionProblem
from archipelago.models.formulations import problem_for
from archipelago.runs.jobs.job import JOB_FILE
from archipelago.runs.jobs.mission_job import mission_of_job


def load(mission: MissionSource, *, model: str | None = None) -> MissionProblem:
    """A pygmo user-defined problem, from a catalogue name, the path of a mission file, or a dict with its keys.

    From a run's folder it is the problem of that run, under the rules that it was made with. Where the mission states
    no model, `model` chooses between "mga", which is the default, and "mga-dsm": give it a solution's own.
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
    return problem_for(read.stating(model))


def _job_file(source: MissionSource) -> Path | None:
    """A name of the catalogue stays one, though a run's folder is named after it."""
    if isinstance(source, Mapping) or (isinstance(source, str) and source.lower() in catalogue()):
        return None
    folder = Path(os.path.expanduser(source))
    if os.path.isdir(folder) and not os.path.exists(folder / JOB_FILE):
        raise InputError(f"{folder}: holds no {JOB_FILE}. Give a mission file, or the folder that `solve` wrote.")
    return folder / JOB_FILE if os.path.isdir(folder) else None
