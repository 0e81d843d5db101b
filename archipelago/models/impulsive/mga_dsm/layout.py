"""The chromosomes of the models with DSMs, which `DsmProblem` describes."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices, Range
from archipelago.missions.mission import FlybyChoice, Mission
from archipelago.models.genes import ABSENT, GeneList
from archipelago.models.impulsive.mga.layout import most_revolutions
from archipelago.models.itinerary.plans import Planner
from archipelago.models.itinerary.route import add_days_genes, add_launch_gene, add_route_genes
from archipelago.models.itinerary.rules import leaving_speed_range_km_s
from archipelago.models.itinerary.slots import DEPARTURE, FLYBY, Slot, leaving_names

_LEVERAGING_LAUNCH_KM_S = (0.1, 5.0)
# A coast makes revolutions whatever the limit on Lambert arcs, so ballistic guesses may make this many.
GUESS_REVOLUTIONS = 3
_PLAY_YEARS = 0.2


class DsmLayout(NamedTuple):
    planner: Planner
    is_leveraging: bool
    # By the slot of a launch or a departure.
    speed_genes: Indices
    u_genes: Indices
    v_genes: Indices
    # By the slot of a leg.
    dsm_at_genes: Indices
    has_dsm_genes: Indices
    plain_arc_genes: Indices
    dsm_arc_genes: Indices
    # By the slot of a flyby. A periapsis gene is in radii, or else a closeness.
    periapsis_genes: Indices
    is_in_radii: Indices
    plane_genes: Indices
    # By slot and body.
    nearest_km: Floats
    farthest_km: Floats
    # By body.
    radius_km: Floats


def dsm_layout(mission: Mission, slots: list[Slot]) -> tuple[DsmLayout, GeneList]:
    genes, is_leveraging = GeneList(), mission.model == "leveraging"
    # Angles are two turns wide, so that a search is never stopped by the seam. GTOP's bounds are one.
    turns = 1 if mission.system.gtop_rules else 2
    add_launch_gene(genes, mission)
    by_leaving = _add_leaving_genes(genes, mission, slots, turns)
    days_genes, flies = add_days_genes(genes, slots), [slot.event != DEPARTURE for slot in slots]
    dsm_at_genes = [
        genes.real(f"{slot.leg_name}_dsm_at", *slot.stretch.dsm_at) if slot.event != DEPARTURE else ABSENT
        for slot in slots
    ]
    by_flyby = _add_flyby_genes(genes, slots, turns)
    route = add_route_genes(genes, mission, slots, days_genes)
    most_arcs = np.array([2 * _revolutions_after_dsm(mission, slot) for slot in slots]) * flies
    has_choice = np.array([is_leveraging and any(start != end for start, end in slot.days) for slot in slots])
    by_leg = [
        [genes.integer(f"{slot.leg_name}_{name}", 0, int(most)) for slot, most in zip(slots, mosts, strict=True)]
        for name, mosts in (("has_dsm", has_choice), ("arc", most_arcs * has_choice), ("arc_after_dsm", most_arcs))
    ]
    periapsis_km = np.ones((2, len(slots), len(mission.bodies)))
    for at, slot in enumerate(slots):
        for choice in slot.passes:
            periapsis_km[:, at, mission.bodies.index(choice.body)] = choice.finite_periapsis_km
    guessed_arcs = np.maximum(most_arcs, 2 * GUESS_REVOLUTIONS * (not is_leveraging))
    planner = Planner(genes.bounds(), route, np.array(flies, np.int64), guessed_arcs, _PLAY_YEARS)
    indices = [np.array(part, np.int64) for part in (*by_leaving, dsm_at_genes, *by_leg, *by_flyby)]
    radius_km = np.array([body.radius_km for body in mission.bodies])
    return DsmLayout._make([planner, is_leveraging, *indices, *periapsis_km, radius_km]), genes


def _revolutions_after_dsm(mission: Mission, slot: Slot) -> int:
    """By default the coast before the DSM makes them. But on a leg of many years, the DSM may be wanted early."""
    return most_revolutions(mission, slot) if slot.stretch.is_lengthened else slot.stretch.max_revolutions


def _add_leaving_genes(genes: GeneList, mission: Mission, slots: list[Slot], turns: int) -> Indices:
    added = np.full((3, len(slots)), ABSENT)
    for at, (name, _) in leaving_names(slots).items():
        if mission.model == "leveraging":
            added[0, at] = genes.real(f"{name}_v_inf_km_s", *_LEVERAGING_LAUNCH_KM_S)
        else:
            added[0, at] = genes.real(f"{name}_v_inf_km_s", *leaving_speed_range_km_s(mission, name))
            added[1:, at] = genes.real(f"{name}_u", 1 - turns, 1), genes.real(f"{name}_v", 0, 1)
    return added


def _add_flyby_genes(genes: GeneList, slots: list[Slot], turns: int) -> Indices:
    added = np.full((3, len(slots)), ABSENT)
    passing = {at: slot for at, slot in enumerate(slots) if slot.passes and slot.event == FLYBY}
    added[1] = False
    for at, slot in passing.items():
        name, pair = slot.event_name, _shared_radii(slot.passes)
        added[:2, at] = (
            genes.real(f"{name}_periapsis_radii", *pair) if pair else genes.real(f"{name}_closeness", 0, 1),
            bool(pair),
        )
    for at, slot in passing.items():
        added[2, at] = genes.real(f"{slot.event_name}_plane_rad", -turns * math.pi, turns * math.pi)
    return added


def _shared_radii(choices: tuple[FlybyChoice, ...]) -> Range | None:
    """The file's own `periapsis_radii`, if that alone bounds every choice."""
    pairs = {choice.periapsis_radii for choice in choices}
    pair = pairs.pop()
    return pair if pair and not pairs and pair[1] < math.inf else None
