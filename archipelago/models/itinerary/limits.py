"""The table of limits: the key, the bounds, the tolerance and the message of each.

The impulsive kernels, the low-thrust program and `refine` take their bounds from here, and supply only the quantity
that is bounded. The ranges of genes cannot be broken, so they are not here but in `binding.py`.
"""

import math
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from archipelago.arrays import Range
from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.time import YEAR_DAYS, day_text
from archipelago.missions.mission import FlybyChoice, Goal, Mission, Stretch
from archipelago.missions.schema import USUAL_MIN_SUN_AU
from archipelago.models.itinerary.slots import ARRIVAL, DEPARTURE, FLYBY, Slot
from archipelago.results.orbits import last_orbit, nearest_to_sun_km
from archipelago.results.trajectory import SMALLEST_BURN_KM_S, Event

INF = math.inf
# Where a limit holds: at the launch, at every later visit, at any flyby, at a planet that is passed, at a stop or the
# arrival, at the end, on each arc, or at a leg's DSM. The place of those last two is the event that follows.
Site = Literal["launch", "visit", "flyby", "pass", "goal", "end", "arc", "dsm"]
NEAR_DAYS = 0.02
NEAR_SHARE = 1e-4
_NEAR_DEG = 0.01
# No search would land exactly on a range that is one value, so it is widened to these.
_ROOM_DEG = 2e-4
_ROOM_KM_S = 1e-5
# A flight that drops mass must keep this share of the heaviest launch.
LEAST_MASS_SHARE = 1e-3
# Below this v∞, the table's rounding decides which way a flyby points.
SLOWEST_MEANINGFUL_KM_S = 1e-3


class Place(NamedTuple):
    """An event of a mission. Once it has been flown, `events` are those from the launch up to it."""

    mission: Mission
    body: Body
    # The goal that it reaches or is bound for, and how it may pass its planet. Each is for the limits of that site.
    goal: Goal
    choice: FlybyChoice
    events: Sequence[Event] = ()
    # Of the whole flight.
    propellant_kg: float = math.nan

    @property
    def event(self) -> Event:
        return self.events[-1]

    @property
    def stretch(self) -> Stretch:
        return next(stretch for stretch in self.mission.stretches if stretch.goal.key == self.goal.key)

    @property
    def day(self) -> str:
        return day_text(self.event.mjd2000)


def place_in(
    mission: Mission, body: Body | None = None, goal: Goal | None = None, passes: Sequence[FlybyChoice] = ()
) -> Place:
    """With the mission alone, it serves for the launch and for the whole flight."""
    body = body or mission.launch.body
    choice = next((one for one in passes if one.body.name == body.name), FlybyChoice(body, (0.0, INF), "", None))
    return Place(mission, body, goal or mission.arrival, choice)


def place_of(mission: Mission, slot: Slot, body: Body) -> Place:
    return place_in(mission, body, slot.stretch.goal, slot.passes)


def sites_of(slot: Slot, body: Body) -> list[Site]:
    """The sites of the event that ends this slot at this body."""
    passes = any(choice.body.name == body.name for choice in slot.passes)
    sites: dict[Site, bool] = {"visit": True, "flyby": slot.event == FLYBY, "pass": passes, "goal": bool(slot.goal)}
    sites |= {"end": slot.event == ARRIVAL, "dsm": slot.event != DEPARTURE}
    return [site for site, holds in sites.items() if holds]


class Limit(NamedTuple):
    site: Site
    key: Callable[[Place], str]
    # Why it is broken, from the place, the value and the two bounds.
    message: Callable[[Place, float, float, float], str]
    # A rule of the model itself has no bounds, and no value.
    bounds: Callable[[Place], Range] = lambda _: (-INF, INF)
    value: Callable[[Place], float] = lambda _: math.nan
    # It binds within this of a bound. Left out, that is NEAR_SHARE of the value.
    tolerance: float | None = None
    # If the file did not set it: its value, and where it holds.
    default: Callable[[Place], str] = lambda _: ""
    # Whether the kernel of every mission has it. Any other gets a term of its own, where it is bounded.
    is_built_in: bool = False


LIMITS: list[Limit] = []


def _listed(limit: Limit) -> int:
    """Kernels know a limit by its number."""
    LIMITS.append(limit)
    return len(LIMITS) - 1


def bounds(limit: int, place: Place) -> Range:
    return LIMITS[limit].bounds(place)


def sentence(limit: int, place: Place) -> str:
    """What is broken, in the mission file's own words."""
    own = LIMITS[limit]
    return f"{own.key(place)}: {own.message(place, own.value(place), *own.bounds(place))}"


def _is_held_by_launcher(at: Place) -> bool:
    (least, most), c3 = bounds(C3, at), at.event.c3_km2_s2 or 0.0
    return at.mission.launch.is_held_by_launcher and most - c3 < c3 - max(least, 0)


def _c3_message(at: Place, c3: float, least: float, most: float) -> str:
    launch, least_kg = at.mission.launch, at.mission.masses.least_kg
    if not _is_held_by_launcher(at):
        return f"it needs {c3:.6g} km²/s², outside {max(least, 0):g} to {most:g}"
    load = f"{least_kg:,.6g} kg" if least_kg else "anything"
    return f"it needs {c3:.6g} km²/s², but {launch.vehicle or 'the launcher'} lifts {load} only to {most:.6g}"


C3 = _listed(
    Limit(
        "launch",
        key=lambda at: at.mission.launch.launcher_key if _is_held_by_launcher(at) else "launch.c3",
        message=_c3_message,
        bounds=lambda at: (at.mission.launch.c3_km2_s2[0] or -INF, at.mission.launch.c3_km2_s2[1]),
        value=lambda at: at.event.c3_km2_s2 or 0.0,
        is_built_in=True,
    )
)


def launch_speeds_km_s(mission: Mission) -> Range:
    least, most = bounds(C3, place_in(mission))
    return math.sqrt(max(least, 0)), math.sqrt(most)


def _default_declination(at: Place) -> str:
    launch = at.mission.launch
    return "" if launch.sets_declination else f"{launch.max_declination_deg:g}° from {at.body.name}, with a launcher"


DECLINATION = _listed(
    Limit(
        "launch",
        key=lambda _: "launch.max_declination_deg",
        message=lambda at, degrees, _, most: (
            f"it needs {degrees:.2f}°, over {most:g}°"
            + (", the default with a launcher" if _default_declination(at) else "")
        ),
        bounds=lambda at: (-INF, at.mission.launch.max_declination_deg),
        value=lambda at: abs(at.event.declination_deg or 0),
        tolerance=_NEAR_DEG,
        default=_default_declination,
        is_built_in=True,
    )
)


def _of_asymptote(key: str, value: Callable[[Place], float]) -> Limit:
    def ends(at: Place) -> Range:
        least, most = getattr(at.mission.launch, key)
        return (least - _ROOM_DEG, most + _ROOM_DEG) if least == most else (least, most)

    return Limit(
        "launch",
        key=lambda _: f"launch.{key}",
        message=lambda at, _, least, most: (
            f"it needs {getattr(at.event, key):.2f}°, outside {least:.5g}° to {most:.5g}°"
        ),
        bounds=ends,
        value=value,
        tolerance=_NEAR_DEG,
    )


def _right_ascension_deg(at: Place) -> float:
    """Within half a turn of the middle of its range."""
    least, most = bounds(RIGHT_ASCENSION, at)
    middle = 0.5 * (least + most) if most < INF else 180.0
    return middle + math.remainder((at.event.right_ascension_deg or 0.0) - middle, 360)


AIMED_DECLINATION = _listed(_of_asymptote("declination_deg", lambda at: at.event.declination_deg or 0.0))
RIGHT_ASCENSION: int = _listed(_of_asymptote("right_ascension_deg", _right_ascension_deg))


def _periapsis_km(at: Place) -> float:
    return at.body.radius_km + (at.event.altitude_km or 0.0)


def _periapsis_message(at: Place, side: str) -> str:
    return f"the {at.body.name} flyby on {at.day} needs an altitude of {at.event.altitude_km:,.0f} km, {side}"


def _default_floor(at: Place) -> str:
    km = at.choice.periapsis_km[0] - at.body.radius_km
    return f"{km:,.0f} km at {at.body.name}" if at.choice.has_default_floor else ""


LOW_PERIAPSIS = _listed(
    Limit(
        "pass",
        key=lambda at: at.choice.floor_key,
        message=lambda at, _, least, __: _periapsis_message(
            at, f"under {least - at.body.radius_km:,.0f} km{', the default' if _default_floor(at) else ''}"
        ),
        bounds=lambda at: (at.choice.periapsis_km[0], INF),
        value=_periapsis_km,
        default=_default_floor,
        is_built_in=True,
    )
)
HIGH_PERIAPSIS = _listed(
    Limit(
        "pass",
        key=lambda at: "flybys" if at.choice.periapsis_km[1] == at.body.influence_km else "flybys.periapsis_radii",
        message=lambda at, _, __, most: _periapsis_message(
            at,
            "outside the sphere of influence"
            if most == at.body.influence_km
            else f"over {most - at.body.radius_km:,.0f} km",
        ),
        bounds=lambda at: (-INF, at.choice.periapsis_km[1]),
        value=_periapsis_km,
        is_built_in=True,
    )
)


def periapsis_km(place: Place) -> Range:
    return bounds(LOW_PERIAPSIS, place)[0], bounds(HIGH_PERIAPSIS, place)[1]


FLYBY_BURN = _listed(
    Limit(
        "flyby",
        key=lambda _: "flybys.max_burn_km_s",
        message=lambda at, km_s, *_: (
            f"the {at.body.name} flyby on {at.day} needs a burn of {km_s:.4g} km/s, over {at.stretch.max_burn_km_s:g}"
        ),
        bounds=lambda at: (-INF, max(at.stretch.max_burn_km_s, _ROOM_KM_S)),
        value=lambda at: at.event.dv_km_s,
    )
)


def _dsm_before(at: Place) -> Event | None:
    """Of the leg that ends there, if it is large enough to count as a burn."""
    dsm = at.events[-2]
    return dsm if dsm.kind == "dsm" and dsm.dv_km_s >= SMALLEST_BURN_KM_S else None


def _of_conjunction(site: Site, event_of: Callable[[Place], Event | None]) -> Limit:
    def message(at: Place, degrees: float, least: float, _: float) -> str:
        event = at.events[-2] if site == "dsm" else at.event
        name = f"the {event.kind} at {event.body}" if event.body else "the DSM"
        return (
            f"{name} on {day_text(event.mjd2000)} is {degrees:.2f}° from the Sun as seen from Earth, under {least:g}°"
        )

    def ends(at: Place) -> Range:
        is_at_earth = site == "visit" and at.body.name == "earth"
        return -INF if is_at_earth else at.mission.min_sun_earth_angle_deg or -INF, INF

    return Limit(
        site,
        key=lambda _: "legs.min_sun_earth_angle_deg",
        message=message,
        bounds=ends,
        value=lambda at: event.sun_earth_angle_deg or 0.0 if (event := event_of(at)) else math.nan,
        tolerance=_NEAR_DEG,
    )


CONJUNCTION = _listed(_of_conjunction("visit", lambda at: at.event))
DSM_CONJUNCTION = _listed(_of_conjunction("dsm", _dsm_before))


def _of_coast(side: int) -> Limit:
    """At the start of a leg, or for a side of 1 at its end."""

    def days(at: Place) -> float:
        return abs(at.events[2 * side - 3].mjd2000 - dsm.mjd2000) if (dsm := _dsm_before(at)) else math.nan

    return Limit(
        "dsm",
        key=lambda _: "legs.coast_days",
        message=lambda at, own, least, _: (
            f"the DSM on {day_text(at.events[-2].mjd2000)} is {own:.1f} days from the {('start', 'end')[side]} of its "
            f"leg, under {least:g}"
        ),
        bounds=lambda at: (at.stretch.coast_days[side] or -INF, INF),
        value=days,
        tolerance=NEAR_DAYS,
    )


COASTS = FIRST_COAST, LAST_COAST = _listed(_of_coast(0)), _listed(_of_coast(1))


def coast_days(mission: Mission, stretch: Stretch) -> Range:
    first, last = (max(bounds(limit, place_in(mission, goal=stretch.goal))[0], 0.0) for limit in COASTS)
    return first, last


def sun_message(mission: Mission, leg: str) -> str:
    if mission.is_about_a_planet:
        return f"{leg} comes within {least_sun_km(mission):,.0f} km of {mission.centre.name}"
    if mission.default_min_sun_km == mission.least_perihelion_km:
        return f"{leg} passes nearer the Sun than the default, {USUAL_MIN_SUN_AU:g} AU"
    return f"{leg} passes too near the Sun"


def _distance_key(at: Place) -> str:
    if at.mission.is_about_a_planet:
        return "legs.min_periapsis_km"
    return "legs.min_sun_au" if bounds(SUN_DISTANCE, at)[0] > 0 else "legs.days"


def _default_distance(at: Place) -> str:
    if at.mission.min_sun_km:
        return ""
    return f"{at.mission.default_min_sun_km:,.0f} km" if at.mission.is_about_a_planet else f"{USUAL_MIN_SUN_AU:g} AU"


# From the centre, which may be a planet. Its place is the event that ends the arc.
SUN_DISTANCE: int = _listed(
    Limit(
        "arc",
        key=_distance_key,
        message=lambda at, *_: sun_message(at.mission, f"the arc that starts on {day_text(at.events[-2].mjd2000)}"),
        bounds=lambda at: (at.mission.min_sun_km or at.mission.default_min_sun_km or -INF, INF),
        value=lambda at: nearest_to_sun_km(at.events[-2], at.event, at.mission.centre.mu_km3_s2),
        default=_default_distance,
        is_built_in=True,
    )
)


def stated_sun_km(mission: Mission) -> float:
    """0 for the default, which seldom binds and is cheaper to check."""
    least_km = bounds(SUN_DISTANCE, place_in(mission))[0]
    return least_km if least_km > mission.default_min_sun_km else 0.0


def least_sun_km(mission: Mission) -> float:
    return max(stated_sun_km(mission), mission.least_perihelion_km)


def _is_held_by_entry(at: Place) -> bool:
    return at.goal.most_v_inf_km_s(at.body) < at.goal.max_v_inf_km_s


def _is_too_slow(at: Place) -> bool:
    """Whether the lower bound is the nearer."""
    least, most = bounds(ARRIVAL_SPEED, at)
    return abs((at.event.v_inf_km_s or 0.0) - least) < abs((at.event.v_inf_km_s or 0.0) - most)


def _speed_key(at: Place) -> str:
    name = "min_v_inf_km_s" if _is_too_slow(at) else "max_entry_km_s" if _is_held_by_entry(at) else "max_v_inf_km_s"
    return f"{at.goal.key}.{name}"


def _speed_message(at: Place, km_s: float, least: float, most: float) -> str:
    if _is_too_slow(at):
        return f"it arrives at {km_s:.6g} km/s, under {least:g}"
    if _is_held_by_entry(at):
        return f"it enters at {at.event.entry_km_s:.6g} km/s, over {at.goal.max_entry_km_s:g}"
    return f"it arrives at {km_s:.6g} km/s, over {most:g}"


def _speeds_km_s(at: Place) -> Range:
    least, most = at.goal.min_v_inf_km_s or -INF, at.goal.most_v_inf_km_s(at.body)
    return (least - 0.2 * _ROOM_KM_S, most + 0.2 * _ROOM_KM_S) if least == most else (least, most)


ARRIVAL_SPEED: int = _listed(
    Limit("goal", _speed_key, _speed_message, _speeds_km_s, value=lambda at: at.event.v_inf_km_s or 0.0)
)
PHASE_ANGLE = _listed(
    Limit(
        "goal",
        key=lambda at: f"{at.goal.key}.max_phase_angle_deg",
        message=lambda at, degrees, _, most: (
            f"it approaches {at.body.name} at a phase angle of {degrees:.2f}°, over {most:g}°"
        ),
        bounds=lambda at: (-INF, at.goal.max_phase_angle_deg if at.goal.max_phase_angle_deg < 180 else INF),
        value=lambda at: at.event.phase_angle_deg or 0.0,
        tolerance=_NEAR_DEG,
    )
)
WINDOW = _listed(
    Limit(
        "goal",
        key=lambda at: f"{at.goal.key}.window",
        message=lambda at, _, opens, closes: (
            f"it reaches {at.body.name} on {at.day}, outside {day_text(opens)} to {day_text(closes)}"
        ),
        bounds=lambda at: at.goal.window_mjd2000,
        value=lambda at: at.event.mjd2000,
        tolerance=NEAR_DAYS,
    )
)
FLIGHT_TIME = _listed(
    Limit(
        "end",
        key=lambda at: at.mission.deadline_key,
        message=lambda at, days, _, most: (
            f"it takes {days:.6g} days, over {most:g}"
            if at.mission.deadline_key == "legs.max_days"
            else f"it takes {days / YEAR_DAYS:.6g} years, over {most / YEAR_DAYS:g}"
        ),
        bounds=lambda at: (-INF, at.mission.max_flight_days),
        value=lambda at: at.event.mjd2000 - at.events[0].mjd2000,
        tolerance=NEAR_DAYS,
        default=lambda at: f"{at.mission.max_flight_days:,.0f} days" * ("legs.max_days" in at.stretch.default_keys),
        is_built_in=True,
    )
)


def _least_mass_kg(at: Place) -> Range:
    masses = at.mission.masses
    return max(masses.dry_kg, LEAST_MASS_SHARE * masses.most_kg if masses.dropped_kg else 0) or -INF, INF


def _least_mass_key(at: Place) -> str:
    dropping = [f"{goal.key}.drop_kg" for goal in at.mission.goals if goal.drop_kg]
    return dropping[-1] if dropping and not at.mission.masses.dry_kg else "spacecraft.dry_mass_kg"


DRY_MASS = _listed(
    Limit(
        "end",
        key=_least_mass_key,
        message=lambda at, kg, least, _: f"it reaches {at.body.name} with {kg:.6g} kg, under {least:g}",
        bounds=_least_mass_kg,
        value=lambda at: math.nan if at.event.mass_kg is None else at.event.mass_kg,
    )
)
TANK = _listed(
    Limit(
        "end",
        key=lambda _: "spacecraft.propellant_kg",
        message=lambda _, kg, __, most: f"it burns {kg:.6g} kg, over {most:g}",
        bounds=lambda at: (-INF, at.mission.masses.tank_kg),
        value=lambda at: at.propellant_kg,
    )
)


def _of_last_orbit(key: str) -> Limit:
    def value(at: Place) -> float:
        return min(last_orbit(at.event, at.mission.centre.mu_km3_s2, at.mission.system.au_km)[key], 1e9)

    return Limit(
        "goal",
        key=lambda _: f"arrival.{key}",
        message=lambda _, own, least, most: f"the last orbit has {own:.6g}, outside {least:g} to {most:g}",
        bounds=lambda at: at.goal.last_orbit.get(
            key, (0 if at.goal.kind == "assist" and key != "escape_km_s" else -INF, INF)
        ),
        value=value,
    )


LAST_ORBIT = tuple(_listed(_of_last_orbit(key)) for key in ("perihelion_au", "aphelion_au", "inclination_deg"))
ESCAPE = _listed(_of_last_orbit("escape_km_s"))


def _rule(key: str, message: Callable[[Place], str]) -> int:
    """A rule of the model, which no key moves. Its message starts with the key that may help."""
    return _listed(Limit("arc", lambda at: key.format(goal=at.goal.key), lambda at, *_: message(at), is_built_in=True))


def slowest_flyby_km_s(mission: Mission, body: Body) -> float:
    if mission.system.gtop_rules or not body.mu_km3_s2:
        return SLOWEST_MEANINGFUL_KM_S
    return max(body.slowest_flyby_km_s, SLOWEST_MEANINGFUL_KM_S)


SLOW_FLYBY = _rule(
    "flybys",
    lambda at: (
        f"the {at.body.name} flyby on {at.day} is too slow to escape, with a v∞ under "
        f"{slowest_flyby_km_s(at.mission, at.body):.3g} km/s"
    ),
)
SLOW_MOON_FLYBY = _listed(
    Limit(
        "pass",
        key=lambda _: "flybys.min_v_inf_km_s",
        message=lambda at, km_s, least, _: (
            f"the {at.body.name} flyby on {at.day} is at {km_s:.4g} km/s, under {least:.4g}"
        ),
        bounds=lambda at: (at.body.slowest_flyby_km_s if at.mission.is_about_a_planet else -INF, INF),
        value=lambda at: at.event.v_inf_km_s or 0.0,
        default=lambda at: (
            f"{at.body.slowest_flyby_km_s:.3g} km/s at {at.body.name}" * (at.body.stated_slowest_km_s is None)
        ),
        is_built_in=True,
    )
)
FIRST_ORBIT = _rule("launch.orbit", lambda at: f"on {at.day} it does not reach {at.body.name}")
MISSED_MOON = _rule("legs.days", lambda at: f"the leg that leaves {at.body.name} on {at.day} misses its moon")
BEHIND_THE_PLANET = _rule("arrival.body", lambda at: f"on its way to {at.body.name} it passes too near the planet")
AT_REST = _rule("{goal}.kind", lambda at: f"it meets {at.body.name} at rest, which is a rendezvous")
MISSED_RETURN = _rule("legs.days", lambda at: f"the resonant leg that starts on {at.day} misses {at.body.name}")
EARLY_RETURN = _rule(
    "flybys", lambda at: f"the {at.event.resonance} resonance that starts on {at.day} passes {at.body.name} on its way"
)
REPEATED = _rule("{goal}.body", lambda at: f"it visits {at.body.name} a second time")
EPHEMERIS_END = _rule(
    "launch.window",
    lambda at: f"it arrives on {at.day}, after the ephemeris ends on {day_text(at.mission.ephemeris_span_mjd2000[1])}",
)
