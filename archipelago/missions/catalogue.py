"""Finds a mission or a layout: by its name in the catalogue, or by the path of a file."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from archipelago.errors import InputError, quoted, suggestion
from archipelago.interfaces import is_built_in
from archipelago.missions.mission import Mission
from archipelago.missions.reading.text import read_text, toml_of
from archipelago.missions.resolve import mission_from_text
from archipelago.missions.shipped import LAYOUTS, catalogue
from archipelago.version import RULES

# A name in the catalogue, the path of a file, or a dict with a file's keys.
MissionSource = str | os.PathLike[str] | Mapping[str, Any]


class Written(NamedTuple):
    text: str
    name: str
    # What messages call it, and where its paths start.
    origin: str
    folder: Path
    # None for a dict.
    path: Path | None = None


def find_file(name_or_path: str | os.PathLike[str], *kinds: str) -> Path:
    """A file at that path comes before the catalogue."""
    written, known = os.fspath(name_or_path), catalogue(*kinds)
    path = Path(os.path.expanduser(written))
    if written.lower() in known and not os.path.isfile(path):
        return known[written.lower()]
    if os.path.exists(path):
        return path
    if path.suffix or len(path.parts) > 1:
        hint = f" The catalogue's is just '{path.stem}'." if path.stem in known else ""
        raise InputError(f"{written}: there is no such file. Check the path.{hint}")
    kind = "layout" if kinds == (LAYOUTS,) else "name in the catalogue"
    raise InputError(f"{quoted(written)} is neither a file nor a {kind}. {suggestion(written, known)}")


def read_source(mission: MissionSource) -> Written:
    if isinstance(mission, Mapping):
        return Written(toml_of(mission, "mission"), "mission", "mission", Path.cwd())
    path = find_file(mission)
    return Written(read_text(path), path.stem, os.fspath(mission), path.absolute().parent, path.absolute())


def mission_in(problem: Any) -> Mission | None:
    """That of a problem which `load` made, in pygmo's wrapper or not. A user's subclass of one has its own fitness."""
    inner = (
        problem.extract(object)
        if type(problem).__module__.startswith("pygmo.core") and hasattr(problem, "extract")
        else problem
    )
    return getattr(inner, "mission", None) if is_built_in(inner) else None


def read_mission(mission: MissionSource, rules: int = RULES) -> Mission:
    written = read_source(mission)
    read = mission_from_text(written.text, written.name, written.origin, written.folder, rules)
    originals = (*filter(None, [written.path]), *read.inputs.originals)
    return replace(read, inputs=replace(read.inputs, originals=originals))
