"""A finished run, for the commands that read one: its result, its mission and its files."""

import os
from pathlib import Path

from archipelago.errors import InputError
from archipelago.missions.catalogue import MissionSource, read_mission
from archipelago.missions.migration import known_rules, rules_of_version
from archipelago.missions.resolve import AnyMission
from archipelago.results.history import HISTORY_FILE
from archipelago.results.result import MISSION_FILE, RESULT_FILE, Result, read_result
from archipelago.runs.checkpoint import LATEST, PREVIOUS
from archipelago.runs.job import JOB_FILE, mission_of_job

# A result, a run's folder or a result file.
AnyRun = Result | str | os.PathLike[str]


def result_of(run: AnyRun) -> Result:
    return run if isinstance(run, Result) else read_result(run)


def mission_of(result: Result, given: MissionSource | None = None) -> AnyMission:
    """The one that was solved, unless another is `given`. Either is read by the rules of the result."""
    if given is not None:
        return read_mission(given, _rules_of(result))
    if not isinstance(source := result.source, Path):
        if source is None:
            raise InputError("The result does not know its mission. Name it with `mission`.")
        return source
    if (job := source.with_name(JOB_FILE)).exists():
        return mission_of_job(job)
    if (file := source.with_name(MISSION_FILE)).exists():
        return read_mission(file, _rules_of(result))
    raise InputError(
        f"{source.parent}: holds neither {JOB_FILE} nor {MISSION_FILE}, so the mission is not known. "
        "Restore them, or name it with --mission."
    )


def _rules_of(result: Result) -> int:
    settings = result.settings
    return known_rules(settings.get("rules", rules_of_version(str(settings.get("version")))), result.source)


def files_of(result: Result) -> list[Path]:
    """Those that nothing but a run may write."""
    if not isinstance(source := result.source, Path):
        return []
    return [source, *map(source.with_name, (RESULT_FILE, JOB_FILE, MISSION_FILE, HISTORY_FILE, LATEST, PREVIOUS))]
