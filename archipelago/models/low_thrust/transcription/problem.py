"""The `mga-low-thrust` model as a pygmo problem."""

import copy
import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from archipelago.arrays import Floats
from archipelago.compiling import address_of
from archipelago.lanes.draws import RandomState
from archipelago.models.low_thrust.transcription import formulas, plans
from archipelago.models.low_thrust.transcription.draft import Draft
from archipelago.models.low_thrust.transcription.flight import ThrustLegsProblem
from archipelago.models.passes import load_pass_kernel
from archipelago.optimize import nonsmooth_sums


class ElectricProblem(ThrustLegsProblem):
    """Flights on thrust, with the plans and the programs that guide a search."""

    def errands(self, is_guided: bool) -> list[Callable[[], object]]:
        nothing, splines = np.empty((0, len(self.gene_names))), self.tables.splines
        return [
            *super().errands(is_guided),
            lambda: self.flown(nothing),
            lambda: address_of(formulas.evaluate, 0, splines, splines, splines),
            nonsmooth_sums.load_kernels,
            lambda: load_pass_kernel(self._spheres),
            lambda: self.outline_of(self._bounds.low),
        ]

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
