"""The problems of a sweep: each of its missions, with each combination of the keys under `[vary]`."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from archipelago.errors import InputError, quoted
from archipelago.missions.catalogue import MissionSource, read_mission, read_source
from archipelago.missions.mission import Mission
from archipelago.missions.reading.text import parse_toml, toml_of
from archipelago.missions.resolve import mission_from_text
from archipelago.runs.jobs.making import profile_of
from archipelago.runs.jobs.problem_job import PlainProfile
from archipelago.runs.layouts.objects import is_object, written_key
from archipelago.studies.sweeps.schema import SweepFile


class Subject(NamedTuple):
    # The mission's label and the value of each key, by column.
    choices: dict[str, Any]
    profile: Mission | PlainProfile


def subjects(file: SweepFile, folder: Path, rules: int) -> Iterator[Subject]:
    for label, source in file.mission.items():
        if is_object(source):
            if file.vary:
                raise InputError(
                    f"vary: changes the keys of a mission's file, and {label} is an object. Give the file."
                )
            yield Subject({"mission": label}, profile_of(source))
            continue
        source = beside(source, folder)
        for values in itertools.product(*file.vary.values()):
            changes = dict(zip(file.vary, values, strict=True))
            choices = {"mission": label} | {key: as_cell(value) for key, value in changes.items()}
            yield Subject(choices, _varied(source, changes, rules) if changes else read_mission(source, rules))


def beside(source: Any, folder: Path) -> Any:
    """A path starts at the sweep file's folder."""
    return str(folder / source) if isinstance(source, str) and (folder / source).is_file() else source


def as_cell(value: Any) -> Any:
    """As it stands in a table."""
    if isinstance(value, list):
        return f"[{', '.join(str(as_cell(item)) for item in value)}]"
    return value if isinstance(value, str | int | float) else str(value)


def _varied(source: MissionSource, changes: dict[str, Any], rules: int) -> Mission:
    written = read_source(source)
    table = parse_toml(written.text, written.origin)
    for path, value in changes.items():
        _set(table, path, value)
    where = ", ".join(f"{path} = {quoted(as_cell(value))}" for path, value in changes.items())
    return mission_from_text(
        toml_of(table, "vary"), written.name, f"{written.origin} with {where}", written.folder, rules
    )


def _set(table: Any, path: str, value: Any) -> None:
    """Stops count from 1, as in a result."""
    *sections, key = path.split(".")
    for section in sections:
        if isinstance(table, list) and section.isdecimal() and 0 < int(section) <= len(table):
            table = table[int(section) - 1]
        else:
            table = table.setdefault(written_key(table, section), {}) if isinstance(table, dict) else None
    if not isinstance(table, dict):
        raise InputError(f"vary.{path}: names no key of the mission. Write it like launch.c3, or stops.1.days.")
    table[written_key(table, key)] = value
