"""The chromosome of the `mga` model.

Real genes: the launch date, the days of each leg, and where a leg can be resonant its crank angle
(and for the first leg the launch v∞). Integer genes: the number of flybys, their bodies, and each
leg's arc. A gene with nothing to choose is left out, so a fixed GTOP sequence has GTOP's chromosome.

An arc gene of 0 or more is a Lambert arc, as in `legs/lambert.py`. On a leg that returns to its planet, −k is
the resonant orbit of k revolutions, and the days snap to whole years of the planet. Elsewhere it is 0.
"""

import math
from typing import NamedTuple

import numpy as np

from archipelago.missions.mission import Mission, Range
from archipelago.models.genes import ABSENT, GeneList
from archipelago.models.impulsive.plans import Planner, most_resonant_years
from archipelago.models.impulsive.route import Indices, add_days_genes, add_launch_gene, add_route_genes, slot_names
from archipelago.models.impulsive.rules import launch_speed_range_km_s

# No orbit that reaches a planet's distance has less than half its axis.
_MOST_REVOLUTIONS_A_YEAR = 2.0**1.5


class MgaLayout(NamedTuple):
    planner: Planner
    arc_genes: Indices  # by slot
    crank_genes: Indices  # by slot: ABSENT where the leg cannot be resonant
    launch_speed_gene: int


def mga_layout(mission: Mission) -> tuple[MgaLayout, GeneList]:
    genes, names = GeneList(), slot_names(mission)
    add_launch_gene(genes, mission)
    days_genes = add_days_genes(genes, mission)
    years = [0 if mission.system.gtop_rules else most_resonant_years(mission, leg) for leg in mission.leg_days]
    # Two turns wide, so that a search is never stopped by the seam.
    crank_genes = [
        genes.real(f"{name}_crank_rad", -2 * math.pi, 2 * math.pi) if most else ABSENT
        for name, most in zip(names, years, strict=True)
    ]
    launch_speed_gene = ABSENT
    if years[0] or (years[-1] and mission.fewest_flybys == 0):
        launch_speed_gene = genes.real("launch_v_inf_km_s", *launch_speed_range_km_s(mission))
    route = add_route_genes(genes, mission, days_genes)
    most_arcs = [2 * _most_revolutions(mission, leg) for leg in mission.leg_days]
    arc_genes = [
        genes.integer(f"{name}_arc", -int(most * _MOST_REVOLUTIONS_A_YEAR), most_arc)
        for name, most, most_arc in zip(names, years, most_arcs, strict=True)
    ]
    planner = Planner(genes.bounds(), route, np.array(years), max(most_arcs), 0.0)
    return MgaLayout(planner, np.array(arc_genes), np.array(crank_genes), launch_speed_gene), genes


def _most_revolutions(mission: Mission, leg: dict[tuple[str, str], Range]) -> int:
    """What the file sets, or else the usual number, as far as the leg has time for them."""
    # A small body may come far inside the mean of its orbit.
    year_days = {body.name: body.year_days * bool(body.mu_km3_s2) for body in mission.bodies}
    fitting = (
        _MOST_REVOLUTIONS_A_YEAR * most / max(*map(year_days.__getitem__, pair), 1.0) for pair, (_, most) in leg.items()
    )
    return mission.max_revolutions or min(int(max(fitting)), mission.usual_revolutions)
