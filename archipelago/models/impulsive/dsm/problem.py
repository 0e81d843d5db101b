"""`mga-dsm` and `leveraging` as pygmo problems."""

import dataclasses
import functools

import numpy as np

from archipelago.astro.state_table import StateTable
from archipelago.compiling import brief_kernel, kernel
from archipelago.missions.mission import Mission
from archipelago.models.genes import set_gene
from archipelago.models.impulsive.dsm.layout import GUESS_REVOLUTIONS, DsmLayout, dsm_layout
from archipelago.models.impulsive.dsm.reading import Reading
from archipelago.models.impulsive.dsm.steering import Steering
from archipelago.models.impulsive.mga.problem import MgaProblem
from archipelago.models.impulsive.plans import (
    ARC,
    DSM_ARC,
    FLYBYS,
    HAS_DSM,
    LARGEST_WIDTH,
    empty_plans,
    fill_date_widths,
    write_route,
)
from archipelago.models.impulsive.problem import ImpulsiveProblem
from archipelago.models.impulsive.route import LAUNCH_GENE, slot_of
from archipelago.models.impulsive.rules import Rules
from archipelago.models.impulsive.trace import NO_TRACE
from archipelago.scores import SCORE_ROWS, Floats

# How wide a basin is along each gene.
_LAUNCH_KM_S, _LAUNCH_UV, _DSM_AT, _PLANE_RAD, _PERIAPSIS_SHARE, _CLOSENESS = 0.3, 0.03, 0.07, 0.15, 0.15, 0.01


class DsmProblem(ImpulsiveProblem):
    _reads_by_flying = True

    def __init__(self, mission: Mission, table: StateTable | None = None) -> None:
        self._layout, genes = dsm_layout(mission)
        super().__init__(mission, genes, self._layout.planner, table)
        self.locating_genes = np.isin(np.arange(len(genes.names)), [LAUNCH_GENE, *self._route.days_genes])

    @functools.cached_property
    def sketch(self) -> MgaProblem:
        """The same mission under `mga`, with the resonances and revolutions that a coast can make.

        Its powered flybys stand in for the DSMs, so a sequence that needs one is dear there, but not lost.
        """
        revolutions = min(self._planner.most_arc // 2, GUESS_REVOLUTIONS)
        system = dataclasses.replace(self.mission.system, gtop_rules=False)
        return MgaProblem(
            dataclasses.replace(
                self.mission, model="mga", system=system, max_revolutions=revolutions, usual_revolutions=0
            ),
            self._table,
        )

    def read_plans(self, chromosomes: Floats) -> Floats:
        plans = empty_plans(self._route, len(chromosomes))
        self._fly_with_plans(chromosomes, Reading(self._planner, self._layout, plans))
        return plans

    def write_plans(self, plans: Floats, chromosomes: Floats) -> Floats:
        _write_choices(self._layout, self._rules, plans, chromosomes)
        return self._fly_with_plans(chromosomes, Steering(self._planner, self._layout, plans))

    def basin_widths(self, chromosomes: Floats) -> tuple[Floats, int]:
        widths = np.zeros(chromosomes.shape)
        _fill_widths(self._layout, self._rules, self.read_plans(chromosomes), chromosomes, widths)
        return widths, len(chromosomes)

    def _fly_with_plans(self, chromosomes: Floats, model: Reading | Steering) -> Floats:
        self._fly(chromosomes, scores := np.empty((SCORE_ROWS, len(chromosomes))), NO_TRACE, model)
        return scores


@kernel
def _write_choices(layout: DsmLayout, rules: Rules, plans: Floats, chromosomes: Floats) -> None:
    """The genes that need no flying."""
    route, bounds = layout.planner.route, layout.planner.bounds
    for row in range(len(chromosomes)):
        chromosome, plan = chromosomes[row], plans[row]
        flybys = int(plan[0, FLYBYS])
        write_route(layout.planner, rules, plan, chromosome)
        for leg in range(flybys + 1):
            slot = slot_of(route, leg, flybys)
            set_gene(chromosome, bounds, layout.has_dsm_genes[slot], plan[leg, HAS_DSM])
            set_gene(chromosome, bounds, layout.plain_arc_genes[slot], plan[leg, ARC])
            set_gene(chromosome, bounds, layout.dsm_arc_genes[slot], plan[leg, DSM_ARC])


@brief_kernel
def _fill_widths(layout: DsmLayout, rules: Rules, plans: Floats, chromosomes: Floats, all_widths: Floats) -> None:
    route, bounds = layout.planner.route, layout.planner.bounds
    for row in range(len(plans)):
        plan, widths = plans[row], all_widths[row]
        flybys = int(plan[0, FLYBYS])
        fill_date_widths(layout.planner, rules, plan, widths)
        for leg in range(flybys + 1):
            if not plan[leg, HAS_DSM]:
                continue
            widths[layout.dsm_at_genes[slot_of(route, leg, flybys)]] = _DSM_AT
            if leg:
                gene = layout.periapsis_genes[leg - 1]
                size = chromosomes[row, gene] + (0.0 if layout.is_in_radii[leg - 1] else _CLOSENESS)
                widths[gene], widths[layout.plane_genes[leg - 1]] = (_PERIAPSIS_SHARE * size, _PLANE_RAD)
            else:
                widths[layout.launch_speed_gene] = _LAUNCH_KM_S
                if not layout.is_leveraging:
                    widths[layout.launch_u_gene] = widths[layout.launch_v_gene] = _LAUNCH_UV
        for gene in range(len(widths)):
            widths[gene] = min(widths[gene], LARGEST_WIDTH * (bounds.high[gene] - bounds.low[gene]))
