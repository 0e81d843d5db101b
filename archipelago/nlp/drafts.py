"""What a problem tells an algorithm if its optima are found by solving programs."""

from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from archipelago.nlp.program import Program
from archipelago.scores import Floats, ScoredProblem


class Draft(Protocol):
    """A program that stands for a part of the problem, roughly. Its methods read the program's present values."""

    program: Program

    @property
    def is_within_means(self) -> bool:
        """A program may buy its way past a limit, at a cost."""

    def outline(self) -> Floats: ...

    def finer(self) -> "Draft":
        """One that a chromosome can follow."""

    def chromosome(self) -> Floats: ...

    def hold_to(self, chromosome: Floats, residuals: Any) -> None:
        """Changes the program to be exact at its chromosome. `residuals()` gives the program's."""


@runtime_checkable
class DraftedProblem(ScoredProblem, Protocol):
    """An outline is a small array of the choices that tell one optimum from another."""

    @property
    def change_shares(self) -> Floats:
        """How often to make each kind of change."""

    def blank_outline(self) -> Floats:
        """As a parent, it asks for a new start."""

    def propose(
        self, kind: int, parents: Floats, effort: float, random: NDArray[np.uint64]
    ) -> tuple[Floats, float, int]:
        """A change to the first parent, a guess at its program's cost, and the evaluations that it took."""

    def outline_of(self, chromosome: Floats) -> Floats: ...

    def traits(self, outline: Floats) -> tuple[float, float]:
        """A number for its family, and its DURATION."""

    def distances(self, outline: Floats, others: Floats) -> Floats:
        """Under 1, a descent is likely to end on the other."""

    def draft(self, outline: Floats) -> Draft: ...

    def within(self, duration: float) -> "DraftedProblem": ...
