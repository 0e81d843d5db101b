"""A pygmo population on its way to or from a worker that already has its problem.

Only pygmo's pickle keeps a population's generator, IDs and counters, and that holds the problem's own pickle. So that
part is cut out, and the far end fills the gap with a reference to the problem that it has.
"""

import pickle
import threading
from typing import Any, NamedTuple, Self

import pygmo as pg

_unpacking = threading.local()


def _problem_at_hand() -> Any:
    return _unpacking.problem


class _Reference:
    def __reduce__(self) -> tuple[Any, ...]:
        return _problem_at_hand, ()


_REFERENCE = pickle.dumps(_Reference())


class Parcel(NamedTuple):
    before: bytes
    gap_bytes: int
    after: bytes

    @classmethod
    def of(cls, population: Any, known_problem: bytes) -> Self:
        """`known_problem` is the pickle of what the far end has. A problem that differs from it stays in."""
        (state,) = population.__getstate__()
        if len(known_problem) < len(_REFERENCE):
            return cls(state, 0, b"")
        before, cut, after = state.partition(known_problem)
        return cls(before, len(cut), after)

    def population(self, problem: Any) -> Any:
        # Whatever follows the end of a pickle is ignored.
        filling = _REFERENCE.ljust(self.gap_bytes) if self.gap_bytes else b""
        population, _unpacking.problem = pg.population.__new__(pg.population), problem
        try:
            population.__setstate__((self.before + filling + self.after,))
        finally:
            _unpacking.problem = None
        return population
