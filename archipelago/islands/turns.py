"""An island's turn: it takes in migrants, its algorithm evolves it, and it offers migrants of its own.

The steps are those of an island in a pygmo archipelago, but each of those is a thread and costs half a millisecond a
turn. So here any worker takes the turn of any island, from its stored state.
"""

import copy
from typing import Any, NamedTuple

import numpy as np
import pygmo as pg

from archipelago.algorithms.pygmo_rounds import evolved_on
from archipelago.islands.exchange import Exchange
from archipelago.islands.island_state import Chunk, IslandState
from archipelago.islands.migration import Migration
from archipelago.islands.points import PointRanking
from archipelago.islands.populations import members_of, population_of

_POPULATION_STREAM = 4


class Setup(NamedTuple):
    """What is the same for every turn of a run."""

    migration: Migration
    seed: int
    # A pygmo island of the user's, on which each turn is to evolve.
    island: Any = None
    # Unless the algorithms keep the champions themselves, as they do on a mission.
    points: PointRanking | None = None


def with_length(algorithm: Any, evaluations: int) -> Any:
    """A copy whose `evolve` makes so many, or with 0 as many as before."""
    twin = copy.copy(algorithm)
    twin.evaluations = evaluations or twin.evaluations
    return twin


class Turns:
    def __init__(self, problem: Any, setup: Setup) -> None:
        self._problem, self._island = problem, setup.island
        self._exchange = Exchange(problem, setup.migration, setup.seed)

    def after(self, state: IslandState, chunk: Chunk) -> IslandState:
        state, algorithm = self._exchange.taking_in(state, chunk), with_length(state.algorithm, chunk.evaluations)
        members = state.members
        if getattr(algorithm, "needs_new_seed", False):
            seeds = np.random.SeedSequence([members.seed, _POPULATION_STREAM, state.rounds, state.chunks])
            members = members._replace(seed=int(seeds.generate_state(1)[0]))
        algorithm, population = self._evolved(algorithm, population_of(self._problem, members))
        members = members_of(population)._replace(seed=state.members.seed)
        if state.chunks + 1 < chunk.chunks:
            return state._replace(algorithm=algorithm, members=members, chunks=state.chunks + 1)
        state = state._replace(algorithm=algorithm, members=members, chunks=0, earlier_migrants=state.migrants)
        return self._exchange.offering(state._replace(rounds=chunk.round_number + 1), chunk.island)

    def with_migrants(self, state: IslandState, island: int) -> IslandState:
        """Adds them, for one from a checkpoint that holds none."""
        return state if state.migrants or not state.rounds else self._exchange.offering(state, island)

    def _evolved(self, algorithm: Any, population: Any) -> tuple[Any, Any]:
        if self._island is None:
            return algorithm, algorithm.evolve(population)
        wrapped, population = evolved_on(self._island, pg.algorithm(algorithm), population)
        return wrapped.extract(object), population
