"""What counts as a gain, for an island that has stalled and for a run that may stop."""

import math
from typing import NamedTuple

_LEAST_SHARE = 1e-3
# Between a mission's costs, a gain must also be this large. Another problem's units are not known.
LEAST_COST_GAIN = 1e-4


def is_gain(fitness: float, best: float, least: float = 0.0) -> bool:
    return fitness + max(_LEAST_SHARE * abs(fitness), least) < best


def matches(cost: float, best: float) -> bool:
    """Whether a cost is as good as the best, for all that a designer cares."""
    return best < math.inf and not is_gain(best, cost, LEAST_COST_GAIN)


class Gain(NamedTuple):
    """The last one that counted. It is of the fitness, which also shows gains while nothing is feasible."""

    evaluations: int = 0
    fitness: float = math.inf
    # From when something is feasible, a front is judged as a whole.
    is_of_front: bool = False

    def after(self, evaluations: int, fitness: float, is_of_front: bool = False, least: float = 0.0) -> "Gain":
        counts = is_gain(fitness, self.fitness, least) or is_of_front != self.is_of_front
        return Gain(evaluations, fitness, is_of_front) if counts else self
