"""The run of a mission, and the files that store it, from which it resumes on any machine."""

import contextlib
import dataclasses
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from archipelago.errors import InputError, newer_format
from archipelago.files import write_text
from archipelago.migrations.jobs import migrated_job
from archipelago.migrations.missions import known_rules
from archipelago.missions.catalogue import MissionSource, find_file, read_mission
from archipelago.missions.mission import Mission
from archipelago.missions.own_bodies import files_named_by
from archipelago.missions.reading.text import parse_toml, read_text
from archipelago.missions.resolve import mission_from_text, mission_keys
from archipelago.missions.shipped import LAYOUTS, SHIPPED, catalogue
from archipelago.results.result import MAX_RESULT_BYTES, MISSION_FILE, RESULT_FILE, Result, read_result
from archipelago.results.solution_json import read_trajectory, store_trajectory, to_json
from archipelago.results.trajectory import Trajectory
from archipelago.runs.job import JOB_FILE, Job
from archipelago.runs.kept_inputs import (
    check_same_bodies,
    copy_files,
    kept_inputs,
    kept_paths,
    remove_copies,
    stored_inputs,
)
from archipelago.runs.layout import layout_from_text, read_layout
from archipelago.runs.options import Options

FORMAT = 2


@dataclass(frozen=True)
class MissionJob(Job):
    profile: Mission

    def problem(self, model: str | None = None) -> Any:
        # Imported here, so that bad input is refused before numba loads.
        from archipelago.models.formulations import problem_for

        return problem_for(dataclasses.replace(self.profile, model=model) if model else self.profile)

    def described(self, result: Result) -> Result:
        settings = result.settings | {"rules": self.profile.rules}
        return dataclasses.replace(result, settings=settings, source=self.profile)

    def save(self, folder: Path) -> None:
        copy_files(self.profile.inputs, folder)
        write_text(folder / JOB_FILE, self.to_json())
        if not (folder / MISSION_FILE).exists():
            write_text(folder / MISSION_FILE, self.profile.text)

    def remove(self, folder: Path) -> None:
        for name in (JOB_FILE, MISSION_FILE):
            (folder / name).unlink(missing_ok=True)
        remove_copies(self.profile.inputs, folder)

    @classmethod
    def of(cls, mission: MissionSource, options: Options, start: Result | str | os.PathLike[str] | None) -> Self:
        checked, layout = read_mission(mission), read_layout(options.layout, options.islands, options.algorithm)
        others = [find_file(options.layout, LAYOUTS)]
        if start is not None and not isinstance(start, Result):
            others += [earlier := Path(os.path.expanduser(start)), earlier / RESULT_FILE]
        originals = (*checked.inputs.originals, *(path.absolute() for path in others))
        originals = tuple(path for path in originals if path not in catalogue(*SHIPPED).values())
        checked = dataclasses.replace(checked, inputs=dataclasses.replace(checked.inputs, originals=originals))
        return cls(checked, layout, options, read_starts(start, checked))

    def to_json(self) -> str:
        stored = {
            "format": FORMAT,
            "mission": {"name": self.profile.name, "text": self.profile.text},
            "inputs": stored_inputs(self.profile.inputs),
            "rules": self.profile.rules,
            "layout": self.layout.text,
            "options": dataclasses.asdict(self.options),
            "starts": list(map(store_trajectory, self.starts)),
        }
        return to_json(stored)

    @classmethod
    def read(cls, path: Path) -> Self:
        with _opened(path) as stored:
            options, mission = Options(**stored["options"]), _mission_in(stored, path)
            if not stored["inputs"] and path.with_name(RESULT_FILE).exists() and mission.inputs.originals:
                check_same_bodies(read_result(path.parent), mission)
            layout = layout_from_text(stored["layout"], str(path), options.islands, options.algorithm)
            starts = list(map(read_trajectory, stored["starts"]))
            return cls(mission, layout, options, starts)


def mission_of_job(path: Path) -> Mission:
    with _opened(path) as stored:
        return _mission_in(stored, path)


def inputs_of_job(path: Path) -> list[Path]:
    """The files that it read, as far as it tells."""
    with contextlib.suppress(InputError), _opened(path) as stored:
        if stored["inputs"]:
            return kept_paths(stored["inputs"], path.parent)
        given, folder = stored["mission"], stored["mission"]["folder"]
        keys = mission_keys(given["text"], str(path), stored["rules"])
        return [folder / f"{given['name']}.toml", *files_named_by(keys, folder).values()]
    return []


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[dict[str, Any]]:
    text = read_text(path, MAX_RESULT_BYTES)
    try:
        stored = json.loads(text)
        if stored["format"] not in range(1, FORMAT + 1):
            raise InputError(newer_format(path, stored["format"], FORMAT))
        yield migrated_job(stored, path.absolute().parent)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: is damaged. Restore it from a copy.") from None


def _mission_in(stored: dict[str, Any], path: Path) -> Mission:
    text, name = stored["mission"]["text"], stored["mission"]["name"]
    _refuse_edits(path.with_name(MISSION_FILE), text)
    kept = kept_inputs(stored["inputs"], path.parent) if stored["inputs"] else None
    rules = known_rules(stored["rules"], path)
    return mission_from_text(text, name, str(path), stored["mission"]["folder"], rules, kept)


def _refuse_edits(copy: Path, text: str) -> None:
    """A change to its comments or its line ends is no edit."""
    with contextlib.suppress(InputError):
        if not copy.exists() or parse_toml(read_text(copy), "") == parse_toml(text, ""):
            return
    raise InputError(
        f"{copy}: has been edited, but a run keeps the mission that it began with. Move that file out of the folder. "
        f"To search the new mission from this run's flights: archipelago solve FILE --start {copy.parent}"
    )


def read_starts(start: Result | str | os.PathLike[str] | None, mission: Mission) -> list[Trajectory]:
    """The trajectories of an earlier result whose sequence the mission allows.

    A nearest miss counts, since a limit may have been relaxed.
    """
    if start is None:
        return []
    try:
        result = start if isinstance(start, Result) else read_result(start)
    except InputError as error:
        raise InputError(f"--start: {error}") from None
    offered = [one.patched or one for one in result.solutions] + list(filter(None, [result.nearest_miss]))
    offered = [trajectory for trajectory in offered if trajectory.has_itinerary != bool(mission.route)]
    fitting = [trajectory for trajectory in offered if mission.allows(trajectory.sequence, trajectory.stops)]
    if not fitting:
        name = "the result" if isinstance(start, Result) else os.fspath(start)
        held = ", ".join(trajectory.label for trajectory in offered[:3]) + (", ..." if len(offered) > 3 else "")
        raise InputError(
            f"--start: {name} fits no sequence of the mission: it holds {held or 'none of its kind'}. Check "
            "launch.body, arrival.body, [flybys] and [[stops]], or leave --start out."
        )
    return fitting
