"""What a run tells its watcher."""

from dataclasses import dataclass

from archipelago.models.trajectory import Solution


@dataclass(frozen=True)
class Progress:
    seconds: float
    evaluations: int
    # None until a feasible trajectory is found.
    best: Solution | None

    def __str__(self) -> str:
        found = f"best {self.best.cost:.4f} {self.best.unit}  {self.best.label}" if self.best else "no trajectory yet"
        rate = self.evaluations / max(self.seconds, 1e-9)
        speed = f"{rate / 1e6:.2f}M" if rate > 5e5 else f"{rate / 1e3:,.0f}k"
        return f"{self.seconds:5.1f} s  {found}  {speed} evaluations/s"
