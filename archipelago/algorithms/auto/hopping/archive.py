"""The rough optima that an island of basin hopping holds."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats

# An optimum is beyond the problem's means, waits to be finished, or has been.
BEYOND, WAITING, FINISHED = range(3)
_MOST = 60
_MOST_OF_A_KIND = 5
_MOST_ON_A_FRONT = 160
# Two of one family are the same if their costs and their durations are within these shares.
_SAME_COST = 3e-3
_SAME_DURATION = 0.04
_SAME_DURATION_ON_A_FRONT = 0.008
# On a front, those whose durations are within about this share are of a kind.
_KIND_SHARE = 0.04


class GuessArchive(NamedTuple):
    """The cheapest is first."""

    guesses: Floats
    costs: Floats
    families: Floats
    durations: Floats
    states: Floats
    # How many hops have started from each.
    hops: Floats

    @classmethod
    def none(cls, blank: Floats) -> "GuessArchive":
        return cls(np.empty((0, *blank.shape)), *np.empty((5, 0)))

    def kinds(self, is_front: bool) -> Floats:
        return np.floor(np.log(self.durations) / _KIND_SHARE) if is_front else self.families

    def place_like(self, cost: float, family: float, duration: float, is_front: bool) -> int | None:
        near = _SAME_DURATION_ON_A_FRONT if is_front else _SAME_DURATION
        is_same = (self.families == family) & (abs(self.costs - cost) <= _SAME_COST * abs(cost) + 1e-4)
        return next(iter(np.flatnonzero(is_same & (abs(self.durations - duration) <= near * duration)).tolist()), None)

    def with_one(self, figures: tuple[Floats, float, float, float, int], is_front: bool) -> "GuessArchive":
        """`figures` are its initial guess, cost, family, duration and state."""
        joined = [np.concatenate([part, [own]]) for part, own in zip(self, (*figures, 0), strict=True)]
        ordered = GuessArchive(*(part[np.argsort(joined[1], kind="stable")] for part in joined))
        kinds = ordered.kinds(is_front)
        kept = np.flatnonzero(np.tril(kinds[:, None] == kinds).sum(axis=1) <= _MOST_OF_A_KIND)
        return GuessArchive(*(part[kept[: _MOST_ON_A_FRONT if is_front else _MOST]] for part in ordered))

    def shortfalls(self, is_front: bool) -> Floats:
        """The share by which each costs more than the best flyable one of its family, or that is no slower."""
        rivals = self.durations[:, None] >= self.durations if is_front else self.families[:, None] == self.families
        best = np.where(rivals & (self.states != BEYOND), self.costs, math.inf).min(axis=1, initial=math.inf)
        return self.costs / np.maximum(best, 1e-9) - 1
