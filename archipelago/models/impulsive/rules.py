"""A mission's charges and limits, as the plain numbers that kernels read."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.astro.state_table import StateTable
from archipelago.ephemeris.bodies import AU_KM, SUN_RADIUS_KM, Body
from archipelago.ephemeris.table import fit_table
from archipelago.missions.mission import Mission, Range
from archipelago.scores import Floats

# Wagner and Wie's margin, eq. 31: a flyby must escape even at 90% of its v∞.
_ESCAPE_MARGIN = 0.9
# Below this v∞, the table's rounding decides which way a flyby points.
_SLOWEST_MEANINGFUL_KM_S = 1e-3
_LEVERAGING_PERIHELION_KM = 0.1 * AU_KM
# How far a gene for the launch v∞ ranges, where the mission sets no limit.
_LAUNCH_RANGE_KM_S = 20.0
_ROOM_KM, _ROOM_KM_S = 5e-4, 2e-6
# A penalty of this weight keeps a trajectory off the list, but is too small to change its fitness.
TOKEN_WEIGHT = 1e-200


class Rules(NamedTuple):
    mu_sun: float
    # The launch is charged √(v∞² + escape²) − given, if that is positive.
    launch_escape_squared: float
    launch_given_km_s: float
    least_launch_km_s: float
    most_launch_km_s: float
    declination_sine: float
    declination_cosine: float
    # The arrival is charged weight × (√(v∞² + escape²) − kept).
    arrival_weight: float
    arrival_escape_squared: float
    arrival_kept_km_s: float
    most_arrival_km_s: float
    most_flight_days: float
    last_mjd2000: float
    least_perihelion_km: float
    # For the limits that GTOP lacks. Under its rules it is TOKEN_WEIGHT.
    physical_weight: float
    # Zero, but for a search that has only time left to gain.
    km_s_per_day: float
    # By body.
    mu: Floats
    year_days: Floats
    influence_km: Floats
    slowest_flyby_km_s: Floats
    charged_below_km: Floats
    charge_per_km: Floats
    # By flyby and body.
    least_periapsis_km: Floats
    most_periapsis_km: Floats


def slowest_flyby_km_s(mission: Mission, body: Body) -> float:
    if mission.system.gtop_rules or not body.mu_km3_s2:
        return _SLOWEST_MEANINGFUL_KM_S
    return math.sqrt(2 * body.mu_km3_s2 / body.influence_km) / _ESCAPE_MARGIN


def launch_speed_range_km_s(mission: Mission) -> Range:
    least, most = map(math.sqrt, mission.launch.c3_km2_s2)
    return max(least, min(_SLOWEST_MEANINGFUL_KM_S, most)), most if most < math.inf else least + _LAUNCH_RANGE_KM_S


def mission_rules(mission: Mission) -> Rules:
    launch, arrival, bodies = mission.launch, mission.arrival, mission.bodies
    launch_escape_squared, given_squared = 0.0, launch.free_c3_km2_s2 or 0.0
    if launch.parking_altitude_km is not None:
        circular_squared = launch.body.mu_km3_s2 / (launch.body.radius_km + launch.parking_altitude_km)
        launch_escape_squared = 2 * circular_squared
        given_squared += circular_squared if launch.free_c3_km2_s2 is None else launch_escape_squared
    arrival_escape_squared = kept_km_s = 0.0
    if arrival.kind == "capture":
        assert arrival.periapsis_km is not None
        assert arrival.eccentricity is not None
        arrival_escape_squared = 2 * arrival.body.mu_km3_s2 / arrival.periapsis_km
        kept_km_s = math.sqrt(arrival_escape_squared * (1 + arrival.eccentricity) / 2)
    periapsis_km = np.zeros((2, mission.most_flybys, len(bodies)))
    for slot, choices in enumerate(mission.flybys):
        for choice in choices:
            periapsis_km[:, slot, bodies.index(choice.body)] = choice.periapsis_km
    # No search would land exactly on a range that is one value.
    periapsis_km += _ROOM_KM * np.multiply.outer([-1, 1], periapsis_km[0] == periapsis_km[1])
    least_launch_km_s, most_launch_km_s = map(math.sqrt, launch.c3_km2_s2)
    room_km_s = _ROOM_KM_S * (least_launch_km_s == most_launch_km_s)
    is_leveraging = mission.model == "leveraging"
    declination = math.radians(launch.max_declination_deg)
    return Rules(
        mu_sun=mission.system.mu_sun_km3_s2,
        launch_escape_squared=launch_escape_squared,
        launch_given_km_s=math.sqrt(given_squared),
        least_launch_km_s=least_launch_km_s - room_km_s,
        most_launch_km_s=most_launch_km_s + room_km_s,
        declination_sine=math.sin(declination),
        declination_cosine=math.cos(declination),
        arrival_weight=float(arrival.kind != "flyby"),
        arrival_escape_squared=arrival_escape_squared,
        arrival_kept_km_s=kept_km_s,
        most_arrival_km_s=arrival.max_v_inf_km_s,
        most_flight_days=mission.max_flight_days,
        last_mjd2000=mission.ephemeris_span_mjd2000[1],
        least_perihelion_km=_LEVERAGING_PERIHELION_KM if is_leveraging else SUN_RADIUS_KM,
        physical_weight=TOKEN_WEIGHT if mission.system.gtop_rules and not is_leveraging else 1.0,
        km_s_per_day=0.0,
        mu=np.array([body.mu_km3_s2 for body in bodies]),
        year_days=np.array([body.year_days for body in bodies]),
        influence_km=np.array([body.influence_km for body in bodies]),
        slowest_flyby_km_s=np.array([slowest_flyby_km_s(mission, body) for body in bodies]),
        charged_below_km=np.array([body.charged_below_km for body in bodies]),
        charge_per_km=np.array([body.charge_per_km for body in bodies]),
        least_periapsis_km=periapsis_km[0],
        most_periapsis_km=periapsis_km[1],
    )


def mission_table(mission: Mission) -> StateTable:
    """It runs well past the limit on the flight, so that the penalty for a long one has a true slope."""
    opens, closes = mission.launch.window_mjd2000
    flight_days = min(mission.longest_flight_days, 2 * mission.max_flight_days)
    last_mjd2000 = min(closes + flight_days + 1, mission.ephemeris_span_mjd2000[1])
    return fit_table(tuple(body.source for body in mission.bodies), opens, last_mjd2000)


def least_cost_km_s(rules: Rules) -> float:
    """With the slowest launch, no burn on the way, and no v∞ at the end."""
    launch = math.sqrt(rules.least_launch_km_s**2 + rules.launch_escape_squared) - rules.launch_given_km_s
    return max(launch, 0) + rules.arrival_weight * (math.sqrt(rules.arrival_escape_squared) - rules.arrival_kept_km_s)
