"""The little that an island tells the coordinator after each turn."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.algorithms.champions import Champions, merged
from archipelago.arrays import Floats
from archipelago.islands.populations import diversity
from archipelago.islands.stage import IslandState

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
    # Those of its champions that would win a place among the run's.
    news: bytes


def report_of(state: IslandState, bounds: tuple[Floats, Floats], to_beat: bytes) -> Report:
    """`to_beat` is from `standings`."""
    members, own = state.members, getattr(state.algorithm, "champions", None)
    return Report(
        state.rounds,
        state.chunks,
        float(own.costs.min(initial=math.inf)) if own else math.inf,
        members.leader[1],
        diversity(members.chromosomes, bounds),
        members.evaluations,
        state.migrants_taken,
        tuple(getattr(state.algorithm, "lone_costs", ())),
        state.migrants,
        _rows(own)[_winners(own, champions_in(to_beat, 0))].tobytes() if own and to_beat else b"",
    )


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
