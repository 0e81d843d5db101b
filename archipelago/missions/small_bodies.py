"""`bodies_from`: the bodies that a mission names, from a file of JPL's small-body query."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from archipelago.ephemeris.planets import DE440
from archipelago.ephemeris.sbdb import Listing
from archipelago.errors import InputError
from archipelago.missions.keys import Section, checked_keys
from archipelago.missions.own_bodies import path_from
from archipelago.missions.schema import ListedBody
from archipelago.missions.text import read_text

File = TypeVar("File", bound=Section)
_MAX_BYTES = 4 * 1024**3
_PLANETS = {planet.name for planet in DE440.planets}


def with_listed_bodies(file: File, folder: Path, ends: Mapping[str, tuple[str, ...]] | None = None) -> File:
    """They join the file's own bodies, which come first, as the planets do. `ends` are the names wanted, by key."""
    keys: Any = file
    if not getattr(keys, "bodies_from", None):
        return file
    path = path_from(folder, keys.bodies_from, "bodies_from")
    wanted = {
        name: key
        for key, names in (ends or keys.ends).items()
        for name in names
        if name not in _PLANETS | set(keys.bodies)
    }
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"bodies_from: {path} cannot be read: {error.strerror}.") from None
    return file.model_copy(
        update={"bodies": keys.bodies | _found(path, (status.st_mtime_ns, status.st_size), tuple(wanted.items()))}
    )


@functools.lru_cache(maxsize=8)
def _found(path: Path, stamp: tuple[int, int], wanted: tuple[tuple[str, str], ...]) -> dict[str, ListedBody]:
    """A file that has changed has another `stamp`."""
    bodies: dict[str, ListedBody] = {}
    key = "bodies_from"
    try:
        listing = Listing(_plain_bytes(path)) if wanted else None
        for name, key in wanted:
            assert listing
            full_name, elements = listing.find(name)
            if twin := next((other for other, body in bodies.items() if body.full_name == full_name), None):
                raise InputError(f"{key}: '{name}' and '{twin}' are both {full_name}. Use one name for it.")
            bodies[name] = checked_keys(ListedBody, elements | {"full_name": full_name}, f"{key}: {path}: {full_name}")
            if not _is_whole(elements):
                raise ValueError(
                    f"lacks elements of {full_name}. Ask the query for e, i, om, w, and a, ma and epoch, or q and tp."
                )
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{key}: {path} {error}") from None
    return bodies


def _is_whole(elements: dict[str, Any]) -> bool:
    given = set(elements)
    has_time = "perihelion_date" in given or {"epoch", "mean_anomaly_deg"} <= given
    return has_time and bool(given & {"a_au", "q_au"}) and {"e", "i_deg", "node_deg", "argument_deg"} <= given


def _plain_bytes(path: Path) -> bytes:
    """Decoding a large file would take longer than the search in it, so one that is already plain is not decoded."""
    try:
        with path.open("rb") as file:
            head = file.read(4096)
            if head.isascii() and not (b"\0" in head or b"\r" in head) and path.stat().st_size < _MAX_BYTES:
                file.seek(0)
                return file.read(path.stat().st_size)
    except OSError as error:
        raise InputError(f"bodies_from: {path} cannot be read: {error.strerror}.") from None
    return read_text(path, min(path.stat().st_size, _MAX_BYTES)).encode()
