"""Fills in a mission file's defaults, and checks its keys against each other and the ephemeris."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from archipelago.arrays import Range
from archipelago.ephemeris.bodies import Body, SolarSystem
from archipelago.ephemeris.planets import DE440, DWARF
from archipelago.ephemeris.time import YEAR_DAYS
from archipelago.errors import InputError
from archipelago.migrations.missions import PRESENT_MISSION_RULES, migrated
from archipelago.missions import schema
from archipelago.missions.checks.consistency import check_limits
from archipelago.missions.checks.idle_keys import idle_keys
from archipelago.missions.checks.refusals import check_meaning
from archipelago.missions.checks.tours import check_tour
from archipelago.missions.inputs import Inputs
from archipelago.missions.launch import launch_and_masses
from archipelago.missions.mission import Mission, Stretch
from archipelago.missions.moon_ends import arrival_body, within_the_series
from archipelago.missions.moons import as_tour_of_moons, system_of_moons, with_tour_defaults
from archipelago.missions.own_bodies import check_coverage, files_named_by, named_body, named_system, with_files
from archipelago.missions.reading.keys import checked_key, checked_keys, number, plain_key
from archipelago.missions.reading.text import parse_toml
from archipelago.missions.schema import Heading, MissionFile
from archipelago.missions.sets.body_sets import BodySets, sets_of
from archipelago.missions.small_bodies import listed_bodies, rounding_warnings, with_listed_bodies
from archipelago.missions.spacecraft.electric import check_electric, check_not_electric, engine_of
from archipelago.missions.start import start_body, with_start
from archipelago.missions.stretches import first_flyby, stretches_of
from archipelago.missions.transfers import transfer_mission
from archipelago.version import RULES


class _Source(NamedTuple):
    """What a mission is made from, besides its keys."""

    name: str
    text: str
    folder: Path
    rules: int
    sets: BodySets


def mission_keys(text: str, origin: str, rules: int = RULES) -> MissionFile:
    """Each is checked by itself, and not yet against the others."""
    table = parse_toml(text, origin) if rules >= PRESENT_MISSION_RULES else migrated(parse_toml(text, origin))
    heading = {key: value for key, value in table.items() if plain_key(key) == "model"}
    model = checked_keys(Heading, heading, origin).model
    centre = next((value for key, value in table.items() if plain_key(key) == "centre"), "sun")
    return checked_keys(MissionFile, table, origin, schema.CURES_FOR_MISSING, schema.keys_taken_by(model, centre))


def mission_from_text(
    text: str,
    name: str,
    origin: str | None = None,
    folder: Path = Path(),
    rules: int = RULES,
    kept: Inputs | None = None,
) -> Mission:
    """`origin` is what messages call the file, and paths in it are relative to `folder`, unless a run has `kept` them.

    What was stored under earlier `rules` means what it meant then, and nothing that they allowed is refused.
    """
    origin = origin or name
    file = mission_keys(text, origin, rules)
    try:
        file = file if file.is_transfer else with_tour_defaults(file) if file.planet else with_start(file)
        check_tour(file)
        if clashes := set(file.bodies) & {planet.name for planet in DE440.planets} - {DWARF}:
            raise InputError(f"bodies.{min(clashes)}: is the name of a planet. Choose another name.")
        listed = kept.listed if kept else listed_bodies(file, folder)
        named = files_named_by(file, folder)
        file = with_listed_bodies(with_files(file, kept.files) if kept else file, listed)
        if file.is_transfer:
            mission = transfer_mission(file, name, text, folder)
        else:
            mission = _with_bodies(file, _Source(name, text, folder, rules, sets_of(file, folder, kept)))
        used = {one.file_key for body in mission.bodies for one in (body, body.host or body)} - {"bodies_from"}
        inputs = Inputs(listed, {key: path for key, path in named.items() if key in used}, tuple(named.values()))
        summaries = {name: own._asdict() for name, own in mission.sets.summaries.items()} if mission.sets else {}
        mission = dataclasses.replace(mission, rules=rules, inputs=kept or dataclasses.replace(inputs, sets=summaries))
        if rules < PRESENT_MISSION_RULES:
            return mission.as_first_released() if rules == 1 else mission
        check_meaning(file, mission)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    of_lists = [*rounding_warnings(listed), *(mission.sets.warnings if mission.sets else ())]
    return dataclasses.replace(mission, warnings=(*map(str, idle_keys(file, mission)), *of_lists))


def _with_bodies(file: MissionFile, source: _Source) -> Mission:
    """A body's orbit sets the default legs, and those set the dates that its file must cover."""
    opens = file.launch.window[0].mjd2000
    first_pass = _resolve(file, source, lambda _: (opens, opens))
    check_limits(first_pass)
    dates = {body.name: first_pass.dates_at(body) for body in first_pass.bodies}
    mission = _resolve(file, source, dates.__getitem__)
    for body in mission.bodies:
        for placed in (one for one in (body, body.host) if one and one.file_key):
            check_coverage(placed, mission.dates_at(body))
    return mission


def _resolve(file: MissionFile, source: _Source, dates_at: Callable[[str], Range]) -> Mission:
    name, text, _, rules, sets = source
    _check_model(file)
    system, bodies, stretches = (_about_a_planet if file.planet else _about_the_sun)(file, source, dates_at)
    is_current = rules >= PRESENT_MISSION_RULES
    met = [body for one in stretches for body in (*one.origins, *one.passed, *one.goal.bodies)]
    engine = engine_of(file, met) if file.is_electric else None
    launch, masses = launch_and_masses(file, bodies[file.launch.body], engine, is_current)
    keeps_from_sun = not (system.gtop_rules or "min_sun_au" in file.legs.model_fields_set)
    is_long = len(stretches) > schema.MAX_STOPS + 1
    mission = Mission(
        name=name,
        title=file.title or name,
        text=text,
        model=file.model,
        system=system,
        centre=system.sun,
        launch=launch,
        stretches=stretches,
        max_flight_days=file.legs.most_days,
        deadline_key="legs.max_days" if file.legs.max_days < file.legs.max_years * YEAR_DAYS else "legs.max_years",
        min_sun_earth_angle_deg=file.legs.min_sun_earth_angle_deg,
        min_sun_km=file.legs.min_sun_au * system.au_km,
        allows_retrograde=not (system.gtop_rules or engine),
        has_front=file.has_front,
        ceiling_km_s=file.ceiling_km_s,
        masses=masses,
        engine=engine,
        default_min_sun_km=schema.USUAL_MIN_SUN_AU * system.au_km if keeps_from_sun else 0.0,
        lists_richer_model=not (system.gtop_rules or "model" in file.model_fields_set),
        avoids_planets=not system.gtop_rules,
        sets=sets,
        is_tour=bool(sets) or is_long or any(one.is_optional for one in stretches),
        wants_visits=file.wants_visits,
        has_many_stops=is_long,
    )
    return (
        as_tour_of_moons(file, mission, first_flyby(file, launch.body)) if file.planet else within_the_series(mission)
    )


def _about_the_sun(
    file: MissionFile, source: _Source, dates_at: Callable[[str], Range]
) -> tuple[SolarSystem, dict[str, Body], tuple[Stretch, ...]]:
    # The planets to read from a file are known only once the stretches are.
    bodies, is_current = _ends(file, DE440, source, dates_at), source.rules >= PRESENT_MISSION_RULES
    stretches = stretches_of(file, DE440, bodies, is_current)
    wanted: dict[str, Range] = {}
    for body in (body for one in stretches for body in (*one.origins, *one.passed, *one.goal.bodies)):
        if (planet := body.host or body).mu_km3_s2:
            dates = *dates_at(body.name), *wanted.get(planet.name, ())
            wanted[planet.name] = min(dates), max(dates)
    if (system := named_system(file.ephemeris, source.folder, wanted, file.model != "mga")) is DE440:
        return system, bodies, stretches
    bodies = _ends(file, system, source, dates_at)
    return system, bodies, stretches_of(file, system, bodies, is_current)


def _about_a_planet(
    file: MissionFile, source: _Source, dates_at: Callable[[str], Range]
) -> tuple[SolarSystem, dict[str, Body], tuple[Stretch, ...]]:
    system = system_of_moons(file, source.folder, dates_at)
    moons = {moon.name: moon for moon in system.planets}
    return system, moons, stretches_of(file, system, moons, False)


def _check_model(file: MissionFile) -> None:
    if file.engine and file.engine.isp_s:
        checked_key("engine.isp_s", number(1, 1e7), file.engine.isp_s)
    (check_electric if file.is_electric else check_not_electric)(file)
    if file.model == "leveraging" and file.stops:
        raise InputError('stops: the leveraging model has none. Use model = "mga-dsm".')
    if file.model == "leveraging" and file.launch.has_launcher:
        raise InputError('launch: the leveraging model takes no launcher. Use model = "mga-dsm".')


def _ends(file: MissionFile, system: SolarSystem, source: _Source, dates_at: Callable[[str], Range]) -> dict[str, Body]:
    keys = [(name, key) for key, names in file.ends.items() for name in names]
    start = {schema.START: start_body(file, system)} if file.launch.position_km else {}
    stand_ins = {name: source.sets.stand_in(name) for name in source.sets.lists}
    bodies = start | stand_ins
    # A body that is also met on the way must orbit the Sun, and the first of its keys says so.
    for name, key in (pair for pair in keys if pair[0] not in bodies):
        is_the_end = key == "arrival.body" and source.rules >= PRESENT_MISSION_RULES
        given = file, system, source.folder, dates_at
        bodies[name] = arrival_body(name, *given) if is_the_end else named_body(name, key, *given)
    return bodies
