"""Any formulation with the time of flight as a second objective."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from archipelago.arrays import Flags, Floats
from archipelago.interfaces import COST, DURATION, FAMILY, FITNESS, TIE
from archipelago.missions.mission import Mission
from archipelago.models.base import MissionProblem
from archipelago.models.genes import Bounds
from archipelago.results.trajectory import Trajectory

_MOST_POINTS = 128
_COARSENING = 1.2


class TwoObjectiveProblem(MissionProblem):
    """Its fitness is the cost and the days of flight. Both carry the penalty, so that breaking a limit buys neither."""

    def __init__(self, single: MissionProblem) -> None:
        super().__init__(single.mission, single.gene_names, Bounds(*single.get_bounds()), single.get_nix())
        self.single, (least_days, most_days) = single, single.mission.flight_days
        # A tour of moons takes hundreds of times its shortest leg, and saves most near its end.
        spaced = np.linspace if single.mission.is_about_a_planet else np.geomspace
        self.deadlines = spaced(least_days, most_days, single.mission.bands + 1)[1:]

    def get_nobj(self) -> int:
        return 2

    @property
    def first_released_genes(self) -> tuple[str, ...]:
        return self.single.first_released_genes

    @property
    def weighed_genes(self) -> float:
        return self.single.weighed_genes

    def family_of(self, durations: Floats) -> Floats:
        return np.searchsorted(self.deadlines[:-1], durations).astype(float)

    def ceiling_over(self, cheapest: float) -> float:
        return self.mission.ceiling_over(cheapest)

    def score(self, chromosomes: Floats, scores: Floats) -> None:
        self.single.score(chromosomes, scores)
        scores[FAMILY, : len(chromosomes)] = self.family_of(scores[DURATION, : len(chromosomes)])

    def decode(self, x: ArrayLike) -> Trajectory:
        return self.single.decode(x)

    def admits(self, chromosomes: Floats) -> Flags:
        return self.single.admits(chromosomes)

    def chromosomes_like(self, solutions: Sequence[Any], seed: int) -> tuple[Floats, int]:
        return self.single.chromosomes_like(solutions, seed)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.single,)

    def fitness_of(self, scores: Floats) -> Floats:
        late_days = (scores[FITNESS] - scores[COST]) * self.deadlines[-1]
        return np.column_stack([scores[FITNESS], scores[DURATION] + late_days]).ravel()


def front_among(
    costs: Floats, bands: Floats, ceiling: float = math.inf, least_saving: float = Mission.least_saving
) -> list[int]:
    """The places of those that no faster one matches in cost, fastest first.

    Each but the cheapest of all saves that share on the one before, or as much more as keeps the list short.
    """
    front: list[int] = []
    cheapest = int(np.lexsort([bands, costs > costs.min() + TIE])[0]) if len(costs) else -1
    for place in np.argsort(bands, kind="stable").tolist():
        saves = not front or costs[place] < costs[front[-1]] * (1 - least_saving) - TIE
        if (saves and costs[place] <= ceiling) or place == cheapest:
            front.append(place)
    return front if len(front) <= _MOST_POINTS else front_among(costs, bands, ceiling, _COARSENING * least_saving)
