"""A pygmo archipelago that evolves a round at a time, so that one seed gives one result.

pygmo lets an island publish its migrants the moment it ends, so what a neighbour finds depends on
timing. Here an island puts its new selection aside and publishes its last one again. The round's
selections are released together, once every island has ended.
"""

import collections
import copy
import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple, Self

import numpy as np
import pygmo as pg

from archipelago.islands.graphs import Topology
from archipelago.islands.migration import Individuals, Migration, ReplacementPolicy, SelectionPolicy
from archipelago.islands.populations import Members, members_of, population_of

# Asynchronous islands still meet, for the stop rules, after this many rounds on average.
ASYNCHRONOUS_ROUNDS = 8
_POLL_SECONDS = 0.5
_SELECTION_STREAM, _REPLACEMENT_STREAM = 2, 3


class IslandState(NamedTuple):
    """All that an island carries from one round to the next."""

    algorithm: Any
    members: Members
    rounds: int = 0
    migrants_taken: int = 0
    # What it offered during its last turn. Islands that have yet to have theirs in that round need it.
    offered: Individuals | None = None
    # A long turn comes in spells, so that a run can stop between two. This many of the present turn's are done.
    spells: int = 0
    # How many of its rounds it has sat out.
    rested: int = 0


class _Shared:
    """pygmo copies what it is given, but these objects must stay in touch with their owner."""

    def __deepcopy__(self, _: Any) -> Self:
        return self


class _Network(_Shared):
    def __init__(self, topology: Topology, ports: list["_Port"]) -> None:
        self._topology, self._ports = topology, ports

    def push_back(self) -> None:
        pass

    def get_connections(self, island: int) -> tuple[list[int], list[float]]:
        sources = self._topology.sources(island, len(self._ports), self._ports[island].rounds)
        return sources, [1.0] * len(sources)

    def get_name(self) -> str:
        return self._topology.get_name()


class _Port(_Shared):
    """One island's two policies. Their draws come from the seed, the round and the island, so they hold no state."""

    def __init__(self, migration: Migration, seed: int, number: int, state: IslandState) -> None:
        self._migration, self._seed, self._number = migration, seed, number
        self.rounds, self.taken = state.rounds, state.migrants_taken
        self.spells_done, self.spells = state.spells, 1
        members = state.members
        # An island sends nothing before it has had a turn.
        self._has_worked = state.rounds > state.rested
        self.waiting = self._selection(
            (np.zeros(len(members.fitness), np.uint64), members.chromosomes, members.fitness)
        )
        self.published = state.offered or self.waiting

    def select(self, individuals: Individuals, *_: Any) -> Individuals:
        self.spells_done += 1
        if self.spells_done >= self.spells:
            self.rounds, self.spells_done, self._has_worked = self.rounds + 1, 0, True
            self.waiting = self._selection(individuals)
        return self.published if self._migration.is_synchronous else self.waiting

    def replace(self, *arguments: Any) -> Individuals:
        if self.spells_done:
            return arguments[0]
        policy = ReplacementPolicy(
            self._migration.replace, [self._seed, _REPLACEMENT_STREAM, self.rounds, self._number], logged=False
        )
        individuals = policy.replace(*arguments)
        self.taken += policy.taken
        return individuals

    def _selection(self, individuals: Individuals) -> Individuals:
        rules, seed = self._migration, [self._seed, _SELECTION_STREAM, self.rounds, self._number]
        return SelectionPolicy(rules.send, rules.migrants * self._has_worked, rules.tournament_size, seed).select(
            individuals
        )


class Rounds:
    """Broadcast, preserved migrants and edges of weight 1 leave pygmo nothing to draw."""

    def __init__(
        self, problem: Any, states: list[IslandState], island: Any, topology: Topology, migration: Migration
    ) -> None:
        """`states` may be from the middle of a round. The list is kept up to date as each island ends a turn."""
        self.states, self._migration = states, migration
        self._ports = [_Port(migration, topology.seed, number, state) for number, state in enumerate(states)]
        self.archipelago = pg.archipelago(t=_Network(topology, self._ports))
        self.archipelago.set_migration_type(pg.migration_type.broadcast)
        self.archipelago.set_migrant_handling(pg.migrant_handling.preserve)
        problem = pg.problem(problem)
        for state, port in zip(states, self._ports, strict=True):
            population = population_of(problem, state.members)
            self.archipelago.push_back(udi=island, algo=state.algorithm, pop=population, r_pol=port, s_pol=port)

    def set_turn(self, number: int, evaluations: int, longest_spell: int) -> None:
        """With no evaluations, the island rests."""
        self._ports[number].spells = spells = math.ceil(evaluations / longest_spell)
        if spells and (state := self.states[number]).algorithm.evaluations != (each := math.ceil(evaluations / spells)):
            algorithm = copy.copy(state.algorithm)
            algorithm.evaluations = each
            self.archipelago[number].set_algorithm(pg.algorithm(algorithm))
            self.states[number] = state._replace(algorithm=algorithm)

    def evolve(
        self,
        round_number: int,
        workers: int,
        should_stop: Callable[[], bool] = bool,
        meanwhile: Callable[[], object] = bool,
        rounds: int = 1,
    ) -> bool:
        """Finish this round, or if asynchronous that many `rounds` on average. Returns whether it got that far.

        Each island is a thread of pygmo's, and a thousand at once would swamp the machine. So only a few
        more than the workers are started at a time. `meanwhile` is called often, as they work.
        """
        for number, port in enumerate(self._ports):
            if not port.spells and port.rounds == round_number:
                port.rounds, state = port.rounds + 1, self.states[number]
                self.states[number] = state._replace(rounds=port.rounds, rested=state.rested + 1)
        ready = collections.deque(
            number
            for number, port in enumerate(self._ports)
            if port.rounds == round_number or not self._migration.is_synchronous
        )
        for number in ready:
            self._ports[number].published = self._ports[number].waiting
        self.archipelago.set_migrants_db([port.published for port in self._ports])
        turns_left, failed = threading.Semaphore(len(ready) * rounds), threading.Event()

        def take_turns() -> None:
            try:
                while not (failed.is_set() or should_stop()) and turns_left.acquire(blocking=False):
                    number = ready.popleft()
                    while self._evolve_island(number):
                        if failed.is_set() or should_stop():
                            turns_left.release()
                            return
                    ready.append(number)
            except BaseException:
                failed.set()
                raise

        # A spell that waits for a worker cannot be called back, so long ones do not queue.
        queued = (1 + workers // 4) * all(port.spells <= 1 for port in self._ports)
        window = min(len(ready), workers + queued)
        with ThreadPoolExecutor(max(window, 1)) as pool:
            outcomes = [pool.submit(take_turns) for _ in range(window)]
            meanwhile()
            while wait(outcomes, _POLL_SECONDS).not_done:
                meanwhile()
        for outcome in outcomes:
            outcome.result()
        return not turns_left.acquire(blocking=False)

    def _evolve_island(self, number: int) -> bool:
        """For one spell. Returns whether its turn has more."""
        island, port = self.archipelago[number], self._ports[number]
        island.evolve()
        island.wait_check()
        algorithm, members = island.get_algorithm().extract(object), members_of(island.get_population())
        self.states[number] = IslandState(
            algorithm, members, port.rounds, port.taken, port.published, port.spells_done, self.states[number].rested
        )
        return port.spells_done > 0
