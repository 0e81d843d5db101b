"""A solution of a pygmo problem that is no mission."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Point:
    """A chromosome `x` and its `fitness`, as pygmo orders that: the objectives, the equalities and the inequalities."""

    x: list[float]
    fitness: list[float]
    # Whether it meets the constraints, within the problem's `c_tol`.
    feasible: bool = True
    # The `island`, the `round` and the `algorithm` that made it.
    found_by: dict[str, Any] | None = field(default=None, compare=False)

    @property
    def cost(self) -> float:
        """The first objective."""
        return self.fitness[0]

    @property
    def merit(self) -> float:
        return self.cost

    @property
    def figure(self) -> tuple[float, str]:
        """The cost, which has no unit."""
        return self.cost, ""

    def ranked_row(self) -> dict[str, Any]:
        """Its row of a result's table."""
        row = {"cost": self.cost} | {f"fitness_{place}": value for place, value in enumerate(self.fitness)}
        return row | {f"x_{place}": gene for place, gene in enumerate(self.x)}
