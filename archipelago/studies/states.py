"""`state`: where a shipped planet or moon is."""

from typing import Any

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import EQUATOR_TO_ECLIPTIC, rotated
from archipelago.ephemeris.de440 import DE440_SPAN_MJD2000
from archipelago.ephemeris.moons import MOONS, MOONS_SPAN_MJD2000, shipped_moons
from archipelago.ephemeris.planet_centres import centre_states
from archipelago.ephemeris.planets import CENTRES_OF_MOONS, PLANETS, equator_axes
from archipelago.ephemeris.time import day_text
from archipelago.errors import InputError
from archipelago.missions.reading.dates import read_one_time
from archipelago.missions.reading.keys import checked_key, one_of


def state(body: str, time: Any, centre: str = "sun", *, frame: str | None = None) -> tuple[Floats, Floats]:
    """The position in km and the velocity in km/s of a planet or a shipped moon, from the Sun or from a planet.

    `time` is a date or an MJD2000 in TDB, or a sequence of them, which gives a row for each. The axes are those of a
    result about that centre: the J2000 ecliptic for the Sun, and its own equator for a planet. With `frame="icrf"` they
    are the ICRF's. From the Sun, a planet is where a flight meets it, which beyond Earth is its system's barycentre.
    """
    body = checked_key("body", one_of("sun", *PLANETS, *MOONS), body)
    centre = checked_key("centre", one_of("sun", *PLANETS), centre)
    is_icrf = frame is not None and checked_key("frame", one_of("icrf"), frame)
    is_one = isinstance(time, str) or not np.iterable(time)
    times = np.array([checked_key("time", read_one_time, one).mjd2000 for one in ([time] if is_one else time)], float)
    first, last = MOONS_SPAN_MJD2000 if body in MOONS else DE440_SPAN_MJD2000
    for outside in times[(times < first) | (times > last)]:
        raise InputError(
            f"time: {body} is known from {day_text(first)} to {day_text(last)}, and not at MJD2000 {outside:,.10g}."
        )
    axes = EQUATOR_TO_ECLIPTIC.T if is_icrf else np.eye(3) if centre == "sun" else equator_axes(centre)
    states = rotated(_in_the_ecliptic(body, centre, times), axes)
    return (states[0, :3], states[0, 3:]) if is_one else (states[:, :3], states[:, 3:])


def _in_the_ecliptic(body: str, centre: str, mjd2000: Floats) -> Floats:
    if body in MOONS:
        planet = MOONS[body][0]
        about = rotated(shipped_moons(CENTRES_OF_MOONS[planet])[body].source.states(mjd2000), equator_axes(planet).T)
        return about if centre == planet else about + centre_states(planet, mjd2000) - _centre(centre, mjd2000)
    if body in ("sun", centre):
        return _centre(body, mjd2000) - _centre(centre, mjd2000)
    return PLANETS[body].source.states(mjd2000) - _centre(centre, mjd2000)


def _centre(name: str, mjd2000: Floats) -> Floats:
    return np.zeros((len(mjd2000), 6)) if name == "sun" else centre_states(name, mjd2000)
