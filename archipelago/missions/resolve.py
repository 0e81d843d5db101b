"""Fills in a mission file's defaults, and checks its keys against each other and the ephemeris."""

import dataclasses
import itertools
import math
from collections.abc import Callable
from pathlib import Path

from archipelago.ephemeris.bodies import Body, SolarSystem
from archipelago.ephemeris.planets import DE440, DWARF
from archipelago.ephemeris.time import DAY_SECONDS, YEAR_DAYS, day_text
from archipelago.errors import InputError, quoted
from archipelago.missions import schema
from archipelago.missions.doubts import doubts_about
from archipelago.missions.keys import checked_keys, plain_key
from archipelago.missions.low_thrust import schema as low_thrust
from archipelago.missions.low_thrust.mission import LowThrustMission
from archipelago.missions.low_thrust.resolve import resolve_low_thrust
from archipelago.missions.mission import Arrival, FlybyChoice, Launch, Mission, Range
from archipelago.missions.own_bodies import check_coverage, check_known, named_body, named_system
from archipelago.missions.schema import (
    ArrivalSection,
    FlybysSection,
    Heading,
    LaunchSection,
    MissionFile,
    window_mjd2000,
)
from archipelago.missions.text import parse_toml

AnyMission = Mission | LowThrustMission

_FASTEST_CRUISE_KM_S = 40.0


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
        if not isinstance(file, MissionFile):
            found = resolve_low_thrust(file, name, text, folder)
            return dataclasses.replace(found, warnings=doubts_about(file, found))
        # A body's orbit sets the default legs, and those set the dates that its file must cover.
        opens = file.launch.window[0].mjd2000
        draft = _resolve(file, name, text, folder, lambda _: (opens, opens))
        _check_times(draft)
        dates = {body.name: draft.dates_at(body) for body in draft.bodies}
        mission = _resolve(file, name, text, folder, dates.__getitem__)
        for body in mission.bodies:
            if body.file_key:
                check_coverage(body, mission.dates_at(body))
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    return dataclasses.replace(mission, warnings=doubts_about(file, mission))


def _resolve(file: MissionFile, name: str, text: str, folder: Path, dates_at: Callable[[str], Range]) -> Mission:
    system = _system(file, folder, dates_at)
    ends = {file.arrival.body: "arrival.body", file.launch.body: "launch.body"}
    bodies = {end: named_body(end, key, file.bodies, system, folder, dates_at) for end, key in reversed(ends.items())}
    launch, arrival = _launch(file.launch, bodies), _arrival(file.arrival, bodies)
    fewest, flybys = _flybys(file, system)
    stops = [[launch.body], *([choice.body for choice in choices] for choices in flybys)]
    sets_revolutions = "max_revolutions" in file.legs.model_fields_set
    is_unlimited = file.model == "leveraging" and not (sets_revolutions or system.gtop_rules)
    return Mission(
        name=name,
        title=file.title or name,
        text=text,
        model=file.model,
        system=system,
        launch=launch,
        fewest_flybys=fewest,
        flybys=flybys,
        leg_days=_leg_days(file.legs.days, stops, fewest, arrival.body),
        max_flight_days=file.legs.max_years * YEAR_DAYS,
        dsm_at=file.legs.dsm_at,
        max_revolutions=schema.MAX_REVOLUTIONS if is_unlimited else file.legs.max_revolutions,
        # Under `mga-dsm` the coast before each DSM makes the revolutions.
        usual_revolutions=schema.USUAL_REVOLUTIONS
        * (file.model == "mga" and not (sets_revolutions or system.gtop_rules)),
        allows_retrograde=not system.gtop_rules,
        arrival=arrival,
        has_front=file.has_front,
        ceiling_km_s=file.ceiling_km_s,
    )


def _system(file: MissionFile, folder: Path, dates_at: Callable[[str], Range]) -> SolarSystem:
    passed = (choice.body.name for choices in _flybys(file, DE440)[1] for choice in choices)
    wanted = {name: dates_at(name) for name in {file.launch.body, *passed, file.arrival.body} - set(file.bodies)}
    return named_system(file.ephemeris, folder, wanted, with_dsms=file.model != "mga")


def _launch(section: LaunchSection, bodies: dict[str, Body]) -> Launch:
    body = bodies[section.body]
    window = window_mjd2000(section.window)
    if section.parking_altitude_km is not None and not body.mu_km3_s2:
        raise InputError(f"launch.parking_altitude_km: {body.name} has no mass to orbit. Remove this key.")
    if (section.parking_altitude_km or 0) > body.influence_km:
        raise InputError(
            f"launch.parking_altitude_km: is outside {body.name}'s sphere of influence. "
            f"Give less than {body.influence_km:,.0f} km."
        )
    return Launch(
        body,
        window,
        section.c3,
        section.free_c3,
        section.parking_altitude_km,
        section.max_declination_deg,
        "max_declination_deg" in section.model_fields_set,
    )


def _arrival(section: ArrivalSection, bodies: dict[str, Body]) -> Arrival:
    body = bodies[section.body]
    if section.kind == "capture":
        if not body.mu_km3_s2:
            raise InputError(f'arrival.kind: {body.name} has no mass to be captured by. Use "rendezvous" or "flyby".')
        if section.periapsis_km is None or section.eccentricity is None:
            key = "periapsis_km" if section.periapsis_km is None else "eccentricity"
            raise InputError(f"arrival.{key}: is missing. A capture needs periapsis_km and eccentricity.")
        if section.periapsis_km < body.radius_km:
            raise InputError(
                f"arrival.periapsis_km: {section.periapsis_km:,g} km is inside {body.name}. It is measured "
                f"from the centre: add the radius, {body.radius_km:,g} km, to the altitude."
            )
        if section.periapsis_km > body.influence_km:
            raise InputError(
                f"arrival.periapsis_km: is outside {body.name}'s sphere of influence. "
                f"Give less than {body.influence_km:,.0f} km."
            )
    return Arrival(body, section.kind, section.periapsis_km, section.eccentricity, section.max_v_inf_km_s)


def _flybys(file: MissionFile, system: SolarSystem) -> tuple[int, tuple[tuple[FlybyChoice, ...], ...]]:
    section, planets = file.flybys, {planet.name: planet for planet in system.planets}
    named = {name for names in section.sequence or () for name in names}
    allowed = section.bodies or tuple(name for name in planets if name != DWARF or name in named)
    altitudes = section.min_altitude_km if isinstance(section.min_altitude_km, dict) else {}
    listed = [name for names in section.sequence or () for name in names]
    for key, names in (("bodies", allowed), ("min_altitude_km", altitudes), ("sequence", listed)):
        for name in names:
            if name in file.bodies:
                raise InputError(f"flybys.{key}: {quoted(name)} has no mass to fly by. Name planets only.")
            check_known(name, planets, f"flybys.{key}")
    if strays := [name for name in listed if name not in allowed]:
        raise InputError(f"flybys.sequence: {strays[0]} is not in flybys.bodies. Add it there, or remove that key.")
    length = len(section.sequence or ())
    fewest, most = section.count or (length, length)
    if section.sequence and most > length:
        raise InputError(
            f"flybys.count: allows {most} flybys, but flybys.sequence has {length}. "
            "Lower or remove the count, or lengthen the sequence."
        )
    if file.model == "leveraging" and most > schema.MAX_LEVERAGING_FLYBYS:
        raise InputError(
            f"flybys.{'count' if section.count else 'sequence'}: the leveraging model has at most six legs. "
            f'Allow at most {schema.MAX_LEVERAGING_FLYBYS} flybys, or use model = "mga-dsm".'
        )
    is_unbounded = system.gtop_rules and file.model == "mga"
    radii = _one_each(section.periapsis_radii, most, "flybys.periapsis_radii", "flybys")
    slots = zip(section.sequence or itertools.repeat(allowed), radii[:most], strict=False)
    return fewest, tuple(
        tuple(_flyby_choice(planets[name], pair, section, is_unbounded) for name in names) for names, pair in slots
    )


def _flyby_choice(body: Body, radii: Range | None, section: FlybysSection, is_unbounded: bool) -> FlybyChoice:
    low, high, floor_key = body.radius_km + body.min_altitude_km, body.influence_km, "flybys.min_altitude_km"
    if is_unbounded:
        low, high = 0.0, math.inf
    if radii:
        low, high, floor_key = radii[0] * body.radius_km, radii[1] * body.radius_km, "flybys.periapsis_radii"
    altitudes = section.min_altitude_km
    altitude_km = altitudes.get(body.name) if isinstance(altitudes, dict) else altitudes
    if altitude_km is not None and not (radii and body.radius_km + altitude_km < low):
        low, floor_key = body.radius_km + altitude_km, "flybys.min_altitude_km"
    if low > high:
        ceiling = "flybys.periapsis_radii" if radii else "its sphere of influence"
        raise InputError(
            f"{floor_key}: leaves no room at {body.name}, where {ceiling} ends at an altitude of "
            f"{high - body.radius_km:,.0f} km. Lower it."
        )
    return FlybyChoice(body, (low, high), floor_key, radii if floor_key == "flybys.periapsis_radii" else None)


def _one_each(setting: Range | list[Range] | None, count: int, key: str, things: str) -> list[Range | None]:
    if not isinstance(setting, list):
        return [setting] * count
    if len(setting) < count:
        raise InputError(
            f"{key}: has {len(setting)} pair{'s' * (len(setting) > 1)}, but there can be {count} {things}. "
            "Give a pair for each, or one [least, most] for all."
        )
    return list(setting)


def _leg_days(
    setting: Range | list[Range] | None, stops: list[list[Body]], fewest: int, target: Body
) -> tuple[dict[tuple[str, str], Range], ...]:
    given = _one_each(setting, len(stops), "legs.days", "legs")
    last_stops = [body for bodies in stops[fewest:] for body in bodies]
    legs = [*itertools.pairwise(stops), (last_stops, [target])]
    return tuple(
        {(start.name, end.name): days or _default_days(start, end) for start in starts for end in ends}
        for (starts, ends), days in zip(legs, [*given[: len(legs) - 1], given[-1]], strict=True)
    )


def _default_days(start: Body, end: Body) -> Range:
    """From a dash across the gap between the orbits to twice Hohmann's time, or a few inner years."""
    hohmann_days = 0.5 * start.year_days * (0.5 + 0.5 * end.axis_km / start.axis_km) ** 1.5
    # A small body's orbit may cross the other.
    gap_km = abs(start.axis_km - end.axis_km) if start.mu_km3_s2 and end.mu_km3_s2 else 0.0
    dash_days = gap_km / _FASTEST_CRUISE_KM_S / DAY_SECONDS
    least = min(0.4 * start.year_days, schema.MAX_LEG_DAYS) if start == end else max(20.0, dash_days)
    return float(round(least)), float(round(min(max(1500.0, 2.2 * hohmann_days), schema.MAX_LEG_DAYS)))


def _check_times(mission: Mission) -> None:
    (opens, closes), (first, last) = mission.launch.window_mjd2000, mission.ephemeris_span_mjd2000
    covered = f"the ephemeris, which covers {day_text(first)} to {day_text(last)}"
    if opens < first or closes > last:
        outside = opens if not first <= opens <= last else closes
        raise InputError(f"launch.window: {day_text(outside)} is outside {covered}. Choose dates within it.")
    shortest_days = mission.shortest_flight_days
    if opens + shortest_days > last:
        raise InputError(
            f"launch.window: even the shortest flight ends on {day_text(opens + shortest_days)}, outside "
            f"{covered}. Launch earlier, or shorten legs.days."
        )
    if shortest_days > mission.max_flight_days:
        raise InputError(
            f"legs.max_years: the shortest flight that legs.days allows takes {shortest_days / YEAR_DAYS:.2f} "
            "years. Raise max_years, or shorten the legs."
        )
