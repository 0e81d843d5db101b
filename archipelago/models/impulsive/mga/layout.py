"""The chromosome of the `mga` model, which `MgaProblem` describes."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Indices
from archipelago.missions.mission import Mission
from archipelago.models.genes import ABSENT, GeneList
from archipelago.models.itinerary.plans import Planner, most_resonant_years
from archipelago.models.itinerary.route import add_days_genes, add_launch_gene, add_route_genes
from archipelago.models.itinerary.rules import leaving_speed_range_km_s
from archipelago.models.itinerary.slots import DEPARTURE, Slot, leaving_names

# No orbit that reaches a planet's distance has less than half its axis.
_MOST_REVOLUTIONS_A_YEAR = 2.0**1.5
# Where the file does not ask for revolutions, they are tried less often.
_USUAL_DIRECT_CHANCE = 0.35


class MgaLayout(NamedTuple):
    planner: Planner
    arc_genes: Indices  # by slot
    crank_genes: Indices  # by slot: ABSENT where the leg cannot be resonant
    speed_genes: Indices  # by the slot of a launch or a departure, where a resonant leg may follow it


def mga_layout(mission: Mission, slots: list[Slot]) -> tuple[MgaLayout, GeneList]:
    genes = GeneList()
    add_launch_gene(genes, mission)
    days_genes = add_days_genes(genes, slots)
    years = [
        0 if mission.system.gtop_rules or slot.event == DEPARTURE else most_resonant_years(mission, slot.days)
        for slot in slots
    ]
    # Two turns wide, so that a search is never stopped by the seam.
    crank_genes = [
        genes.real(f"{slot.leg_name}_crank_rad", -2 * math.pi, 2 * math.pi) if most else ABSENT
        for slot, most in zip(slots, years, strict=True)
    ]
    speed_genes = np.full(len(slots), ABSENT)
    for at, (name, own) in leaving_names(slots).items():
        if years[own[0]] or (years[own[-1]] and slots[own[0]].stretch.fewest_flybys == 0):
            speed_genes[at] = genes.real(f"{name}_v_inf_km_s", *leaving_speed_range_km_s(mission, name))
    route = add_route_genes(genes, mission, slots, days_genes)
    most_arcs = [2 * most_revolutions(mission, slot) * (slot.event != DEPARTURE) for slot in slots]
    arc_genes = [
        genes.integer(f"{slot.leg_name}_arc", -int(most * _MOST_REVOLUTIONS_A_YEAR), most_arc)
        for slot, most, most_arc in zip(slots, years, most_arcs, strict=True)
    ]
    direct_chance = 0.0 if any(slot.stretch.max_revolutions for slot in slots) else _USUAL_DIRECT_CHANCE
    planner = Planner(genes.bounds(), route, np.array(years), np.array(most_arcs), 0.0, direct_chance)
    return MgaLayout(planner, np.array(arc_genes), np.array(crank_genes), speed_genes), genes


def most_revolutions(mission: Mission, slot: Slot) -> int:
    """What the file sets, or else the usual number, as far as the leg has time for them."""
    # A small body may come far inside the mean of its orbit.
    year_days = {body.name: body.year_days * bool(body.mu_km3_s2) for body in mission.bodies}
    fitting = (
        _MOST_REVOLUTIONS_A_YEAR * most / max(*map(year_days.__getitem__, pair), 1.0)
        for pair, (_, most) in slot.days.items()
    )
    return slot.stretch.max_revolutions or min(int(max(fitting)), slot.stretch.usual_revolutions)
