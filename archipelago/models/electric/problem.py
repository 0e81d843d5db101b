"""The `mga-low-thrust` model as a pygmo problem."""

import copy
import dataclasses
import itertools
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from archipelago.astro.draws import RandomState
from archipelago.astro.state_table import StateTable
from archipelago.compiling import address_of
from archipelago.missions.mass import Masses
from archipelago.missions.mission import Mission
from archipelago.models.electric import formulas, legs, plans
from archipelago.models.electric.decoding import NO_BURN_KM_S, penalties_km_s, with_thrust
from archipelago.models.electric.draft import Draft
from archipelago.models.electric.layout import electric_layout, empty_plans
from archipelago.models.electric.motion import motor_of
from archipelago.models.electric.tables import tables_of
from archipelago.models.genes import ABSENT
from archipelago.models.impulsive.charges import INFEASIBLE_STEP_KM_S
from archipelago.models.impulsive.routed import RoutedProblem
from archipelago.models.impulsive.slots import slots_of
from archipelago.models.passes import load_pass_kernel, passes_on_thrust
from archipelago.nlp import corners
from archipelago.results.trajectory import Trajectory
from archipelago.scores import COST, FITNESS, NO_ANSWER, PENALTY, SCORE_ROWS, Floats

_ROWS_AT_ONCE, _WEIGHT_OF_A_CHOICE = 4096, 0.006


class ElectricProblem(RoutedProblem):
    """The cost is the kg by which it ends lighter than the heaviest launch. It is feasible only if each leg closes."""

    def __init__(self, mission: Mission, table: StateTable | None = None) -> None:
        assert mission.engine
        self.slots = slots_of(mission)
        self._layout, genes = electric_layout(mission, self.slots)
        # The events know of no mass: it goes on the legs.
        masses = Masses(mission.masses.lift)
        of_events = dataclasses.replace(mission, masses=masses, min_sun_km=0.0, default_min_sun_km=0.0)
        super().__init__(of_events, self.slots, genes, self._layout.planner, table)
        self.mission, self._of_events = mission, of_events
        self.layout, self.route, self.rules, self.table = self._layout, self._route, self._rules, self._table
        self.tables = tables_of(mission, self.slots, self._table)
        self._motor = motor_of(mission.engine, self.tables)
        self.kg_a_km_s = mission.masses.most_kg / mission.masses.exhaust_km_s

    @property
    def weighed_genes(self) -> float:
        """Its thrust follows from its few other genes, and the choice of flybys is what makes it hard."""
        choices = sum(len(slot.ends) * (slot.goal is None and bool(slot.passes)) for slot in self.slots)
        return _WEIGHT_OF_A_CHOICE * (len(self.slots) + choices)

    def lifted(self, chromosomes: Floats) -> Floats:
        """What the launcher could lift, as a share of the heaviest launch."""
        masses, first = self.mission.masses, self.layout.leaving_genes[-1]
        c3 = np.square(self._legal(chromosomes)[:, first : first + 3]).sum(axis=1)
        return np.interp(c3, *np.transpose(masses.lift)) / masses.most_kg if masses.lift else np.ones(len(c3))

    def launched(self, chromosomes: Floats) -> Floats:
        gene, most = self.layout.mass_gene, np.clip(self.lifted(chromosomes), 1e-4, 1)
        return most if gene == ABSENT else most * self._legal(chromosomes)[:, gene]

    def flown(self, chromosomes: Floats, samples: int = 0) -> legs.Record:
        record, tables = legs.new_record(self.layout, len(chromosomes), samples), self.tables
        given = self.layout, self._motor, tables.units, tables.coasts, self.table
        legs.fly_legs(*given, chromosomes, self.launched(chromosomes), empty_plans(self.route), record)
        return record

    def score(self, chromosomes: Floats, scores: Floats) -> None:
        if len(scores) != SCORE_ROWS:
            raise ValueError(f"Scores of the shape {scores.shape} do not fit chromosomes of {chromosomes.shape}.")
        super().score(chromosomes, scores)
        for first in range(0, len(chromosomes), _ROWS_AT_ONCE):
            rows = chromosomes[first : first + _ROWS_AT_ONCE]
            own, figures = scores[:, first : first + len(rows)], self.flown(rows).figures
            km_s = own[PENALTY] + own[COST] * (own[COST] > NO_BURN_KM_S)
            km_s += penalties_km_s(self.mission, self.tables.units, figures).sum(axis=(1, 2))
            masses = np.where(figures[..., legs.MASS] > 0, figures[..., legs.MASS], 1).min(axis=1)
            own[COST], own[PENALTY] = (1 - masses) * self.tables.units.kg, np.fmin(km_s * self.kg_a_km_s, NO_ANSWER)
            own[FITNESS] = own[COST] + own[PENALTY] + INFEASIBLE_STEP_KM_S * self.kg_a_km_s * (km_s != 0)

    def compiled_score(self, chromosomes: Floats, scores: Floats) -> None:
        return None

    def errands(self, is_guided: bool) -> list[Callable[[], object]]:
        nothing, splines = np.empty((0, len(self.gene_names))), self.tables.splines
        return [
            *super().errands(is_guided),
            lambda: self.flown(nothing),
            lambda: address_of(formulas.evaluate, 0, splines, splines, splines),
            corners.load_kernels,
            lambda: load_pass_kernel(self._spheres),
            lambda: self.outline_of(self._bounds.low),
        ]

    def decode(self, x: ArrayLike) -> Trajectory:
        genes = self._legal(self._one_chromosome(x))
        record = self.flown(genes[None], int(self.flown(genes[None]).noted[0]))
        flight = with_thrust(self.mission, self.tables.units, self._traced(genes, self._of_events), record)
        if not (flight.feasible and flight.states and self.is_screened):
            return flight
        pairs = itertools.pairwise(flight.events)
        dates = [(start.mjd2000, end.mjd2000) for start, end in pairs if start.kind != "stop"]
        passes = passes_on_thrust(self._spheres, flight.states, flight.launch_mjd2000, dates)
        return dataclasses.replace(flight, broken_limits=passes)

    def coasting(self, plan: Floats, leaving: Floats, arriving: Floats) -> Floats:
        """The chromosome of a plan with no thrust. Each v∞ is in km/s, in the ecliptic's axes."""
        return plans.chromosome_of(self, plan, leaving, arriving)

    def chromosomes_like(self, solutions: Sequence[Any], seed: int) -> tuple[Floats, int]:
        chromosomes = [plans.chromosome_like(self, known, seed) for known in solutions]
        return np.reshape(chromosomes, (-1, len(self.gene_names))), len(solutions)

    def outline_of(self, chromosome: Floats) -> Floats:
        return plans.plan_of(self, self._legal(chromosome))

    def propose(
        self, kind: int, parents: Floats, effort: float, random_state: RandomState
    ) -> tuple[Floats, float, int]:
        return plans.proposed(self, kind, parents, effort, random_state)

    def blank_outline(self) -> Floats:
        return plans.blank_plan(self.route)

    def traits(self, outline: Floats) -> tuple[float, float]:
        return plans.traits(outline)

    def distances(self, outline: Floats, others: Floats) -> Floats:
        return plans.distances(outline, others, self.rules.year_days)

    def draft(self, outline: Floats, segments: int | None = None) -> Draft:
        return Draft.of(self, plans.settled(self, outline), segments)

    def within(self, days: float) -> Self:
        twin = copy.copy(self)
        twin.mission = dataclasses.replace(self.mission, max_flight_days=float(days))
        twin.rules = twin._rules = self.rules._replace(most_flight_days=float(days))
        return twin

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin
