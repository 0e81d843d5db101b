"""What a run tells its watcher."""

from dataclasses import dataclass

from archipelago.models.trajectory import Trajectory


@dataclass(frozen=True)
class Progress:
    seconds: float
    evaluations: int
    # None until a feasible trajectory is found.
    best: Trajectory | None

    def __str__(self) -> str:
        found = f"best {self.best.cost:.4f} km/s  {self.best.label}" if self.best else "no trajectory yet"
        rate = self.evaluations / max(self.seconds, 1e-9)
        return f"{self.seconds:5.1f} s  {found}  {rate / 1e6:.2f}M evaluations/s"
