"""Branin's function, the test problem of Doughty (2020)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from archipelago.arrays import Floats


class Branin:
    """A pygmo problem with three equal minima, on the usual bounds: x₁ from −5 to 10, and x₂ from 0 to 15.

    The thesis's eq. 4.1 swaps the two ranges, which leaves the minimum at (−π, 12.275) outside.

    Args:
        marker: Adds the thesis's integer gene. At 1 it hides x₁, and at 2 it hides x₂. A hidden gene reads as 0.
    """

    minimum = 5 / (4 * math.pi)
    minima = ((-math.pi, 12.275), (math.pi, 2.275), (3 * math.pi, 2.475))

    def __init__(self, marker: bool = False) -> None:
        self.marker = bool(marker)

    def fitness(self, x: ArrayLike) -> Floats:
        return self.batch_fitness(x)

    def batch_fitness(self, chromosomes: ArrayLike) -> Floats:
        first, second, *marker = np.asarray(chromosomes, float).reshape(-1, 2 + self.marker).T
        if self.marker:
            hidden = np.rint(marker[0])
            first, second = np.where(hidden == 1, 0.0, first), np.where(hidden == 2, 0.0, second)
        valley = second - 5.1 / (4 * math.pi**2) * first**2 + 5 / math.pi * first - 6
        return valley**2 + 10 * (1 - 1 / (8 * math.pi)) * np.cos(first) + 10

    def get_bounds(self) -> tuple[list[float], list[float]]:
        return [-5, 0, 0][: 2 + self.marker], [10, 15, 2][: 2 + self.marker]  # type: ignore[return-value]

    def get_nix(self) -> int:
        return int(self.marker)

    def get_name(self) -> str:
        return "Branin's function" + (" with a marker gene" if self.marker else "")
