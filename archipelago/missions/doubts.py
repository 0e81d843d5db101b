"""Warnings about a mission file that is valid, but probably does not say what was meant."""

from collections.abc import Iterator
from typing import Any

from archipelago.missions.dates import Time, doubt_about
from archipelago.missions.keys import Section
from archipelago.missions.low_thrust.mission import LowThrustMission
from archipelago.missions.mission import Mission
from archipelago.missions.schema import Heading, MissionFile


def doubts_about(file: Heading, mission: Mission | LowThrustMission) -> tuple[str, ...]:
    visited = {body.name for body in mission.bodies}
    idle = {
        f"bodies.{name}": "the flight does not go there" for name in getattr(file, "bodies", ()) if name not in visited
    }
    doubts = list(_doubtful_times("", file))
    if isinstance(file, MissionFile) and isinstance(mission, Mission):
        idle |= dict(_idle_keys(file, mission))
        least, most = mission.launch.c3_km2_s2
        if least == most > 0:
            doubts.append(f"launch.c3: allows exactly {most:g} km²/s². For at most that, write [0, {most:g}].")
    elif "ephemeris" in file.model_fields_set and not visited:
        idle["ephemeris"] = "neither end is a body"
    return *doubts, *(f"{key}: has no effect, since {cause}." for key, cause in idle.items())


def _doubtful_times(key: str, value: Any) -> Iterator[str]:
    if isinstance(value, Section | dict):
        for name, item in dict(value).items():
            yield from _doubtful_times(f"{key}.{name}".lstrip("."), item)
    elif isinstance(value, tuple):
        times = [value] if isinstance(value, Time) else [item for item in value if isinstance(item, Time)]
        yield from filter(None, [doubt_about(key, times)])


def _idle_keys(file: MissionFile, mission: Mission) -> Iterator[tuple[str, str]]:
    flybys, legs, most = file.flybys, file.legs, mission.most_flybys
    passed = {choice.body.name for choices in mission.flybys for choice in choices}
    if not most:
        for key in sorted(flybys.model_fields_set - {"count"}):
            yield f"flybys.{key}", "flybys.count allows no flyby. Add one such as count = [0, 3] under [flybys]"
    else:
        named = {"bodies": flybys.bodies, "min_altitude_km": flybys.min_altitude_km}
        for key, names in named.items():
            if isinstance(names, tuple | dict) and (unused := [name for name in names if name not in passed]):
                yield f"flybys.{key}, for {' and '.join(unused)}", "no flyby can be there"
        for key in ("sequence", "periapsis_radii"):
            listed = getattr(flybys, key)
            if isinstance(listed, tuple if key == "sequence" else list) and len(listed) > most:
                yield f"flybys.{key}, after entry {most}", f"flybys.count allows at most {most}"
    if isinstance(legs.days, list) and len(legs.days) > most + 1:
        yield f"legs.days, pair {most + 1}", f"there are at most {most + 1} legs, and the final one takes the last pair"
    if "dsm_at" in legs.model_fields_set and file.model == "mga":
        yield "legs.dsm_at", 'the mga model has no DSMs. For those, set model = "mga-dsm"'
    if file.arrival.kind != "capture":
        for key in sorted(file.arrival.model_fields_set & {"periapsis_km", "eccentricity"}):
            yield f"arrival.{key}", f'arrival.kind is "{file.arrival.kind}", and only a "capture" has an orbit'
