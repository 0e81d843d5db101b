"""What every formulation of events and legs shares as a pygmo problem."""

import functools
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from archipelago.arrays import Flags, Floats
from archipelago.astro.passes import Spheres
from archipelago.astro.state_table import StateTable, states_at
from archipelago.interfaces import COST, SCORE_ROWS, TERM_ROWS
from archipelago.missions.mission import Mission
from archipelago.models.base import ROWS_AT_ONCE, MissionProblem
from archipelago.models.genes import GeneList
from archipelago.models.itinerary.changes import CHANGE_SHARES
from archipelago.models.itinerary.decoding import read_trace
from archipelago.models.itinerary.extras import extras_of
from archipelago.models.itinerary.flight import fly
from archipelago.models.itinerary.packing import packing_space
from archipelago.models.itinerary.plans import Planner
from archipelago.models.itinerary.route import COUNT_GENE, flown_slots
from archipelago.models.itinerary.rules import mission_rules, mission_table
from archipelago.models.itinerary.slots import Slot
from archipelago.models.itinerary.trace import NO_TRACE, Traces
from archipelago.models.passes import spheres_between
from archipelago.results.trajectory import Trajectory


class RoutedProblem(MissionProblem):
    # Where its genes are. Its type chooses how `fly` flies a leg.
    _layout: Any
    change_shares = CHANGE_SHARES

    def __init__(
        self, mission: Mission, slots: list[Slot], genes: GeneList, planner: Planner, table: StateTable | None
    ) -> None:
        super().__init__(mission, tuple(genes.names), planner.bounds, genes.integer_count)
        self._planner, self._route = planner, planner.route
        self.locating_genes = np.ones(len(genes.names), bool)
        self.most_moving_genes = len(genes.names) - genes.integer_count
        self._slots, self._extras = slots, extras_of(mission, slots)
        if own := mission.own_terms:
            # The kernel passes over the terms that lie just before those of the legs.
            self._extras = self._extras._replace(first_leg_term=self._extras.first_leg_term + own.count)
        self.term_counts = self._extras.first_leg_term + np.arange(self._route.fewest_legs, len(slots) + 1)
        self.bins = len(self.term_counts)
        self._rules, self._table = mission_rules(mission, slots), table or mission_table(mission)

    @property
    def family_genes(self) -> Flags:
        chosen = {*self._route.segments[COUNT_GENE], *self._route.body_genes}
        return np.array([gene in chosen for gene in range(len(self.gene_names))])

    @property
    def last_count_gene(self) -> int:
        """It counts the flybys of the last stretch, beyond its fewest."""
        return int(self._route.segments[COUNT_GENE, -1])

    def precompile_tasks(self, is_guided: bool) -> list[Callable[[], object]]:
        return [*super().precompile_tasks(is_guided), lambda: states_at(self._table, 0, np.zeros(1))]

    def narrowed(self, mission: Mission) -> Self:
        """The problem for a mission with the same bodies and no other dates, so that it can share the table."""
        return type(self)(mission, self._table)  # type: ignore[call-arg,arg-type]

    def score(self, chromosomes: Floats, scores: Floats) -> None:
        self._check_shapes(chromosomes, scores)
        self._fly(chromosomes, scores)

    def _check_shapes(self, chromosomes: Floats, scores: Floats) -> None:
        (rows, length), heights = chromosomes.shape, (SCORE_ROWS, SCORE_ROWS + TERM_ROWS * self.term_counts[-1])
        if length != len(self.gene_names) or len(scores) not in heights or rows > min(scores.shape[1], ROWS_AT_ONCE):
            raise ValueError(f"Scores of the shape {scores.shape} do not fit chromosomes of {chromosomes.shape}.")

    def _fly(self, chromosomes: Floats, scores: Floats, model: Any = None) -> None:
        space = packing_space(self._route, len(chromosomes))
        fly(chromosomes, scores, space, NO_TRACE, model or self._layout, self._extras, self._rules, self._table)

    def _traces(self, chromosomes: Floats, scores: Floats | None = None) -> Traces:
        traces = Traces(self._route, chromosomes)
        scores = np.empty((SCORE_ROWS, len(chromosomes))) if scores is None else scores
        fly(chromosomes, scores, traces.space, traces.lanes, self._layout, self._extras, self._rules, self._table)
        return traces

    def __reduce__(self) -> tuple[type[Self], tuple[Mission, StateTable | None]]:
        # The table is megabytes, and each process keeps those that it has fitted. But it may lack the user's files.
        return type(self), (self.mission, self._table if any(body.file_key for body in self.mission.bodies) else None)

    @functools.cached_property
    def _spheres(self) -> Spheres:
        return spheres_between(self._table.first_mjd2000, self._table.last_mjd2000)

    def _traced(self, genes: Floats, mission: Mission) -> Trajectory:
        (trace,) = self._traces(genes[None], scores := np.empty((SCORE_ROWS, 1))).whole()
        slots = [self._slots[slot] for slot in flown_slots(self._route, genes)]
        return read_trace(mission, self._table, slots, trace, float(scores[COST, 0]), genes)
