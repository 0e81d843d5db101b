"""The bodies that a run keeps, so that it means the same once the user's files have changed or gone."""

import contextlib
import math
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from archipelago.errors import InputError
from archipelago.files import written_whole
from archipelago.missions.inputs import Inputs, digest_of
from archipelago.missions.mission import Mission
from archipelago.results.result import Result

_COPIES_FOLDER = "bodies"
_MOST_COPIED_BYTES = 32 * 1024**2
_SAME_PLACE_KM = 100.0


def stored_inputs(inputs: Inputs) -> dict[str, Any]:
    files = {
        key: {"path": str(path), "name": path.name, "sha256": digest_of(path)} for key, path in inputs.files.items()
    }
    stored = {"listed": inputs.listed, "files": files, "originals": list(map(str, inputs.originals))}
    return stored | ({"sets": inputs.sets} if inputs.sets else {})


def copy_files(inputs: Inputs, folder: Path) -> None:
    """A large kernel is known by its digest alone."""
    for path, copy in _copies(inputs, folder).items():
        if path.stat().st_size <= _MOST_COPIED_BYTES and not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            with path.open("rb") as source, written_whole(copy) as target:
                shutil.copyfileobj(source, target)


def remove_copies(inputs: Inputs, folder: Path) -> None:
    for path, copy in _copies(inputs, folder).items():
        if copy.exists() and not copy.samefile(path):
            copy.unlink()
        for parent in copy.parents[:2]:
            with contextlib.suppress(OSError):
                parent.rmdir()


def _copies(inputs: Inputs, folder: Path) -> dict[Path, Path]:
    return {path: _copy_path(folder, digest_of(path), path.name) for path in inputs.files.values()}


def _copy_path(folder: Path, digest: str, name: str) -> Path:
    return folder / _COPIES_FOLDER / digest[:12] / name


def kept_inputs(stored: dict[str, Any], folder: Path) -> Inputs:
    files, lost = {}, {}
    for key, own in stored["files"].items():
        try:
            files[key] = _same_file(key, own, folder.absolute())
        except InputError as error:
            if not key.startswith("sets."):
                raise
            lost[key] = str(error)
    return Inputs(stored["listed"], files, tuple(map(Path, stored["originals"])), stored.get("sets", {}), lost)


def kept_paths(stored: dict[str, Any], folder: Path) -> list[Path]:
    """Wherever one of its inputs may be."""
    places = [place for own in stored["files"].values() for place in _places(own, folder)]
    return [*map(Path, stored["originals"]), *places]


def _places(stored: dict[str, str], folder: Path) -> list[Path]:
    return [_copy_path(folder, stored["sha256"], stored["name"]), Path(stored["path"]), folder / stored["name"]]


def _same_file(key: str, stored: dict[str, str], folder: Path) -> Path:
    present = [path for path in _places(stored, folder) if path.is_file()]
    for path in present:
        with contextlib.suppress(OSError):
            if digest_of(path) == stored["sha256"]:
                return path
    fault = f"{present[0]} differs from the file that the run used" if present else f"{stored['path']} is gone"
    raise InputError(
        f"{folder}: {key}: {fault}. Put that {stored['name']} back, or in the run's folder. For other bodies, solve "
        "the mission again with --start."
    )


def check_same_bodies(result: Result, mission: Mission) -> None:
    """Where a run kept no bodies, those from files must still be where its result met them."""
    for body in (body for body in mission.bodies if body.file_key):
        for solution in result.solutions[:1] or filter(None, [result.nearest_miss]):
            # A transfer that misses its target does not end there.
            events = solution.events if solution.feasible or solution.has_itinerary else ()
            for mjd2000, position_km in ((one.mjd2000, one.position_km) for one in events if one.body == body.name):
                place_km = body.source.states(np.clip([mjd2000], *body.source.span_mjd2000))[0, :3]
                if (km := math.dist(place_km, position_km)) > max(_SAME_PLACE_KM, body.influence_km):
                    raise InputError(
                        f"{result.source}: {body.file_key}: the file has changed, and now puts {body.name} {km:,.0f} "
                        "km from where the run met it. Restore the file, or solve the mission again with --start."
                    )
