"""The chromosome of a tour of moons, and the *plan* that lists the same figures with a row for each visit."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.astro.oblate import Planet
from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.missions.mission import Mission
from archipelago.missions.moons import usual_tour_days
from archipelago.models.genes import ABSENT, GeneList
from archipelago.models.itinerary import limits
from archipelago.models.itinerary.plans import Planner
from archipelago.models.itinerary.route import (
    COUNT_GENE,
    DAYS_PER_UNIT,
    LAUNCH_GENE,
    add_days_genes,
    add_launch_gene,
    add_route_genes,
    flown_slots,
)
from archipelago.models.itinerary.slots import Slot

# The columns of a plan. The v∞ with which a visit is reached: its speed, its angle outwards from the moon's motion, and
# its latitude. Then its flyby, and the DSM of the leg that follows: outwards, forwards and along the orbit's normal.
MJD2000, SPEED, PUMP, LATITUDE, OVER_PERIAPSIS, PLANE, DSM_AT, BURN = range(8)
# Those are the real ones. The first visit's SIDE is 1 if it is outbound and −1 if inbound. Any other's is 0.
REAL_COLUMNS = BODY = BURN + 3
SIDE = BODY + 1
PLAN_COLUMNS = SIDE + 1
# The last visit has no flyby. In a plan from the beam, it has what that takes the tour to cost.
ESTIMATE = PLANE
_MOST_LATITUDE_RAD = 1.5
# As shares of the fastest moon's speed.
_MOST_V_INF = 2.5
_MOST_BURN = 0.5


class MoonLayout(NamedTuple):
    planner: Planner
    # By slot and column of a plan. The arrival's slot has the genes of the first flyby.
    genes: Indices
    outbound_gene: int
    # By slot and body.
    nearest_km: Floats
    farthest_km: Floats
    # By body.
    axis_km: Floats
    planet: Planet
    # Of the first orbit.
    energy: float
    momentum: float
    # The nearest that a flight may come to the planet.
    least_km: float
    # A leg that starts later is far too late, and is not flown. A random chromosome has years of such legs.
    last_mjd2000: float


def speed_km_s(moon: Body) -> float:
    return math.tau * moon.axis_km / (moon.year_days * DAY_SECONDS)


def days_with_no_limit(mission: Mission) -> float:
    """Time enough for some tour, to show which limit a mission with none breaks."""
    return max(mission.max_flight_days, 0.5 * usual_tour_days(mission))


def moon_layout(mission: Mission, slots: list[Slot]) -> tuple[MoonLayout, GeneList]:
    assert mission.launch.flyby
    assert mission.launch.orbit
    genes, centre, (days, periapsis_km) = GeneList(), mission.centre, mission.launch.orbit
    add_launch_gene(genes, mission)
    days_genes, fastest_km_s = add_days_genes(genes, slots), max(map(speed_km_s, mission.bodies))
    by_slot = np.array([_added(genes, slot, fastest_km_s) for slot in slots], np.int64)
    route = add_route_genes(genes, mission, slots, days_genes)
    outbound_gene, radii_km = genes.integer("first_flyby_outbound", 0, 1), np.ones((2, len(slots), len(mission.bodies)))
    for at, slot in enumerate(slots):
        for choice in slot.passes or (mission.launch.flyby,):
            radii_km[:, at, mission.bodies.index(choice.body)] = choice.finite_periapsis_km
    unused = np.zeros(len(slots), np.int64)
    axis_km = (centre.mu_km3_s2 * (days * DAY_SECONDS / math.tau) ** 2) ** (1 / 3)
    return MoonLayout(
        Planner(genes.bounds(), route, unused, unused, 0.0),
        by_slot,
        outbound_gene,
        radii_km[0],
        radii_km[1],
        np.array([moon.axis_km for moon in mission.bodies]),
        Planet(centre.mu_km3_s2, centre.j2_km2, centre.radius_km),
        -0.5 * centre.mu_km3_s2 / axis_km,
        math.sqrt(centre.mu_km3_s2 * periapsis_km * (2 - periapsis_km / axis_km)),
        limits.least_sun_km(mission),
        mission.launch.window_mjd2000[1] + days_with_no_limit(mission),
    ), genes


def _added(genes: GeneList, slot: Slot, fastest_km_s: float) -> list[int]:
    """Angles are two turns wide, so that a search is never stopped by the seam."""
    flyby, burn_km_s = slot.event_name if slot.passes else "first_flyby", _MOST_BURN * fastest_km_s
    return [
        ABSENT,
        genes.real(f"{slot.event_name}_v_inf_km_s", limits.SLOWEST_MEANINGFUL_KM_S, _MOST_V_INF * fastest_km_s),
        genes.real(f"{slot.event_name}_pump_rad", -math.tau, math.tau),
        genes.real(f"{slot.event_name}_latitude_rad", -_MOST_LATITUDE_RAD, _MOST_LATITUDE_RAD),
        genes.real(f"{flyby}_closeness", 0, 1),
        genes.real(f"{flyby}_plane_rad", -math.tau, math.tau),
        genes.real(f"{slot.leg_name}_dsm_at", *slot.stretch.dsm_at),
        *(
            genes.real(f"{slot.leg_name}_dsm_{way}_km_s", -burn_km_s, burn_km_s)
            for way in ("outwards", "forwards", "normal")
        ),
    ]


def burns_km_s(plan: Floats) -> float:
    return float(np.linalg.norm(plan[:-1, BURN:REAL_COLUMNS], axis=1).sum())


def slots_of_plan(layout: MoonLayout, plan: Floats) -> Indices:
    """The slot of each leg."""
    return np.r_[: len(plan) - 2, len(layout.genes) - 1]


def flyby_range(layout: MoonLayout, plan: Floats) -> Floats:
    """The least and the most OVER_PERIAPSIS of each visit but the last."""
    places = np.roll(slots_of_plan(layout, plan), 1), plan[:-1, BODY].astype(int)
    return 1 / np.array([layout.farthest_km[places], layout.nearest_km[places]])


def day_range(layout: MoonLayout, plan: Floats) -> Floats:
    """The least and the most days of each leg, and the days for each unit of its gene."""
    bodies = plan[:, BODY].astype(int)
    return layout.planner.route.leg_days[: DAYS_PER_UNIT + 1, slots_of_plan(layout, plan), bodies[:-1], bodies[1:]]


def plan_of(layout: MoonLayout, genes: Floats) -> Floats:
    """They are within their bounds. The first visit's v∞ is left out, since the first orbit sets it."""
    route, slots = layout.planner.route, flown_slots(layout.planner.route, genes)
    plan, own = np.zeros((len(slots) + 1, PLAN_COLUMNS)), genes[layout.genes[slots]]
    plan[1:, SPEED:OVER_PERIAPSIS], plan[:-1, DSM_AT:REAL_COLUMNS] = own[:, SPEED:OVER_PERIAPSIS], own[:, DSM_AT:]
    choices = genes[route.body_genes[slots]] * (route.body_genes[slots] != ABSENT)
    plan[1:, BODY], plan[0, SIDE] = route.choices[slots, choices.astype(int)], 2 * genes[layout.outbound_gene] - 1
    (closeness, plan[:-1, PLANE]), ends = np.roll(own[:, OVER_PERIAPSIS:DSM_AT], 1, 0).T, flyby_range(layout, plan)
    plan[:-1, OVER_PERIAPSIS] = ends[0] + closeness * (ends[1] - ends[0])
    (least, _, per_unit), days_genes = day_range(layout, plan), route.days_genes[slots]
    days = least + per_unit * (genes[days_genes] - layout.planner.bounds.low[days_genes])
    plan[:, MJD2000] = np.cumsum(np.r_[genes[LAUNCH_GENE], days])
    return plan


def chromosome_of(layout: MoonLayout, plan: Floats) -> Floats:
    route, (low, high), slots = layout.planner.route, layout.planner.bounds, slots_of_plan(layout, plan)
    own, ends = plan[:-1, :REAL_COLUMNS].copy(), flyby_range(layout, plan)
    own[:, OVER_PERIAPSIS] = (own[:, OVER_PERIAPSIS] - ends[0]) / np.maximum(ends[1] - ends[0], 1e-300)
    own[:, OVER_PERIAPSIS:DSM_AT] = np.roll(own[:, OVER_PERIAPSIS:DSM_AT], -1, 0)
    own[:, SPEED:OVER_PERIAPSIS] = plan[1:, SPEED:OVER_PERIAPSIS]
    own[:, [PUMP, PLANE]] = (own[:, [PUMP, PLANE]] + math.pi) % math.tau - math.pi
    # A gene that is ABSENT is written to a spare place at the end.
    genes, (least, _, per_unit), days_genes = np.zeros(len(low) + 1), day_range(layout, plan), route.days_genes[slots]
    genes[layout.genes[slots]] = own
    genes[days_genes] = low[days_genes] + (np.diff(plan[:, MJD2000]) - least) / np.maximum(per_unit, 1e-300)
    genes[route.body_genes[slots]] = (route.choices[slots] == plan[1:, BODY, None]).argmax(axis=1)
    genes[route.segments[COUNT_GENE, 0]] = len(slots) - route.fewest_legs
    genes[LAUNCH_GENE], genes[layout.outbound_gene] = plan[0, MJD2000], plan[0, SIDE] > 0
    return np.clip(genes[:-1], low, high)
