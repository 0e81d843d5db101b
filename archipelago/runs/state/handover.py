"""What a search with no DSMs leaves to the search with them that takes its place."""

from dataclasses import dataclass, replace
from typing import Any, Self

from archipelago.arrays import Floats
from archipelago.results.history import History, Migrations
from archipelago.runs.state.finders import Finders


@dataclass(frozen=True, eq=False)
class Handover:
    # The chromosomes with no DSMs that are worth listing, and those with DSMs to start from.
    without_dsms: Floats
    starts: Floats
    evaluations: int
    seconds: float
    history: History
    migrations: Migrations
    finders: Finders

    def to_state(self) -> dict[str, Any]:
        return vars(self) | {
            "history": self.history.rows,
            "migrations": self.migrations.rows,
            "finders": self.finders.to_state(),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        tables: dict[str, Any] = {"history": History(state["history"]), "migrations": Migrations(state["migrations"])}
        return replace(cls(**state | tables), finders=Finders.from_state(state["finders"]))
