"""The stretches of a mission: each goal, with the flybys and the legs that lead to it."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np

from archipelago.arrays import Range
from archipelago.ephemeris.bodies import AU_KM, Body, SolarSystem
from archipelago.ephemeris.moons import ENTRY_ALTITUDES_KM
from archipelago.ephemeris.planets import DWARF, PLANETS
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.errors import InputError, quoted
from archipelago.missions import schema
from archipelago.missions.inheritance import flybys_to, legs_to, own_keys
from archipelago.missions.mission import ANY_TIME, UNLIMITED, FlybyChoice, Goal, Stretch
from archipelago.missions.moons import USUAL_MOON_FLYBYS, usual_leg_days
from archipelago.missions.own_bodies import check_known
from archipelago.missions.schema import (
    FlybysSection,
    GoalSection,
    LegsSection,
    MissionFile,
    StopSection,
    window_mjd2000,
)

_FASTEST_CRUISE_KM_S = 40.0
_LEAST_THRUST_DAYS = 1.0


def stretches_of(
    file: MissionFile, system: SolarSystem, bodies: dict[str, Body], follows_deadlines: bool
) -> tuple[Stretch, ...]:
    """`follows_deadlines` says whether the default days and revolutions of a leg grow to fill the time allowed."""
    stretches: list[Stretch] = []
    origins: tuple[Body, ...] = (bodies[file.launch.body],)
    for place, (key, section) in enumerate(file.goals.items()):
        goal = _goal(key, section, tuple(bodies[name] for name in section.body))
        fewest, most = section.count if isinstance(section, StopSection) else (1, 1)
        for made in range(most):
            numbered = dataclasses.replace(goal, number=len(stretches) + 1)
            with _blaming(file, key):
                stretch = _stretch(file, section, system, goal.bodies if made else origins, numbered)
            stretch = _reaching(stretch, _days_allowed(file, place)) if follows_deadlines else stretch
            stretches.append(dataclasses.replace(stretch, is_optional=made >= fewest))
        origins = goal.bodies if fewest else tuple({body.name: body for body in (*origins, *goal.bodies)}.values())
    return tuple(stretches)


@contextlib.contextmanager
def _blaming(file: MissionFile, key: str) -> Iterator[None]:
    """An error says on the way to which goal it holds."""
    try:
        yield
    except InputError as error:
        table, _, name = str(error).partition(":")[0].partition(".")
        is_own = table in ("flybys", "legs") and name in own_keys(file.goals[key], table)
        raise InputError(
            f"{key}.{error}" if is_own else f"{error}{f' (On the way to {key}.)' if file.stops else ''}"
        ) from None


def _stretch(
    file: MissionFile, section: GoalSection, system: SolarSystem, origins: tuple[Body, ...], goal: Goal
) -> Stretch:
    table, legs = flybys_to(file, section), legs_to(file, section)
    fewest, flybys = _flybys(file, table, system)
    if goal.kind == "assist" or (goal.kind == "flyby" and goal.key != "arrival"):
        radii = table.periapsis_radii[-1] if isinstance(table.periapsis_radii, list) else table.periapsis_radii
        is_unbounded = system.gtop_rules and file.model == "mga" and goal.kind == "flyby"
        passes = (_flyby_choice(body, radii, table, is_unbounded) for body in goal.bodies if body.mu_km3_s2)
        goal = dataclasses.replace(goal, passes=tuple(passes))
    floors_km = {body.name: body.radius_km + _lowest_km(body, table) for body in goal.bodies if body.mu_km3_s2}
    goal = dataclasses.replace(goal, floors_km=floors_km)
    visits = [list(origins), *([choice.body for choice in choices] for choices in flybys)]
    usual = usual_leg_days(file, system) if file.planet else None
    days = _leg_days(legs.days or usual, visits, fewest, goal.bodies)
    days = _with_time_to_thrust(days, legs) if file.is_electric else days
    by_default = "max_revolutions" not in legs.model_fields_set and not system.gtop_rules
    defaults = {f"legs.{key}" for key in LegsSection.model_fields.keys() - legs.model_fields_set}
    if (table.bodies or file.planet) and not (table.count or table.sequence):
        defaults.add("flybys.count")
    return Stretch(
        origins=origins,
        goal=goal,
        fewest_flybys=fewest,
        flybys=flybys,
        leg_days=days,
        usual_leg_days=days,
        dsm_at=(0.0, 1.0) if file.planet and "legs.dsm_at" in defaults else legs.dsm_at,
        max_revolutions=schema.MAX_REVOLUTIONS if by_default and file.model == "leveraging" else legs.max_revolutions,
        usual_revolutions=schema.USUAL_REVOLUTIONS if by_default and file.model in ("mga", "mga-dsm") else 0,
        coast_days=legs.coast_days,
        default_keys=frozenset(defaults),
        max_burn_km_s=table.max_burn_km_s,
    )


def _days_allowed(file: MissionFile, place: int) -> float:
    """The days allowed by the deadlines that the file states, for the flight up to the goal in this place."""
    opens, later = file.launch.window[0].mjd2000, list(file.goals.items())[place:]
    by_windows = [window_mjd2000(goal.window, f"{key}.window")[1] - opens for key, goal in later if goal.window]
    return min([file.legs.most_days, *by_windows])


def _reaching(stretch: Stretch, allowed_days: float) -> Stretch:
    if allowed_days == math.inf:
        return stretch
    days, longest = stretch.leg_days, float(min(math.ceil(allowed_days), schema.MAX_LEG_DAYS))
    if "legs.days" in stretch.default_keys:
        days = tuple({pair: (least, max(most, longest)) for pair, (least, most) in leg.items()} for leg in days)
    revolutions = schema.MAX_REVOLUTIONS if stretch.usual_revolutions else 0
    return dataclasses.replace(stretch, leg_days=days, usual_revolutions=revolutions)


def _goal(key: str, section: GoalSection, bodies: tuple[Body, ...]) -> Goal:
    given, stays = dict(section), key != "arrival" and section.kind != "flyby"
    if stays and given["stay_days"] is None:
        raise InputError(f"{key}.stay_days: is missing. A {section.kind} needs stay_days = [least, most].")
    usual_entry_km = max(ENTRY_ALTITUDES_KM.get(body.name, schema.USUAL_ENTRY_ALTITUDE_KM) for body in bodies)
    goal = Goal(
        key,
        bodies,
        section.kind,
        window_mjd2000(section.window, f"{key}.window") if section.window else ANY_TIME,
        section.max_v_inf_km_s,
        section.periapsis_km,
        section.eccentricity,
        given["stay_days"] if stays else None,
        given["entry_altitude_km"] if "entry_altitude_km" in section.model_fields_set else usual_entry_km,
        given.get("max_entry_km_s", math.inf),
        {name: given[name] for name in schema.ORBIT_KEYS if section.kind == "assist" and given[name]},
        min_v_inf_km_s=section.min_v_inf_km_s,
        max_phase_angle_deg=section.max_phase_angle_deg,
        brakes=section.kind == "entry" and given["braking"],
        drop_kg=section.drop_kg,
    )
    for body in bodies:
        if not body.mu_km3_s2 and goal.kind not in ("flyby", "rendezvous"):
            uses = {"capture": "to be captured by", "entry": "or air to enter", "assist": "to turn the flight"}
            what = uses[goal.kind]
            raise InputError(f'{key}.kind: {body.name} has no mass {what}. Use "rendezvous" or "flyby".')
        if check := {"capture": _check_capture, "entry": _check_entry, "assist": _check_assist}.get(goal.kind):
            check(goal, body)
    return goal


def _check_capture(goal: Goal, body: Body) -> None:
    if goal.periapsis_km is None or goal.eccentricity is None:
        key = "periapsis_km" if goal.periapsis_km is None else "eccentricity"
        raise InputError(f"{goal.key}.{key}: is missing. A capture needs periapsis_km and eccentricity.")
    if goal.periapsis_km < body.radius_km:
        raise InputError(
            f"{goal.key}.periapsis_km: {goal.periapsis_km:,g} km is inside {body.name}. It is measured "
            f"from the centre: add the radius, {body.radius_km:,g} km, to the altitude."
        )
    if goal.periapsis_km > body.influence_km:
        raise InputError(
            f"{goal.key}.periapsis_km: is outside {body.name}'s sphere of influence. "
            f"Give less than {body.influence_km:,.0f} km."
        )


def _check_entry(goal: Goal, body: Body) -> None:
    if goal.brakes and goal.max_entry_km_s == math.inf:
        raise InputError("arrival.braking: has no speed to brake to. Add max_entry_km_s.")
    if goal.max_entry_km_s <= (escape_km_s := math.sqrt(goal.escape_squared(body))):
        raise InputError(
            f"arrival.max_entry_km_s: nothing enters {body.name} slower than its escape speed, {escape_km_s:.3f} km/s "
            f"at an arrival.entry_altitude_km of {goal.entry_altitude_km:g}. Give more than that."
        )


def _check_assist(goal: Goal, body: Body) -> None:
    """The last orbit passes through the planet."""
    if goal.last_orbit.get("escape_km_s", (0, 0))[0] and goal.last_orbit.get("aphelion_au", UNLIMITED)[1] < math.inf:
        raise InputError("arrival.escape_km_s: asks for an escape, which arrival.aphelion_au forbids. Remove one.")
    times = np.clip(np.linspace(0, body.year_days, 100), *body.source.span_mjd2000)
    distances_au = np.linalg.norm(body.source.states(times)[:, :3], axis=1) / AU_KM
    if goal.last_orbit.get("perihelion_au", (0, 0))[0] > 1.01 * distances_au.max() > 0.99 * body.axis_km / AU_KM:
        raise InputError(
            f"arrival.perihelion_au: lies beyond {body.name}, the arrival.body, which the orbit must pass. Lower it."
        )
    if goal.last_orbit.get("aphelion_au", (0, math.inf))[1] < 0.99 * distances_au.min() < body.axis_km / AU_KM:
        raise InputError(
            f"arrival.aphelion_au: falls short of {body.name}, the arrival.body, which the orbit must pass. Raise it."
        )


def _flybys(
    file: MissionFile, section: FlybysSection, system: SolarSystem
) -> tuple[int, tuple[tuple[FlybyChoice, ...], ...]]:
    planets = {planet.name: planet for planet in system.planets}
    named = {name for names in section.sequence or () for name in names}
    allowed = section.bodies or tuple(
        name for name, one in planets.items() if (name != DWARF and one.mu_km3_s2) or name in named
    )
    altitudes = section.min_altitude_km if isinstance(section.min_altitude_km, dict) else {}
    listed = [name for names in section.sequence or () for name in names]
    for key, names in (("bodies", allowed), ("min_altitude_km", altitudes), ("sequence", listed)):
        for name in names:
            if not file.planet and (name in file.bodies or name in file.sets):
                raise InputError(
                    f"flybys.{key}: {quoted(name)} has no mass to fly by. Name planets only, or add a stop."
                )
            check_known(name, planets, f"flybys.{key}")
    if strays := [name for name in listed if name not in allowed]:
        raise InputError(f"flybys.sequence: {strays[0]} is not in flybys.bodies. Add it there, or remove that key.")
    length = len(section.sequence or ())
    usual = (0, USUAL_MOON_FLYBYS) if file.planet else schema.USUAL_FLYBY_COUNT if section.bodies else (0, 0)
    fewest, most = section.count or ((length, length) if length else usual)
    if max(most, length) > schema.MAX_FLYBYS and not file.planet:
        raise InputError(
            f"flybys.{'count' if most > length else 'sequence'}: has {max(most, length)} flybys. Give at most "
            f"{schema.MAX_FLYBYS}: only a tour of moons has more."
        )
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


def first_flyby(file: MissionFile, moon: Body) -> FlybyChoice:
    """Of a tour of moons. A list of `periapsis_radii` is for those that follow it."""
    radii = file.flybys.periapsis_radii
    return _flyby_choice(moon, None if isinstance(radii, list) else radii, file.flybys, False)


def _given_altitude_km(body: Body, section: FlybysSection) -> float | None:
    altitudes = section.min_altitude_km
    return altitudes.get(body.name) if isinstance(altitudes, dict) else altitudes


def _lowest_km(body: Body, section: FlybysSection) -> float:
    return body.min_altitude_km if (given_km := _given_altitude_km(body, section)) is None else given_km


def _flyby_choice(body: Body, radii: Range | None, section: FlybysSection, is_unbounded: bool) -> FlybyChoice:
    low, high, floor_key = body.radius_km + body.min_altitude_km, body.influence_km, "flybys.min_altitude_km"
    if is_unbounded:
        low, high = 0.0, math.inf
    if radii:
        low, high, floor_key = radii[0] * body.radius_km, radii[1] * body.radius_km, "flybys.periapsis_radii"
        high = min(high, body.influence_km) if body.name not in PLANETS else high
    altitude_km = _given_altitude_km(body, section)
    if altitude_km is not None and not (radii and body.radius_km + altitude_km < low):
        low, floor_key = body.radius_km + altitude_km, "flybys.min_altitude_km"
    if low > high:
        ceiling = "flybys.periapsis_radii" if radii else "its sphere of influence"
        raise InputError(
            f"{floor_key}: leaves no room at {body.name}, where {ceiling} ends at an altitude of "
            f"{high - body.radius_km:,.0f} km. Lower it."
        )
    own_radii = radii if floor_key == "flybys.periapsis_radii" else None
    return FlybyChoice(body, (low, high), floor_key, own_radii, has_default_floor=not radii and altitude_km is None)


def _one_each(setting: Range | list[Range] | None, count: int, key: str, things: str) -> list[Range | None]:
    if not isinstance(setting, list):
        return [setting] * count
    if len(setting) < count:
        raise InputError(
            f"{key}: has {len(setting)} pair{'s' if len(setting) > 1 else ''}, but there can be {count} {things}. "
            "Give a pair for each, or one [least, most] for all."
        )
    return list(setting)


def _leg_days(
    setting: Range | list[Range] | None, stops: list[list[Body]], fewest: int, targets: tuple[Body, ...]
) -> tuple[dict[tuple[str, str], Range], ...]:
    given = _one_each(setting, len(stops), "legs.days", "legs")
    last_stops = [body for bodies in stops[fewest:] for body in bodies]
    legs = [*itertools.pairwise(stops), (last_stops, list(targets))]
    return tuple(
        {(start.name, end.name): days or _default_days(start, end) for start in starts for end in ends}
        for (starts, ends), days in zip(legs, [*given[: len(legs) - 1], given[-1]], strict=True)
    )


def _with_time_to_thrust(
    days: tuple[dict[tuple[str, str], Range], ...], legs: LegsSection
) -> tuple[dict[tuple[str, str], Range], ...]:
    """By default the leg to a goal may be longer, for a spiral. Every leg outlasts its coasts."""
    if legs.days is None:
        final = {pair: (least, min(2 * most, schema.MAX_LEG_DAYS)) for pair, (least, most) in days[-1].items()}
        days = *days[:-1], final
    shortest = sum(legs.coast_days) + _LEAST_THRUST_DAYS * any(legs.coast_days)
    if (room := min(most for leg in days for _, most in leg.values())) < shortest:
        raise InputError(
            f"legs.coast_days: leaves no time to thrust on a leg of at most {room:g} days. Shorten the coasts, or "
            "lengthen legs.days."
        )
    return tuple({pair: (max(least, shortest), most) for pair, (least, most) in leg.items()} for leg in days)


def _default_days(start: Body, end: Body) -> Range:
    """Days from a dash across the gap between the orbits to twice Hohmann's time, or a few inner years."""
    hohmann_days = 0.5 * start.year_days * (0.5 + 0.5 * end.axis_km / start.axis_km) ** 1.5
    # A small body's orbit may cross the other.
    gap_km = abs(start.axis_km - end.axis_km) if start.mu_km3_s2 and end.mu_km3_s2 else 0.0
    dash_days = gap_km / _FASTEST_CRUISE_KM_S / DAY_SECONDS
    is_return = start == end and not start.is_set
    least = min(0.4 * start.year_days, schema.MAX_LEG_DAYS) if is_return else max(20.0, dash_days)
    return float(round(least)), float(round(min(max(1500.0, 2.2 * hohmann_days), schema.MAX_LEG_DAYS)))
