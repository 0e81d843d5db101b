"""Flies and scores the chromosomes of the `mga-low-thrust` model."""

import dataclasses
import itertools

import numpy as np
from numpy.typing import ArrayLike

from archipelago.arrays import Floats
from archipelago.astro.state_table import StateTable
from archipelago.interfaces import COST, FITNESS, NO_ANSWER, PENALTY, SCORE_ROWS
from archipelago.missions.mission import Mission
from archipelago.missions.spacecraft.mass import Masses
from archipelago.models.genes import ABSENT
from archipelago.models.itinerary.costs import INFEASIBLE_STEP_KM_S
from archipelago.models.itinerary.problem import RoutedProblem
from archipelago.models.itinerary.slots import slots_of
from archipelago.models.low_thrust.transcription import legs
from archipelago.models.low_thrust.transcription.decoding import NO_BURN_KM_S, last_masses, penalties_km_s, with_thrust
from archipelago.models.low_thrust.transcription.layout import electric_layout, empty_plans
from archipelago.models.low_thrust.transcription.motion import motor_of
from archipelago.models.low_thrust.transcription.tables import tables_of
from archipelago.models.passes import passes_on_thrust
from archipelago.results.trajectory import Trajectory

_ROWS_AT_ONCE = 4096
_WEIGHT_OF_A_CHOICE = 0.006


class ThrustLegsProblem(RoutedProblem):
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
        # Any burn that the events count is one that the flight cannot make. Those of captures are in its mass.
        self._rules = self._rules._replace(halt_weights=0 * self._rules.halt_weights)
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
        return masses.lifted_kg(c3) / masses.most_kg

    def launched(self, chromosomes: Floats) -> Floats:
        gene, most = self.layout.mass_gene, np.clip(self.lifted(chromosomes), 1e-4, 1)
        return most if gene == ABSENT else most * self._legal(chromosomes)[:, gene]

    def flown(self, chromosomes: Floats, samples: int = 0) -> legs.LegRecord:
        record, tables = legs.new_record(self.layout, len(chromosomes), samples), self.tables
        given = self.layout, self._motor, tables.units, tables.coasts, tables.jumps, self.table_for(chromosomes)
        legs.fly_legs(*given, chromosomes, self.launched(chromosomes), empty_plans(self.route), record)
        return record

    def score(self, chromosomes: Floats, scores: Floats) -> None:
        if len(scores) != SCORE_ROWS:
            raise ValueError(f"Scores of the shape {scores.shape} do not fit chromosomes of {chromosomes.shape}.")
        super().score(chromosomes, scores)
        for first in range(0, len(chromosomes), _ROWS_AT_ONCE):
            rows = chromosomes[first : first + _ROWS_AT_ONCE]
            own, figures, launched = scores[:, first : first + len(rows)], self.flown(rows).figures, self.launched(rows)
            km_s = own[PENALTY] + own[COST] * (own[COST] > NO_BURN_KM_S)
            km_s += penalties_km_s(self.mission, self.tables.units, figures, launched).sum(axis=(1, 2))
            masses = self.mission.masses
            own[COST] = (1 - last_masses(figures)) * masses.most_kg - (0 if masses.is_objective else masses.dropped_kg)
            own[PENALTY] = np.fmin(km_s * self.kg_a_km_s, NO_ANSWER)
            own[FITNESS] = own[COST] + own[PENALTY] + INFEASIBLE_STEP_KM_S * self.kg_a_km_s * (km_s != 0)

    def compiled_score(self, chromosomes: Floats, scores: Floats) -> None:
        return None

    def decode(self, x: ArrayLike) -> Trajectory:
        genes = self._legal(self._one_chromosome(x))
        record = self.flown(genes[None], int(self.flown(genes[None]).noted[0]))
        flight = with_thrust(
            self.as_flown(genes, self.mission), self.tables.units, self._traced(genes, self._of_events), record
        )
        if not (flight.feasible and flight.states and self.is_screened):
            return flight
        pairs = itertools.pairwise(flight.events)
        dates = [(start.mjd2000, end.mjd2000) for start, end in pairs if start.kind != "stop"]
        passes = passes_on_thrust(self._spheres, flight.states, flight.launch_mjd2000, dates)
        return dataclasses.replace(flight, broken_limits=passes)
