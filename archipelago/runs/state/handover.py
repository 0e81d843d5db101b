"""What a search with no DSMs leaves to the search with them that takes its place."""

from dataclasses import dataclass, replace
from typing import Any, Self

from archipelago.arrays import Floats
from archipelago.results.history import History


@dataclass(frozen=True, eq=False)
class Handover:
    # The chromosomes with no DSMs that are worth listing, and those with DSMs to start from.
    without_dsms: Floats
    starts: Floats
    evaluations: int
    seconds: float
    history: History

    def to_state(self) -> dict[str, Any]:
        return vars(self) | {"history": self.history.rows}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return replace(cls(**state), history=History(state["history"]))
