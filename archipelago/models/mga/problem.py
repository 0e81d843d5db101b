"""The `mga` model as a pygmo problem."""

import numpy as np

from archipelago.astro.draws import RandomState
from archipelago.missions.mission import Mission
from archipelago.models.mga.flight import fly
from archipelago.models.mga.layout import mga_layout
from archipelago.models.mga.plans import plan_space
from archipelago.models.mga.variation import fill_neighbourhoods, vary
from archipelago.models.problem import ImpulsiveProblem
from archipelago.scores import Floats


class MgaProblem(ImpulsiveProblem):
    def __init__(self, mission: Mission) -> None:
        self._layout, genes = mga_layout(mission)
        super().__init__(mission, genes, self._layout.route)

    def _fly(self, chromosomes: Floats, order: Floats, scores: Floats, trace: Floats) -> None:
        fly(self._layout, self._rules, self._table, chromosomes, order, scores, trace)

    def vary(self, parents: Floats, children: Floats, random_state: RandomState) -> None:
        vary(self._layout, self._rules, parents, children, plan_space(self._route), random_state)

    def neighbourhoods(self, chromosomes: Floats) -> Floats:
        steps = np.zeros((len(chromosomes), self.most_moving_genes, len(self.gene_names)))
        fill_neighbourhoods(self._layout, self._rules, chromosomes, plan_space(self._route)[0], steps)
        return steps
