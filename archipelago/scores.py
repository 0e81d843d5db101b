"""What a problem may tell an algorithm beyond pygmo's fitness. Models and algorithms meet only here."""

from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# The rows of an array of scores, which has a column for each chromosome.
FITNESS = 0  # what pygmo sees
COST = 1  # the objective, with no penalty in it
PENALTY = 2  # 0 exactly when every limit is met
FAMILY = 3  # users want the best of each family: for a trajectory, its sequence of bodies
FORM = 4  # equal for chromosomes that express the same discrete choices
SHELF = 5  # from 0 up: how many optional parts are expressed
DURATION = 6  # a second objective: for a trajectory, its days of flight
SCORE_ROWS = 7
# The cost, and the penalty, of a chromosome that stands for nothing at all. It is finite, for pygmo's sake.
NO_ANSWER = 1e9


@runtime_checkable
class GuidedProblem(Protocol):
    """A problem that knows its own structure. Chromosomes are the rows of contiguous arrays.

    Where a method returns a whole number, it is the evaluations that the method made.
    """

    @property
    def shelves(self) -> int:
        """How many values SHELF takes."""

    @property
    def most_moving_genes(self) -> int:
        """The most genes that a neighbourhood moves."""

    @property
    def locating_genes(self) -> NDArray[np.bool_]:
        """Which genes tell one optimum from another. The others may differ widely in one basin."""

    @property
    def family_genes(self) -> NDArray[np.bool_]:
        """Which genes choose the family."""

    @property
    def sketch(self) -> "GuidedProblem | None":
        """A cheaper problem whose optima make good starts for this one, if there is one."""

    def get_bounds(self) -> tuple[Floats, Floats]: ...

    def score(self, chromosomes: Floats, scores: Floats) -> None:
        """Fill in the scores."""

    def compiled_score(self, chromosomes: Floats, scores: Floats) -> tuple[int, tuple[Any, ...]] | None:
        """The address of a kernel that does `score` for up to these rows, and its further arguments. Or None."""

    def vary(self, parents: Floats, children: Floats, random_state: NDArray[np.uint64]) -> int:
        """Fill `children[k]` with samples of one change to `parents[k, 0]`.

        The change may borrow from the rest of `parents[k]`. A parent of NaNs asks for a new start.
        """

    def adopt(self, sketches: Floats, children: Floats, random_state: NDArray[np.uint64]) -> int:
        """Fill `children[k]` with samples that follow `sketches[k]`, a chromosome of the sketch."""

    def neighbourhoods(self, chromosomes: Floats) -> tuple[Floats, int]:
        """For each chromosome, a matrix whose rows are independent steps, about as long as a
        basin is wide. The columns of integer genes and of hidden ones are zero."""
