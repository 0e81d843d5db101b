"""`mga-dsm` and `leveraging` as pygmo problems."""

import dataclasses
import functools

import numpy as np

from archipelago.astro.state_table import StateTable
from archipelago.compiling import brief_kernel, kernel
from archipelago.missions.mission import Mission
from archipelago.models.dsm.flight import IGNORE, READ, STEER, fly
from archipelago.models.dsm.layout import GUESS_REVOLUTIONS, DsmLayout, dsm_layout
from archipelago.models.genes import set_gene
from archipelago.models.mga.problem import MgaProblem
from archipelago.models.plans import (
    ARC,
    BASIN_YEARS,
    BODY,
    DSM_ARC,
    FLYBYS,
    HAS_DSM,
    MJD2000,
    basin_days,
    empty_plans,
    write_route,
)
from archipelago.models.problem import ImpulsiveProblem
from archipelago.models.route import DAYS_PER_UNIT, LAUNCH_GENE, packing_space, slot_of
from archipelago.models.rules import Rules
from archipelago.models.trace import NO_TRACE
from archipelago.scores import SCORE_ROWS, Floats

# How far each gene moves by itself in a first step. Dates also move together with the genes that keep the aim.
_OWN_DATE_BASINS = 0.1
_LAUNCH_KM_S, _LAUNCH_UV, _DSM_AT, _PLANE_RAD, _PERIAPSIS_SHARE, _CLOSENESS = 0.1, 0.01, 0.07, 0.05, 0.05, 0.01
# The two ends of a resonant leg move together, and the second only this much by itself.
_SECOND_END_BASINS = 0.3
_PROBE_BASINS = 1e-3
_LARGEST_SHARE = 0.15


class DsmProblem(ImpulsiveProblem):
    _converts_by_flying = True

    def __init__(self, mission: Mission, table: StateTable | None = None) -> None:
        self._layout, genes = dsm_layout(mission)
        super().__init__(mission, genes, self._layout.planner, table)
        self._flight = fly, (self._layout, self._rules, self._table, empty_plans(self._route, 0), IGNORE)
        self._locating = np.zeros(len(genes.names), bool)
        self._locating[[LAUNCH_GENE, *self._route.days_genes]] = True

    @functools.cached_property
    def sketch(self) -> MgaProblem:
        """The same mission under `mga`, with the resonances and revolutions that a coast can make.

        Its powered flybys stand in for the DSMs, so a sequence that needs one is dear there, but not lost.
        """
        revolutions = min(self._planner.most_arc // 2, GUESS_REVOLUTIONS)
        system = dataclasses.replace(self.mission.system, gtop_rules=False)
        return MgaProblem(
            dataclasses.replace(self.mission, model="mga", system=system, max_revolutions=revolutions), self._table
        )

    def read_plans(self, chromosomes: Floats) -> Floats:
        plans = empty_plans(self._route, len(chromosomes))
        self._fly_with_plans(chromosomes, plans, READ)
        return plans

    def write_plans(self, plans: Floats, chromosomes: Floats) -> None:
        _write_choices(self._layout, self._rules, plans, chromosomes)
        self._fly_with_plans(chromosomes, plans, STEER)

    def neighbourhoods(self, chromosomes: Floats) -> tuple[Floats, int]:
        """A date cannot move alone without a large DSM. So each is moved a little, and the flight steered again."""
        plans = self.read_plans(chromosomes)
        starts, visits, _ = plans.shape
        probes = np.repeat(plans[:, None], visits + 1, axis=1)
        probes[:, 1:, :, MJD2000] += _PROBE_BASINS * self._date_steps(plans)
        moved = np.repeat(chromosomes, visits + 1, axis=0)
        self.write_plans(probes.reshape(-1, *plans.shape[1:]), moved)
        moved = moved.reshape(starts, visits + 1, -1)
        own = np.zeros((starts, self.most_moving_genes, len(self.gene_names)))
        _fill_own_steps(self._layout, self._rules, plans, chromosomes, own)
        along = (moved[:, 1:] - moved[:, :1]) / _PROBE_BASINS * own.any(axis=1, keepdims=True)
        # Near a singular arc the genes swing wildly, so no step may cross more than a part of a range.
        shares = np.abs(along) / np.maximum(self._bounds.high - self._bounds.low, 1e-300)
        along /= np.maximum(shares.max(axis=2, keepdims=True) / _LARGEST_SHARE, 1)
        return np.concatenate([along, own], axis=1), starts * (visits + 2)

    def _date_steps(self, plans: Floats) -> Floats:
        """By start and step, the days by which each visit moves."""
        is_second_end = np.roll(plans[..., ARC] < 0, 1, axis=1)
        days = (
            BASIN_YEARS
            * self._rules.year_days[plans[..., BODY].astype(int)]
            * np.where(is_second_end, _SECOND_END_BASINS, 1)
        )
        chain = np.cumsum(~is_second_end, axis=1)
        return np.triu(chain[:, :, None] == chain[:, None]) * days[:, :, None]

    def _fly_with_plans(self, chromosomes: Floats, plans: Floats, task: int) -> None:
        order, scores = packing_space(self._route, len(plans)), np.empty((SCORE_ROWS, len(plans)))
        fly(chromosomes, scores, order, NO_TRACE, self._layout, self._rules, self._table, plans, task)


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
def _fill_own_steps(layout: DsmLayout, rules: Rules, plans: Floats, chromosomes: Floats, steps: Floats) -> None:
    """A diagonal, with a step for each real gene that is expressed."""
    route, bounds = layout.planner.route, layout.planner.bounds
    for row in range(len(plans)):
        plan, sizes = plans[row], steps[row, 0]
        flybys = int(plan[0, FLYBYS])
        sizes[LAUNCH_GENE] = _OWN_DATE_BASINS * basin_days(rules, plan, 0)
        for leg in range(flybys + 1):
            slot = slot_of(route, leg, flybys)
            days_per_unit = route.leg_days[DAYS_PER_UNIT, slot, int(plan[leg, BODY]), int(plan[leg + 1, BODY])]
            sizes[route.days_genes[slot]] = _OWN_DATE_BASINS * basin_days(rules, plan, leg + 1) / days_per_unit
            if not plan[leg, HAS_DSM]:
                continue
            sizes[layout.dsm_at_genes[slot]] = _DSM_AT
            if leg:
                gene = layout.periapsis_genes[leg - 1]
                sizes[gene] = _PERIAPSIS_SHARE * (
                    chromosomes[row, gene] + (0.0 if layout.is_in_radii[leg - 1] else _CLOSENESS)
                )
                sizes[layout.plane_genes[leg - 1]] = _PLANE_RAD
            else:
                sizes[layout.launch_speed_gene] = _LAUNCH_KM_S
                if not layout.is_leveraging:
                    sizes[layout.launch_u_gene] = sizes[layout.launch_v_gene] = _LAUNCH_UV
        for gene in range(steps.shape[1]):
            size, sizes[gene] = min(sizes[gene], 0.3 * (bounds.high[gene] - bounds.low[gene])), 0.0
            steps[row, gene, gene] = size
