"""Where an island has its turn: in a small pygmo archipelago, beside a stand-in that offers its neighbours' migrants.

Each island of pygmo's is a thread, and costs its archipelago a millisecond a round. So a worker keeps one stage, and
any number of islands take turns on it.
"""

import copy
from typing import Any, NamedTuple, Self

import numpy as np
import pygmo as pg

from archipelago.islands.migration import Individuals, Migration, ReplacementPolicy, SelectionPolicy
from archipelago.islands.populations import Members, members_of, population_of
from archipelago.islands.threads import ThreadIsland

_SELECTION_STREAM = 2
_REPLACEMENT_STREAM = 3
_ISLAND, _STAND_IN = range(2)


class IslandState(NamedTuple):
    """All that an island carries from one turn to the next."""

    algorithm: Any
    members: Members
    # How many rounds were over when its last turn ended.
    rounds: int = 0
    migrants_taken: int = 0
    # A long turn comes in chunks, so that a run can stop between two. This many of the present turn's are done.
    chunks: int = 0
    # What it has offered since its last turn, and before that. Islands that have yet to end that round need the second.
    migrants: bytes = b""
    earlier_migrants: bytes = b""


class Chunk(NamedTuple):
    """An order for one of the `chunks` of an island's turn."""

    island: int
    round_number: int
    evaluations: int
    chunks: int
    # The migrants of each of its sources.
    arrivals: list[bytes]


def migrants_of(individuals: Individuals) -> bytes:
    """The migrants as bytes, which cost the coordinator far less to unpickle and pass on than arrays."""
    return np.hstack(individuals[1:]).tobytes()


class _Rules:
    """A stage's pygmo topology and policies. Every draw comes from the seed, the round and the island."""

    chunk: Chunk

    def __init__(self, migration: Migration, seed: int) -> None:
        self._migration, self._seed, self.taken = migration, seed, 0

    def push_back(self) -> None:
        pass

    def get_connections(self, _: int) -> tuple[list[int], list[float]]:
        return ([_STAND_IN], [1.0]) if self.chunk.arrivals else ([], [])

    def replace(self, *arguments: Any) -> Individuals:
        seed = [self._seed, _REPLACEMENT_STREAM, self.chunk.round_number, self.chunk.island]
        individuals = (policy := ReplacementPolicy(self._migration.replace, seed, logged=False)).replace(*arguments)
        self.taken = policy.taken
        return individuals

    def select(self, individuals: Individuals, *_: Any) -> Individuals:
        return self.selection(individuals, self.chunk.round_number + 1, self.chunk.island)

    def selection(self, individuals: Individuals, rounds: int, island: int) -> Individuals:
        rules, seed = self._migration, [self._seed, _SELECTION_STREAM, rounds, island]
        return SelectionPolicy(rules.send, rules.migrants, rules.tournament_size, seed).select(individuals)

    def __deepcopy__(self, _: Any) -> Self:
        # pygmo copies what it is given, but this must stay in touch with its stage.
        return self


class Stage:
    """Broadcast, preserved migrants and an edge of weight 1 leave pygmo nothing to draw."""

    def __init__(self, problem: Any, migration: Migration, seed: int) -> None:
        self._problem, self._rules = problem, (rules := _Rules(migration, seed))
        self.archipelago = pg.archipelago(t=rules)
        self.archipelago.set_migration_type(pg.migration_type.broadcast)
        self.archipelago.set_migrant_handling(pg.migrant_handling.preserve)
        for _ in (_ISLAND, _STAND_IN):
            self.archipelago.push_back(
                udi=ThreadIsland(1), algo=pg.null_algorithm(), pop=pg.population(), r_pol=rules, s_pol=rules
            )

    def after(self, state: IslandState, chunk: Chunk) -> IslandState:
        island, algorithm = self.archipelago[_ISLAND], copy.copy(state.algorithm)
        algorithm.evaluations, self._rules.chunk, self._rules.taken = chunk.evaluations, chunk, 0
        island.set_algorithm(pg.algorithm(algorithm))
        island.set_population(population_of(self._problem, state.members))
        self.archipelago.set_migrants_db([self._individuals(b""), self._individuals(b"".join(chunk.arrivals))])
        island.evolve()
        island.wait_check()
        state = state._replace(
            algorithm=island.get_algorithm().extract(object),
            members=members_of(island.get_population()),
            migrants_taken=state.migrants_taken + self._rules.taken,
            chunks=state.chunks + 1,
        )
        if state.chunks < chunk.chunks:
            return state
        chosen = migrants_of(self.archipelago.get_migrants_db()[_ISLAND])
        return state._replace(rounds=chunk.round_number + 1, chunks=0, migrants=chosen, earlier_migrants=state.migrants)

    def with_migrants(self, state: IslandState, island: int) -> IslandState:
        """Adds them, for one from a checkpoint that holds none."""
        if state.migrants or not state.rounds:
            return state
        everyone = np.zeros(len(state.members.fitness), np.uint64), *state.members[:2]
        return state._replace(migrants=migrants_of(self._rules.selection(everyone, state.rounds, island)))

    def _individuals(self, migrants: bytes) -> Individuals:
        genes = self._problem.get_nx()
        rows = np.frombuffer(migrants).reshape(-1, genes + self._problem.get_nf())
        return np.zeros(len(rows), np.uint64), rows[:, :genes].copy(), rows[:, genes:].copy()
