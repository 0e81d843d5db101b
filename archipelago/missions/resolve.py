"""Fills in a mission file's defaults, and checks its keys against each other and the ephemeris."""

import itertools
import math

from archipelago.ephemeris.bodies import Body, SolarSystem
from archipelago.ephemeris.gtop import gtop_system
from archipelago.ephemeris.planets import DE440
from archipelago.ephemeris.time import DAY_SECONDS, YEAR_DAYS, day_text
from archipelago.errors import InputError, quoted, suggestion
from archipelago.missions.mission import Arrival, FlybyChoice, Launch, Mission, Range
from archipelago.missions.schema import ArrivalSection, FlybysSection, LaunchSection, MissionFile, check_keys
from archipelago.missions.text import parse_toml

_FASTEST_CRUISE_KM_S = 40.0


def mission_from_text(text: str, name: str, origin: str | None = None) -> Mission:
    """`origin` is what messages call the file."""
    origin = origin or name
    file = check_keys(parse_toml(text, origin), origin)
    try:
        return _resolve(file, name, text)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


def _resolve(file: MissionFile, name: str, text: str) -> Mission:
    system = gtop_system() if file.ephemeris == "gtop" else DE440
    bodies = {planet.name: planet for planet in system.planets}
    launch, arrival = _launch(file.launch, bodies), _arrival(file.arrival, bodies)
    fewest, flybys = _flybys(file.flybys, system)
    stops = [[launch.body], *([choice.body for choice in choices] for choices in flybys)]
    mission = Mission(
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
        max_revolutions=file.legs.max_revolutions,
        sets_revolutions="max_revolutions" in file.legs.model_fields_set,
        arrival=arrival,
    )
    _check_times(mission)
    return mission


def _body(name: str, known: dict[str, Body], key: str) -> Body:
    if name not in known:
        raise InputError(f"{key}: {quoted(name)} is not a known body. {suggestion(name, known)}")
    return known[name]


def _launch(section: LaunchSection, bodies: dict[str, Body]) -> Launch:
    body = _body(section.body, bodies, "launch.body")
    first, last = section.window
    end_mjd2000 = last.mjd2000 + (1 - 1 / DAY_SECONDS if last.is_whole_day else 0)
    if first.mjd2000 > end_mjd2000:
        raise InputError(
            f"launch.window: is reversed: it opens on {day_text(first.mjd2000)} and closes on "
            f"{day_text(last.mjd2000)}. Write the earlier time first."
        )
    if (section.parking_altitude_km or 0) > body.influence_km:
        raise InputError(
            f"launch.parking_altitude_km: is outside {body.name}'s sphere of influence. "
            f"Give less than {body.influence_km:,.0f} km."
        )
    return Launch(
        body,
        (first.mjd2000, end_mjd2000),
        section.c3,
        section.free_c3,
        section.parking_altitude_km,
        section.max_declination_deg,
    )


def _arrival(section: ArrivalSection, bodies: dict[str, Body]) -> Arrival:
    body = _body(section.body, bodies, "arrival.body")
    if section.kind == "capture":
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


def _flybys(section: FlybysSection, system: SolarSystem) -> tuple[int, tuple[tuple[FlybyChoice, ...], ...]]:
    planets = {planet.name: planet for planet in system.planets}
    allowed = section.bodies or tuple(planets)
    altitudes = section.min_altitude_km if isinstance(section.min_altitude_km, dict) else {}
    listed = [name for names in section.sequence or () for name in names]
    for key, names in (("bodies", allowed), ("min_altitude_km", altitudes), ("sequence", listed)):
        for name in names:
            _body(name, planets, f"flybys.{key}")
    if strays := [name for name in listed if name not in allowed]:
        raise InputError(f"flybys.sequence: {strays[0]} is not in flybys.bodies. Add it there, or remove that key.")
    length = len(section.sequence or ())
    fewest, most = section.count or (length, length)
    if section.sequence and most > length:
        raise InputError(
            f"flybys.count: allows {most} flybys, but flybys.sequence has {length}. "
            "Lower or remove the count, or lengthen the sequence."
        )
    radii = _one_each(section.periapsis_radii, most, "flybys.periapsis_radii", "flybys")
    slots = zip(section.sequence or itertools.repeat(allowed), radii[:most], strict=False)
    return fewest, tuple(
        tuple(_flyby_choice(planets[name], pair, section, system) for name in names) for names, pair in slots
    )


def _flyby_choice(body: Body, radii: Range | None, section: FlybysSection, system: SolarSystem) -> FlybyChoice:
    low, high, floor_key = body.radius_km + body.min_altitude_km, body.influence_km, "flybys.min_altitude_km"
    if system.gtop_rules:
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
    return FlybyChoice(body, (low, high), floor_key)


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
    dash_days = abs(start.axis_km - end.axis_km) / _FASTEST_CRUISE_KM_S / DAY_SECONDS
    least = 0.4 * start.year_days if start == end else max(20.0, dash_days)
    return float(round(least)), float(round(max(1500.0, 2.2 * hohmann_days)))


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
