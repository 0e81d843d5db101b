"""A mission's costs and limits, as the plain numbers that kernels read."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Range
from archipelago.astro.state_table import StateTable
from archipelago.ephemeris.bodies import StateSource
from archipelago.ephemeris.planet_centres import from_the_host
from archipelago.ephemeris.table import fit_table
from archipelago.interfaces import FAMILY_BASE
from archipelago.missions.mission import Mission
from archipelago.models.itinerary import limits
from archipelago.models.itinerary.slots import FLYBY, Slot

# How far a gene for the launch v∞ ranges, where the mission sets no limit.
_LAUNCH_RANGE_KM_S = 20.0
_EARLY_RETURN_KM_S = 1.0
_ROOM_KM = 5e-4
_ROOM_KM_S = 2e-6
# So many digits of a family are exact.
_MOST_DIGITS = 13
# Different lists of whole numbers, as digits in this base, give different sums: it is the root of no polynomial.
HASH_BASE = math.e / 3
# A penalty of this weight keeps a trajectory off the list, but is too small to change its fitness.
TOKEN_WEIGHT = 1e-200


class Rules(NamedTuple):
    mu_centre: float
    # The launch costs √(v∞² + escape²) − given, if that is positive.
    launch_escape_squared: float
    launch_given_km_s: float
    least_launch_km_s: float
    most_launch_km_s: float
    declination_sine: float
    declination_cosine: float
    most_flight_days: float
    last_mjd2000: float
    least_perihelion_km: float
    # For the limits that GTOP lacks. Under its rules it is TOKEN_WEIGHT.
    physical_weight: float
    # Zero, but for a search that has only time left to gain.
    km_s_per_day: float
    # For a resonance that is not in lowest terms, and so meets its planet on the way. 0 where that is allowed.
    early_return_km_s: float
    # A family is the last one times this, plus the body's number from 1 times its sign.
    family_base: float
    family_sign: float
    # By body.
    mu: Floats
    year_days: Floats
    influence_km: Floats
    slowest_flyby_km_s: Floats
    costly_below_km: Floats
    cost_per_km: Floats
    # By slot and body.
    least_periapsis_km: Floats
    most_periapsis_km: Floats
    # Coming to rest there, or leaving again, costs weight × (√(v∞² + escape²) − kept).
    halt_escape_squared: Floats
    halt_kept_km_s: Floats
    # By slot.
    halt_weights: Floats


def leaving_speed_range_km_s(mission: Mission, event_name: str) -> Range:
    least, most = limits.launch_speeds_km_s(mission) if event_name == "launch" else (0.0, math.inf)
    fastest = most if most < math.inf else least + _LAUNCH_RANGE_KM_S
    return max(least, min(limits.SLOWEST_MEANINGFUL_KM_S, most)), fastest


def mission_rules(mission: Mission, slots: list[Slot]) -> Rules:
    bodies, whole = mission.bodies, limits.place_in(mission)
    launch_escape_squared, launch_given_km_s = mission.launch.burn_terms
    # Digits let the search drop a padded sequence, which may be worth listing for its mass.
    has_digits = len(bodies) < FAMILY_BASE and len(slots) <= _MOST_DIGITS and not mission.masses.breaks_ties
    least_launch_km_s, most_launch_km_s = limits.launch_speeds_km_s(mission)
    room_km_s = _ROOM_KM_S * (least_launch_km_s == most_launch_km_s)
    is_leveraging = mission.model == "leveraging"
    declination = math.radians(limits.bounds(limits.DECLINATION, whole)[1])
    return Rules(
        mu_centre=mission.centre.mu_km3_s2,
        launch_escape_squared=launch_escape_squared,
        launch_given_km_s=launch_given_km_s,
        least_launch_km_s=least_launch_km_s - room_km_s,
        most_launch_km_s=most_launch_km_s + room_km_s,
        declination_sine=math.sin(declination),
        declination_cosine=math.cos(declination),
        most_flight_days=limits.bounds(limits.FLIGHT_TIME, whole)[1],
        last_mjd2000=mission.ephemeris_span_mjd2000[1],
        least_perihelion_km=mission.least_perihelion_km,
        physical_weight=TOKEN_WEIGHT if mission.system.gtop_rules and not is_leveraging else 1.0,
        km_s_per_day=0.0,
        early_return_km_s=_EARLY_RETURN_KM_S if mission.avoids_planets else 0.0,
        family_base=float(FAMILY_BASE) if has_digits else HASH_BASE,
        family_sign=-1.0 if has_digits else 1.0,
        mu=np.array([body.mu_km3_s2 for body in bodies]),
        year_days=np.array([body.year_days for body in bodies]),
        influence_km=np.array([body.influence_km for body in bodies]),
        slowest_flyby_km_s=np.array([limits.slowest_flyby_km_s(mission, body) for body in bodies]),
        costly_below_km=np.array([body.costly_below_km for body in bodies]),
        cost_per_km=np.array([body.cost_per_km for body in bodies]),
        **_by_slot(mission, slots),
    )


def _by_slot(mission: Mission, slots: list[Slot]) -> dict[str, Floats]:
    least, most, escape_squared, kept = tables = np.zeros((4, len(slots), len(mission.bodies)))
    most[:] = math.inf
    for at, slot in enumerate(slots):
        for choice in slot.passes:
            place = limits.place_of(mission, slot, choice.body)
            tables[:2, at, mission.bodies.index(choice.body)] = limits.periapsis_km(place)
        goal = slot.stretch.goal
        for body in slot.ends if slot.event != FLYBY and goal.kind == "capture" else ():
            tables[2:, at, mission.bodies.index(body)] = goal.burn_terms(body)
    # No search would land exactly on a range that is one value.
    room_km = _ROOM_KM * (least == most)
    return {
        "least_periapsis_km": least - room_km,
        "most_periapsis_km": most + room_km,
        "halt_escape_squared": escape_squared,
        "halt_kept_km_s": kept,
        "halt_weights": np.array(
            [slot.event != FLYBY and slot.stretch.goal.kind in ("rendezvous", "capture") for slot in slots], float
        ),
    }


def mission_table(mission: Mission) -> StateTable:
    """It runs well past the limit on the flight, so that the penalty for a long one has a true slope."""
    opens, closes = mission.launch.window_mjd2000
    flight_days = min(mission.longest_flight_days, 2 * mission.flight_days[1])
    last_mjd2000 = min(closes + flight_days + 1, mission.ephemeris_span_mjd2000[1])
    return fit_table(table_sources(mission), opens, last_mjd2000)


def earth_number(mission: Mission) -> int:
    """Where `Mission.earth` is among the table's sources, if a limit needs it."""
    at_home = (number for number, body in enumerate(mission.bodies) if body.name == "earth" and not body.file_key)
    return next(at_home, len(mission.bodies))


def table_sources(mission: Mission) -> tuple[StateSource, ...]:
    """Last come the states about its planet of each moon at which the flight may end."""
    lacks_earth = mission.min_sun_earth_angle_deg and earth_number(mission) == len(mission.bodies)
    moons = (from_the_host(body, mission.dates_at(body)) for body in mission.bodies if body.host)
    return (*(body.source for body in mission.bodies), *([mission.earth] if lacks_earth else []), *moons)


def least_cost_km_s(mission: Mission, rules: Rules, slots: list[Slot]) -> float:
    """With the gentlest launch, no burn on the way, and no v∞ wherever it comes to rest."""
    launch = max(math.sqrt(rules.least_launch_km_s**2 + rules.launch_escape_squared) - rules.launch_given_km_s, 0)
    if (masses := mission.masses).counts_launch_mass:
        launch += masses.km_s_to(masses.heaviest_kg(mission.launch.c3_km2_s2))
    halts = np.sqrt(rules.halt_escape_squared) - rules.halt_kept_km_s
    burns = sum(halts[at, list(map(mission.bodies.index, slot.ends))].min() for at, slot in enumerate(slots))
    if masses.is_objective and masses.has_budget:
        burns += masses.budget.extra_km_s / (1 + masses.budget.dv_margin)
        burns += masses.km_s_to(masses.most_kg - masses.dropped_kg)
    return launch + burns
