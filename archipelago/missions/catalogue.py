"""Finds a mission: by its name in the catalogue, or by the path of a file."""

import os
from pathlib import Path

from archipelago.errors import InputError, quoted, suggestion
from archipelago.missions.mission import Mission
from archipelago.missions.resolve import mission_from_text
from archipelago.missions.text import read_text

_PACKAGE = Path(__file__).parent.parent


def catalogue() -> dict[str, Path]:
    # A wheel carries the folder inside the package; a checkout has it beside the package.
    folder = _PACKAGE / "problems" if (_PACKAGE / "problems").is_dir() else _PACKAGE.parent / "problems"
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))


def find_mission(mission: str | os.PathLike[str]) -> Path:
    """A file at that path comes before the catalogue."""
    written, known = os.fspath(mission), catalogue()
    path = Path(os.path.expanduser(written))
    if written.lower() in known and not os.path.isfile(path):
        return known[written.lower()]
    if os.path.exists(path):
        return path
    if path.suffix or len(path.parts) > 1:
        hint = f" The catalogue's mission is '{path.stem}'." if path.stem in known else ""
        raise InputError(f"{written}: there is no such file. Check the path.{hint}")
    raise InputError(f"{quoted(written)} is neither a file nor in the catalogue. {suggestion(written, known)}")


def read_mission(mission: str | os.PathLike[str]) -> Mission:
    path = find_mission(mission)
    return mission_from_text(read_text(path), path.stem, os.fspath(mission), path.absolute().parent)
