"""The table of limits: the key, the bounds, the tolerance and the message of each.

The impulsive kernels, the low-thrust program and `refine` take their bounds from here, and supply only the quantity
that is bounded. The ranges of genes cannot be broken, so they are not here but in `binding.py`.
"""

import math
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.time import YEAR_DAYS, day_text
from archipelago.missions.mission import FlybyChoice, Goal, Mission, Range
from archipelago.missions.schema import USUAL_MIN_SUN_AU
from archipelago.models.itinerary.slots import ARRIVAL, Slot
from archipelago.results.orbits import last_orbit, nearest_to_sun_km
from archipelago.results.trajectory import Event

INF = math.inf
# Where a limit holds: at the launch, at a planet that is passed, at a stop or the arrival, at the end, or on each arc.
Site = Literal["launch", "pass", "goal", "end", "arc"]
NEAR_DAYS = 0.02
NEAR_SHARE = 1e-4
# Wagner and Wie's margin, eq. 31: a flyby must escape even at 90% of its v∞.
_ESCAPE_MARGIN = 0.9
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

    @property
    def event(self) -> Event:
        return self.events[-1]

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
    sites: dict[Site, bool] = {"pass": passes, "goal": bool(slot.goal), "end": slot.event == ARRIVAL}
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
        tolerance=0.01,
        default=_default_declination,
        is_built_in=True,
    )
)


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


def sun_message(mission: Mission, leg: str) -> str:
    if mission.default_min_sun_km == mission.least_perihelion_km:
        return f"{leg} passes nearer the Sun than the default, {USUAL_MIN_SUN_AU:g} AU"
    return f"{leg} passes too near the Sun"


# Its place is the event that ends the arc.
SUN_DISTANCE: int = _listed(
    Limit(
        "arc",
        key=lambda at: "legs.min_sun_au" if bounds(SUN_DISTANCE, at)[0] > 0 else "legs.days",
        message=lambda at, *_: sun_message(at.mission, f"the arc that starts on {day_text(at.events[-2].mjd2000)}"),
        bounds=lambda at: (at.mission.min_sun_km or at.mission.default_min_sun_km or -INF, INF),
        value=lambda at: nearest_to_sun_km(at.events[-2], at.event, at.mission.centre.mu_km3_s2),
        default=lambda at: "" if at.mission.min_sun_km else f"{USUAL_MIN_SUN_AU:g} AU",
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


ARRIVAL_SPEED = _listed(
    Limit(
        "goal",
        key=lambda at: f"{at.goal.key}.{'max_entry_km_s' if _is_held_by_entry(at) else 'max_v_inf_km_s'}",
        message=lambda at, km_s, _, most: (
            f"it enters at {at.event.entry_km_s:.6g} km/s, over {at.goal.max_entry_km_s:g}"
            if _is_held_by_entry(at)
            else f"it arrives at {km_s:.6g} km/s, over {most:g}"
        ),
        bounds=lambda at: (-INF, at.goal.most_v_inf_km_s(at.body)),
        value=lambda at: at.event.v_inf_km_s or 0.0,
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
        key=lambda _: "legs.max_years",
        message=lambda _, days, __, most: f"it takes {days / YEAR_DAYS:.6g} years, over {most / YEAR_DAYS:g}",
        bounds=lambda at: (-INF, at.mission.max_flight_days),
        value=lambda at: at.event.mjd2000 - at.events[0].mjd2000,
        tolerance=NEAR_DAYS,
        is_built_in=True,
    )
)
DRY_MASS = _listed(
    Limit(
        "end",
        key=lambda _: "spacecraft.dry_mass_kg",
        message=lambda at, kg, least, _: f"it reaches {at.body.name} with {kg:.6g} kg, under {least:g}",
        bounds=lambda at: (at.mission.masses.dry_kg or -INF, INF),
        value=lambda at: math.nan if at.event.mass_kg is None else at.event.mass_kg,
    )
)


def _of_last_orbit(key: str) -> Limit:
    def value(at: Place) -> float:
        return min(last_orbit(at.event, at.mission.centre.mu_km3_s2, at.mission.system.au_km)[key], 1e9)

    return Limit(
        "goal",
        key=lambda _: f"arrival.{key}",
        message=lambda _, own, least, most: f"the last orbit has {own:.6g}, outside {least:g} to {most:g}",
        bounds=lambda at: at.goal.last_orbit.get(key, (0 if at.goal.kind == "assist" else -INF, INF)),
        value=value,
    )


LAST_ORBIT = tuple(_listed(_of_last_orbit(key)) for key in ("perihelion_au", "aphelion_au", "inclination_deg"))


def _rule(key: str, message: Callable[[Place], str]) -> int:
    """A rule of the model, which no key moves. Its message starts with the key that may help."""
    return _listed(Limit("arc", lambda at: key.format(goal=at.goal.key), lambda at, *_: message(at), is_built_in=True))


def slowest_flyby_km_s(mission: Mission, body: Body) -> float:
    if mission.system.gtop_rules or not body.mu_km3_s2:
        return SLOWEST_MEANINGFUL_KM_S
    return math.sqrt(2 * body.mu_km3_s2 / body.influence_km) / _ESCAPE_MARGIN


SLOW_FLYBY = _rule(
    "flybys",
    lambda at: (
        f"the {at.body.name} flyby on {at.day} is too slow to escape, with a v∞ under "
        f"{slowest_flyby_km_s(at.mission, at.body):.3g} km/s"
    ),
)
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
