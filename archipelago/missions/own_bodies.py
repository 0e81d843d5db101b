"""Bodies and ephemerides that a mission file brings itself: by elements, SPK file or Horizons table."""

import contextlib
import dataclasses
import math
import os
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from archipelago.arrays import Range
from archipelago.ephemeris.bodies import SUN_RADIUS_KM, Body, SolarSystem, StateSource
from archipelago.ephemeris.de440 import DE440_SPAN_MJD2000
from archipelago.ephemeris.elements import NEAR_PARABOLA, ElementsSource, NearParabolaSource
from archipelago.ephemeris.gtop import gtop_system
from archipelago.ephemeris.horizons import horizons_source
from archipelago.ephemeris.integrated import IntegratedSource
from archipelago.ephemeris.moons import MOONS
from archipelago.ephemeris.planets import DE440, DWARF, NAIF_IDS
from archipelago.ephemeris.spk import spk_source
from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.errors import InputError, quoted, suggestion
from archipelago.missions.reading.text import WINDOWS_CURE, read_text
from archipelago.missions.schema import BodySection, ListedBody, MissionFile

_MAX_TABLE_BYTES = 32 * 1024 * 1024
_ELEMENTS = ("epoch", "a_au", "e", "i_deg", "node_deg", "argument_deg", "mean_anomaly_deg", "q_au", "perihelion_date")
_ELEMENTS_WANTED = (
    "a_au or q_au; e, i_deg, node_deg and argument_deg; and perihelion_date, or epoch with mean_anomaly_deg"
)
_MOONS = {
    "earth": "moon luna",
    "mars": "phobos deimos",
    "jupiter": "io europa ganymede callisto amalthea metis adrastea leda",
    "saturn": "mimas enceladus tethys dione rhea titan hyperion iapetus phoebe pan pandora prometheus epimetheus",
    "uranus": "miranda ariel umbriel titania oberon cordelia ophelia bianca desdemona",
    "neptune": "triton nereid proteus galatea larissa",
    "pluto": "charon",
}


def named_system(written: str, folder: Path, wanted: dict[str, Range], with_dsms: bool) -> SolarSystem:
    """`wanted` is the times at which the flight may be at each body."""
    match written.strip().lower():
        case "de440":
            return DE440
        case "gtop":
            return gtop_system(with_dsms)
    return _spk_system(written, folder, wanted)


def named_body(
    name: str, key: str, file: MissionFile, system: SolarSystem, folder: Path, dates_at: Callable[[str], Range]
) -> Body:
    """A planet, or one of the file's own bodies."""
    planets, own = {planet.name: planet for planet in system.planets}, file.bodies
    check_known(name, [*planets, *own, *file.sets], key)
    if name in file.sets:
        raise InputError(f"{key}: {quoted(name)} is a set. Name one body, with the set's list as bodies_from.")
    if name not in own:
        return planets[name]
    body = _own_body(name, own[name], system, folder, dates_at(name))
    if body.epoch_mjd2000 is None or not is_integrated(file, system):
        return body
    if not DE440_SPAN_MJD2000[0] <= body.epoch_mjd2000 <= DE440_SPAN_MJD2000[1]:
        raise InputError(
            f"bodies.{name}: its elements are of a time outside 1550 to 2650, where the planets that pull it are not "
            'known. Give elements of a later epoch, or set small_bodies = "conic".'
        )
    return dataclasses.replace(body, source=IntegratedSource(name, body.source, body.epoch_mjd2000))


def is_integrated(file: MissionFile, system: SolarSystem) -> bool:
    """Whether the planets pull the bodies that are given by elements."""
    return file.small_bodies == "integrated" if file.small_bodies else not system.gtop_rules


def planet_of(moon: str) -> str | None:
    return next((planet for planet, moons in _MOONS.items() if moon in moons.split()), None)


def check_known(name: str, known: Collection[str], key: str) -> None:
    if name in known:
        return
    if planet := planet_of(name):
        cure = f'Only the arrival of such a flight can be at a moon. For a tour of moons, write centre = "{planet}".'
        if key == "arrival.body" and name not in MOONS:
            cure = f'Give it from a kernel, as bodies.{name}.spk, or arrive at "{planet}".'
        elif key in ("arrival.body", "porkchop"):
            cure = f'Name "{planet}" in its place.'
        raise InputError(f"{key}: {quoted(name)} is a moon of {planet}, and these legs go about the Sun. {cure}")
    if name == DWARF:
        raise InputError(f'{key}: the gtop ephemeris has no {DWARF}. Use ephemeris = "de440".')
    own = "" if key.startswith("flybys") else " An asteroid or a comet needs a [bodies.NAME] table, or bodies_from."
    raise InputError(f"{key}: {quoted(name)} is not a known body. {suggestion(name, known)}{own}")


def _own_body(name: str, section: BodySection, system: SolarSystem, folder: Path, wanted: Range) -> Body:
    """It has no mass and no size. `wanted` is the times at which the flight may be there."""
    given = section.model_fields_set
    keys_by_way = {"elements": _ELEMENTS, "spk": ["spk", "naif_id"], "horizons": ["horizons"]}
    ways = [way for way, keys in keys_by_way.items() if given & set(keys)]
    if len(ways) != 1:
        fault = f"is given by both {' and '.join(ways)}" if ways else "is empty"
        raise InputError(f"bodies.{name}: {fault}. Give one of: the elements ({_ELEMENTS_WANTED}), spk, horizons.")
    source: StateSource
    file_key, epoch = None, None
    if ways == ["elements"]:
        source = elements_source(f"bodies.{name}", section, system)
        state = _state_near(source, wanted[0])
        file_key = "bodies_from" if isinstance(section, ListedBody) else None
        epoch = (section.epoch if "epoch" in given else section.perihelion_date).mjd2000
    else:
        written = section.spk or section.horizons
        if not written:
            raise InputError(f"bodies.{name}.{ways[0]}: is missing. Give the path of the file.")
        path = path_from(folder, written, file_key := f"bodies.{name}.{ways[0]}")
        with blaming(file_key, path):
            if section.spk:
                source = spk_source(path, () if section.naif_id is None else (section.naif_id,), wanted)
            else:
                source = horizons_source(read_text(path, _MAX_TABLE_BYTES), wanted)
            state = _state_near(source, wanted[0])
    return dataclasses.replace(massless_body(name, source, state, system), file_key=file_key, epoch_mjd2000=epoch)


def massless_body(name: str, source: StateSource, state: list[float], system: SolarSystem) -> Body:
    """The orbit of its `state` only sets the default lengths of legs, so a comet's is no larger than where it is."""
    mu, distance_km = system.mu_sun_km3_s2, math.hypot(*state[:3])
    axis_km = 1 / max(2 / distance_km - math.hypot(*state[3:]) ** 2 / mu, 0.25 / distance_km)
    year_days = 2 * math.pi * math.sqrt(axis_km**3 / mu) / DAY_SECONDS
    is_retrograde = state[0] * state[4] < state[1] * state[3]
    return Body(name, source, 0.0, 0.0, axis_km, year_days, 0.0, 0.0, is_retrograde=is_retrograde)


def _spk_system(written: str, folder: Path, wanted: dict[str, Range]) -> SolarSystem:
    """DE440's constants, with the states of the `wanted` planets from a file."""
    path = path_from(folder, written, "ephemeris")
    if not (path.suffix or os.path.exists(path)):
        advice = suggestion(written, ["de440", "gtop"])
        raise InputError(f"ephemeris: {quoted(written)} is not known, and is not the path of an SPK file. {advice}")
    planets = list(DE440.planets)
    for number, planet in enumerate(planets):
        if planet.name in wanted:
            with blaming(f"ephemeris: for {planet.name}", path):
                source = spk_source(path, NAIF_IDS[planet.name], wanted[planet.name])
                _state_near(source, wanted[planet.name][0])
            source = dataclasses.replace(source, step_days=planet.source.step_days)
            planets[number] = dataclasses.replace(planet, source=source, file_key="ephemeris")
    return dataclasses.replace(DE440, name=path.name, planets=tuple(planets))


def check_coverage(body: Body, wanted: Range) -> None:
    first, last = body.own_source.span_mjd2000
    if first > wanted[0] or last < wanted[1]:
        raise InputError(
            f"{body.file_key}: covers {body.name} from {day_text(first)} to {day_text(last)}, but the flight "
            f"may be there from {day_text(wanted[0])} to {day_text(wanted[1])}. Get a file that covers those "
            "dates, or narrow launch.window, legs.days or legs.max_years."
        )


def files_named_by(file: MissionFile, folder: Path) -> dict[str, Path]:
    """The files, by the key that names each."""
    ephemeris = file.ephemeris
    written = {"bodies_from": file.bodies_from}
    written["ephemeris"] = None if ephemeris.strip().lower() in ("de440", "gtop") else ephemeris
    for name, body in file.bodies.items():
        written |= {f"bodies.{name}.spk": body.spk, f"bodies.{name}.horizons": body.horizons}
    written |= {f"sets.{name}.from": section.path for name, section in file.sets.items()}
    return {key: path_from(folder, path, key) for key, path in written.items() if path}


def with_files(file: MissionFile, files: dict[str, Path]) -> MissionFile:
    """The same keys, with these in place of the paths that its keys give."""
    changes: dict[str, Any] = {"ephemeris": str(files["ephemeris"])} if "ephemeris" in files else {}
    for key in (key for key in files if key.startswith("bodies.")):
        name, _, way = key.removeprefix("bodies.").rpartition(".")
        bodies = changes.setdefault("bodies", dict(file.bodies))
        bodies[name] = bodies[name].model_copy(update={way: str(files[key])})
    return file.model_copy(update=changes)


def path_from(folder: Path, written: str, key: str) -> Path:
    """Relative to the mission file. A path that was written on Windows works elsewhere too."""
    if re.search(r"[\b\f\n\r\t]", written.strip()):
        raise InputError(f"{key}: {quoted(written)} holds a control character. {WINDOWS_CURE}")
    path = folder / os.path.expanduser(written.strip().replace("\\", "/").replace("\0", ""))
    if PureWindowsPath(written.strip()).drive and os.name != "nt" and not os.path.exists(path):
        raise InputError(
            f"{key}: {quoted(written)} is a Windows path. Copy the file here, and give its path from the mission's."
        )
    return path


@contextlib.contextmanager
def blaming(key: str, path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    except ValueError as error:
        raise InputError(f"{key}: {path} {error}") from None


def _state_near(source: StateSource, mjd2000: float) -> list[float]:
    state = source.states(np.clip([mjd2000], *source.span_mjd2000))[0]
    if not (np.isfinite(state).all() and math.hypot(*state[:3]) > SUN_RADIUS_KM):
        raise ValueError("gives a state that is no orbit about the Sun. Check that it is the right file and body.")
    return state.tolist()


def elements_source(key: str, section: BodySection, system: SolarSystem) -> StateSource:
    """A published set often has both a and q, and both kinds of time. Then they must agree."""
    given, e, mu = section.model_fields_set, section.e, system.mu_sun_km3_s2
    is_by_mean = {"epoch", "mean_anomaly_deg"} <= given or "perihelion_date" not in given
    size = "q_au" if "q_au" in given else "a_au"
    needed = (size, "e", "i_deg", "node_deg", "argument_deg", *(["epoch", "mean_anomaly_deg"] if is_by_mean else []))
    if missing := [name for name in needed if name not in given]:
        raise InputError(f"{key}.{missing[0]}: is missing. Give all of: {_ELEMENTS_WANTED}.")
    perihelion_km = system.au_km * (section.q_au or section.a_au * (1 - e))
    if not perihelion_km > 0:
        raise InputError(
            f"{key}.{'e' if section.a_au > 0 else 'a_au'}: a_au = {section.a_au:g} with e = {e:g} is no orbit. "
            "An ellipse has a_au above 0 and e below 1; a hyperbola has a_au below 0 and e above 1; "
            "a parabola needs q_au."
        )
    if perihelion_km <= SUN_RADIUS_KM:
        raise InputError(f"{key}.{size}: with e = {e:g}, the perihelion is inside the Sun. Check both.")
    if {"a_au", "q_au"} <= given and not math.isclose(section.a_au * (1 - e), section.q_au, rel_tol=1e-3):
        raise InputError(f"{key}.q_au: is not a_au × (1 − e). Keep one of the two.")
    angles_deg, passage = (section.i_deg, section.node_deg, section.argument_deg), section.perihelion_date.mjd2000
    if not is_by_mean and abs(1 - e) < NEAR_PARABOLA:
        return NearParabolaSource(mu, passage, perihelion_km, e, angles_deg)
    if e == 1:
        raise InputError(f"{key}.mean_anomaly_deg: a parabola has none. Give perihelion_date in its place.")
    axis_km = perihelion_km / (1 - e) if size == "q_au" else section.a_au * system.au_km
    by_passage = ElementsSource(mu, passage, axis_km, e, (*angles_deg, 0.0))
    if not is_by_mean:
        return by_passage
    by_mean = ElementsSource(mu, section.epoch.mjd2000, axis_km, e, (*angles_deg, section.mean_anomaly_deg))
    one, other = (source.states(np.array([section.epoch.mjd2000]))[0, :3] for source in (by_mean, by_passage))
    if "perihelion_date" in given and math.dist(one, other) > 0.01 * math.hypot(*one):
        raise InputError(f"{key}.perihelion_date: does not agree with epoch and mean_anomaly_deg. Keep one of the two.")
    return by_mean
