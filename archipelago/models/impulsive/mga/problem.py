"""The `mga` model as a pygmo problem."""

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.state_table import StateTable
from archipelago.interfaces import scores_of
from archipelago.missions.mission import Mission
from archipelago.models.impulsive.mga import leg  # noqa: F401 (it registers with the flight)
from archipelago.models.impulsive.mga.layout import mga_layout
from archipelago.models.impulsive.mga.plans import fill_widths, read_plans, write_plans
from archipelago.models.impulsive.problem import ImpulsiveProblem
from archipelago.models.itinerary.plans import empty_plans
from archipelago.models.itinerary.slots import slots_of


class MgaProblem(ImpulsiveProblem):
    """Lambert arcs and resonant legs, joined by powered flybys (Wagner and Wie, 2015).

    The chromosome is [launch date, days of each leg, crank angle of each leg that can be resonant, v∞ of a launch
    into one | number of flybys, their bodies, arc of each leg], with the integers after the bar. A gene with nothing
    to choose is left out, so a fixed GTOP sequence has GTOP's chromosome. `gene_names` names them.

    An arc of 0 or more is a Lambert arc, as in `legs/lambert.py`. On a leg that returns to its planet, −k is the
    resonant orbit of k revolutions, and the days snap to whole years of the planet. Elsewhere it is 0.
    """

    def __init__(self, mission: Mission, table: StateTable | None = None) -> None:
        self._layout, genes = mga_layout(mission, slots := slots_of(mission))
        super().__init__(mission, slots, genes, self._layout.planner, table)

    def read_plans(self, chromosomes: Floats) -> Floats:
        plans = empty_plans(self._route, len(chromosomes))
        read_plans(self._layout, self._rules, chromosomes, plans)
        return plans

    def write_plans(self, plans: Floats, chromosomes: Floats) -> Floats:
        write_plans(self._layout, self._rules, plans, chromosomes)
        return scores_of(self, chromosomes)

    def basin_widths(self, chromosomes: Floats) -> tuple[Floats, int]:
        fill_widths(self._layout, self._rules, self.read_plans(chromosomes), widths := np.zeros(chromosomes.shape))
        return widths, 0
