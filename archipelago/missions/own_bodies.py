"""Bodies and ephemerides that a mission file brings itself: by elements, SPK file or Horizons table."""

import contextlib
import dataclasses
import math
import os
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

import numpy as np

from archipelago.ephemeris.bodies import SUN_RADIUS_KM, Body, SolarSystem, StateSource
from archipelago.ephemeris.elements import ElementsSource
from archipelago.ephemeris.gtop import gtop_system
from archipelago.ephemeris.horizons import horizons_source
from archipelago.ephemeris.planets import DE440, NAIF_IDS
from archipelago.ephemeris.spk import spk_source
from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.errors import InputError, quoted, suggestion
from archipelago.missions.mission import Range
from archipelago.missions.schema import BodySection
from archipelago.missions.text import read_text

_MAX_TABLE_BYTES = 32 * 1024 * 1024
_ELEMENTS = ("epoch", "a_au", "e", "i_deg", "node_deg", "argument_deg", "mean_anomaly_deg")


def named_system(written: str, folder: Path, wanted: dict[str, Range], with_dsms: bool) -> SolarSystem:
    """`wanted` is the times at which the flight may be at each body."""
    match written.strip().lower():
        case "de440":
            return DE440
        case "gtop":
            return gtop_system(with_dsms)
    return _spk_system(written, folder, wanted)


def named_body(
    name: str,
    key: str,
    own: dict[str, BodySection],
    system: SolarSystem,
    folder: Path,
    dates_at: Callable[[str], Range],
) -> Body:
    """A planet, or one of the file's `own` bodies."""
    planets = {planet.name: planet for planet in system.planets}
    check_known(name, [*planets, *own], key)
    return planets.get(name) or _own_body(name, own[name], system, folder, dates_at(name))


def check_known(name: str, known: Collection[str], key: str) -> None:
    if name not in known:
        own = "" if key.startswith("flybys") else " An asteroid or a comet needs a [bodies.NAME] table."
        raise InputError(f"{key}: {quoted(name)} is not a known body. {suggestion(name, known)}{own}")


def _own_body(name: str, section: BodySection, system: SolarSystem, folder: Path, wanted: Range) -> Body:
    """It has no mass and no size. `wanted` is the times at which the flight may be there."""
    given = section.model_fields_set
    ways = [
        way
        for way, keys in (("elements", _ELEMENTS), ("spk", ["spk", "naif_id"]), ("horizons", ["horizons"]))
        if given & set(keys)
    ]
    if len(ways) != 1:
        fault = f"is given by both {' and '.join(ways)}" if ways else "is empty"
        raise InputError(f"bodies.{name}: {fault}. Give one of: the elements ({', '.join(_ELEMENTS)}), spk, horizons.")
    source: StateSource
    file_key = None
    if ways == ["elements"]:
        source = _elements_source(f"bodies.{name}", section, system)
        state = _state_near(source, wanted[0])
    else:
        written = section.spk or section.horizons
        if not written:
            raise InputError(f"bodies.{name}.{ways[0]}: is missing. Give the path of the file.")
        path, file_key = _path(folder, written), f"bodies.{name}.{ways[0]}"
        with _blaming(file_key, path):
            if section.spk:
                source = spk_source(path, () if section.naif_id is None else (section.naif_id,), wanted)
            else:
                source = horizons_source(read_text(path, _MAX_TABLE_BYTES), wanted)
            state = _state_near(source, wanted[0])
    # Its orbit only sets the default lengths of legs, so a comet's is taken as no larger than where it is.
    mu, distance_km = system.mu_sun_km3_s2, math.hypot(*state[:3])
    axis_km = 1 / max(2 / distance_km - math.hypot(*state[3:]) ** 2 / mu, 0.25 / distance_km)
    year_days = 2 * math.pi * math.sqrt(axis_km**3 / mu) / DAY_SECONDS
    return Body(name, source, 0.0, 0.0, axis_km, year_days, 0.0, 0.0, file_key=file_key)


def _spk_system(written: str, folder: Path, wanted: dict[str, Range]) -> SolarSystem:
    """DE440's constants, with the states of the `wanted` planets from a file."""
    path = _path(folder, written)
    if not (path.suffix or os.path.exists(path)):
        advice = suggestion(written, ["de440", "gtop"])
        raise InputError(f"ephemeris: {quoted(written)} is not known, and is not the path of an SPK file. {advice}")
    planets = list(DE440.planets)
    for number, planet in enumerate(planets):
        if planet.name in wanted:
            with _blaming(f"ephemeris: for {planet.name}", path):
                source = spk_source(path, NAIF_IDS[planet.name], wanted[planet.name])
                _state_near(source, wanted[planet.name][0])
            source = dataclasses.replace(source, step_days=planet.source.step_days)
            planets[number] = dataclasses.replace(planet, source=source, file_key="ephemeris")
    return dataclasses.replace(DE440, name=path.name, planets=tuple(planets))


def check_coverage(body: Body, wanted: Range) -> None:
    first, last = body.source.span_mjd2000
    if first > wanted[0] or last < wanted[1]:
        raise InputError(
            f"{body.file_key}: covers {body.name} from {day_text(first)} to {day_text(last)}, but the flight "
            f"may be there from {day_text(wanted[0])} to {day_text(wanted[1])}. Get a file that covers those "
            "dates, or narrow launch.window, legs.days or legs.max_years."
        )


def _path(folder: Path, written: str) -> Path:
    """Relative to the mission file. A path that was written on Windows works elsewhere too."""
    return folder / os.path.expanduser(written.strip().replace("\\", "/").replace("\0", ""))


@contextlib.contextmanager
def _blaming(key: str, path: Path) -> Iterator[None]:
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


def _elements_source(key: str, section: BodySection, system: SolarSystem) -> ElementsSource:
    if missing := [name for name in _ELEMENTS if name not in section.model_fields_set]:
        raise InputError(f"{key}.{missing[0]}: is missing. Give all of: {', '.join(_ELEMENTS)}.")
    axis_km, e = section.a_au * system.au_km, section.e
    if not axis_km * (1 - e) > 0:
        raise InputError(
            f"{key}.{'e' if axis_km > 0 else 'a_au'}: a_au = {section.a_au:g} with e = {e:g} is no orbit. "
            "An ellipse has a_au above 0 and e below 1; a hyperbola has a_au below 0 and e above 1."
        )
    if axis_km * (1 - e) <= SUN_RADIUS_KM:
        raise InputError(f"{key}.a_au: with e = {e:g}, the perihelion is inside the Sun. Check both.")
    angles_deg = section.i_deg, section.node_deg, section.argument_deg, section.mean_anomaly_deg
    return ElementsSource(system.mu_sun_km3_s2, section.epoch.mjd2000, axis_km, e, angles_deg)
