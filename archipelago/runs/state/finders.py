"""Which island made each of the run's champions, and in which round."""

import collections
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from archipelago.algorithms.champions import Champions
from archipelago.islands.exchange import has_taken
from archipelago.islands.reports import Report, champions_in
from archipelago.runs.layouts.layout import Layout


@dataclass(frozen=True)
class Finders:
    by_family: dict[float, tuple[int, int]] = field(default_factory=dict)
    # Those of an earlier search of the same run.
    rounds_before: int = 0

    def after(self, before: Champions, now: Champions, reports: Sequence[Report], round_number: int) -> Self:
        """An island reports a champion in the round in which it makes it, so before any that it is sent to."""
        known = set(_keys(before))
        if not (changed := [key for key in _keys(now) if key not in known]):
            return self
        reporters = collections.defaultdict(list)
        for island, report in enumerate(reports):
            for key in _keys(champions_in(report.news, now.chromosomes.shape[1])) if report.news else ():
                reporters[key].append(island)
        kept = {family: self.by_family[family] for family, _ in _keys(now) if family in self.by_family}
        for family, cost in changed:
            kept[family] = _maker_among(reporters[family, cost], reports, cost), self.rounds_before + round_number
        return replace(self, by_family=kept)

    def found_by(self, family: float, layout: Layout) -> dict[str, Any] | None:
        if family not in self.by_family:
            return None
        island, round_number = self.by_family[family]
        return {"island": island, "round": round_number, "algorithm": layout.islands[island].algorithm}

    def to_state(self) -> dict[str, Any]:
        rows = [[family, *finder] for family, finder in self.by_family.items()]
        return {"rows": rows, "rounds_before": self.rounds_before}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls({family: (island, number) for family, island, number in state["rows"]}, state["rounds_before"])


def _keys(champions: Champions) -> list[tuple[float, float]]:
    return [key for key in zip(champions.families.tolist(), champions.costs.tolist(), strict=True) if key[1] < math.inf]


def _maker_among(islands: list[int], reports: Sequence[Report], cost: float) -> int:
    """Asynchronous islands may pass a champion on within the round that made it."""
    return islands[0] if len(islands) == 1 else min(islands, key=lambda one: has_taken(reports[one].arrivals, cost))
