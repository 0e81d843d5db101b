"""All the islands in one pygmo archipelago, which migrates by itself. It stands in for the coordinator of rounds."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import numpy as np
import pygmo as pg

from archipelago.islands.exchange import Exchange
from archipelago.islands.graphs import Topology
from archipelago.islands.island_state import Chunk, IslandState
from archipelago.islands.island_store import Maker
from archipelago.islands.migration import Individuals, Migration
from archipelago.islands.populations import members_of, population_of, wrapped_problem
from archipelago.islands.reports import report_of
from archipelago.islands.rounds import Reader, Round, Rounds
from archipelago.islands.turns import Setup, with_length

# pygmo cannot be called back, so it is given about this much work at a time.
_STEP_SECONDS = 0.5


def archipelago_of(topology: Any, migration: Migration, islands: Iterable[dict[str, Any]]) -> Any:
    """Each island is given by the keywords of `pygmo.island`."""
    archipelago = pg.archipelago(t=topology)
    archipelago.set_migration_type(pg.migration_type.p2p if migration.is_p2p else pg.migration_type.broadcast)
    for keywords in islands:
        archipelago.push_back(**keywords)
    return archipelago


class _Port:
    """Both pygmo policies of one island. They apply the island's own, and keep its record of arrivals.

    A migrant's ID is the number of its island. No member keeps that, so pygmo's own log does not grow.
    """

    def __init__(self, exchange: Exchange, island: int, state: IslandState) -> None:
        self._exchange, self._island, self.state, self.round_of_run = exchange, island, state, 0

    def select(self, individuals: Individuals, *_: Any) -> Individuals:
        self.state = self._exchange.offering(
            self._with(individuals)._replace(rounds=self.state.rounds + 1), self._island
        )
        chromosomes, fitness = self._exchange.split(self.state.migrants)
        return np.full(len(fitness), self._island, np.uint64), chromosomes, fitness

    def replace(self, individuals: Individuals, *problem_and_migrants: Any) -> Individuals:
        sources, *migrants = problem_and_migrants[-1]
        if not len(sources):
            return individuals
        arrivals = {source: np.hstack(migrants)[sources == source].tobytes() for source in set(sources.tolist())}
        chunk = Chunk(self._island, self.state.rounds, 0, 1, arrivals, self.round_of_run)
        self.state = self._exchange.taking_in(self._with(individuals), chunk)
        return np.resize(individuals[0], len(self.state.members.fitness)), *self.state.members[:2]

    def _with(self, individuals: Individuals) -> IslandState:
        return self.state._replace(
            members=self.state.members._replace(chromosomes=individuals[1], fitness=individuals[2])
        )

    def __deepcopy__(self, _: Any) -> Self:
        # pygmo copies what it is given, but this must stay in touch with the run.
        return self


class WholeArchipelago:
    """It has the methods of `Rounds`. Its islands meet after each round of the run, which is several turns of each."""

    def __init__(self, problem: Any, topology: Topology, setup: Setup, workers: int) -> None:
        self._problem, self._topology, self._setup, self.workers = wrapped_problem(problem), topology, setup, workers
        self._turns_a_step = 1

    def settle(self, make: Maker, stored: Sequence[Any], to_beat: bytes = b"") -> None:
        exchange = Exchange(self._problem, self._setup.migration, self._setup.seed)
        self._ports = [_Port(exchange, number, make(self._problem, number, own)) for number, own in enumerate(stored)]
        islands = (
            {"udi": self._setup.island, "algo": port.state.algorithm, "r_pol": port, "s_pol": port}
            | {"pop": population_of(self._problem, port.state.members)}
            for port in self._ports
        )
        self.archipelago = archipelago_of(self._topology, self._setup.migration, islands)
        self._meet(to_beat)

    def read(self, function: Reader, numbers: Sequence[int] | None = None) -> list[Any]:
        return [function(self._states[number]) for number in (range(len(self._states)) if numbers is None else numbers)]

    def changes(self, function: Reader) -> Callable[[], dict[int, Any]]:
        states = self._states
        return lambda: dict(enumerate(map(function, states)))

    def evolve(
        self, this: Round, should_stop: Callable[[], bool] = bool, meanwhile: Callable[[], object] = bool
    ) -> bool:
        working = []
        for island, port, turn in zip(self.archipelago, self._ports, this.turns, strict=True):
            if turn.chunks:
                island.set_algorithm(
                    pg.algorithm(with_length(port.state.algorithm, turn.chunks * turn.evaluations_each))
                )
                port.round_of_run = this.number
                working.append(island)
        left = this.length
        while left and not should_stop():
            began, turns = time.monotonic(), min(self._turns_a_step, left)
            for island in working:
                island.evolve(turns)
            self.archipelago.wait_check()
            left, self._turns_a_step = left - turns, max(int(turns * _STEP_SECONDS / (time.monotonic() - began)), 1)
            meanwhile()
        self._meet(this.to_beat)
        return True

    def _meet(self, to_beat: bytes) -> None:
        for island, port in zip(self.archipelago, self._ports, strict=True):
            algorithm, members = island.get_algorithm().extract(object), members_of(island.get_population())
            port.state = port.state._replace(algorithm=algorithm, members=members)
        self._states, bounds = [port.state for port in self._ports], self._problem.get_bounds()
        self.reports = [report_of(state, bounds, to_beat, self._setup.points) for state in self._states]
        self.evaluations = sum(report.evaluations for report in self.reports)


# What a search evolves.
Islands = Rounds | WholeArchipelago
