"""Migration as one island sees it: its policies choose what it takes in and what it offers."""

import collections
import copy
from collections.abc import Iterable
from typing import Any

import numpy as np

from archipelago.arrays import Flags, Floats
from archipelago.islands.island_state import Chunk, IslandState
from archipelago.islands.migration import Individuals, Migration, Policies, ReplacementPolicy, SelectionPolicy

_SELECTION_STREAM = 2
_REPLACEMENT_STREAM = 3
# Of the table of migrations.
_ROUND, _SOURCE, _TARGET, _FITNESS, _TAKEN, _COLUMNS = range(6)


class Exchange:
    """Every draw comes from the seed, the round and the island."""

    def __init__(self, problem: Any, migration: Migration, seed: int) -> None:
        self._policies, self._seed, self._genes = migration.policies, seed, problem.get_nx()
        self._width = self._genes + problem.get_nf()
        # What pygmo tells a policy of the problem.
        sizes = problem.get_nx(), problem.get_nix(), problem.get_nobj(), problem.get_nec(), problem.get_nic()
        self._problem = *sizes, problem.c_tol

    def offering(self, state: IslandState, island: int) -> IslandState:
        """The state with the migrants that it offers after its last turn."""
        rules, seed = self._policies[island], [self._seed, _SELECTION_STREAM, state.rounds, island]
        policy = selection_of(rules, seed, state.s_pol)
        chosen = policy.select(_individuals(*state.members[:2]), *self._problem)
        return state._replace(
            migrants=np.hstack(chosen[1:]).tobytes() if len(chosen[1]) else b"", s_pol=rules.s_pol and policy
        )

    def taking_in(self, state: IslandState, chunk: Chunk) -> IslandState:
        rules, seed = self._policies[chunk.island], [self._seed, _REPLACEMENT_STREAM, chunk.round_number, chunk.island]
        members = state.members
        migrants = _individuals(*self.split(b"".join(chunk.arrivals.values())), first_id=len(members.fitness))
        if not len(migrants[0]):
            return state
        policy = replacement_of(rules, seed, state.r_pol)
        identities, chromosomes, fitness = policy.replace(_individuals(*members[:2]), *self._problem, migrants)
        # A policy of the user's need not keep the IDs.
        is_taken = (
            _are_new(migrants[1], members.chromosomes, chromosomes)
            if rules.r_pol
            else _are_among(migrants[0], identities)
        )
        return state._replace(
            members=members._replace(chromosomes=chromosomes, fitness=fitness),
            migrants_taken=state.migrants_taken + int(is_taken.sum()),
            arrivals=self._logged(state.arrivals, chunk, migrants[2][:, 0], is_taken),
            r_pol=rules.r_pol and policy,
        )

    def split(self, migrants: bytes) -> tuple[Floats, Floats]:
        """Their chromosomes and their fitness."""
        rows = np.frombuffer(migrants).reshape(-1, self._width)
        return rows[:, : self._genes].copy(), rows[:, self._genes :].copy()

    def _logged(self, earlier: bytes, chunk: Chunk, fitness: Floats, is_taken: Flags) -> bytes:
        """The history counts rounds from 1."""
        counts = [len(own) // (self._width * fitness.itemsize) for own in chunk.arrivals.values()]
        rows = np.empty((_COLUMNS, len(fitness)))
        rows[_SOURCE], rows[_TARGET] = np.repeat(list(chunk.arrivals), counts), chunk.island
        rows[_ROUND], rows[_FITNESS], rows[_TAKEN] = chunk.round_of_run + 1, fitness, is_taken
        return (earlier if earlier.startswith(rows[_ROUND, 0].tobytes()) else b"") + rows.T.tobytes()


def selection_of(rules: Policies, seed: list[int], used: Any = None) -> Any:
    """A seeded pygmo policy. One of the user's is a copy, of the island's own if it has `used` one."""
    if rules.s_pol:
        return _seeded_copy(used or rules.s_pol.wrapped, seed)
    return SelectionPolicy(rules.send, rules.migrants, rules.tournament_size, seed)


def replacement_of(rules: Policies, seed: list[int], used: Any = None) -> Any:
    if rules.r_pol:
        return _seeded_copy(used or rules.r_pol.wrapped, seed)
    return ReplacementPolicy(rules.replace, seed, intake=rules.intake)


def arrivals_in(logs: Iterable[bytes], round_number: int) -> Floats:
    """The rows of that round. An island that has had no migrant since holds those of an earlier one."""
    rows = np.frombuffer(b"".join(logs)).reshape(-1, _COLUMNS)
    return rows[rows[:, _ROUND] == round_number]


def has_taken(log: bytes, fitness: float) -> bool:
    rows = np.frombuffer(log).reshape(-1, _COLUMNS)
    return bool(rows[rows[:, _FITNESS] == fitness, _TAKEN].any())


def _individuals(chromosomes: Floats, fitness: Floats, first_id: int = 0) -> Individuals:
    return np.arange(first_id, first_id + len(fitness), dtype=np.uint64), chromosomes, fitness


def _seeded_copy(policy: Any, seed: list[int]) -> Any:
    twin = copy.deepcopy(policy)
    if hasattr(inner := twin.extract(object), "set_seed"):
        inner.set_seed(int(np.random.SeedSequence(seed).generate_state(1)[0]))
    return twin


def _are_among(identities: Any, held: Any) -> Flags:
    known = set(held.tolist())
    return np.array([identity in known for identity in identities.tolist()])


def _are_new(migrants: Floats, before: Floats, after: Floats) -> Flags:
    """Whether each has made one more copy of itself among the members."""
    gained = collections.Counter(row.tobytes() for row in after)
    gained.subtract(row.tobytes() for row in before)
    are_new = []
    for genes in (row.tobytes() for row in migrants):
        are_new.append(gained[genes] > 0)
        gained[genes] -= 1
    return np.array(are_new)
