"""How each island fared, and who sent what to whom. A long run keeps evenly spaced rounds, and its last."""

import io
import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from archipelago.arrays import Floats
from archipelago.files import csv_text

if TYPE_CHECKING:
    from pandas import DataFrame

HISTORY_FILE = "history.csv"
MIGRATIONS_FILE = "migrations.csv"
MOST_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class _ByRound:
    rows: Floats = field(default_factory=lambda: np.empty(0))
    # Rounds are kept if their number, counted from `_counted_from`, is a multiple of this.
    stride: int = 1

    # With the type of each. The first is the round.
    columns: ClassVar[dict[str, type]]
    _counted_from: ClassVar[int] = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", self.rows.reshape(-1, len(self.columns)))

    def after(self, round_rows: Floats) -> Self:
        """Of a round that alone has too many rows, the first are kept."""
        if not len(round_rows := round_rows[:MOST_ROWS]):
            return self
        rows, stride = self.rows, self.stride
        if len(rows) and (rows[-1, 0] - self._counted_from) % stride:
            rows = rows[: np.searchsorted(rows[:, 0], rows[-1, 0])]
        while len(rows) + len(round_rows) > MOST_ROWS:
            stride *= 2
            rows = rows[((rows[:, 0] - self._counted_from) % stride == 0) & (rows[:, 0] > self._counted_from)]
        return replace(self, rows=np.vstack([rows, round_rows]), stride=stride)

    def column(self, name: str) -> Floats:
        return self.rows[:, list(self.columns).index(name)]

    def to_frame(self) -> "DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows, columns=list(self.columns)).astype(self.columns)

    def to_csv(self) -> str:
        kinds = [float if kind is float else int for kind in self.columns.values()]
        cells = (
            [kind(value) if math.isfinite(value) else "" for kind, value in zip(kinds, row, strict=True)]
            for row in self.rows.tolist()
        )
        return csv_text([dict(zip(self.columns, row, strict=True)) for row in cells], self.columns)

    @classmethod
    def from_csv(cls, text: str) -> Self:
        if text.strip() == ",".join(cls.columns):
            return cls()
        table = np.genfromtxt(io.StringIO(text), delimiter=",", names=True, ndmin=1)
        return cls(np.column_stack([table[name] for name in cls.columns]))


class History(_ByRound):
    # The counts are running totals, so no evaluation or migrant is lost with a round that is dropped.
    columns: ClassVar = {"round": int, "island": int, "seconds": float, "best_cost": float, "best_fitness": float}
    columns |= {"diversity": float, "evaluations": int, "migrants_taken": int}

    @property
    def last_round(self) -> int:
        return int(self.rows[:, 0].max(initial=0))

    def followed_by(self, later: "History") -> Self:
        """Both as one run, where `later` is of new islands that took the places of these."""
        if not len(self.rows):
            return replace(self, rows=later.rows)
        rows, last, place = later.rows.copy(), self.rows[self.rows[:, 0] == self.last_round], list(self.columns).index
        before = last[rows[:, place("island")].astype(int)]
        totals, best = list(map(place, ("round", "evaluations", "migrants_taken"))), place("best_cost")
        rows[:, totals] += before[:, totals]
        rows[:, best] = np.fmin(rows[:, best], before[:, best])
        return replace(self, rows=np.vstack([self.rows, rows]))


class Migrations(_ByRound):
    """A row for each migrant that reached an island. Its stride starts as the rounds between two migrations."""

    columns: ClassVar = {"round": int, "source": int, "target": int, "fitness": float, "taken": bool}
    _counted_from = 1

    def followed_by(self, later: "Migrations", rounds_before: int) -> Self:
        rows = later.rows.copy()
        rows[:, 0] += rounds_before
        return replace(self, rows=np.vstack([self.rows, rows]))
