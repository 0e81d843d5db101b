"""What a run tells its watcher."""

import math
from dataclasses import dataclass

from archipelago.results.point import Point
from archipelago.results.trajectory import Trajectory


@dataclass(frozen=True)
class Progress:
    seconds: float
    evaluations: int
    # None until something feasible is found.
    best: Trajectory | Point | None
    # With two objectives: days within which there is a flight, and its cost. The fastest is first.
    front: tuple[tuple[float, float], ...] = ()
    # The mean over the islands, as in the history.
    diversity: float = math.nan

    def __str__(self) -> str:
        found = "no trajectory yet"
        if isinstance(self.best, Point):
            found = f"best {self.best.cost:.8g}"
        elif self.best:
            figure, unit = self.best.figure
            found = f"best {figure if isinstance(figure, int) else f'{figure:.4f}'} {unit}  {self.best.label}"
        if self.front:
            found += f"  front of {len(self.front)}, {self.front[0][0]:.4g} to {self.front[-1][0]:.4g} days"
        rate = self.evaluations / max(self.seconds, 1e-9)
        speed = f"{rate / 1e6:.2f}M" if rate > 5e5 else f"{rate / 1e3:,.0f}k"
        return f"{self.seconds:5.1f} s  {found}  {speed} evaluations/s"
