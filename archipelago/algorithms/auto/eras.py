"""When an island should forget what it knows.

An archive that has stalled keeps leading the search back to the same places, and so do migrants.
So a stalled island sometimes starts again alone. Once that search stalls too, the island takes in
its old champions and the migrants, and the old and the new can be spliced.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

_RELATIVE_GAIN = 1e-3
_PATIENCE_PER_GENE = 15_000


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

    def has_stalled(self, genes: int) -> bool:
        idle = self.evaluations - self.evaluations_at_gain
        return idle > max(_PATIENCE_PER_GENE * genes, self.evaluations_at_gain // 2)
