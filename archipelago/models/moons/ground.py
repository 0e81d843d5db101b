"""What the beam and the descents know of a tour's moons."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Flags, Floats
from archipelago.astro.oblate import Planet
from archipelago.astro.state_table import StateTable
from archipelago.compiling import inlined
from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.lanes import Lanes, maximum, sqrt
from archipelago.lanes.maths import clamp, look_up
from archipelago.missions.mission import Goal, Mission
from archipelago.models.itinerary.route import LAUNCH_BODY
from archipelago.models.itinerary.rules import Rules
from archipelago.models.moons.layout import MJD2000, OVER_PERIAPSIS, PLAN_COLUMNS, SIDE, SPEED, MoonLayout
from archipelago.models.moons.pairs import CROSSING, V_INF, flown_pairs, nearest_passes

# The rows of `Ground.endings`. An arrival costs WEIGHT × (√(v∞² + ESCAPE_SQUARED) − KEPT_KM_S), if that is positive.
WEIGHT, ESCAPE_SQUARED, KEPT_KM_S, LEAST_KM_S, MOST_KM_S, IS_GOAL = range(6)
# The beam works in the planet's equator, unless the first moon's orbit is tilted from it by more than this.
_TILTED_RAD = 0.05


class Moons(NamedTuple):
    """For kernels. Each array is by body."""

    planet: Planet
    # The rows are the axes in which the moons go round the z-axis, nearly level.
    axes: Floats
    axis_km: Floats
    rate_rad_s: Floats
    mu: Floats
    slowest_km_s: Floats
    endings: Floats
    least_km: float


class Ground:
    def __init__(self, mission: Mission, layout: MoonLayout, rules: Rules, table: StateTable) -> None:
        self.mission, self.layout, self.rules, self.table = mission, layout, rules, table
        self.endings = np.array([_ending(mission.arrival, moon) for moon in mission.bodies]).T.copy()
        by_body = (
            layout.axis_km,
            math.tau / (rules.year_days * DAY_SECONDS),
            rules.mu,
            rules.slowest_flyby_km_s,
            self.endings,
        )
        self.moons = Moons(layout.planet, _level_axes(mission), *by_body, layout.least_km)

    def flown(self, pairs: Floats) -> Floats:
        return flown_pairs(self.layout, self.rules, self.table, pairs)

    def passes(self, pairs: Floats, spared_radii: float = 0.1) -> Floats:
        return nearest_passes(self.layout, self.rules, self.table, pairs, spared_radii)

    def first_visits(self, mjd2000: Floats, sides: Floats) -> tuple[Floats, Flags]:
        """Rows of a plan, with their v∞, and whether each can be flown."""
        rows = np.zeros((len(mjd2000), PLAN_COLUMNS))
        rows[:, MJD2000], rows[:, SIDE], rows[:, OVER_PERIAPSIS] = mjd2000, sides, 1
        found = self.flown(np.hstack([rows, rows]))
        rows[:, SPEED:OVER_PERIAPSIS] = found[:, V_INF:]
        return rows, (found[:, CROSSING] > 0) & (rows[:, SPEED] > self.rules.slowest_flyby_km_s[LAUNCH_BODY])


def _ending(arrival: Goal, moon: Body) -> tuple[float, ...]:
    if moon.name not in (body.name for body in arrival.bodies):
        return 0.0, 0.0, 0.0, 0.0, math.inf, False
    terms = arrival.burn_terms(moon) if arrival.has_periapsis_burn else (0.0, 0.0)
    is_charged = arrival.has_periapsis_burn or arrival.kind == "rendezvous"
    return is_charged, *terms, arrival.min_v_inf_km_s, arrival.most_v_inf_km_s(moon), True


def _level_axes(mission: Mission) -> Floats:
    (state,) = mission.launch.body.source.states(np.array(mission.launch.window_mjd2000[:1]))
    pole = np.cross(state[:3], state[3:])
    pole = pole if math.hypot(*pole[:2]) > _TILTED_RAD * abs(pole[2]) else pole * [0, 0, 1]
    axes = np.array([np.cross(np.cross(pole, state[:3]), pole), np.cross(pole, state[:3]), pole])
    return axes / np.linalg.norm(axes, axis=1)[:, None]


@inlined
def ending_km_s(moons: Moons, body: Lanes, speed: Lanes) -> Lanes:
    """With the burn that would bring v∞ within its limits."""
    endings = moons.endings
    own = clamp(speed, look_up(endings[LEAST_KM_S], 0, body), look_up(endings[MOST_KM_S], 0, body))
    burn = sqrt(own * own + look_up(endings[ESCAPE_SQUARED], 0, body)) - look_up(endings[KEPT_KM_S], 0, body)
    return look_up(endings[WEIGHT], 0, body) * maximum(burn, 0.0) + abs(own - speed)
