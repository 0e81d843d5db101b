"""When an island should forget what it knows.

An archive that has stalled keeps leading the search back to the same places, and so do migrants.
So a stalled island sometimes starts again alone. Once that search stalls too, the island takes in
its old champions and the migrants, and the old and the new can be spliced. One that only finds the
known best again brings nothing to splice, so another begins at once.
"""

from typing import NamedTuple

from archipelago.algorithms.gains import Gain


class Restart(NamedTuple):
    is_alone: bool = False
    evaluations: int = 0
    gain: Gain = Gain()

    def after(self, evaluations: int, best: float) -> "Restart":
        spent = self.evaluations + evaluations
        return Restart(self.is_alone, spent, self.gain.after(spent, best))

    def has_stalled(self, patience: float, misses: int) -> bool:
        """Each search alone that missed the best says that the mission needs more than the usual `patience`."""
        idle = self.evaluations - self.gain.evaluations
        return idle > max(patience * (1 + 2 * misses), self.gain.evaluations // 2)
