"""The little that an island tells the coordinator after each turn."""

import math
from typing import Any, NamedTuple

import numpy as np

from archipelago.algorithms.champions import Champions, merged
from archipelago.arrays import Floats
from archipelago.islands.island_state import IslandState
from archipelago.islands.points import PointRanking
from archipelago.islands.populations import Members, diversity

# A cost, a family and a duration come before the genes.
_SCORES = 3


class Report(NamedTuple):
    rounds: int
    chunks: int
    best_cost: float
    best_fitness: float
    diversity: float
    evaluations: int
    migrants_taken: int
    # Of each search that it has made alone.
    lone_costs: tuple[float, ...]
    migrants: bytes
    arrivals: bytes
    # Those of its champions that would win a place among the run's.
    news: bytes


def report_of(state: IslandState, bounds: tuple[Floats, Floats], to_beat: bytes, points: PointRanking | None) -> Report:
    """`to_beat` is from `standings`."""
    members = state.members
    best_cost, news = _news_of_points(members, to_beat, points) if points else _news(state.algorithm, to_beat)
    return Report(
        state.rounds,
        state.chunks,
        best_cost,
        members.leader[1],
        diversity(members.chromosomes, bounds),
        members.evaluations,
        state.migrants_taken,
        tuple(getattr(state.algorithm, "lone_costs", ())),
        state.migrants,
        state.arrivals,
        news,
    )


def _news(algorithm: Any, to_beat: bytes) -> tuple[float, bytes]:
    if not (own := getattr(algorithm, "champions", None)):
        return math.inf, b""
    news = _rows(own)[_winners(own, champions_in(to_beat, 0))].tobytes() if to_beat else b""
    return float(own.costs.min(initial=math.inf)), news


def _news_of_points(members: Members, to_beat: bytes, points: PointRanking) -> tuple[float, bytes]:
    rows, costs = points.feasible_rows(members), champions_in(to_beat, 0).costs
    best_cost = float(rows[:, points.genes].min(initial=math.inf))
    if points.objectives == 1 and len(costs) > points.most:
        rows = rows[rows[:, points.genes] < costs[points.most - 1]]
    return best_cost, _rows(points.champions(rows)).tobytes() if to_beat and len(rows) else b""


def standings(champions: Champions) -> bytes:
    """They leave out the chromosomes."""
    return _rows(champions._replace(chromosomes=champions.chromosomes[:, :0])).tobytes()


def champions_in(news: bytes, genes: int) -> Champions:
    rows = np.frombuffer(news).reshape(-1, _SCORES + genes)
    return Champions(rows[:, 0], rows[:, 1], rows[:, _SCORES:], rows[:, 2])


def _rows(champions: Champions) -> Floats:
    return np.column_stack([champions.costs, champions.families, champions.durations, champions.chromosomes])


def _winners(own: Champions, known: Champions) -> list[int]:
    """The two sets are merged with their row numbers in place of their genes."""
    holders = known._replace(chromosomes=np.full((len(known.costs), 1), -1.0))
    rivals = own._replace(chromosomes=np.arange(len(own.costs), dtype=float)[:, None])
    return [int(row) for row in merged([holders, rivals], len(known.costs)).known[:, 0] if row >= 0]
