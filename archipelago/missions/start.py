"""A flight that starts from a state about the Sun, and coasts on that conic until its first burn."""

import math
from typing import Any

import numpy as np
from numpy.linalg import norm

from archipelago.ephemeris.bodies import SUN_RADIUS_KM, Body, SolarSystem, StateSource
from archipelago.ephemeris.de440 import DE440_SPAN_MJD2000
from archipelago.ephemeris.elements import conic_through
from archipelago.ephemeris.planets import DE440
from archipelago.ephemeris.time import day_text
from archipelago.errors import InputError
from archipelago.missions.own_bodies import massless_body
from archipelago.missions.reading.dates import Time
from archipelago.missions.schema import START, MissionFile, window_mjd2000

_STATE_KEYS = ("date", "position_km", "velocity_km_s")
_KEYS_OF_A_BODY = ("body", "vehicle", "mass_kg_at_c3", "parking_altitude_km")
_COAST_SAMPLE_DAYS = 0.25
_MOST_COAST_SAMPLES = 20_000


def with_start(file: MissionFile) -> MissionFile:
    """The file, with the body and the window that a launch from a state leaves out."""
    launch, stated = file.launch, file.launch.model_fields_set
    if not stated & {"position_km", "velocity_km_s"}:
        if launch.date:
            raise InputError("launch.date: is for a start from a state. From a body, write window = [first, last].")
        if "window" not in stated:
            raise InputError("launch.window: is missing. Add window = [first, last] under [launch].")
        return file
    if missing := [key for key in _STATE_KEYS if key not in stated]:
        raise InputError(f"launch.{missing[0]}: is missing. A start from a state needs {', '.join(_STATE_KEYS)}.")
    if others := [key for key in _KEYS_OF_A_BODY if key in stated and (key, launch.body) != ("body", START)]:
        raise InputError(f"launch.{others[0]}: is for a launch from a body, but launch.position_km is given. Keep one.")
    if START in file.bodies or any(START in goal.body for goal in file.goals.values()):
        raise InputError(f'body: "{START}" is the name of the state that the flight starts from. Choose another.')
    assert launch.date
    window = launch.window if "window" in stated else (Time(launch.date.mjd2000, False),) * 2
    if window[0].mjd2000 < math.floor(launch.date.mjd2000):
        raise InputError(f"launch.window: opens before launch.date, {day_text(launch.date.mjd2000)}. Open it later.")
    changes: dict[str, Any] = {
        "body": START,
        "window": (max(window[0], launch.date, key=lambda time: time.mjd2000), window[1]),
    }
    # On thrust, no launcher gives a v∞ and no burn can.
    changes |= {"c3": (0.0, 0.0)} if file.is_electric and "c3" not in stated else {}
    return file.model_copy(update={"launch": launch.model_copy(update=changes)})


def start_body(file: MissionFile, system: SolarSystem) -> Body:
    launch = file.launch
    assert launch.date
    if norm(launch.position_km) <= SUN_RADIUS_KM:
        raise InputError("launch.position_km: is inside the Sun. Give it in km, from the Sun's centre.")
    try:
        source = conic_through(system.mu_sun_km3_s2, launch.date.mjd2000, launch.position_km, launch.velocity_km_s)
    except ValueError as error:
        raise InputError(f"launch.velocity_km_s: {error}. Give it in km/s, about the Sun.") from None
    _check_coast(source, launch.date.mjd2000, window_mjd2000(launch.window)[1])
    return massless_body(START, source, [*launch.position_km, *launch.velocity_km_s], system)


def _check_coast(source: StateSource, first: float, last: float) -> None:
    """The conic would not hold past a planet."""
    first, last = np.clip([first, last], *DE440_SPAN_MJD2000)
    times = np.linspace(first, last, int(min((last - first) / _COAST_SAMPLE_DAYS, _MOST_COAST_SAMPLES)) + 2)
    positions = source.states(times)[:, :3]
    for planet in DE440.planets:
        is_inside = norm(positions - planet.source.states(times)[:, :3], axis=1) < planet.influence_km
        if len(entries := times[1:][is_inside[1:] & ~is_inside[:-1]]):
            raise InputError(
                f"launch.window: the coast from launch.date enters {planet.name}'s sphere of influence on "
                f"{day_text(entries[0])}. Close the window before then."
            )
