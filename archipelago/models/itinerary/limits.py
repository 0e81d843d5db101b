"""A sentence for each limit that a trajectory breaks, in the mission file's own words."""

from archipelago.ephemeris.time import YEAR_DAYS, day_text
from archipelago.missions.mission import Mission
from archipelago.missions.schema import ORBIT_KEYS, USUAL_MIN_SUN_AU
from archipelago.models.itinerary import trace as columns
from archipelago.models.itinerary.rules import slowest_flyby_km_s
from archipelago.models.itinerary.slots import Slot
from archipelago.results.orbits import last_orbit
from archipelago.results.trajectory import Event


def sentence(mission: Mission, events: list[Event], number: int, slot: Slot | None, limit: int) -> str:
    """`slot` is the one that the event ends."""
    event, launch, day = events[number], mission.launch, day_text(events[number].mjd2000)
    match limit:
        case columns.LAUNCH_C3:
            return _c3_sentence(mission, event.c3_km2_s2 or 0.0)
        case columns.DECLINATION:
            degrees, most = abs(event.declination_deg or 0), f"{launch.max_declination_deg:g}°"
            whose = "" if launch.sets_declination else ", the default with a launcher"
            return f"launch.max_declination_deg: it needs {degrees:.2f}°, over {most}{whose}"
        case columns.MISSED_RETURN:
            return f"legs.days: the resonant leg that starts on {day} misses {event.body}"
        case columns.EARLY_RETURN:
            return f"flybys: the {event.resonance} resonance that starts on {day} passes {event.body} on its way"
        case columns.PERIHELION:
            return sun_sentence(mission, f"the arc that starts on {day}")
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


def sun_sentence(mission: Mission, leg: str) -> str:
    if mission.default_min_sun_km == mission.least_perihelion_km:
        return f"legs.min_sun_au: {leg} passes nearer the Sun than the default, {USUAL_MIN_SUN_AU:g} AU"
    return f"legs.{'min_sun_au' if mission.min_sun_km else 'days'}: {leg} passes too near the Sun"


def _c3_sentence(mission: Mission, c3_km2_s2: float) -> str:
    launch, masses, (least, most) = mission.launch, mission.masses, mission.launch.c3_km2_s2
    needs = f"it needs {c3_km2_s2:.6g} km²/s²"
    if c3_km2_s2 < most or not launch.is_held_by_launcher:
        return f"launch.c3: {needs}, outside {least:g} to {most:g}"
    load = f"{masses.least_kg:,.6g} kg" if masses.least_kg else "anything"
    return f"{launch.launcher_key}: {needs}, but {launch.vehicle or 'the launcher'} lifts {load} only to {most:.6g}"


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
    least, most = goal.last_orbit[key]
    value = last_orbit(event, mission.system.mu_sun_km3_s2, mission.system.au_km)[key]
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
        return (
            f"{choice.floor_key}: {needs}, under {least:,.0f} km{', the default' if choice.has_default_floor else ''}"
        )
    if choice.periapsis_km[1] == body.influence_km:
        return f"flybys: {needs}, outside the sphere of influence"
    return f"flybys.periapsis_radii: {needs}, over {most:,.0f} km"
