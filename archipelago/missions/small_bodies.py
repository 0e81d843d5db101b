"""`bodies_from`: the bodies that a mission names, from a list of JPL's or the Minor Planet Center's."""

import contextlib
import functools
import stat
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from archipelago.ephemeris.catalogues.rows import Listing
from archipelago.ephemeris.moons import MOONS
from archipelago.ephemeris.planets import DE440
from archipelago.errors import InputError
from archipelago.missions.own_bodies import path_from
from archipelago.missions.reading.keys import checked_keys
from archipelago.missions.schema import ListedBody, MissionFile

# The keys of each, by the name that the mission uses.
Listed = dict[str, dict[str, Any]]
_MAX_GIB = 4
ROUNDED_WARNING = (
    "to only about four digits, which can put a body a million km off. Ask JPL's query for full-prec=true."
)
_PLANETS = {planet.name for planet in DE440.planets}


def listed_bodies(file: MissionFile, folder: Path, ends: Mapping[str, tuple[str, ...]] | None = None) -> Listed:
    """The planets and the file's own bodies come first. `ends` are the names wanted, by key."""
    if not file.bodies_from:
        return {}
    path, known = path_from(folder, file.bodies_from, "bodies_from"), _PLANETS | set(file.bodies) | set(file.sets)
    wanted = {name: key for key, names in (ends or file.ends).items() for name in names if name not in known}
    with opened_list(path, "bodies_from") as stamp:
        return _found(path, stamp, tuple(wanted.items())) if wanted else {}


@contextlib.contextmanager
def opened_list(path: Path, key: str) -> Iterator[tuple[int, int]]:
    """Gives a stamp that changes with the file, and tells of any fault in reading it."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{key}: {path} is not a file. Give the path of a saved list.")
        if status.st_size > _MAX_GIB * 1024**3:
            raise InputError(f"{key}: {path} is over the size limit of {_MAX_GIB} GiB. Ask for fewer columns.")
        yield status.st_mtime_ns, status.st_size
    except OSError as error:
        raise InputError(f"{key}: {path} cannot be read: {error.strerror}.") from None


def with_listed_bodies(file: MissionFile, listed: Listed) -> MissionFile:
    bodies = {name: checked_keys(ListedBody, own, f"bodies_from: {own['full_name']}") for name, own in listed.items()}
    return file.model_copy(update={"bodies": file.bodies | bodies}) if listed else file


def rounding_warnings(listed: Listed) -> list[str]:
    names = ", ".join(own["full_name"] for own in listed.values() if own["is_rounded"])
    return [f"bodies_from: has the elements of {names} {ROUNDED_WARNING}"] if names else []


@functools.lru_cache(maxsize=8)
def _found(path: Path, stamp: tuple[int, int], wanted: tuple[tuple[str, str], ...]) -> Listed:
    """A file that has changed has another `stamp`."""
    bodies: Listed = {}
    key = "bodies_from"
    try:
        listing = Listing(path)
        for name, key in wanted:
            if not (own := _unless_a_moon(listing, name)):
                continue
            full_name = own["full_name"]
            if twin := next((other for other in bodies if bodies[other]["full_name"] == full_name), None):
                raise InputError(f"{key}: '{name}' and '{twin}' are both {full_name}. Use one name for it.")
            if not has_every_element(set(own)):
                raise ValueError(
                    f"lacks elements of {full_name}. Ask the query for e, i, om, w, and a, ma and epoch, or q and tp."
                )
            bodies[name] = own
    except InputError:
        raise
    except UnicodeError:
        raise InputError(f"bodies_from: {path} is not a text file. Unpack it, or save it as CSV.") from None
    except ValueError as error:
        raise InputError(f"{key}: {path} {error}") from None
    return bodies


def _unless_a_moon(listing: Listing, name: str) -> dict[str, Any] | None:
    """A shipped moon need not be in the list."""
    try:
        return listing.find(name)
    except ValueError:
        if name not in MOONS:
            raise
    return None


def has_every_element(given: set[str]) -> bool:
    has_time = "perihelion_date" in given or {"epoch", "mean_anomaly_deg"} <= given
    return has_time and bool(given & {"a_au", "q_au"}) and {"e", "i_deg", "node_deg", "argument_deg"} <= given
