"""A new job, from what a user gives `solve`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from archipelago.algorithms.parts import island_part
from archipelago.missions.catalogue import find_file, mission_in, read_mission
from archipelago.missions.mission import Mission
from archipelago.missions.shipped import LAYOUTS, SHIPPED, catalogue
from archipelago.results.result import RESULT_FILE, Result
from archipelago.runs.jobs.job import Job
from archipelago.runs.jobs.mission_job import MissionJob, read_starts, start_result
from archipelago.runs.jobs.problem_job import PlainProfile, ProblemJob, starting_points
from archipelago.runs.layouts.islands import Choices
from archipelago.runs.layouts.layout import Layout
from archipelago.runs.layouts.objects import Objects, is_object
from archipelago.runs.layouts.reading import LayoutSource, layout_from_text, layout_text
from archipelago.runs.options import DEFAULT_LAYOUT, OWN, Options
from archipelago.version import RULES

Start = Result | str | os.PathLike[str] | None


def profile_of(problem: Any) -> Mission | PlainProfile:
    """From a mission in any form, or from any pygmo problem."""
    return read_mission(problem) if not is_object(problem) else mission_in(problem) or PlainProfile.of(problem)


def job_of(profile: Mission | PlainProfile, layout: Layout, options: Options, starts: list[Any], **more: Any) -> Job:
    if isinstance(profile, Mission):
        return MissionJob(profile, layout, options, starts, **more)
    return ProblemJob(profile, layout, options, starts, **more)


def new_job(problem: Any, options: Options, layout: LayoutSource, algorithm: Any, start: Start, backend: Any) -> Job:
    """The layout, the algorithm and the back end may be objects. They take the place of those in `options`."""
    island, objects = island_part(backend) if is_object(backend) else None, Objects()
    named: dict[str, Any] = {
        "backend": "threads" if island else backend,
        "algorithm": None if is_object(algorithm) else algorithm,
    }
    options, profile = replace(options, **named), profile_of(problem)
    text = layout_text(layout, options.islands, algorithm, objects)
    origin = "layout" if isinstance(layout, Mapping) else os.fspath(layout)
    options = replace(
        options,
        algorithm=objects.marked("algorithm", algorithm),
        layout=f"{OWN}layout" if isinstance(layout, Mapping) else origin,
    )
    rules = profile.rules if isinstance(profile, Mission) else RULES
    checked = layout_from_text(text, origin, Choices(objects, options.islands, options.algorithm), rules)
    if isinstance(profile, PlainProfile):
        starts = [] if start is None else starting_points(start_result(start), profile)
        return ProblemJob(profile, checked, options, starts, island=island)
    return MissionJob(_with_files(profile, layout, start), checked, options, read_starts(start, profile), island=island)


def _with_files(mission: Mission, layout: LayoutSource, start: Start) -> Mission:
    """Its inputs gain the other files that the run has read, which no command may then write."""
    others = [] if isinstance(layout, Mapping) else [find_file(layout, LAYOUTS)]
    if start is not None and not isinstance(start, Result):
        others += [earlier := Path(os.path.expanduser(start)), earlier / RESULT_FILE]
    originals = (*mission.inputs.originals, *(path.absolute() for path in others))
    originals = tuple(path for path in originals if path not in catalogue(*SHIPPED).values())
    return replace(mission, inputs=replace(mission.inputs, originals=originals))


def default_layout(options: Options, mission: Mission) -> Layout:
    text = layout_text(DEFAULT_LAYOUT, options.islands, None, objects := Objects())
    return layout_from_text(text, DEFAULT_LAYOUT, Choices(objects, options.islands, None), mission.rules)
