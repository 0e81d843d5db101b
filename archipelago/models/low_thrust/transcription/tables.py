"""A mission as smooth curves and plain numbers, in the model's own units."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import solveh_banded
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from archipelago.arrays import Floats
from archipelago.astro.state_table import StateTable, states_at
from archipelago.compiling import formula
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.missions.mission import UNLIMITED, Mission
from archipelago.missions.spacecraft.mass import exhaust_km_s
from archipelago.models.itinerary.limits import (
    ARRIVAL_SPEED,
    bounds,
    coast_days,
    launch_speeds_km_s,
    periapsis_km,
    place_of,
    slowest_flyby_km_s,
)
from archipelago.models.itinerary.rules import table_sources
from archipelago.models.itinerary.slots import FLYBY, Slot
from archipelago.models.low_thrust.transcription.formulas import ENGINE_KNOTS, LEAST_LOG_DISTANCE, LOG_DISTANCE_STEP

# A flight's thrust is linear between samples, over which the log of the distance changes by no more than this.
SAMPLE_LOG_DISTANCE = 0.01
FINE_STEP = LOG_DISTANCE_STEP / 40
# Between two samples the distance may pass both by this share.
_BULGE = 2.5e-4
# Beside the Sun's pull at 1 AU. No segment could use more.
_MOST_THRUST = 3.0
_LIFT_KNOTS = 64
_SAMPLES_A_KNOT = 4
_MOST_KNOT_DAYS = 128.0
_KNOT_RAD = 0.47
# Among many bodies some are passed near their perihelia, on steep and narrow orbits.
_KNOT_RAD_AMONG_MANY_STOPS = 0.15
# A limit is drawn in by this share, which is more than closing a flight leaves over.
MARGIN = 2e-6
# The first axis of `Tables.limits`. A depth is a periapsis over μ. It is infinite where nothing turns the flight.
LEAST_SPEED, MOST_SPEED, LEAST_DEPTH, MOST_DEPTH = range(4)


# The first axis of `Tables.jumps`. A chemical burn is √(v∞² + ESCAPE_SQUARED) − KEPT_SPEED, if that is positive, and
# the log of the mass falls by BURN_RATE times it. Then the mass falls by each flyby's ALLOWANCE, by the DROP, and by
# the last allowance. Allowances are of the log of the mass.
ESCAPE_SQUARED, KEPT_SPEED, BURN_RATE, ALLOWANCE, DROP, LAST_ALLOWANCE = range(6)


class CanonicalUnits(NamedTuple):
    km: float
    days: float
    km_s: float
    kg: float
    newtons: float
    # Where time starts.
    mjd2000: float


class Tables(NamedTuple):
    units: CanonicalUnits
    splines: Floats
    # By body, and last for the launcher: where its splines start, and their knots in a unit of time or of C3.
    curves: Floats
    # By the log of the distance, in fine steps.
    safe_thrust: Floats
    exhaust_speed: float
    # By limit, by the slot of an event or last the launch, and by body.
    limits: Floats
    # By slot: the times that the engine is off at each end of the leg.
    coasts: Floats
    # By figure, by the slot of an event and by body: the mass that it takes.
    jumps: Floats


def tables_of(mission: Mission, slots: list[Slot], table: StateTable) -> Tables:
    au_km, kg = mission.system.au_km, mission.masses.most_kg
    km_s = math.sqrt(mission.centre.mu_km3_s2 / au_km)
    units = CanonicalUnits(
        au_km, au_km / km_s / DAY_SECONDS, km_s, kg, 1000 * kg * km_s**2 / au_km, table.first_mjd2000
    )
    safe_thrust, engine = _engine_curves(mission, units)
    knot_rad = _KNOT_RAD_AMONG_MANY_STOPS if mission.has_many_stops else _KNOT_RAD
    bodies = [_body_splines(table, body, units, knot_rad) for body in range(len(table_sources(mission)))]
    splines, rates = zip(*bodies, _lift_spline(mission, units), strict=True)
    firsts = np.cumsum([len(engine), *map(len, splines[:-1])])
    coasts = np.array([coast_days(mission, slot.stretch) for slot in slots]) / units.days
    curves, exhaust_speed = np.column_stack([firsts, rates]), mission.masses.exhaust_km_s / km_s
    splined = np.concatenate([engine, *splines])
    limits, jumps = _limits(mission, slots, units), _jumps(mission, slots, units)
    return Tables(units, splined, curves, safe_thrust, exhaust_speed, limits, coasts, jumps)


def _engine_curves(mission: Mission, units: CanonicalUnits) -> tuple[Floats, Floats]:
    """A thrust so far under the limit that no straight line between two samples passes it; and the splines."""
    assert mission.engine
    fine = round(LOG_DISTANCE_STEP / FINE_STEP)
    distances = np.exp(LEAST_LOG_DISTANCE + FINE_STEP * np.arange(ENGINE_KNOTS * fine))
    (inner_n, _), (outer_n, isp_s) = mission.engine.at(distances), mission.engine.at(distances * (1 + _BULGE))
    thrust = np.minimum(np.minimum(inner_n, outer_n) / units.newtons, _MOST_THRUST)
    span = math.ceil(1.2 * SAMPLE_LOG_DISTANCE / FINE_STEP)
    padded, excess = np.pad(thrust, span, "edge"), np.zeros(len(thrust))
    for before in range(1, span):
        chord = (
            padded[span - before : -span - before] * (span - before) + before * padded[2 * span - before : -before]
        ) / span
        excess = np.maximum(excess, chord - thrust)
    safe = np.maximum(thrust - 1.2 * uniform_filter1d(maximum_filter1d(excess, 4 * span + 1), span + 1), 0)
    slowness = units.km_s / exhaust_km_s(isp_s)
    # A B-spline's knot is under its second coefficient.
    knots = np.maximum(np.arange(ENGINE_KNOTS) - 1, 0) * fine
    return safe, np.concatenate([uniform_filter1d(curve, fine + 1)[knots] for curve in (safe, slowness)])


def local_axes(positions: Floats) -> Floats:
    """For each position: the unit vectors outwards, east and north, as rows."""
    outwards = positions / np.linalg.norm(positions, axis=-1, keepdims=True)
    x, y, z = outwards.T
    level = np.hypot(x, y)
    axes = [[x, y, z], [-y / level, x / level, 0 * z], [-z * x / level, -z * y / level, level]]
    return np.moveaxis(np.array(axes), (0, 1), (-2, -1))


def local_parts(states: Floats, units: CanonicalUnits) -> Floats:
    """For rows of position and velocity, what a body's splines give."""
    (x, y, z), distances = states[:, :3].T, np.linalg.norm(states[:, :3], axis=1)
    velocities = np.einsum("nij,nj->in", local_axes(states[:, :3]), states[:, 3:]) / units.km_s
    return np.column_stack([np.arctan2(y, x), np.arcsin(z / distances), np.log(distances / units.km), *velocities])


def _body_splines(table: StateTable, body: int, units: CanonicalUnits, knot_rad: float) -> tuple[Floats, float]:
    """They pass over the Moon's monthly pull on Earth, whose ripples would each hold a descent."""
    days = table.last_mjd2000 - table.first_mjd2000
    states = states_at(table, body, table.first_mjd2000 + np.arange(0, days, 2.0))
    pace = (np.linalg.norm(states[3:], axis=0) / np.linalg.norm(states[:3], axis=0)).max() * DAY_SECONDS
    knots = math.ceil(days / np.clip(knot_rad / pace, 0.5, _MOST_KNOT_DAYS))
    places = np.linspace(0, knots, _SAMPLES_A_KNOT * knots + 1)
    parts = local_parts(states_at(table, body, table.first_mjd2000 + places * days / knots).T, units)
    parts[:, 0] = np.unwrap(parts[:, 0])
    # Least squares by the normal equations. The time of `make_lsq_spline` grows with the square of the knots.
    basis = BSpline.design_matrix(places, np.arange(-3.0, knots + 4), 3)
    normal = basis.T @ basis
    bands = [np.pad(normal.diagonal(offset), (0, offset)) for offset in range(4)]
    coefficients = solveh_banded(bands, basis.T @ parts, lower=True)
    return np.r_[coefficients, coefficients[-1:]].ravel(), knots * units.days / days


def _lift_spline(mission: Mission, units: CanonicalUnits) -> tuple[Floats, float]:
    """The log of the mass, by C3."""
    most_c3 = mission.launch.c3_km2_s2[1] or 1.0
    c3 = np.linspace(0, most_c3, _LIFT_KNOTS + 1)
    kg = mission.masses.lifted_kg(c3)
    logs = np.pad(np.log(np.maximum(kg / units.kg, 1e-4)), (1, 2), "reflect", reflect_type="odd")
    return logs, _LIFT_KNOTS * units.km_s**2 / most_c3


def narrowed(least: float, most: float, margin: float = MARGIN) -> tuple[float, float]:
    if most * (1 - margin) > least * (1 + margin):
        return least * (1 + margin), most * (1 - margin)
    return (0.5 * (least + most),) * 2


def _limits(mission: Mission, slots: list[Slot], units: CanonicalUnits) -> Floats:
    limits = np.zeros((4, len(slots) + 1, len(mission.bodies)))
    limits[LEAST_DEPTH:] = math.inf
    limits[:LEAST_DEPTH, -1, 0] = np.divide(narrowed(*launch_speeds_km_s(mission)), units.km_s)
    for at, slot in enumerate(slots):
        goal, passes = slot.goal, {choice.body.name: choice for choice in slot.passes}
        for body in slot.ends if slot.event == FLYBY or slot.stretch.goal.kind != "rendezvous" else ():
            own, choice = limits[:, at, mission.bodies.index(body)], passes.get(body.name)
            least_km_s, place = slowest_flyby_km_s(mission, body) if choice else 0.0, place_of(mission, slot, body)
            slowest, fastest = bounds(ARRIVAL_SPEED, place) if goal else UNLIMITED
            own[:LEAST_DEPTH] = narrowed(max(least_km_s, slowest), fastest)
            own[:LEAST_DEPTH] /= units.km_s
            if choice:
                least_km, most_km = periapsis_km(place)
                own[LEAST_DEPTH:] = np.multiply(narrowed(least_km, most_km), units.km_s**2 / body.mu_km3_s2)
    return limits


def _jumps(mission: Mission, slots: list[Slot], units: CanonicalUnits) -> Floats:
    jumps, budget = np.zeros((LAST_ALLOWANCE + 1, len(slots), len(mission.bodies))), mission.masses.budget
    exhaust = exhaust_km_s(mission.masses.burn_isp_s or math.inf)
    for at, slot in enumerate(slots):
        for body in slot.ends:
            own, goal = jumps[:, at, mission.bodies.index(body)], slot.stretch.goal
            if slot.event != FLYBY and goal.has_periapsis_burn:
                own[:BURN_RATE] = np.divide(goal.burn_terms(body), [units.km_s**2, units.km_s])
                own[BURN_RATE] = (1 + budget.dv_margin) * units.km_s / exhaust
            own[ALLOWANCE] = budget.flyby_km_s / exhaust if slot.event == FLYBY and body.mu_km3_s2 else 0.0
            own[DROP] = slot.goal.drop_kg / units.kg if slot.goal else 0.0
    jumps[LAST_ALLOWANCE, -1] = budget.extra_km_s / exhaust
    return jumps


@formula
def burn_at(jump: Floats, speed: float) -> float:
    """The chemical burn of an event with this v∞."""
    return max(math.sqrt(speed * speed + jump[ESCAPE_SQUARED]) - jump[KEPT_SPEED], 0.0)
