"""A convex program with linear rows and cones, built a block at a time and solved by Clarabel."""

from typing import Any

import clarabel
import numpy as np
from scipy.sparse import csc_matrix

from archipelago.arrays import Floats, Indices


class ConeProgram:
    """It lowers costs · x + ½ Σ curvatures x². Each row is its constant plus its slopes times its variables."""

    def __init__(self, costs: Floats, curvatures: Floats) -> None:
        self._costs, self._curvatures, self._rows = costs, curvatures, 0
        self._parts: list[tuple[Indices, Indices, Floats, Floats]] = []
        self._cones: list[Any] = []

    def require_zero(self, constants: Floats, variables: Indices, slopes: Floats) -> None:
        self._add(constants, variables, slopes, [clarabel.ZeroConeT(constants.size)])

    def require_positive(self, constants: Floats, variables: Indices, slopes: Floats) -> None:
        self._add(constants, variables, slopes, [clarabel.NonnegativeConeT(constants.size)])

    def require_longest(self, constants: Floats, variables: Indices, slopes: Floats) -> None:
        """Along the last axis of the constants, the first row is at least the length of the others."""
        *_, size = constants.shape
        self._add(constants, variables, slopes, [clarabel.SecondOrderConeT(size)] * (constants.size // size))

    def _add(self, constants: Floats, variables: Indices, slopes: Floats, cones: list[Any]) -> None:
        """The variables and the slopes have one axis more than the constants."""
        if constants.size:
            rows = self._rows + np.arange(constants.size).reshape(*constants.shape, 1)
            rows, variables, slopes = np.broadcast_arrays(rows, variables, slopes)
            self._parts.append((rows.ravel(), variables.ravel(), slopes.ravel(), constants.ravel()))
            self._cones, self._rows = self._cones + cones, self._rows + constants.size

    def solved(self) -> Floats | None:
        """None if it has no solution."""
        rows, variables, slopes, constants = map(np.concatenate, zip(*self._parts, strict=True))
        is_used, count = slopes != 0, len(self._costs)
        matrix = csc_matrix((-slopes[is_used], (rows[is_used], variables[is_used])), (self._rows, count))
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.direct_solve_method, settings.max_iter = False, "qdldl", 60
        curvatures = csc_matrix((self._curvatures, np.arange(count), np.arange(count + 1)))
        solution = clarabel.DefaultSolver(curvatures, self._costs, matrix, constants, self._cones, settings).solve()
        is_solved = solution.status in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)
        return np.array(solution.x) if is_solved else None
