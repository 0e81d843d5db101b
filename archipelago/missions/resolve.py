"""Fills in a mission file's defaults, and checks its keys against each other and the ephemeris."""

import dataclasses
import math
from collections.abc import Callable
from pathlib import Path

from archipelago.ephemeris.bodies import Body, SolarSystem
from archipelago.ephemeris.planets import DE440, DWARF
from archipelago.ephemeris.time import YEAR_DAYS
from archipelago.errors import InputError
from archipelago.missions import schema
from archipelago.missions.clashes import check_limits
from archipelago.missions.doubts import doubts_about
from archipelago.missions.electric import check_electric, check_not_electric, engine_of
from archipelago.missions.engine import Engine
from archipelago.missions.hardware import with_vehicle
from archipelago.missions.keys import checked_keys, plain_key
from archipelago.missions.low_thrust import schema as low_thrust
from archipelago.missions.low_thrust.mission import LowThrustMission
from archipelago.missions.low_thrust.resolve import resolve_low_thrust
from archipelago.missions.mass import Masses
from archipelago.missions.mission import Launch, Mission, Range
from archipelago.missions.own_bodies import check_coverage, named_body, named_system
from archipelago.missions.schema import Heading, LaunchSection, MissionFile, window_mjd2000
from archipelago.missions.small_bodies import with_listed_bodies
from archipelago.missions.stretches import stretches_of
from archipelago.missions.text import parse_toml

AnyMission = Mission | LowThrustMission


def mission_keys(text: str, origin: str) -> MissionFile | low_thrust.LowThrustFile:
    """Each is checked by itself, and not yet against the others."""
    table = parse_toml(text, origin)
    heading = {key: value for key, value in table.items() if plain_key(key) == "model"}
    if (model := checked_keys(Heading, heading, origin).model) in low_thrust.FILES:
        return checked_keys(low_thrust.FILES[model], table, origin, low_thrust.CURES_FOR_MISSING)
    return checked_keys(MissionFile, table, origin, schema.CURES_FOR_MISSING)


def mission_from_text(text: str, name: str, origin: str | None = None, folder: Path = Path()) -> AnyMission:
    """`origin` is what messages call the file, and paths in it are relative to `folder`."""
    origin = origin or name
    file = mission_keys(text, origin)
    try:
        if clashes := set(getattr(file, "bodies", ())) & {planet.name for planet in DE440.planets} - {DWARF}:
            raise InputError(f"bodies.{min(clashes)}: is the name of a planet. Choose another name.")
        file = with_listed_bodies(file, folder)
        if not isinstance(file, MissionFile):
            found = resolve_low_thrust(file, name, text, folder)
            return dataclasses.replace(found, warnings=doubts_about(file, found))
        # A body's orbit sets the default legs, and those set the dates that its file must cover.
        opens = file.launch.window[0].mjd2000
        draft = _resolve(file, name, text, folder, lambda _: (opens, opens))
        check_limits(draft)
        dates = {body.name: draft.dates_at(body) for body in draft.bodies}
        mission = _resolve(file, name, text, folder, dates.__getitem__)
        for body in mission.bodies:
            if body.file_key:
                check_coverage(body, mission.dates_at(body))
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    return dataclasses.replace(mission, warnings=doubts_about(file, mission))


def _resolve(file: MissionFile, name: str, text: str, folder: Path, dates_at: Callable[[str], Range]) -> Mission:
    _check_model(file)
    # The planets to read from a file are known only once the stretches are.
    bodies = _ends(file, DE440, folder, dates_at)
    draft = stretches_of(file, DE440, bodies)
    visited = {body.name for one in draft for body in (*one.origins, *one.passed, *one.goal.bodies) if body.mu_km3_s2}
    system = named_system(file.ephemeris, folder, {name: dates_at(name) for name in visited}, file.model != "mga")
    if system is not DE440:
        bodies = _ends(file, system, folder, dates_at)
    section = with_vehicle(file.launch)
    launch = _launch(section, bodies[section.body], file.is_electric)
    stretches = draft if system is DE440 else stretches_of(file, system, bodies)
    met = [body for one in stretches for body in (*one.origins, *one.passed, *one.goal.bodies)]
    engine = engine_of(file, met) if file.is_electric else None
    return Mission(
        name=name,
        title=file.title or name,
        text=text,
        model=file.model,
        system=system,
        launch=launch,
        stretches=stretches,
        max_flight_days=file.legs.max_years * YEAR_DAYS,
        min_sun_km=file.legs.min_sun_au * system.au_km,
        allows_retrograde=not (system.gtop_rules or engine),
        has_front=file.has_front,
        ceiling_km_s=file.ceiling_km_s,
        masses=_masses(file, section.mass_kg_at_c3, launch.c3_km2_s2, engine),
        engine=engine,
    )


def _check_model(file: MissionFile) -> None:
    (check_electric if file.is_electric else check_not_electric)(file)
    if file.model == "leveraging" and file.stops:
        raise InputError('stops: the leveraging model has none. Use model = "mga-dsm".')
    if file.model == "leveraging" and (file.launch.vehicle or file.launch.mass_kg_at_c3):
        raise InputError('launch: the leveraging model takes no launcher. Use model = "mga-dsm".')


def _ends(file: MissionFile, system: SolarSystem, folder: Path, dates_at: Callable[[str], Range]) -> dict[str, Body]:
    return {
        name: named_body(name, key, file.bodies, system, folder, dates_at)
        for key, names in file.ends.items()
        for name in names
    }


def _launch(section: LaunchSection, body: Body, is_free: bool) -> Launch:
    window = window_mjd2000(section.window)
    if section.parking_altitude_km is not None and not body.mu_km3_s2:
        raise InputError(f"launch.parking_altitude_km: {body.name} has no mass to orbit. Remove this key.")
    if (section.parking_altitude_km or 0) > body.influence_km:
        raise InputError(
            f"launch.parking_altitude_km: is outside {body.name}'s sphere of influence. "
            f"Give less than {body.influence_km:,.0f} km."
        )
    (least, most), lift = section.c3, section.mass_kg_at_c3
    if lift and least > lift[-1][0]:
        key = "launch.vehicle" if section.vehicle else "launch.mass_kg_at_c3"
        raise InputError(f"launch.c3: starts at {least:g} km²/s², but {key} ends at {lift[-1][0]:g}. Lower it.")
    c3 = (least, min(most, lift[-1][0])) if lift else section.c3
    free_c3 = math.inf if lift or is_free else section.free_c3
    is_limited = "max_declination_deg" in section.model_fields_set
    return Launch(body, window, c3, free_c3, section.parking_altitude_km, section.max_declination_deg, is_limited)


def _masses(file: MissionFile, lift: tuple[Range, ...], c3: Range, engine: Engine | None) -> Masses:
    craft, is_objective = file.spacecraft, file.wants_mass
    if not file.engine:
        if is_objective:
            raise InputError('objectives: "mass" needs engine.isp_s. Add an [engine] table with it.')
        return Masses(lift)
    masses = Masses(
        lift, craft.mass_kg, craft.dry_mass_kg, engine.full_isp_s if engine else file.engine.isp_s, is_objective
    )
    if masses.most_kg == math.inf:
        raise InputError(
            "engine: needs a mass to push. Give spacecraft.mass_kg, launch.vehicle or launch.mass_kg_at_c3."
        )
    if craft.dry_mass_kg > (heaviest := masses.heaviest_kg(c3)):
        keys = "spacecraft.mass_kg" if heaviest == craft.mass_kg else "the launcher, within launch.c3,"
        raise InputError(f"spacecraft.dry_mass_kg: is more than the {heaviest:,.6g} kg that {keys} allows. Lower it.")
    return masses
