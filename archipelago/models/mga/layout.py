"""The chromosome of the `mga` model.

Real genes: the launch date, the days of each leg, and where a leg can be resonant its crank angle
(and for the first leg the launch v∞). Integer genes: the number of flybys, their bodies, and each
leg's arc. A gene with nothing to choose is left out, so a fixed GTOP sequence has GTOP's chromosome.

An arc gene of 0 is the Lambert arc of less than a revolution; 2k − 1 and 2k are the left and right
arcs of k revolutions, or of as many as fit. On a leg that returns to its planet, −k is the resonant
orbit of k revolutions, and the days snap to whole years of the planet. Elsewhere −k reads as 0.
"""

import math
from typing import NamedTuple

import numpy as np

from archipelago.missions.mission import Mission, Range
from archipelago.models.genes import ABSENT, Bounds, GeneList
from archipelago.models.route import Indices, Route, add_days_genes, add_launch_gene, add_route_genes, slot_names

# No orbit that reaches a planet's distance has less than half its axis.
_MOST_REVOLUTIONS_A_YEAR = 2.0**1.5
# The range of the launch v∞ into a resonance, where the mission sets no limit.
_LAUNCH_RANGE_KM_S = 15.0


class MgaLayout(NamedTuple):
    bounds: Bounds
    route: Route
    arc_genes: Indices  # by slot
    crank_genes: Indices  # by slot: ABSENT where the leg cannot be resonant
    launch_speed_gene: int


def mga_layout(mission: Mission) -> tuple[MgaLayout, GeneList]:
    genes, names = GeneList(), slot_names(mission)
    add_launch_gene(genes, mission)
    days_genes = add_days_genes(genes, mission)
    years = [_most_resonant_years(mission, leg) for leg in mission.leg_days]
    # Two turns wide, so that a search is never stopped by the seam.
    crank_genes = [
        genes.real(f"{name}_crank_rad", -2 * math.pi, 2 * math.pi) if most else ABSENT
        for name, most in zip(names, years, strict=True)
    ]
    launch_speed_gene = ABSENT
    if years[0] or (years[-1] and mission.fewest_flybys == 0):
        least, most = map(math.sqrt, mission.launch.c3_km2_s2)
        launch_speed_gene = genes.real("launch_v_inf_km_s", least, min(most, least + _LAUNCH_RANGE_KM_S))
    route = add_route_genes(genes, mission, days_genes)
    arc_genes = [
        genes.integer(f"{name}_arc", -int(most * _MOST_REVOLUTIONS_A_YEAR), 2 * mission.max_revolutions)
        for name, most in zip(names, years, strict=True)
    ]
    return MgaLayout(genes.bounds(), route, np.array(arc_genes), np.array(crank_genes), launch_speed_gene), genes


def _most_resonant_years(mission: Mission, leg: dict[tuple[str, str], Range]) -> int:
    """The most whole years of one planet that the leg can last, or 0 if it cannot be resonant."""
    most_years = 0
    for planet in () if mission.system.gtop_rules else mission.system.planets:
        least, most = leg.get((planet.name, planet.name), (math.inf, 0.0))
        years = math.floor(most / planet.year_days)
        if years * planet.year_days >= least:
            most_years = max(most_years, years)
    return most_years
