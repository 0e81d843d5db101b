"""A finished run, for the commands that read one: its result, its mission and its files."""

import os
import re
from pathlib import Path
from typing import Any

from archipelago.errors import InputError, quoted
from archipelago.migrations.missions import known_rules, rules_of_version
from archipelago.missions.catalogue import MissionSource, mission_in, read_mission, read_source
from archipelago.missions.mission import Mission
from archipelago.missions.own_bodies import files_named_by
from archipelago.missions.resolve import mission_keys
from archipelago.results.history import HISTORY_FILE, MIGRATIONS_FILE
from archipelago.results.result import MISSION_FILE, RESULT_FILE, Result, read_result
from archipelago.runs.jobs.job import JOB_FILE, SURVEY_FILE
from archipelago.runs.jobs.mission_job import inputs_of_job, mission_of_job
from archipelago.runs.layouts.objects import is_object
from archipelago.runs.state.checkpoint import LATEST, PREVIOUS
from archipelago.studies.surveys.result import SurveyResult, is_survey, read_survey

# A result or a survey, the folder of either, or a result file.
AnyRun = Result | SurveyResult | str | os.PathLike[str]


def opened_result(run: AnyRun, body: str | None = None) -> Result:
    """Of a survey, the flight to that member or to the best."""
    if isinstance(run, SurveyResult):
        return run.result(body)
    if not isinstance(run, Result) and is_survey(run):
        return read_survey(run).result(body)
    if body is not None:
        raise InputError("--body: is for the folder of a survey. To choose a flight of a run, give --rank.")
    return run if isinstance(run, Result) else read_result(run)


def opened_flights(run: AnyRun, body: str | None = None) -> Result:
    """For what only a trajectory can give."""
    if not (result := opened_result(run, body)).has_flights:
        raise InputError(
            f"{quoted(result.mission)} is a pygmo problem and no mission, so its result holds no flight. `show` and "
            "`report` take it."
        )
    return result


def mission_of(result: Result, given: Any = None) -> Mission:
    """The one that was solved, unless another is `given`. Either is read by the rules of the result.

    It may be given as a problem from `load`, which brings the user's own terms.
    """
    if given is not None:
        if is_object(given) and not mission_in(given):
            raise InputError(
                f"mission: {type(given).__name__} is no mission. Give one, or the problem that `load` made."
            )
        return mission_in(given) or read_mission(given, _rules_of(result))
    if not isinstance(source := result.source, Path):
        if source is None:
            raise InputError("The result does not know its mission. Name it with `mission`.")
        return source
    for job in filter(Path.exists, map(source.with_name, (JOB_FILE, SURVEY_FILE))):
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
    """Those that no command may write: the run's own, and its inputs."""
    if not isinstance(source := result.source, Path):
        return [*source.inputs.originals, *source.inputs.files.values()] if source else []
    if is_survey(source.parent):
        return [source, *SurveyResult(source.parent).own_files]
    own = map(source.with_name, (RESULT_FILE, JOB_FILE, MISSION_FILE, HISTORY_FILE, MIGRATIONS_FILE, LATEST, PREVIOUS))
    return [source, *own, *inputs_of_job(source.with_name(JOB_FILE))]


def name_beside(result: Result, stem: str) -> str:
    """For a file about it. That of a survey's member has the member's name."""
    body = re.sub(r"\W+", "-", str(result.settings.get("body", ""))).strip("-")
    return f"{stem}-{body[:80]}" if body else stem


def files_of_mission(mission: MissionSource | None) -> list[Path]:
    if mission is None:
        return []
    written = read_source(mission)
    # Under the first rules, which refuse the least. Whoever uses the mission checks it.
    named = files_named_by(mission_keys(written.text, written.origin, 1), written.folder)
    return [*filter(None, [written.path]), *named.values()]
