"""A trajectory's limits in the mission file's own words: a sentence for each that it breaks, and the keys that bind."""

import itertools
import math
from collections.abc import Iterator

from archipelago.ephemeris.time import YEAR_DAYS, day_text
from archipelago.missions.mission import Mission, Range
from archipelago.missions.schema import ORBIT_KEYS
from archipelago.models.impulsive import trace as columns
from archipelago.models.impulsive.rules import slowest_flyby_km_s
from archipelago.models.impulsive.slots import DEPARTURE, Slot
from archipelago.results.orbits import last_orbit, nearest_to_sun_km
from archipelago.results.trajectory import SMALLEST_BURN_KM_S, Event

# How near to a limit is on it.
_DAYS, _SHARE, _DEGREES = 0.02, 1e-4, 0.01
# A limit's key, the flight's value, the two ends, and how near counts.
_Limit = tuple[str, float, Range, float]


def sentence(mission: Mission, events: list[Event], number: int, slot: Slot | None, limit: int) -> str:
    """`slot` is the one that the event ends."""
    event, launch, day = events[number], mission.launch, day_text(events[number].mjd2000)
    match limit:
        case columns.LAUNCH_C3:
            least, most = launch.c3_km2_s2
            key = (
                "launch.mass_kg_at_c3"
                if (event.c3_km2_s2 or 0) > most and mission.masses.lift and most == mission.masses.lift[-1][0]
                else "launch.c3"
            )
            return f"{key}: it needs {event.c3_km2_s2:.6g} km²/s², outside {least:g} to {most:g}"
        case columns.DECLINATION:
            degrees = abs(event.declination_deg or 0)
            return f"launch.max_declination_deg: it needs {degrees:.2f}°, over {launch.max_declination_deg:g}°"
        case columns.MISSED_RETURN:
            return f"legs.days: the resonant leg that starts on {day} misses {event.body}"
        case columns.PERIHELION:
            key = "min_sun_au" if mission.min_sun_km else "days"
            return f"legs.{key}: the arc that starts on {day} passes too near the Sun"
        case columns.FLIGHT_TIME:
            years = (event.mjd2000 - events[0].mjd2000) / YEAR_DAYS
            return f"legs.max_years: it takes {years:.6g} years, over {mission.max_flight_days / YEAR_DAYS:g}"
        case columns.EPHEMERIS_END:
            last = day_text(mission.ephemeris_span_mjd2000[1])
            return f"launch.window: it arrives on {day}, after the ephemeris ends on {last}"
        case columns.DRY:
            return f"spacecraft.dry_mass_kg: it ends with {event.mass_kg:.6g} kg, under {mission.masses.dry_kg:g}"
    assert slot
    is_of_flyby = limit in (columns.LOW_PERIAPSIS, columns.HIGH_PERIAPSIS, columns.SLOW_FLYBY)
    return (_flyby_sentence if is_of_flyby else _goal_sentence)(mission, event, slot, limit)


def _goal_sentence(mission: Mission, event: Event, slot: Slot, limit: int) -> str:
    goal, v_inf = slot.stretch.goal, event.v_inf_km_s or 0.0
    match limit:
        case columns.ARRIVAL_SPEED if v_inf > goal.max_v_inf_km_s or event.entry_km_s is None:
            return f"{goal.key}.max_v_inf_km_s: it arrives at {v_inf:.6g} km/s, over {goal.max_v_inf_km_s:g}"
        case columns.ARRIVAL_SPEED:
            return f"arrival.max_entry_km_s: it enters at {event.entry_km_s:.6g} km/s, over {goal.max_entry_km_s:g}"
        case columns.WINDOW:
            opens, closes = map(day_text, goal.window_mjd2000)
            return (
                f"{goal.key}.window: it reaches {event.body} on {day_text(event.mjd2000)}, outside {opens} to {closes}"
            )
        case columns.REPEATED:
            return f"{goal.key}.body: it visits {event.body} a second time"
    key = ORBIT_KEYS[limit - columns.LAST_PERIHELION]
    (least, most), value = (
        goal.last_orbit[key],
        last_orbit(event, mission.system.mu_sun_km3_s2, mission.system.au_km)[key],
    )
    return f"arrival.{key}: the last orbit has {value:.6g}, outside {least:g} to {most:g}"


def _flyby_sentence(mission: Mission, event: Event, slot: Slot, limit: int) -> str:
    if not (choice := next((choice for choice in slot.passes if choice.body.name == event.body), None)):
        return f"{slot.stretch.goal.key}.kind: it meets {event.body} at rest, which is a rendezvous"
    body, passing = choice.body, f"the {event.body} flyby on {day_text(event.mjd2000)}"
    if limit == columns.SLOW_FLYBY:
        return f"flybys: {passing} is too slow to escape, with a v∞ under {slowest_flyby_km_s(mission, body):.3g} km/s"
    least, most = (periapsis - body.radius_km for periapsis in choice.periapsis_km)
    needs = f"{passing} needs an altitude of {event.altitude_km:,.0f} km"
    if limit == columns.LOW_PERIAPSIS:
        return f"{choice.floor_key}: {needs}, under {least:,.0f} km"
    if choice.periapsis_km[1] == body.influence_km:
        return f"flybys: {needs}, outside the sphere of influence"
    return f"flybys.periapsis_radii: {needs}, over {most:,.0f} km"


def binding_limits(mission: Mission, events: list[Event], ended: list[Slot | None]) -> tuple[str, ...]:
    limits = [*_of_the_whole(mission, events)]
    for number, (event, slot) in enumerate(zip(events, ended, strict=True)):
        if slot:
            limits += [*_of_a_leg(events[max(number - 2, 0) : number + 1], slot), *_of_a_visit(mission, event, slot)]
    binding = (
        key for key, value, ends, near in limits if ends[0] != ends[1] and any(abs(value - end) <= near for end in ends)
    )
    return tuple(dict.fromkeys(binding))


def _of_the_whole(mission: Mission, events: list[Event]) -> Iterator[_Limit]:
    launch, first, last, c3 = mission.launch, events[0], events[-1], events[0].c3_km2_s2 or 0.0
    yield "launch.window", first.mjd2000, launch.window_mjd2000, _DAYS
    yield "launch.c3", c3, (launch.c3_km2_s2[0] or -math.inf, launch.c3_km2_s2[1]), _SHARE * c3
    yield (
        "launch.max_declination_deg",
        abs(first.declination_deg or 0),
        (-math.inf, launch.max_declination_deg),
        _DEGREES,
    )
    yield "legs.max_years", last.mjd2000 - first.mjd2000, (-math.inf, mission.max_flight_days), _DAYS
    if last.mass_kg:
        yield "spacecraft.dry_mass_kg", last.mass_kg, (mission.masses.dry_kg, math.inf), _SHARE * last.mass_kg
    for start, end in itertools.pairwise(events) if mission.min_sun_km else ():
        km = nearest_to_sun_km(start, end, mission.system.mu_sun_km3_s2)
        yield "legs.min_sun_au", km, (mission.min_sun_km, math.inf), _SHARE * km


def _of_a_leg(events: list[Event], slot: Slot) -> Iterator[_Limit]:
    """It ends at the last of these events."""
    dsm, end = events[-2:]
    start = events[0] if dsm.kind == "dsm" else dsm
    days, key = (
        end.mjd2000 - start.mjd2000,
        f"{slot.stretch.goal.key}.stay_days" if slot.event == DEPARTURE else "legs.days",
    )
    yield key, days, slot.days[str(start.body), str(end.body)], _DAYS
    if dsm.kind == "dsm" and dsm.dv_km_s >= SMALLEST_BURN_KM_S:
        yield "legs.dsm_at", (dsm.mjd2000 - start.mjd2000) / (days or 1), slot.stretch.dsm_at, _SHARE


def _of_a_visit(mission: Mission, event: Event, slot: Slot) -> Iterator[_Limit]:
    for choice in (choice for choice in slot.passes if choice.body.name == event.body):
        km, (least, most) = choice.body.radius_km + (event.altitude_km or 0.0), choice.periapsis_km
        yield choice.floor_key, km, (least, math.inf), _SHARE * km
        if most != choice.body.influence_km:
            yield "flybys.periapsis_radii", km, (-math.inf, most), _SHARE * km
    if goal := slot.goal:
        speed, orbit = event.v_inf_km_s or 0.0, last_orbit(event, mission.system.mu_sun_km3_s2, mission.system.au_km)
        yield f"{goal.key}.window", event.mjd2000, goal.window_mjd2000, _DAYS
        yield f"{goal.key}.max_v_inf_km_s", speed, (-math.inf, goal.max_v_inf_km_s), _SHARE * speed
        yield "arrival.max_entry_km_s", event.entry_km_s or 0.0, (-math.inf, goal.max_entry_km_s), _SHARE * speed
        for key, ends in goal.last_orbit.items():
            yield f"arrival.{key}", min(orbit[key], 1e9), ends, _SHARE * min(orbit[key], 1e9)
