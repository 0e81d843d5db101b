"""What every formulation of events and legs shares as a pygmo problem."""

import dataclasses
import functools
import weakref
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from archipelago.arrays import Flags, Floats, Indices
from archipelago.astro.member_table import MemberTable, row_of
from archipelago.astro.passes import Spheres
from archipelago.astro.state_table import StateTable, states_at
from archipelago.ephemeris.members import MemberStates
from archipelago.interfaces import COST, SCORE_ROWS, TERM_ROWS
from archipelago.missions.mission import Mission
from archipelago.missions.sets.body_sets import BodySets
from archipelago.missions.sets.columns import START, STATE
from archipelago.missions.tours import as_flown, listed_elements
from archipelago.models.base import ROWS_AT_ONCE, MissionProblem
from archipelago.models.genes import ABSENT, GeneList
from archipelago.models.itinerary.changes import CHANGE_SHARES
from archipelago.models.itinerary.decoding import read_trace
from archipelago.models.itinerary.extras import extras_of
from archipelago.models.itinerary.flight import fly
from archipelago.models.itinerary.packing import packing_space
from archipelago.models.itinerary.plans import Planner
from archipelago.models.itinerary.route import COUNT_GENE, LEAST_STOPS, flown_slots
from archipelago.models.itinerary.rules import mission_rules, mission_table
from archipelago.models.itinerary.slots import DEPARTURE, Slot, slots_of
from archipelago.models.itinerary.trace import BODY, NO_TRACE, Traces
from archipelago.models.passes import spheres_between
from archipelago.results.trajectory import Trajectory

_MEMBER_STATES: weakref.WeakKeyDictionary[BodySets, tuple[StateTable, MemberStates]] = weakref.WeakKeyDictionary()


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
        self._slots, self._extras = slots, extras_of(mission, slots, self._route)
        if own := mission.own_terms:
            # The kernel passes over the terms that lie just before those of the legs.
            self._extras = self._extras._replace(first_leg_term=self._extras.first_leg_term + own.count)
        self.term_counts = self._extras.first_leg_term + np.arange(self._route.fewest_legs, len(slots) + 1)
        self.bins = len(self.term_counts)
        self._rules, self._table = mission_rules(mission, slots), table or mission_table(mission)

    @property
    def family_genes(self) -> Flags:
        chosen = {*self._route.segments[COUNT_GENE], *self._route.body_genes, self._route.stops_gene}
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

    @property
    def shared(self) -> tuple[list[Slot], Planner, StateTable]:
        """What a tour builds on."""
        return self._slots, self._planner, self._table

    @functools.cached_property
    def member_states(self) -> MemberStates:
        """Its narrowed twins have the same."""
        if self.mission.sets not in _MEMBER_STATES or _MEMBER_STATES[self.mission.sets][0] is not self._table:
            sets, mu = self.mission.sets, self.mission.centre.mu_km3_s2
            starts = sets.union.table[[START, *STATE]].to_numpy()
            _MEMBER_STATES[sets] = self._table, MemberStates(self._table, mu, starts, sets.is_integrated)
        return _MEMBER_STATES[self.mission.sets][1]

    def table_for(self, chromosomes: Floats) -> StateTable | MemberTable:
        """One that has every body that they visit."""
        if not self.mission.sets:
            return self._table
        is_integrated = self.member_states.is_integrated
        return self.member_states.table_of(self.members_of(chromosomes) if is_integrated else np.empty(0, np.int64))

    def members_of(self, chromosomes: Floats) -> Indices:
        """By chromosome and slot: the row of the member at which the slot ends, or −1."""
        route, rows = self._route, np.full((len(chromosomes), len(self._slots)), -1)
        (slots,) = np.nonzero(route.member_ranges[:, 1] * (route.events != DEPARTURE))
        genes = np.append(route.body_genes[slots], route.stops_gene)
        values = np.rint(np.fmin(np.fmax(chromosomes[:, genes], 0), self._bounds.high[genes])) * (genes != ABSENT)
        is_made = values[:, -1:] >= route.segments[LEAST_STOPS, [self._slots[slot].segment for slot in slots]]
        members = route.members[route.member_ranges[slots, 0] + values[:, :-1].astype(np.int64)]
        rows[:, slots] = np.where(is_made, row_of(members), -1)
        return rows

    def as_flown(self, genes: Floats, mission: Mission) -> Mission:
        """For a tour, the plain mission that has the stops and the members of these legal genes."""
        if not mission.has_hidden_stops:
            return mission
        (rows,), names = self.members_of(genes[None]), []
        for at in (at for at in flown_slots(self._route, genes) if self._slots[at].goal):
            choice = 0 if (gene := self._route.body_genes[at]) == ABSENT else int(genes[gene])
            names.append(
                mission.sets.union.table.index[rows[at]] if rows[at] >= 0 else self._slots[at].ends[choice].name
            )
        flown = as_flown(mission, names, listed_elements(mission, names))
        assert flown
        return flown

    def _fly(self, chromosomes: Floats, scores: Floats, model: Any = None) -> None:
        space = packing_space(self._route, len(chromosomes))
        fly(
            chromosomes,
            scores,
            space,
            NO_TRACE,
            model or self._layout,
            self._extras,
            self._rules,
            self.table_for(chromosomes),
        )

    def _traces(self, chromosomes: Floats, scores: Floats | None = None) -> Traces:
        traces = Traces(self._route, chromosomes)
        scores = np.empty((SCORE_ROWS, len(chromosomes))) if scores is None else scores
        fly(
            chromosomes,
            scores,
            traces.space,
            traces.lanes,
            self._layout,
            self._extras,
            self._rules,
            self.table_for(chromosomes),
        )
        return traces

    def __reduce__(self) -> tuple[type[Self], tuple[Mission, StateTable | None]]:
        # The table is megabytes, and each process keeps those that it has fitted. But it may lack the user's files.
        return type(self), (self.mission, self._table if any(body.file_key for body in self.mission.bodies) else None)

    @functools.cached_property
    def _spheres(self) -> Spheres:
        return spheres_between(self._table.first_mjd2000, self._table.last_mjd2000)

    def _traced(self, genes: Floats, mission: Mission) -> Trajectory:
        (trace,) = self._traces(genes[None], scores := np.empty((SCORE_ROWS, 1))).whole()
        flown, cost = flown_slots(self._route, genes), float(scores[COST, 0])
        if not mission.has_hidden_stops:
            return read_trace(mission, self._table, [self._slots[slot] for slot in flown], trace, cost, genes)
        plain, made = self.as_flown(genes, mission), {self._slots[slot].segment for slot in flown}
        slots = dict(
            zip((at for at, one in enumerate(self._slots) if one.segment in made), slots_of(plain), strict=True)
        )
        # The trace has the tour's numbers for the bodies.
        bodies, numbers = trace[:, BODY], {body.name: number for number, body in enumerate(plain.bodies)}
        for row in np.flatnonzero(bodies > 0).tolist():
            member = row_of(bodies[row])
            bodies[row] = numbers[
                mission.sets.union.table.index[member] if member >= 0 else mission.bodies[int(bodies[row])].name
            ]
        flight = read_trace(plain, None, [slots[slot] for slot in flown], trace, cost, genes)
        return dataclasses.replace(flight, members=listed_elements(mission, flight.goals))
