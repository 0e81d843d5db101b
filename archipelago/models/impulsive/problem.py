"""What every impulsive formulation shares as a pygmo problem."""

import abc
import dataclasses
import functools
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from archipelago.astro.draws import RandomState
from archipelago.astro.state_table import StateTable
from archipelago.compiling import address_of
from archipelago.missions.mission import Mission
from archipelago.models.base import ROWS_AT_ONCE, MissionProblem
from archipelago.models.genes import GeneList
from archipelago.models.impulsive.changes import change_shares, copy_with_guesses, vary_plans
from archipelago.models.impulsive.decoding import read_trace
from archipelago.models.impulsive.events import stop  # noqa: F401 (it registers with the flight)
from archipelago.models.impulsive.extras import extras_of
from archipelago.models.impulsive.flight import fly
from archipelago.models.impulsive.packing import packing_space
from archipelago.models.impulsive.plans import LEGS, NO_PLAN, Planner, empty_plans
from archipelago.models.impulsive.route import COUNT_GENE, flown_slots
from archipelago.models.impulsive.rules import least_cost_km_s, mission_rules, mission_table
from archipelago.models.impulsive.slots import Slot
from archipelago.models.impulsive.starts import plans_like
from archipelago.models.impulsive.trace import NO_TRACE, new_trace
from archipelago.results.trajectory import Trajectory
from archipelago.scores import COST, SCORE_ROWS, TERM_ROWS, TIE, Floats

_SAMPLES_A_GUESS = 4
# Far less than any burn would buy, so that the quickest free flight is an optimum.
_HURRIED_KM_S_PER_DAY = 1e-5


class ImpulsiveProblem(MissionProblem):
    """The cost is in km/s. Under the mass objective it includes what a lighter launch is worth in burns."""

    mission: Mission
    # Whether reading a plan computes a trajectory, and so counts as an evaluation.
    _reads_by_flying = False
    # Where its genes are. Its type chooses how `fly` flies a leg.
    _layout: Any

    def __init__(
        self, mission: Mission, slots: list[Slot], genes: GeneList, planner: Planner, table: StateTable | None
    ) -> None:
        super().__init__(mission, tuple(genes.names), planner.bounds, genes.integer_count)
        self._planner, self._route, self.change_shares = planner, planner.route, change_shares(planner)
        self.locating_genes, self.most_moving_genes = (
            np.ones(len(genes.names), bool),
            len(genes.names) - genes.integer_count,
        )
        self._slots, self._extras = slots, extras_of(mission, slots)
        self.term_counts = self._extras.first_leg_term + np.arange(self._route.fewest_legs, len(slots) + 1)
        self.shelves = len(self.term_counts)
        self._rules, self._table = mission_rules(mission, slots), table or mission_table(mission)

    @abc.abstractmethod
    def read_plans(self, chromosomes: Floats) -> Floats: ...

    @abc.abstractmethod
    def write_plans(self, plans: Floats, chromosomes: Floats) -> Floats:
        """Set the expressed genes of each chromosome to follow its plan as nearly as it can. Returns their scores."""

    @abc.abstractmethod
    def basin_widths(self, chromosomes: Floats) -> tuple[Floats, int]: ...

    def decode(self, x: ArrayLike) -> Trajectory:
        genes = self._legal(self._one_chromosome(x))
        scores, trace = np.empty((SCORE_ROWS, 1)), new_trace(len(self._slots))
        self._fly(genes[None], scores, trace)
        slots = [self._slots[slot] for slot in flown_slots(self._route, genes)]
        return read_trace(self.mission, self._table, slots, trace, float(scores[COST, 0]), genes)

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
    def family_genes(self) -> NDArray[np.bool_]:
        return np.isin(np.arange(len(self.gene_names)), [*self._route.segments[COUNT_GENE], *self._route.body_genes])

    @property
    def sketch(self) -> "ImpulsiveProblem | None":
        return None

    def within(self, days: float) -> Self:
        """The same problem, with this limit on the time of flight."""
        return self.narrowed(dataclasses.replace(self.mission, max_flight_days=float(days)))

    def hurried(self, cost: float) -> Self | None:
        if self._rules.km_s_per_day or cost > self._least_cost + TIE:
            return None
        twin = self.narrowed(self.mission)
        twin._rules = self._rules._replace(km_s_per_day=_HURRIED_KM_S_PER_DAY)
        return twin

    @functools.cached_property
    def _least_cost(self) -> float:
        return least_cost_km_s(self.mission, self._rules, self._slots)

    @functools.cached_property
    def first_released_genes(self) -> tuple[str, ...]:
        return self.narrowed(self.mission.as_first_released()).gene_names

    def narrowed(self, mission: Mission) -> Self:
        """For a mission with the same bodies and no other dates, so that it can share the table."""
        return type(self)(mission, self._table)  # type: ignore[call-arg,arg-type]

    def vary(
        self, kinds: NDArray[np.int64], parents: Floats, children: Floats, random_state: RandomState
    ) -> tuple[Floats, int]:
        (changes, samples, genes), is_new = children.shape, np.isnan(parents[..., 0])
        given = self.read_plans(parents.reshape(-1, genes))
        given[is_new.ravel(), 0, LEGS] = NO_PLAN
        plans = np.empty((changes, samples, *given.shape[1:]))
        by_change = given.reshape(changes, -1, *given.shape[1:])
        vary_plans(self._planner, self._rules, kinds, by_change, plans, empty_plans(self._route), random_state)
        children[:] = np.fmax(parents[:, :1], self._bounds.low)
        scores = self.write_plans(plans.reshape(-1, *given.shape[1:]), children.reshape(-1, genes))
        return scores, len(given) * self._reads_by_flying

    def adopt(self, sketches: Floats, children: Floats, random_state: RandomState) -> Floats:
        assert self.sketch is not None
        return self.follow(self.sketch.read_plans(sketches), children, random_state)

    def follow(self, plans: Floats, children: Floats, random_state: RandomState) -> Floats:
        """Fill `children[k]` with ways to fly `plans[k]`. Returns their scores."""
        changes, samples, genes = children.shape
        guesses = np.empty((changes, samples, *plans.shape[1:]))
        copy_with_guesses(self._planner, self._rules, plans, guesses, random_state)
        children[:] = self._bounds.low
        return self.write_plans(guesses.reshape(-1, *plans.shape[1:]), children.reshape(-1, genes))

    def score(self, chromosomes: Floats, scores: Floats) -> None:
        (rows, length), heights = chromosomes.shape, (SCORE_ROWS, SCORE_ROWS + TERM_ROWS * self.term_counts[-1])
        if length != len(self.gene_names) or len(scores) not in heights or rows > min(scores.shape[1], ROWS_AT_ONCE):
            raise ValueError(f"Scores of the shape {scores.shape} do not fit chromosomes of {chromosomes.shape}.")
        self._fly(chromosomes, scores, NO_TRACE)

    def compiled_score(self, chromosomes: Floats, scores: Floats) -> tuple[int, tuple[Any, ...]]:
        extras = (
            packing_space(self._route, len(chromosomes)),
            NO_TRACE,
            self._layout,
            self._extras,
            self._rules,
            self._table,
        )
        return address_of(fly, chromosomes, scores, *extras), extras

    def _fly(self, chromosomes: Floats, scores: Floats, trace: Floats, model: Any = None) -> None:
        space = packing_space(self._route, len(chromosomes))
        fly(chromosomes, scores, space, trace, model or self._layout, self._extras, self._rules, self._table)

    def __reduce__(self) -> tuple[type[Self], tuple[Mission, StateTable | None]]:
        # The table is megabytes, and each process keeps those that it has fitted. But it may lack the user's files.
        return type(self), (self.mission, self._table if any(body.file_key for body in self.mission.bodies) else None)
