"""The chromosome of the `mga-low-thrust` model, and what its plans hold beyond those of the impulsive models."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.missions.mission import Mission
from archipelago.models.genes import ABSENT, GeneList
from archipelago.models.itinerary.plans import LEGS, Planner
from archipelago.models.itinerary.route import Route, add_days_genes, add_launch_gene, add_route_genes
from archipelago.models.itinerary.slots import DEPARTURE, FLYBY, Slot

SEGMENT_GENES = ("share", "outwards", "along", "normal")
# More columns of the row of a leg. Its AIM is the v∞ that it leaves with, and ARRIVING the one that it ends with.
# SWEEP is the longitude that it passes, and LAG how late on that its orbit is guessed to change.
# The orbits at its two ends, and its estimated cost, follow from those.
ARRIVING, SWEEP, LAG, FIRST_ORBIT, LAST_ORBIT, ESTIMATE = (LEGS + place for place in (1, 4, 5, 6, 12, 18))
_FASTEST_KM_S = 50.0
_FASTEST_PAST_A_SMALL_BODY_KM_S = 150.0
_SEGMENTS_A_REVOLUTION = 20
_FEWEST_SEGMENTS = 64
_FEWEST_AMONG_MANY_STOPS = 24
_MOST_SEGMENTS = 256
# Days that are added up miss a window of one instant by their rounding.
_ROOM_DAYS = 1e-7


class ElectricLayout(NamedTuple):
    planner: Planner
    mass_gene: int
    # The first of three, by the slot of the event. The arrival's slot stands for the launch in the first.
    leaving_genes: Indices
    arriving_genes: Indices
    # By slot: the first gene of its segments, and how many segments it has.
    segment_genes: Indices
    segment_counts: Indices


def empty_plans(route: Route, *counts: int) -> Floats:
    return np.zeros((*counts, len(route.events) + 1, ESTIMATE + 1))


def electric_layout(mission: Mission, slots: list[Slot]) -> tuple[ElectricLayout, GeneList]:
    genes = GeneList()
    add_launch_gene(genes, mission)
    days_genes = add_days_genes(genes, slots)
    mass_gene = genes.real("launch_mass_share", 0.01, 1) if mission.masses.lift else ABSENT
    leaving, arriving, firsts, counts = np.full((4, len(slots)), ABSENT)
    leaving[-1] = _add_v_inf(genes, "launch_v_inf", math.sqrt(mission.launch.c3_km2_s2[1]))
    for at, slot in enumerate(slots):
        most_km_s = _FASTEST_KM_S if slot.passes and not slot.goal else _FASTEST_PAST_A_SMALL_BODY_KM_S
        firsts[at], counts[at] = len(genes.names), _segments(mission, slot) * (slot.event != DEPARTURE)
        for number in range(1, counts[at] + 1):
            for part in SEGMENT_GENES:
                genes.real(f"{slot.leg_name}_segment_{number}_{part}", -(part != "share"), 1)
        has_v_inf = slot.event == FLYBY or slot.stretch.goal.kind != "rendezvous"
        if has_v_inf and slot.event != DEPARTURE:
            arriving[at] = _add_v_inf(genes, f"{slot.event_name}_v_inf_in", most_km_s)
        if has_v_inf and slot.event in (FLYBY, DEPARTURE):
            leaving[at] = _add_v_inf(genes, f"{slot.event_name}_v_inf_out", most_km_s)
    route = add_route_genes(genes, mission, slots, days_genes)
    route = route._replace(windows=route.windows + np.array([[-_ROOM_DAYS], [_ROOM_DAYS]])[: len(route.windows)])
    planner = Planner(genes.bounds(), route, np.zeros(len(slots), np.int64), np.zeros(len(slots), np.int64), 0.0)
    return ElectricLayout(planner, mass_gene, leaving, arriving, firsts, counts), genes


def _add_v_inf(genes: GeneList, name: str, most_km_s: float) -> int:
    return min(genes.real(f"{name}_{axis}_km_s", -most_km_s, most_km_s) for axis in "xyz")


def _segments(mission: Mission, slot: Slot) -> int:
    """It goes by the usual days of the leg alone, so that other windows and deadlines keep the same genes."""
    year_days = {body.name: body.year_days for body in mission.bodies}
    legs = slot.usual_days.items()
    revolutions = max(2 * most / (year_days[start] + year_days[end]) for (start, end), (_, most) in legs)
    fewest = _FEWEST_AMONG_MANY_STOPS if mission.has_many_stops else _FEWEST_SEGMENTS
    return int(np.clip(_SEGMENTS_A_REVOLUTION * revolutions, fewest, _MOST_SEGMENTS))
