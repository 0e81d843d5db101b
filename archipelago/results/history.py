"""How each island fared, round by round. A long run keeps evenly spaced rounds, and its last."""

import io
import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from archipelago.arrays import Floats
from archipelago.files import csv_text

if TYPE_CHECKING:
    from pandas import DataFrame

HISTORY_FILE = "history.csv"
# The counts are running totals, so no evaluation or migrant is lost with a round that is dropped.
COLUMNS = ("round", "island", "seconds", "best_cost", "best_fitness", "diversity", "evaluations", "migrants_taken")
_WHOLE_COLUMNS = ("round", "island", "evaluations", "migrants_taken")
MOST_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class History:
    rows: Floats = field(default_factory=lambda: np.empty((0, len(COLUMNS))))
    # Rounds are kept if their number is a multiple of this.
    stride: int = 1

    def after(self, round_rows: Floats) -> Self:
        stride = self.stride
        rows = self.rows[self.rows[:, 0] % stride == 0]
        while len(rows) + len(round_rows) > MOST_ROWS:
            stride *= 2
            rows = rows[rows[:, 0] % stride == 0]
        return replace(self, rows=np.vstack([rows, round_rows]), stride=stride)

    def followed_by(self, later: "History") -> Self:
        """Both as one run, where `later` is of new islands that took the places of these."""
        if not len(self.rows):
            return replace(self, rows=later.rows)
        rows, last = later.rows.copy(), self.rows[self.rows[:, 0] == self.rows[-1, 0]]
        before = last[rows[:, COLUMNS.index("island")].astype(int)]
        totals, best = list(map(COLUMNS.index, ("round", "evaluations", "migrants_taken"))), COLUMNS.index("best_cost")
        rows[:, totals] += before[:, totals]
        rows[:, best] = np.fmin(rows[:, best], before[:, best])
        return replace(self, rows=np.vstack([self.rows, rows]))

    def to_frame(self) -> "DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows, columns=COLUMNS).astype(dict.fromkeys(_WHOLE_COLUMNS, int))

    def to_csv(self) -> str:
        kinds = [int if name in _WHOLE_COLUMNS else float for name in COLUMNS]
        cells = (
            [kind(value) if math.isfinite(value) else "" for kind, value in zip(kinds, row, strict=True)]
            for row in self.rows.tolist()
        )
        return csv_text([dict(zip(COLUMNS, row, strict=True)) for row in cells], COLUMNS)

    @classmethod
    def from_csv(cls, text: str) -> Self:
        if text.strip() == ",".join(COLUMNS):
            return cls()
        table = np.genfromtxt(io.StringIO(text), delimiter=",", names=True, ndmin=1)
        return cls(np.column_stack([table[name] for name in COLUMNS]))
