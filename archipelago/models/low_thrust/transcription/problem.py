"""The `mga-low-thrust` model as a pygmo problem."""

import copy
import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from archipelago.arrays import Flags, Floats
from archipelago.compiling import address_of
from archipelago.lanes.draws import RandomState
from archipelago.models.formulations import problem_for
from archipelago.models.low_thrust.transcription import formulas, plans
from archipelago.models.low_thrust.transcription.flight import ThrustLegsProblem
from archipelago.models.low_thrust.transcription.refining import FlightTranscription
from archipelago.models.low_thrust.transcription.with_dsms import with_dsms
from archipelago.models.passes import load_pass_kernel
from archipelago.optimize import nonsmooth_sums

# With so many flybys, hops on thrust seldom find the dates.
_LONG_CHAIN = 5


class ElectricProblem(ThrustLegsProblem):
    """Flights on thrust with unpowered flybys, and the plans and programs that guide a search for them.

    The chromosome is [launch date, days of each leg, share of the launcher's mass that is used, launch v∞, then for
    each leg its segments and the v∞ in and out at its end | number of flybys, their bodies]. A v∞ has three genes, in
    the ecliptic's axes. A segment has four: its share of the time between the leg's forced coasts, and its thrust
    outwards, along the track and normal to it, as shares of the most that the engine gives.
    """

    def precompile_tasks(self, is_guided: bool) -> list[Callable[[], object]]:
        nothing, splines = np.empty((0, len(self.gene_names))), self.tables.splines
        return [
            *super().precompile_tasks(is_guided),
            lambda: self.flown(nothing),
            lambda: address_of(formulas.evaluate, 0, splines, splines, splines),
            nonsmooth_sums.load_kernels,
            lambda: load_pass_kernel(self._spheres),
            *([] if self.mission.is_tour else [lambda: self.guess_of(self._bounds.low)]),
        ]

    def chromosomes_like(self, solutions: Sequence[Any], seed: int) -> tuple[Floats, int]:
        chromosomes = [plans.chromosome_like(self, known, seed) for known in solutions]
        return np.reshape(chromosomes, (-1, len(self.gene_names))), len(solutions)

    def guess_of(self, chromosome: Floats) -> Floats:
        return plans.plan_of(self, self._legal(chromosome))

    @functools.cached_property
    def impulsive(self) -> Any:
        """The same mission with a DSM on each leg in place of the thrust, if it may be a long chain."""
        return problem_for(with_dsms(self.mission)) if self.mission.most_flybys >= _LONG_CHAIN else None

    def can_follow(self, chromosomes: Floats) -> Flags:
        cut = self.mission.stretches[-1].fewest_flybys - self.impulsive.mission.stretches[-1].fewest_flybys
        if not cut:
            return np.ones(len(chromosomes), bool)
        return np.rint(chromosomes[:, self.impulsive.last_count_gene]) >= cut

    def guess_like(self, chromosome: Floats, random_state: RandomState) -> tuple[Floats, float]:
        like = plans.chromosome_like(self, self.impulsive.decode(chromosome), 0)
        return plans.eased(self, self.guess_of(like), random_state)

    def propose(
        self, kind: int, parents: Floats, effort: float, random_state: RandomState
    ) -> tuple[Floats, float, int]:
        return plans.proposed(self, kind, parents, effort, random_state)

    def blank_guess(self) -> Floats:
        return plans.blank_plan(self.route)

    def traits(self, guess: Floats) -> tuple[float, float]:
        return plans.traits(guess)

    def distances(self, guess: Floats, others: Floats) -> Floats:
        return plans.distances(guess, others, self.rules.year_days)

    def transcription(self, guess: Floats, segments: int | None = None) -> FlightTranscription:
        return FlightTranscription.of(self, plans.settled(self, guess), segments)

    def within(self, days: float) -> Self:
        twin = copy.copy(self)
        twin.mission = dataclasses.replace(self.mission, max_flight_days=float(days))
        twin.rules = twin._rules = self.rules._replace(most_flight_days=float(days))
        return twin

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin
