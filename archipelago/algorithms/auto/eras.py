"""When an island should forget what it knows.

An archive that has stalled keeps leading the search back to the same places, and so do migrants.
So a stalled island sometimes starts again alone. Once that search stalls too, the island takes in
its old champions and the migrants, and the old and the new can be spliced. One that only finds the
known best again brings nothing to splice, so another begins at once.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

_RELATIVE_GAIN, _LEAST_GAIN = 1e-3, 1e-4
_PATIENCE_PER_GENE = 8000


def matches(cost: float, best: float) -> bool:
    """Whether a cost is as good as the best, for all that a designer cares."""
    return cost <= best + max(_RELATIVE_GAIN * abs(best), _LEAST_GAIN) < math.inf


def is_gain(fitness: float, best: float) -> bool:
    return fitness + _RELATIVE_GAIN * abs(fitness) < best


@dataclass(frozen=True)
class Era:
    is_alone: bool = False
    evaluations: int = 0
    evaluations_at_gain: int = 0
    best: float = math.inf

    def after(self, evaluations: int, best: float) -> Self:
        spent = self.evaluations + evaluations
        if is_gain(best, self.best):
            return replace(self, evaluations=spent, evaluations_at_gain=spent, best=best)
        return replace(self, evaluations=spent)

    def has_stalled(self, genes: int, misses: int) -> bool:
        """Each search alone that missed the best says that the mission needs more patience."""
        idle = self.evaluations - self.evaluations_at_gain
        return idle > max(_PATIENCE_PER_GENE * genes * (1 + 2 * misses), self.evaluations_at_gain // 2)
