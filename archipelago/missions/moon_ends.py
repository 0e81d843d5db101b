"""A moon, or a body of the user's that a planet holds, as the end of a flight about the Sun."""

import dataclasses
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from archipelago.arrays import Range
from archipelago.ephemeris.bodies import Body, SolarSystem, StateSource
from archipelago.ephemeris.moons import MOONS, MOONS_SPAN_MJD2000, shipped_moons
from archipelago.ephemeris.planet_centres import CENTRE_IDS, AboutTheSun
from archipelago.ephemeris.planets import CENTRES_OF_MOONS, PLANETS
from archipelago.ephemeris.spk import spk_source
from archipelago.ephemeris.time import day_text
from archipelago.errors import InputError, quoted
from archipelago.missions.checks.held_bodies import holder_of, sample_times
from archipelago.missions.mission import Mission
from archipelago.missions.own_bodies import blaming, named_body, path_from, planet_of
from archipelago.missions.schema import MissionFile

_KINDS = ("flyby", "entry", "rendezvous")


def arrival_body(
    name: str, file: MissionFile, system: SolarSystem, folder: Path, dates_at: Callable[[str], Range]
) -> Body:
    """What `named_body` gives, unless a planet holds it. The legs then go to that planet."""
    if not (held := _held(name, file, system, folder, dates_at)):
        return named_body(name, "arrival.body", file, system, folder, dates_at)
    planet, source, file_key = held
    if file.is_electric or file.model == "leveraging" or system.gtop_rules or file.sets or file.wants_visits:
        raise InputError(
            f"arrival.body: {quoted(name)} orbits {planet}, and only a flight with instant burns and real planets, "
            f'under mga or mga-dsm and with no set, ends at such a body. Arrive at "{planet}" in its place.'
        )
    if file.arrival.kind not in _KINDS:
        raise InputError(
            f'arrival.kind: at {name}, which orbits {planet}, give "flyby", "entry" or "rendezvous". An orbit of it is '
            f'reached by a capture at {planet}, and then a tour with centre = "{planet}".'
        )
    host = next(one for one in system.planets if one.name == planet)
    _, mu, radius_km = MOONS[name] if MOONS.get(name, ("",))[0] == planet else ("", 0.0, 0.0)
    own = Body(
        name, host.source, mu, radius_km, host.axis_km, host.year_days, host.influence_km, 0.0, file_key=file_key
    )
    return dataclasses.replace(own, host=host, moon_source=source)


def _held(
    name: str, file: MissionFile, system: SolarSystem, folder: Path, dates_at: Callable[[str], Range]
) -> tuple[str, StateSource, str | None] | None:
    """Its planet, its heliocentric states, and the key of its file."""
    if name not in file.bodies:
        if name not in MOONS:
            return None
        planet = MOONS[name][0]
        return planet, AboutTheSun(planet, shipped_moons(CENTRES_OF_MOONS[planet])[name].source), None
    section, key = file.bodies[name], f"bodies.{name}.spk"
    if not (section.spk or section.horizons):
        return None
    by_number = (host for host, number in CENTRE_IDS.items() if 0 < number - (section.naif_id or 0) < 99)
    if section.spk and (host := next(by_number, None if section.naif_id else planet_of(name))):
        with blaming(key, path := path_from(folder, section.spk, key)):
            source = spk_source(path, () if section.naif_id is None else (section.naif_id,), dates_at(name), host)
        # A moon's name may be an asteroid's too.
        if (
            math.hypot(*source.states(np.clip(dates_at(name)[:1], *source.span_mjd2000))[0, :3])
            < PLANETS[host].influence_km
        ):
            return host, AboutTheSun(host, source), key
    body = named_body(name, "arrival.body", file, system, folder, dates_at)
    times = sample_times(np.clip(dates_at(name), *body.source.span_mjd2000))
    holder = holder_of(times, body.source.states(times))
    return (holder[0], body.source, body.file_key) if holder and holder[0] != name else None


def within_the_series(mission: Mission) -> Mission:
    """An arrival at a shipped moon is held to the dates for which that is known."""
    if not any(body.host and not body.file_key for body in mission.arrival.bodies):
        return mission
    (first, last), (earliest, latest), (opens, closes) = (
        MOONS_SPAN_MJD2000,
        mission.goal_dates[-1],
        mission.arrival.window_mjd2000,
    )
    if latest < first or earliest > last:
        when = f"by {day_text(latest)}" if latest < first else f"after {day_text(earliest)}"
        raise InputError(
            f"arrival.body: the shipped moons are known from {day_text(first)} to {day_text(last)}, but the flight "
            f"arrives {when}. Choose other dates, or give the moon from a kernel."
        )
    if first <= earliest and latest <= last:
        return mission
    goal = dataclasses.replace(mission.arrival, window_mjd2000=(max(opens, first), min(closes, last)))
    return dataclasses.replace(
        mission, stretches=(*mission.stretches[:-1], dataclasses.replace(mission.stretches[-1], goal=goal))
    )
