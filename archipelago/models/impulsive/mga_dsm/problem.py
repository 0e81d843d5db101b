"""`mga-dsm` and `leveraging` as pygmo problems."""

import dataclasses
import functools
import math
from collections.abc import Callable

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.state_table import StateTable
from archipelago.compiling import kernel
from archipelago.interfaces import SCORE_ROWS
from archipelago.missions.mission import Mission
from archipelago.models.genes import set_gene
from archipelago.models.impulsive.mga.problem import MgaProblem
from archipelago.models.impulsive.mga_dsm.layout import GUESS_REVOLUTIONS, DsmLayout, dsm_layout
from archipelago.models.impulsive.mga_dsm.reading import Reading
from archipelago.models.impulsive.mga_dsm.steering import Steering
from archipelago.models.impulsive.problem import ImpulsiveProblem
from archipelago.models.itinerary import plans as column
from archipelago.models.itinerary.route import LAUNCH_GENE
from archipelago.models.itinerary.rules import Rules
from archipelago.models.itinerary.slots import slots_of

# How wide a basin is along each gene.
_LAUNCH_KM_S = 0.3
_LAUNCH_UV = 0.03
_DSM_AT = 0.07
_PLANE_RAD = 0.15
_PERIAPSIS_SHARE = 0.15
_CLOSENESS = 0.01

# Wagner and Wie's neighbourhood: of the launch, and of each leg's days.
_NEAR_LAUNCH_DAYS = 45.0
_NEAR_SHARE = 0.15


class DsmProblem(ImpulsiveProblem):
    """Unpowered flybys, and one deep-space manoeuvre on each leg (Vasile and De Pascale, 2006).

    The chromosome is [launch date, v∞, its direction u and v, days of each leg, where on each leg its DSM is,
    periapsis of each flyby, plane angle of each | number of flybys, their bodies, arc after each DSM], in GTOP's order
    and with the integers after the bar. `leveraging` has no u and v, and adds for each leg whether it has a DSM, and
    its plain arc.
    """

    _reads_by_flying = True

    def __init__(self, mission: Mission, table: StateTable | None = None) -> None:
        self._layout, genes = dsm_layout(mission, slots := slots_of(mission))
        super().__init__(mission, slots, genes, self._layout.planner, table)
        self.locating_genes = np.isin(np.arange(len(genes.names)), [LAUNCH_GENE, *self._route.days_genes])

    @functools.cached_property
    def low_fidelity(self) -> MgaProblem:
        """The same mission under `mga`, with the resonances and revolutions that a coast can make.

        Its powered flybys stand in for the DSMs, so a sequence that needs one is expensive there, but not lost.
        """
        mission, is_leveraging = self.mission, self.mission.model == "leveraging"
        revolutions = (
            min(mission.stretches[0].max_revolutions, GUESS_REVOLUTIONS) if is_leveraging else GUESS_REVOLUTIONS
        )
        stretches = tuple(
            stretch
            if stretch.is_lengthened and stretch.usual_revolutions
            else dataclasses.replace(stretch, max_revolutions=revolutions, usual_revolutions=0)
            for stretch in mission.stretches
        )
        stretches = tuple(dataclasses.replace(stretch, max_burn_km_s=math.inf) for stretch in stretches)
        system = dataclasses.replace(mission.system, gtop_rules=False)
        return MgaProblem(dataclasses.replace(mission, model="mga", system=system, stretches=stretches), self._table)

    def precompile_tasks(self, is_guided: bool) -> list[Callable[[], object]]:
        chromosomes, plans = np.empty((0, len(self.gene_names))), column.empty_plans(self._route, 0)
        models = [kind(self._planner, self._layout, plans) for kind in (Steering, Reading)]
        flights = [functools.partial(self._fly_with_plans, chromosomes, model) for model in models]
        return super().precompile_tasks(is_guided) + (
            [*flights, *self.low_fidelity.precompile_tasks(False)] if is_guided else []
        )

    def neighbourhood(self, chromosome: Floats) -> tuple[Floats, Floats]:
        (low, high), reach = self.get_bounds(), np.where(self.family_genes, 0, np.inf)
        for gene in self._route.days_genes:
            # A gene that is a fraction starts at the leg's least days, so it needs some room besides.
            reach[gene] = _NEAR_SHARE * chromosome[gene] + 0.01 * (high[gene] - low[gene])
        reach[LAUNCH_GENE] = _NEAR_LAUNCH_DAYS
        return np.maximum(chromosome - reach, low), np.minimum(chromosome + reach, high)

    def read_plans(self, chromosomes: Floats) -> Floats:
        plans = column.empty_plans(self._route, len(chromosomes))
        _read_routes(self._planner, chromosomes, plans)
        self._fly_with_plans(chromosomes, Reading(self._planner, self._layout, plans))
        return plans

    def write_plans(self, plans: Floats, chromosomes: Floats) -> Floats:
        _write_choices(self._layout, self._rules, plans, chromosomes)
        scores = self._fly_with_plans(chromosomes, Steering(self._planner, self._layout, plans))
        self._add_own_terms(chromosomes, scores)
        return scores

    def basin_widths(self, chromosomes: Floats) -> tuple[Floats, int]:
        widths = np.zeros(chromosomes.shape)
        _fill_widths(self._layout, self._rules, self.read_plans(chromosomes), chromosomes, widths)
        return widths, len(chromosomes)

    def _fly_with_plans(self, chromosomes: Floats, model: Reading | Steering) -> Floats:
        self._fly(chromosomes, scores := np.empty((SCORE_ROWS, len(chromosomes))), model)
        return scores


@kernel
def _read_routes(planner: column.Planner, chromosomes: Floats, plans: Floats) -> None:
    for row in range(len(chromosomes)):
        column.read_route(planner, chromosomes[row], plans[row])


@kernel
def _write_choices(layout: DsmLayout, rules: Rules, plans: Floats, chromosomes: Floats) -> None:
    """The genes that need no flying."""
    bounds = layout.planner.bounds
    for row in range(len(chromosomes)):
        chromosome, plan = chromosomes[row], plans[row]
        column.write_route(layout.planner, rules, plan, chromosome)
        for leg in range(int(plan[0, column.LEGS])):
            slot = int(plan[leg, column.SLOT])
            set_gene(chromosome, bounds, layout.has_dsm_genes[slot], plan[leg, column.HAS_DSM])
            set_gene(chromosome, bounds, layout.plain_arc_genes[slot], plan[leg, column.ARC])
            set_gene(chromosome, bounds, layout.dsm_arc_genes[slot], plan[leg, column.DSM_ARC])


@kernel
def _fill_widths(layout: DsmLayout, rules: Rules, plans: Floats, chromosomes: Floats, all_widths: Floats) -> None:
    bounds = layout.planner.bounds
    for row in range(len(plans)):
        plan, widths = plans[row], all_widths[row]
        column.fill_route_widths(layout.planner, rules, plan, widths)
        for leg in range(int(plan[0, column.LEGS])):
            if not plan[leg, column.HAS_DSM]:
                continue
            before = column.slot_before(plan, leg)
            widths[layout.dsm_at_genes[int(plan[leg, column.SLOT])]] = _DSM_AT
            size = chromosomes[row, layout.periapsis_genes[before]] + (
                0.0 if layout.is_in_radii[before] else _CLOSENESS
            )
            column.set_width(widths, layout.periapsis_genes[before], _PERIAPSIS_SHARE * size)
            column.set_width(widths, layout.plane_genes[before], _PLANE_RAD)
            column.set_width(widths, layout.speed_genes[before], _LAUNCH_KM_S)
            column.set_width(widths, layout.u_genes[before], _LAUNCH_UV)
            column.set_width(widths, layout.v_genes[before], _LAUNCH_UV)
        for gene in range(len(widths)):
            widths[gene] = min(widths[gene], column.LARGEST_WIDTH * (bounds.high[gene] - bounds.low[gene]))
