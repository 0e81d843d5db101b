"""The limits and settings under which a mission was solved: what its file states, and the defaults that fill it out."""

from collections.abc import Iterator
from typing import Any

from archipelago.ephemeris.bodies import AU_KM
from archipelago.missions.mission import Mission, Stretch
from archipelago.missions.reading.text import parse_toml
from archipelago.missions.resolve import mission_keys
from archipelago.reports.rows import Rows

# They describe the mission, and limit nothing.
_NOT_LIMITS = ("title", "bodies", "bodies_from")


def in_force(mission: Mission) -> Rows:
    table = {key: value for key, value in parse_toml(mission.text, mission.name).items() if key not in _NOT_LIMITS}
    rows = [[key, value, "the file"] for key, value in _flattened(table)]
    rows += [[key, value, "default"] for key, value in dict.fromkeys(_defaults(mission))]
    return Rows(["Key", "Value", "Set by"], rows, right=())


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, list) and value and all(isinstance(part, dict) for part in value):
            value = {str(number): part for number, part in enumerate(value, 1)}
        yield from _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, _text(value))]


def _text(value: Any) -> str:
    return f"[{', '.join(map(_text, value))}]" if isinstance(value, list) else str(value)


def _defaults(mission: Mission) -> Iterator[tuple[str, str]]:
    file, launch = mission_keys(mission.text, mission.name, mission.rules), mission.launch
    model = "mga and mga-dsm together" if mission.lists_richer_model else mission.model
    settings = {
        "model": model,
        "ephemeris": mission.ephemeris * (not mission.is_about_a_planet),
        "objectives": _text(mission.objectives),
    }
    yield from ((key, value) for key, value in settings.items() if value and key not in file.model_fields_set)
    if mission.route:
        return
    if mission.is_about_a_planet:
        yield from _of_moons(mission)
    elif not (launch.free_c3_km2_s2 is not None or launch.parking_altitude_km is not None):
        yield "launch.free_c3", "0, so all of the launch's v∞ is charged"
    if not launch.sets_declination and launch.max_declination_deg < 90:
        yield "launch.max_declination_deg", f"{launch.max_declination_deg:g}"
    if mission.default_min_sun_km and not (mission.min_sun_km or mission.is_about_a_planet):
        yield "legs.min_sun_au", f"{mission.default_min_sun_km / AU_KM:.3g}"
    for stretch in mission.stretches:
        way = f", on the way to {stretch.goal.key}" if len(mission.stretches) > 1 else ""
        yield from ((key + way, value) for key, value in _of_a_stretch(mission, stretch))
    if mission.arrival.kind == "entry" and "entry_altitude_km" not in file.arrival.model_fields_set:
        yield "arrival.entry_altitude_km", f"{mission.arrival.entry_altitude_km:g}"


def _of_moons(mission: Mission) -> Iterator[tuple[str, str]]:
    if mission.default_min_sun_km:
        yield "legs.min_periapsis_km", f"{mission.default_min_sun_km:,.0f}"
    if "legs.max_days" in mission.stretches[0].default_keys:
        yield "legs.max_days", f"{mission.max_flight_days:,.0f}"
    passed = dict.fromkeys((mission.launch.body, *mission.stretches[0].passed))
    if speeds := [f"{one.slowest_flyby_km_s:.3f} at {one.name}" for one in passed if one.stated_slowest_km_s is None]:
        yield "flybys.min_v_inf_km_s", ", ".join(speeds)


def _of_a_stretch(mission: Mission, stretch: Stretch) -> Iterator[tuple[str, str]]:
    least, most = zip(*(days for leg in stretch.leg_days for days in leg.values()), strict=True)
    by_bodies = ", narrowed by the bodies of each leg" if len({*least}) + len({*most}) > 2 else ""
    values = {"legs.days": f"{min(least):,g} to {max(most):,.0f}{by_bodies}"}
    values |= {"flybys.count": f"{stretch.fewest_flybys} to {len(stretch.flybys)}"}
    if not (mission.engine or mission.is_about_a_planet):
        revolutions = stretch.usual_revolutions or stretch.max_revolutions
        values["legs.max_revolutions"] = f"{revolutions}, where a leg is long enough" if revolutions else "0"
    if not mission.engine and mission.may_have_dsms:
        values["legs.dsm_at"] = "{:g} to {:g} of the leg".format(*stretch.dsm_at)
    yield from ((key, value) for key, value in values.items() if key in stretch.default_keys)
    passes = (*(choice for choices in stretch.flybys for choice in choices), *stretch.goal.passes)
    floors = {one.body.name: one.periapsis_km[0] - one.body.radius_km for one in passes if one.has_default_floor}
    if floors:
        yield "flybys.min_altitude_km", ", ".join(f"{km:,.0f} at {name}" for name, km in floors.items())
