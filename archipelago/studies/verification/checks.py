"""What a verification finds."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from pandas import DataFrame


class Check(NamedTuple):
    # A miss of the flight, a limit of the mission, or a stated figure against the same worked out again.
    kind: Literal["miss", "limit", "figure"]
    name: str
    value: float
    unit: str
    least: float
    most: float
    # How far outside a limit rounding may put the value.
    slack: float = 0.0

    @property
    def margin(self) -> float:
        """The distance to the nearer bound. It is negative outside them."""
        return min(self.value - self.least, self.most - self.value) if math.isfinite(self.value) else -math.inf

    @property
    def holds(self) -> bool:
        return self.margin >= -self.slack

    def __str__(self) -> str:
        if not self.unit and self.kind == "figure" and self.most == 0:
            return self.name
        side = f"under {self.least:,.9g}" if self.value < self.least else f"over {self.most:,.9g}"
        return f"{self.name} is {self.value:,.9g} {self.unit}".rstrip() + f", {side}"


@dataclass
class Checks:
    """The checks of one solution."""

    rank: int | str
    label: str
    checks: list[Check] = field(default_factory=list)

    @property
    def faults(self) -> list[str]:
        return [str(check) for check in self.checks if not check.holds]

    def miss(self, name: str, value: float, unit: str, most: float) -> None:
        self.checks.append(Check("miss", name, float(value), unit, -math.inf, float(most)))

    def limit(self, name: str, value: float, unit: str, bounds: tuple[float, float], slack: float) -> None:
        if any(map(math.isfinite, bounds)):
            self.checks.append(Check("limit", name, float(value), unit, *bounds, slack))

    def figure(self, name: str, error: float, unit: str, most: float) -> None:
        self.checks.append(Check("figure", f"the error in {name}", abs(float(error)), unit, -math.inf, float(most)))

    def fact(self, holds: object, otherwise: str) -> bool:
        if not holds:
            self.checks.append(Check("figure", otherwise, 1.0, "", 0.0, 0.0))
        return bool(holds)


@dataclass(frozen=True)
class Verification:
    """What `verify` found: the checks of each solution, whether all `passed`, and any `faults`."""

    solutions: list[Checks] = field(repr=False)
    # What the model leaves out, and so what no pass can vouch for.
    caveat: str = field(repr=False)
    quicker: list[Checks] = field(default_factory=list, repr=False)
    opportunities: list[Checks] = field(default_factory=list, repr=False)

    @property
    def others(self) -> list[Checks]:
        return self.quicker + self.opportunities

    @property
    def passed(self) -> bool:
        """A result with no solution does not pass."""
        return bool(self.solutions) and not self.faults

    @property
    def faults(self) -> list[str]:
        return [
            f"Rank {solution.rank}: {fault}" for solution in self.solutions + self.others for fault in solution.faults
        ]

    def to_frame(self) -> "DataFrame":
        """A row for each check."""
        import pandas as pd

        return pd.DataFrame(
            {"rank": solution.rank, **check._asdict(), "margin": check.margin, "holds": check.holds}
            for solution in self.solutions
            for check in solution.checks
        )

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"Verification(passed={self.passed}, solutions={len(self.solutions)}, faults={self.faults[:3]})"
