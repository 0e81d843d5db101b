"""Fills in a low-thrust mission file's defaults, and checks its keys against each other."""

import math
from pathlib import Path
from typing import Any

from archipelago.ephemeris.bodies import SUN_RADIUS_KM, Body
from archipelago.ephemeris.planets import DE440
from archipelago.ephemeris.time import CALENDAR_SPAN_MJD2000, DAY_SECONDS, day_text
from archipelago.errors import InputError, quoted, suggestion
from archipelago.missions.low_thrust.mission import (
    Centre,
    LowThrustMission,
    MoonOrbitChange,
    OrbitChange,
    Rendezvous,
    Spacecraft,
    State,
)
from archipelago.missions.low_thrust.schema import (
    CentreSection,
    EndSection,
    LowThrustFile,
    MoonFile,
    OrbitFile,
    RendezvousFile,
)
from archipelago.missions.mission import Range
from archipelago.missions.own_bodies import check_coverage, named_body, named_system
from archipelago.missions.schema import window_mjd2000

MAX_REVOLUTIONS = 5000
# As a share of the moon's distance from its planet.
_WIDEST_RETROGRADE_ORBIT = 0.3


def resolve_low_thrust(file: LowThrustFile, name: str, text: str, folder: Path) -> LowThrustMission:
    days = file.legs.days
    if "mass" in file.objectives:
        raise InputError(
            'objectives: this model already saves propellant, from a fixed mass. Write "dv" in place of "mass".'
        )
    if file.has_front and days[0] == days[1]:
        raise InputError('legs.days: is one value, so there is no time to trade. Give [least, most], or drop "time".')
    if isinstance(file, RendezvousFile):
        parts, period_days = _rendezvous(file, folder)
    else:
        parts, period_days = _orbit_change(file) if isinstance(file, OrbitFile) else _moon_orbit_change(file)  # type: ignore[arg-type]
    if (revolutions := days[1] / period_days) > MAX_REVOLUTIONS:
        raise InputError(
            f"legs.days: allows {revolutions:,.0f} revolutions. Give at most {MAX_REVOLUTIONS * period_days:,.4g} days."
        )
    return LowThrustMission(
        name,
        file.title or name,
        text,
        file.model,
        has_front=file.has_front,
        spacecraft=_spacecraft(file),
        flight_days=days,
        revolutions=revolutions,
        **parts,
    )


def _spacecraft(file: LowThrustFile) -> Spacecraft:
    craft, engine = file.spacecraft, file.engine
    if craft.dry_mass_kg >= craft.mass_kg:
        raise InputError(f"spacecraft.dry_mass_kg: leaves no propellant. Give less than mass_kg, {craft.mass_kg:g}.")
    return Spacecraft(craft.mass_kg, craft.dry_mass_kg, engine.full_thrust_n, engine.isp_s)


def _centre(section: CentreSection, usual: str, mu_sun_km3_s2: float = DE440.mu_sun_km3_s2) -> Centre:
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


def _rendezvous(file: RendezvousFile, folder: Path) -> tuple[dict[str, Any], float]:
    """The fields of the mission that depend on its model, and the shortest period that it will fly."""
    launch, arrival, days = file.launch, file.arrival, file.legs.days
    key = "launch.date" if launch.date else "launch.window"
    if launch.date and launch.window:
        raise InputError("launch.date: is given beside launch.window. Keep one.")
    window = _dated(
        key, (launch.date.mjd2000,) * 2 if launch.date else launch.window and window_mjd2000(launch.window), days
    )
    names = {
        "launch": launch.body or (None if launch.position_km or launch.velocity_km_s else "earth"),
        "arrival": arrival.body,
    }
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
    parts = {"method": file.method, "centre": centre, "route": Rendezvous(*ends), "window_mjd2000": window}
    return parts | {"ephemeris": system.name if wanted else ""}, centre.period_days(axis_km)


def _given_state(end: str, section: EndSection, centre: Centre) -> State:
    if section.body or not (section.position_km and section.velocity_km_s):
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


def _orbit_change(file: OrbitFile) -> tuple[dict[str, Any], float]:
    centre, launch, arrival = _centre(file.centre, "earth"), file.launch, file.arrival
    for end, orbit in (("launch", launch), ("arrival", arrival)):
        _require_outside(f"{end}.a_km", orbit.a_km * (1 - orbit.e), centre, "the periapsis")
    route = OrbitChange((launch.a_km, launch.e), launch.true_anomaly_deg, (arrival.a_km, arrival.e))
    window = _dated("launch.date", launch.date and (launch.date.mjd2000,) * 2, file.legs.days)
    parts = {"method": file.method, "centre": centre, "route": route, "window_mjd2000": window}
    return parts, centre.period_days(min(launch.a_km, arrival.a_km))


def _moon_orbit_change(file: MoonFile) -> tuple[dict[str, Any], float]:
    moon, sizes_km = file.centre, {"launch.x_km": file.launch.x_km, "arrival.x_km": file.arrival.x_km}
    centre = Centre(moon.body, moon.mass_ratio * moon.distance_km**3 / moon.time_unit_s**2, moon.radius_km)
    for key, x_km in sizes_km.items():
        _require_outside(key, x_km, centre, "the orbit")
        if x_km > (widest_km := _WIDEST_RETROGRADE_ORBIT * moon.distance_km):
            raise InputError(f"{key}: is too wide to be an orbit of {moon.body}. Give at most {widest_km:,.0f} km.")
    route = MoonOrbitChange(moon.mass_ratio, moon.distance_km, moon.time_unit_s, *sizes_km.values())
    # The frame's own turn adds to the orbit's.
    turns_a_day = 1 / centre.period_days(min(sizes_km.values())) + DAY_SECONDS / (2 * math.pi * moon.time_unit_s)
    return {"method": file.method, "centre": centre, "route": route, "window_mjd2000": None}, 1 / turns_a_day
