"""The mission of a transfer, from the keys that its shooting model takes."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from archipelago.arrays import Range
from archipelago.ephemeris.bodies import SUN_RADIUS_KM, Body, Centre, NoStates, SolarSystem
from archipelago.ephemeris.planets import DE440
from archipelago.ephemeris.time import CALENDAR_SPAN_MJD2000, DAY_SECONDS, day_text
from archipelago.errors import InputError, quoted, suggestion
from archipelago.missions import schema
from archipelago.missions.mission import Goal, Launch, Mission, Stretch
from archipelago.missions.own_bodies import check_coverage, named_body, named_system
from archipelago.missions.reading.keys import checked_key, number, one_of
from archipelago.missions.routes import MoonOrbitChange, OrbitChange, Rendezvous, State, TransferRoute
from archipelago.missions.spacecraft.mass import Masses

_MOST_REVOLUTIONS = 5000
# As a share of the moon's distance from its planet.
_WIDEST_RETROGRADE_ORBIT = 0.3


class _Setting(NamedTuple):
    """What depends on the model."""

    centre: Centre
    route: TransferRoute
    window_mjd2000: Range | None
    # The shortest period that it will fly.
    period_days: float
    system: SolarSystem = DE440


def transfer_mission(file: schema.MissionFile, name: str, text: str, folder: Path) -> Mission:
    days, craft, engine = _checked_days(file), file.spacecraft, file.engine
    methods = schema.TRANSFER_METHODS[file.model]
    method = checked_key("method", one_of(*methods), methods[0] if file.method is None else file.method)
    settings: dict[str, Callable[..., _Setting]] = {
        "low-thrust": _rendezvous,
        "orbit-transfer": _orbit_change,
        "moon-transfer": _moon_orbit_change,
    }
    centre, route, window, period_days, system = settings[file.model](file, days, folder)
    if (revolutions := days[1] / period_days) > _MOST_REVOLUTIONS:
        most_days = _MOST_REVOLUTIONS * period_days
        raise InputError(f"legs.days: allows {revolutions:,.0f} revolutions. Give at most {most_days:,.4g} days.")
    if craft.dry_mass_kg >= craft.mass_kg:
        raise InputError(f"spacecraft.dry_mass_kg: leaves no propellant. Give less than mass_kg, {craft.mass_kg:g}.")
    assert engine
    start, target = _ends_of(route, centre)
    leg = ({(start.name, target.name): days},)
    return Mission(
        name=name,
        title=file.title or name,
        text=text,
        model=file.model,
        system=system,
        centre=centre,
        launch=Launch(start, window or (0.0, 0.0), is_dated=bool(window)),
        stretches=(Stretch((start,), Goal("arrival", (target,), "rendezvous"), 0, (), leg, leg),),
        has_front=file.has_front,
        masses=Masses((), craft.mass_kg, craft.dry_mass_kg, engine.isp_s),
        # Two states need not be of our own solar system.
        avoids_planets=not (system.gtop_rules or start.source == target.source == NoStates()),
        # A front falls in a short, steep stretch for each number of revolutions, so it is drawn finely.
        bands=8 * Mission.bands,
        least_saving=Mission.least_saving / 4,
        route=route,
        method=method,
        thrust_n=engine.full_thrust_n,
        revolutions=revolutions,
    )


def _checked_days(file: schema.MissionFile) -> Range:
    days = checked_key("legs.days", schema.read_pair(number(1e-4, schema.MAX_LEG_DAYS)), list(file.legs.days or ()))
    if "mass" in file.objectives:
        raise InputError(
            'objectives: this model already saves propellant, from a fixed mass. Write "dv" in place of "mass".'
        )
    if file.has_front and days[0] == days[1]:
        raise InputError('legs.days: is one value, so there is no time to trade. Give [least, most], or drop "time".')
    return days


def _ends_of(route: TransferRoute, centre: Centre) -> list[Body]:
    """An end that is no body is named "start" or "target", or for an orbit after the centre."""
    ends: list[tuple[str, object]] = [(centre.name, None)] * 2
    if isinstance(route, Rendezvous):
        ends = [("start", route.start), ("target", route.target)]
    return [end if isinstance(end, Body) else Body(name, NoStates(), 0, 0, 0, math.inf, 0, 0) for name, end in ends]


def _centre(section: schema.CentreSection, usual: str, mu_sun_km3_s2: float = DE440.mu_sun_km3_s2) -> Centre:
    known = {planet.name: (planet.mu_km3_s2, planet.radius_km) for planet in DE440.planets}
    known["sun"], name = (mu_sun_km3_s2, SUN_RADIUS_KM), section.body or usual
    usual_mu, usual_radius_km = known.get(name, (None, None))
    mu, radius_km = section.mu_km3_s2 or usual_mu, section.radius_km or usual_radius_km
    if not (mu and radius_km):
        raise InputError(
            f"centre.body: {quoted(name)} is unknown. {suggestion(name, known)} Or give mu_km3_s2 and radius_km."
        )
    return Centre(name, mu, radius_km)


def _require_outside(key: str, distance_km: float, centre: Centre, what: str) -> None:
    if distance_km <= centre.radius_km:
        raise InputError(
            f"{key}: {what}, {distance_km:,.6g} km from the centre, is inside {centre.name}, whose radius is "
            f"{centre.radius_km:,g} km. Distances are from the centre, not the surface."
        )


def _dated(key: str, window: Range | None, days: Range) -> Range | None:
    if window and not CALENDAR_SPAN_MJD2000[0] <= window[0] <= window[1] + days[1] <= CALENDAR_SPAN_MJD2000[1]:
        raise InputError(f"{key}: is outside the calendar. Write a date like 2031-04-03, or days from 2000-01-01.")
    return window


def _rendezvous(file: schema.MissionFile, days: Range, folder: Path) -> _Setting:
    launch, arrival, stated = file.launch, file.arrival, file.launch.model_fields_set
    checked_key("arrival.kind", one_of("rendezvous"), arrival.kind)
    if len(arrival.body) > 1:
        raise InputError("arrival.body: this model takes one body. Name one.")
    key = "launch.date" if launch.date else "launch.window"
    if {"date", "window"} <= stated:
        raise InputError("launch.date: is given beside launch.window. Keep one.")
    window = schema.window_mjd2000(launch.window) if "window" in stated else launch.date and (launch.date.mjd2000,) * 2
    window = _dated(key, window, days)
    is_from_a_state = "body" not in stated and (launch.position_km or launch.velocity_km_s)
    names = {"launch": None if is_from_a_state else launch.body, "arrival": arrival.body[0] if arrival.body else None}
    if window is None and any(names.values()):
        raise InputError("launch.window: is missing. Add window = [first, last], or one date, under [launch].")
    opens, closes = window or (0.0, 0.0)
    dates = {"launch": (opens, closes), "arrival": (opens + days[0], closes + days[1])}
    wanted = {name: dates[end] for end, name in names.items() if name}
    if names["launch"] and names["launch"] == names["arrival"]:
        wanted[names["launch"]] = opens, closes + days[1]
    system = named_system(file.ephemeris, folder, wanted, with_dsms=True)
    centre = _centre(file.centre, "sun", system.mu_sun_km3_s2)
    if wanted and centre.name != "sun":
        raise InputError("centre.body: must be the sun where an end is a body. Remove it, or give two states.")
    ends: list[Body | State] = []
    for end, section in (("launch", launch), ("arrival", arrival)):
        if not (name := names[end]) or section.position_km or section.velocity_km_s:
            ends.append(_given_state(end, section, centre))
            continue
        ends.append(body := named_body(name, f"{end}.body", file, system, folder, wanted.__getitem__))
        first, last = body.source.span_mjd2000
        if body.file_key:
            check_coverage(body, wanted[name])
        elif wanted[name][0] < first or wanted[name][1] > last:
            raise InputError(
                f"{key}: the flight leaves the ephemeris, which covers {day_text(first)} to {day_text(last)}."
            )
    axis_km = min(end.axis_km if isinstance(end, Body) else math.hypot(*end[:3]) for end in ends)
    return _Setting(centre, Rendezvous(*ends), window, centre.period_days(axis_km), system)


def _given_state(end: str, section: Any, centre: Centre) -> State:
    if "body" in section.model_fields_set or not (section.position_km and section.velocity_km_s):
        raise InputError(
            f"{end}: needs either a body, or both position_km and velocity_km_s. Give one of the two ways."
        )
    (x, y, z), (vx, vy, vz) = section.position_km, section.velocity_km_s
    _require_outside(f"{end}.position_km", distance_km := math.hypot(x, y, z), centre, "the position")
    if math.hypot(y * vz - z * vy, z * vx - x * vz, x * vy - y * vx) < 1e-6 * math.sqrt(centre.mu_km3_s2 * distance_km):
        raise InputError(
            f"{end}.velocity_km_s: is zero or in line with the position, so it is no orbit. Check its units."
        )
    return (*section.position_km, *section.velocity_km_s)


def _orbit_change(file: schema.MissionFile, days: Range, _: Path) -> _Setting:
    centre, launch, arrival = _centre(file.centre, "earth"), file.launch, file.arrival
    for end, orbit in (("launch", launch), ("arrival", arrival)):
        _require_outside(f"{end}.a_km", orbit.a_km * (1 - orbit.e), centre, "the periapsis")
    route = OrbitChange((launch.a_km, launch.e), launch.true_anomaly_deg, (arrival.a_km, arrival.e))
    window = _dated("launch.date", launch.date and (launch.date.mjd2000,) * 2, days)
    return _Setting(centre, route, window, centre.period_days(min(launch.a_km, arrival.a_km)))


def _moon_orbit_change(file: schema.MissionFile, *_: object) -> _Setting:
    moon, sizes_km = file.centre, {"launch.x_km": file.launch.x_km, "arrival.x_km": file.arrival.x_km}
    centre = Centre(moon.body or "moon", moon.mass_ratio * moon.distance_km**3 / moon.time_unit_s**2, moon.radius_km)
    for key, x_km in sizes_km.items():
        _require_outside(key, x_km, centre, "the orbit")
        if x_km > (widest_km := _WIDEST_RETROGRADE_ORBIT * moon.distance_km):
            raise InputError(f"{key}: is too wide to be an orbit of {centre.name}. Give at most {widest_km:,.0f} km.")
    route = MoonOrbitChange(moon.mass_ratio, moon.distance_km, moon.time_unit_s, *sizes_km.values())
    # The frame's own turn adds to the orbit's.
    turns_a_day = 1 / centre.period_days(min(sizes_km.values())) + DAY_SECONDS / (2 * math.pi * moon.time_unit_s)
    return _Setting(centre, route, None, 1 / turns_a_day)
