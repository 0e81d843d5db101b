"""Warnings about a mission file that is valid, but probably does not say what was meant."""

import math
from collections.abc import Iterator
from typing import Any

from archipelago.missions.dates import Time, doubt_about
from archipelago.missions.keys import Section
from archipelago.missions.low_thrust.mission import LowThrustMission
from archipelago.missions.mission import Mission, Stretch
from archipelago.missions.own_bodies import planet_of
from archipelago.missions.schema import ELECTRIC, ORBIT_KEYS, Heading, ListedBody, MissionFile

_KINDS_BY_KEY = (
    dict.fromkeys(("periapsis_km", "eccentricity"), ("capture",))
    | dict.fromkeys(("max_entry_km_s", "entry_altitude_km"), ("entry",))
    | dict.fromkeys(ORBIT_KEYS, ("assist",))
    | {"stay_days": ("rendezvous", "capture")}
)


def doubts_about(file: Heading, mission: Mission | LowThrustMission) -> tuple[str, ...]:
    visited = {body.name for body in mission.bodies}
    idle = {
        f"bodies.{name}": "the flight does not go there" for name in getattr(file, "bodies", ()) if name not in visited
    }
    doubts = list(_doubtful_times("", file))
    listed = {name: body for name, body in getattr(file, "bodies", {}).items() if isinstance(body, ListedBody)}
    for name in filter(planet_of, listed):
        doubts.append(f"bodies_from: '{name}' is read as the small body {listed[name].full_name}, and not as the moon.")
    if getattr(file, "bodies_from", None) and not listed:
        idle["bodies_from"] = "the mission names no body of that file"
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
    elif key == "stops":
        yield from _doubtful_times(key, dict(enumerate(value, 1)))
    elif isinstance(value, tuple):
        times = [value] if isinstance(value, Time) else [item for item in value if isinstance(item, Time)]
        yield from filter(None, [doubt_about(key, times)])


def _idle_keys(file: MissionFile, mission: Mission) -> Iterator[tuple[str, str]]:
    goals = list(zip(file.goals.items(), mission.stretches, strict=True))
    for table, idle_in in (("flybys", _idle_flybys), ("legs", _idle_legs)):
        if sharing := [stretch for (_, goal), stretch in goals if not getattr(goal, table)]:
            yield from idle_in(table, getattr(file, table), sharing, file.model)
        else:
            for key in sorted(getattr(file, table).model_fields_set - {"max_years", "min_sun_au"}):
                yield f"{table}.{key}", f"every stretch has a {table} table of its own"
        for (key, goal), stretch in goals:
            yield from (
                idle_in(f"{key}.{table}", getattr(goal, table), [stretch], file.model) if getattr(goal, table) else ()
            )
    for key, goal in file.goals.items():
        for name in sorted(goal.model_fields_set & set(_KINDS_BY_KEY)):
            if goal.kind not in _KINDS_BY_KEY[name]:
                yield f"{key}.{name}", f'{key}.kind is "{goal.kind}", and it is for "{_KINDS_BY_KEY[name][0]}"'
    yield from _idle_masses(file, mission)


def _idle_flybys(table: str, flybys: Any, stretches: list[Stretch], _: str) -> Iterator[tuple[str, str]]:
    most, passes = len(stretches[0].flybys), [choice.body for one in stretches for choice in one.goal.passes]
    if not most:
        for key in sorted(flybys.model_fields_set - {"count", *["min_altitude_km", "periapsis_radii"] * bool(passes)}):
            yield f"{table}.{key}", f"{table}.count allows no flyby. Add one such as count = [0, 3] under [flybys]"
        return
    passed = {body.name for body in (*stretches[0].passed, *passes)}
    for key in ("bodies", "min_altitude_km"):
        if isinstance(names := getattr(flybys, key), tuple | dict) and (
            unused := [name for name in names if name not in passed]
        ):
            yield f"{table}.{key}, for {' and '.join(unused)}", "no flyby can be there"
    for key, kind, used in (("sequence", tuple, most), ("periapsis_radii", list, most + bool(passes))):
        if isinstance(listed := getattr(flybys, key), kind) and len(listed) > used:
            yield f"{table}.{key}, after entry {most}", f"{table}.count allows at most {most}"


def _idle_legs(table: str, legs: Any, stretches: list[Stretch], model: str) -> Iterator[tuple[str, str]]:
    most = max(len(stretch.leg_days) for stretch in stretches)
    if isinstance(legs.days, list) and len(legs.days) > most:
        counted = f"there are at most {most} legs{' in a stretch' * (len(stretches) > 1)}"
        yield f"{table}.days, pair {most}", f"{counted}, and the final one takes the last pair"
    if "dsm_at" in legs.model_fields_set and model == "mga":
        yield f"{table}.dsm_at", 'the mga model has no DSMs. For those, set model = "mga-dsm"'
    for key in sorted(legs.model_fields_set & {"dsm_at", "max_revolutions"}) if model == ELECTRIC else ():
        yield f"{table}.{key}", "these legs are flown on thrust"


def _idle_masses(file: MissionFile, mission: Mission) -> Iterator[tuple[str, str]]:
    if mission.masses.lift or mission.engine:
        launcher = "a launcher is given" if mission.masses.lift else "the launcher gives all of launch.c3"
        for key in sorted(file.launch.model_fields_set & {"free_c3", "parking_altitude_km"}):
            yield f"launch.{key}", f"{launcher}, and so the launch is not charged"
    if mission.engine and mission.engine.solar_kw == math.inf:
        has_arrays = "solar_kw" in file.spacecraft.model_fields_set
        for key in sorted(file.spacecraft.model_fields_set & {"solar_kw", "bus_kw"}):
            yield f"spacecraft.{key}", "engine.thrust_n names no power" if has_arrays else "there is no solar_kw"
    if mission.engine and file.ceiling_km_s:
        yield "ceiling_km_s", "whatever the engine can fly is listed"
    if (
        "max_declination_deg" in file.launch.model_fields_set
        and file.launch.max_declination_deg > mission.launch.max_declination_deg
    ):
        yield "launch.max_declination_deg", f"launch.vehicle allows only {mission.launch.max_declination_deg:g}°"
    for key in sorted(file.spacecraft.model_fields_set) if not file.engine else ():
        yield f"spacecraft.{key}", "there is no engine.isp_s to work out the mass by"
