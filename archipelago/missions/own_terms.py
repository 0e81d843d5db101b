"""A cost and limits that a user adds to a mission, as functions of a batch of flights."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import starmap
from typing import Any, Self

import numpy as np

from archipelago.arrays import Floats
from archipelago.errors import InputError, quoted

COST_KEY = "cost"


@dataclass(frozen=True)
class OwnTerm:
    name: str
    function: Callable[[Any], Any]
    # How many values it gives for each flight.
    columns: int = 1
    # Its low, middle and high value over a fixed sample of flights, which tell it from another.
    sample: tuple[float, ...] = ()
    # The size of a usual violation, in its own unit.
    scale: float = 1.0

    def values(self, flights: Any) -> Floats:
        """A row for each flight. In a table, NaN stands for a hidden event, to which a limit does not apply."""
        given = self.function(flights)
        try:
            values = np.asarray(given)
        except ValueError:
            values = np.empty(0, object)
        is_table = values.ndim == 2 and self.name != COST_KEY and values.shape[1] > 0
        if values.dtype.kind not in "fiu" or values.shape[:1] != (len(flights),) or not (values.ndim == 1 or is_table):
            cure = "Return a margin, such as days - 1000" if values.dtype == bool else "Return a number for each flight"
            raise InputError(
                f"{self.key}: gives {values.dtype} of the shape {values.shape} for {len(flights)} flights. {cure}."
            )
        if self.sample and (values.shape[1] if is_table else 1) != self.columns:
            raise InputError(f"{self.key}: gave {self.columns} values a flight, and now others. Keep to one shape.")
        rows = values.astype(float, order="C").reshape(len(values), -1)
        return np.fmax(rows, -np.inf) if is_table else rows

    @property
    def key(self) -> str:
        return COST_KEY if self.name == COST_KEY else f"limits.{self.name}"


@dataclass(frozen=True)
class OwnTerms:
    cost: OwnTerm | None
    limits: tuple[OwnTerm, ...]
    # Whether a batch has a column for the DSM of each leg. It is the same under every model that a run tries.
    has_dsms: bool

    @classmethod
    def of(cls, cost: Any, limits: Any, has_dsms: bool) -> Self | None:
        """None if neither is given."""
        if not isinstance(limits, Mapping | None) or not all(isinstance(name, str) for name in limits or ()):
            raise InputError('limits: must be a dict from names to functions, such as {"deadline": g}.')
        if COST_KEY in (limits or ()):
            raise InputError(f'limits: "{COST_KEY}" is the name of your own cost. Give the limit another.')
        own = cls(
            None if cost is None else OwnTerm(COST_KEY, cost), tuple(starmap(OwnTerm, (limits or {}).items())), has_dsms
        )
        for term in own.terms:
            if not callable(term.function):
                raise InputError(f"{term.key}: {quoted(term.function)} is not a function of a batch of flights.")
        return own if own.terms else None

    @property
    def terms(self) -> list[OwnTerm]:
        return [*filter(None, [self.cost]), *self.limits]

    @property
    def count(self) -> int:
        """The margins that the limits give for a flight."""
        return sum(limit.columns for limit in self.limits)

    @property
    def samples(self) -> dict[str, list[float]]:
        """All that a run stores of them."""
        return {term.key: list(term.sample) for term in self.terms}
