"""The job of a stored run. A folder holds no code, so the user's objects are given again, and checked against it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from archipelago.errors import InputError, quoted
from archipelago.migrations.missions import known_rules
from archipelago.missions.mission import Mission
from archipelago.missions.reading.text import parse_toml
from archipelago.results.result import RESULT_FILE, read_result
from archipelago.results.solution_json import read_solution
from archipelago.runs.jobs.job import Job, opened_job
from archipelago.runs.jobs.kept_inputs import check_same_bodies
from archipelago.runs.jobs.making import job_of, profile_of
from archipelago.runs.jobs.mission_job import stored_mission
from archipelago.runs.jobs.problem_job import PlainProfile
from archipelago.runs.layouts.islands import Choices
from archipelago.runs.layouts.objects import Objects, written_key
from archipelago.runs.layouts.reading import LayoutSource, layout_from_text, layout_text
from archipelago.runs.options import OWN, Options

SAME_AGAIN = "Give the one that the run began with, or begin a new run from this one with `start`."


def read_job(path: Path, problem: Any = None, algorithm: Any = None, layout: LayoutSource | None = None) -> Job:
    given = None if problem is None else profile_of(problem)
    with opened_job(path) as stored:
        options, text, rules = Options(**stored["options"]), str(stored["layout"]), known_rules(stored["rules"], path)
        profile = _same_problem(stored, given, path) if "problem" in stored else _same_mission(stored, given, path)
        starts = list(map(read_solution, stored["starts"]))
    choices = Choices(_objects_again(text, options, algorithm, layout), options.islands, options.algorithm)
    return job_of(profile, layout_from_text(text, str(path), choices, rules), options, starts)


def _same_problem(stored: dict[str, Any], given: Mission | PlainProfile | None, path: Path) -> PlainProfile:
    name = quoted(stored["problem"]["name"])
    if given is None:
        raise InputError(
            f"{path.parent}: is the run of a problem of your own, {name}, and a folder holds no code. Give it again "
            "from Python, as in archipelago.resume(folder, problem=...)."
        )
    if not isinstance(given, PlainProfile) or given.shape != stored["problem"]["shape"]:
        raise InputError(f"problem: has other bounds, objectives or constraints than the run's {name}. {SAME_AGAIN}")
    return given


def _same_mission(stored: dict[str, Any], given: Mission | PlainProfile | None, path: Path) -> Mission:
    mission = stored_mission(stored, path)
    if not stored["inputs"] and path.with_name(RESULT_FILE).exists() and mission.inputs.originals:
        check_same_bodies(read_result(path.parent), mission)
    if given is None and mission.lacking_terms:
        raise InputError(
            f"{path.parent}: the run has terms of your own ({', '.join(mission.lacking_terms)}), and a folder holds no "
            "code. Give them again from Python, as in archipelago.resume(folder, problem=archipelago.load(...))."
        )
    if given is None:
        return mission
    if not (
        isinstance(given, Mission)
        and given.model == mission.model
        and parse_toml(given.text, "") == parse_toml(mission.text, "")
    ):
        raise InputError(f"problem: is not the run's mission, {quoted(mission.name)}. {SAME_AGAIN}")
    then, now = mission.lacking_terms, given.own_terms.samples if given.own_terms else {}
    for key in {**then, **now}:
        if key not in then.keys() & now.keys() or not np.allclose(now[key], then[key], rtol=1e-6):
            raise InputError(f"problem: no longer gives the stored fitness, since its {key} differs. {SAME_AGAIN}")
    return replace(mission, own_terms=given.own_terms, lacking_terms={})


def _objects_again(text: str, options: Options, algorithm: Any, layout: LayoutSource | None) -> Objects:
    objects = Objects()
    if layout is not None:
        tables = [
            parse_toml(own, "layout")
            for own in (text, layout_text(layout, options.islands, options.algorithm, objects))
        ]
        # A function may draw its graph, and the run keeps the one that it drew.
        is_drawn = isinstance(layout, Mapping) and callable(layout.get(written_key(layout, "graph")))
        if any(
            tables[0].get(key) != tables[1].get(key)
            for key in {*tables[0], *tables[1]}
            if not (is_drawn and key == "graph")
        ):
            raise InputError(f"layout: is not the run's. {SAME_AGAIN}")
    name = objects.marked("algorithm", algorithm)
    if name is not None and name != options.algorithm and (options.algorithm or f'"{name}"' not in text):
        raise InputError(f"algorithm: {quoted(str(name).removeprefix(OWN))} is not the run's. {SAME_AGAIN}")
    return objects
