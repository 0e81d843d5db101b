"""What every impulsive formulation shares as a pygmo problem."""

import abc
import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from archipelago.arrays import Flags, Floats, Indices
from archipelago.astro.passes import PLANET
from archipelago.compiling import address_of
from archipelago.interfaces import COST, NO_ANSWER, TIE
from archipelago.lanes.draws import RandomState
from archipelago.models.impulsive.batches import BatchReader, EventColumns
from archipelago.models.impulsive.beam.growth import Aim, Beam
from archipelago.models.impulsive.own_terms import add_to_scores, with_own_terms
from archipelago.models.impulsive.passes import passes_in
from archipelago.models.itinerary.changes import copy_with_guesses, vary_plans
from archipelago.models.itinerary.extras import Extras
from archipelago.models.itinerary.flight import fly
from archipelago.models.itinerary.packing import packing_space
from archipelago.models.itinerary.plans import LEGS, NO_PLAN, empty_plans
from archipelago.models.itinerary.problem import RoutedProblem
from archipelago.models.itinerary.rules import least_cost_km_s
from archipelago.models.itinerary.starts import plans_like
from archipelago.models.itinerary.trace import NO_TRACE, Traces
from archipelago.models.passes import pass_sentences
from archipelago.results.batch import FlightBatch
from archipelago.results.trajectory import Trajectory

_SAMPLES_A_GUESS = 4
# So many of the beam's Lambert arcs take as long as an evaluation in a race.
_ARCS_AN_EVALUATION = 8
_MOST_BUILT = 60
# A trace takes kilobytes.
_TRACED_AT_ONCE = 4096
_BLIND_BEAM_WEIGHT = 0.05
# Far less than any burn would buy, so that the quickest free flight is an optimum.
_TIME_COST_KM_S_PER_DAY = 1e-5
_TIE_MASS_WEIGHT = 100.0
_LIGHTEST_SHARE = 0.01


class ImpulsiveProblem(RoutedProblem):
    """The cost is in km/s. Under the mass objective it includes what a lighter launch is worth in burns."""

    # Whether reading a plan computes a trajectory, and so counts as an evaluation.
    _reads_by_flying = False
    # Once a user's own terms have read an event, each batch is traced as it is scored, and not flown twice.
    _reads_events = False

    @abc.abstractmethod
    def read_plans(self, chromosomes: Floats) -> Floats: ...

    @abc.abstractmethod
    def write_plans(self, plans: Floats, chromosomes: Floats) -> Floats:
        """Set the expressed genes of each chromosome to follow its plan as nearly as it can. Returns their scores."""

    @abc.abstractmethod
    def basin_widths(self, chromosomes: Floats) -> tuple[Floats, int]: ...

    def precompile_tasks(self, is_guided: bool) -> list[Callable[[], object]]:
        plans, random = empty_plans(self._route, 0, 0), np.zeros(1, np.uint64)
        arguments = self._planner, self._rules, np.zeros(0, np.int64), plans, plans, empty_plans(self._route), random
        precompile_tasks = [
            *super().precompile_tasks(is_guided),
            lambda: self.admits(np.empty((0, len(self.gene_names)))),
        ]
        return [*precompile_tasks, lambda: vary_plans(*arguments)] if is_guided else precompile_tasks

    def score(self, chromosomes: Floats, scores: Floats) -> None:
        self._check_shapes(chromosomes, scores)
        if self.mission.own_terms and len(chromosomes) > _TRACED_AT_ONCE:
            for first in range(0, len(chromosomes), _TRACED_AT_ONCE):
                part = chromosomes[first : first + _TRACED_AT_ONCE]
                self.score(part, own := np.zeros((len(scores), len(part))))
                scores[:, first : first + len(part)] = own
            return
        if not (traces := self._traces(chromosomes, scores) if self._reads_events else None):
            self._fly(chromosomes, scores)
        self._add_own_terms(chromosomes, scores, traces)

    def _add_own_terms(self, chromosomes: Floats, scores: Floats, traces: Traces | None = None) -> None:
        if own := self.mission.own_terms:
            flights, rows = self.flights_of(chromosomes, scores, own.has_dsms, traces)
            if len(flights):
                add_to_scores(own, flights, rows, scores, self._extras.first_leg_term - own.count)

    def flights_of(
        self, chromosomes: Floats, scores: Floats, has_dsms: bool, traces: Traces | None = None
    ) -> tuple[FlightBatch, Indices]:
        """Those of the scored chromosomes that have an orbit, and their rows."""
        (rows,) = (scores[COST, : len(chromosomes)] < NO_ANSWER).nonzero()

        def traced() -> Traces:
            self._reads_events = bool(self.mission.own_terms)
            return traces or self._traces(chromosomes)

        return FlightBatch(
            len(rows), BatchReader(self._event_columns[has_dsms], chromosomes, scores, rows, traced)
        ), rows

    @functools.cached_property
    def _event_columns(self) -> list[EventColumns]:
        return [EventColumns(self.mission, self._slots, self._planner, has_dsms) for has_dsms in (False, True)]

    def decode(self, x: ArrayLike) -> Trajectory:
        flight = self._traced(genes := self._legal(self._one_chromosome(x)), self.mission)
        flight = with_own_terms(flight, self.mission)
        if not (flight.feasible and self.is_screened):
            return flight
        return dataclasses.replace(flight, broken_limits=pass_sentences(self._passes(genes[None])[0]))

    def admits(self, chromosomes: Floats) -> Flags:
        return self._passes(chromosomes)[:, PLANET] < 0 if self.is_screened else np.ones(len(chromosomes), bool)

    def _passes(self, chromosomes: Floats) -> Floats:
        parts = np.array_split(np.ascontiguousarray(chromosomes), len(chromosomes) // _TRACED_AT_ONCE + 1)
        return np.vstack(
            [passes_in(self._traces(part).whole(), self._spheres, self._rules.mu_centre) for part in parts]
        )

    def chromosomes_like(self, solutions: Sequence[Any], seed: int) -> tuple[Floats, int]:
        generator, genes = np.random.default_rng(seed), len(self.gene_names)
        chromosomes, evaluations = np.empty((len(solutions), genes)), 0
        for row, known in enumerate(solutions):
            plans = plans_like(self.mission, self._route, known, generator)
            samples = np.empty((len(plans), _SAMPLES_A_GUESS, genes))
            self.follow(plans, samples, generator.integers(2**63, size=1, dtype=np.uint64))
            candidates = samples.reshape(-1, genes)
            if (
                len(known.x) in (genes, len(self.first_released_genes))
                and (same := self.decode(known.x)).sequence == known.sequence
            ):
                candidates[0] = same.x
            chromosomes[row] = candidates[self.batch_fitness(candidates).argmin()]
            evaluations += 2 * len(candidates)
        return chromosomes, evaluations

    @property
    def low_fidelity(self) -> "ImpulsiveProblem | None":
        return None

    def within(self, days: float) -> Self:
        """The same problem, with this limit on the time of flight."""
        return self.narrowed(dataclasses.replace(self.mission, max_flight_days=float(days)))

    def with_time_cost(self, cost: float) -> Self | None:
        masses = self.mission.masses
        slack_km_s = masses.km_s_to(_LIGHTEST_SHARE * masses.most_kg) if masses.breaks_ties else TIE
        has_own_cost = self.mission.own_terms and self.mission.own_terms.cost
        if has_own_cost or self._rules.km_s_per_day or cost > self._least_cost + slack_km_s:
            return None
        twin = self.narrowed(self.mission)
        twin._rules = self._rules._replace(km_s_per_day=_TIME_COST_KM_S_PER_DAY)
        if masses.breaks_ties:
            # Mass comes before time, and its cost is too slight to lead a search.
            twin._rules = self._rules._replace(km_s_per_day=_TIME_COST_KM_S_PER_DAY / _TIE_MASS_WEIGHT)
            twin._extras = cast(Extras, self._extras)._replace(mass_weight=_TIE_MASS_WEIGHT)
        return twin

    @functools.cached_property
    def _least_cost(self) -> float:
        return least_cost_km_s(self.mission, self._rules, self._slots)

    @functools.cached_property
    def first_released_genes(self) -> tuple[str, ...]:
        return self.narrowed(self.mission.as_first_released()).gene_names

    def vary(self, kinds: Indices, parents: Floats, children: Floats, random_state: RandomState) -> tuple[Floats, int]:
        (changes, samples, genes), is_new = children.shape, np.isnan(parents[..., 0])
        if self.mission.is_tour:
            # Only the beam changes its visits.
            own = np.fmax(parents[:, 0], self._bounds.low)
            return self.follow(self.read_plans(own), children, random_state), changes * self._reads_by_flying
        given = self.read_plans(parents.reshape(-1, genes))
        given[is_new.ravel(), 0, LEGS] = NO_PLAN
        plans = np.empty((changes, samples, *given.shape[1:]))
        by_change = given.reshape(changes, -1, *given.shape[1:])
        vary_plans(self._planner, self._rules, kinds, by_change, plans, empty_plans(self._route), random_state)
        children[:] = np.fmax(parents[:, :1], self._bounds.low)
        scores = self.write_plans(plans.reshape(-1, *given.shape[1:]), children.reshape(-1, genes))
        return scores, len(given) * self._reads_by_flying

    @property
    def building_weight(self) -> float:
        """The beam cannot see the limits on the orbit after an assist, so most of its chains would break them."""
        return _BLIND_BEAM_WEIGHT if self.mission.arrival.last_orbit else 1.0

    def built(
        self, parent: Floats, evaluations: int, to_beat: float, generator: np.random.Generator
    ) -> tuple[Floats, int]:
        (plan,) = self.read_plans(parent[None])
        plan[0, LEGS] = NO_PLAN if np.isnan(parent[0]) else plan[0, LEGS]
        flight = None if np.isnan(parent[0]) else self.decode(parent)
        # The beam knows only the burns.
        aim = Aim(to_beat - (flight.own_cost or 0.0), flight.events[-1].dv_km_s) if flight else Aim(to_beat, 0.0)
        plans, arcs = self._beam.plans(plan, evaluations * _ARCS_AN_EVALUATION, aim, _MOST_BUILT, generator)
        chromosomes = np.tile(self._bounds.low, (len(plans), 1))
        self.write_plans(plans, chromosomes)
        return chromosomes, len(plans) + arcs // _ARCS_AN_EVALUATION

    def load_beam_kernels(self) -> None:
        self._beam.load_kernels()

    @functools.cached_property
    def _beam(self) -> Beam:
        return Beam(self.mission, self._slots, self._planner, self._rules, self._table)

    def adopt(self, low_fidelity_optima: Floats, children: Floats, random_state: RandomState) -> Floats:
        assert self.low_fidelity is not None
        return self.follow(self.low_fidelity.read_plans(low_fidelity_optima), children, random_state)

    def follow(self, plans: Floats, children: Floats, random_state: RandomState) -> Floats:
        """Fill `children[k]` with ways to fly `plans[k]`. Returns their scores."""
        changes, samples, genes = children.shape
        guesses = np.empty((changes, samples, *plans.shape[1:]))
        copy_with_guesses(self._planner, self._rules, plans, guesses, random_state)
        children[:] = self._bounds.low
        return self.write_plans(guesses.reshape(-1, *plans.shape[1:]), children.reshape(-1, genes))

    def compiled_score(self, chromosomes: Floats, scores: Floats) -> tuple[int, tuple[Any, ...]] | None:
        if self.mission.own_terms or (self.mission.sets and self.mission.sets.is_integrated):
            return None
        space = packing_space(self._route, len(chromosomes))
        extras = space, NO_TRACE, self._layout, self._extras, self._rules, self.table_for(chromosomes[:0])
        return address_of(fly, chromosomes, scores, *extras), extras
