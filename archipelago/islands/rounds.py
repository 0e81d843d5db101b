"""A pygmo archipelago that evolves a round at a time, so that one seed gives one result."""

from typing import Any

import numpy as np
import pygmo as pg

from archipelago.islands.migration import Outbox, ReplaceWorst
from archipelago.scores import Floats

POPULATION_SIZE = 32
MIGRANTS = 6


class Rounds:
    """Islands on a ring. Edges of weight 1, broadcast and preserved migrants leave pygmo nothing to draw."""

    def __init__(self, problem: Any, algorithm: Any, island: Any, count: int, seed: int, starts: Floats) -> None:
        """`starts` are dealt out to the islands, with at least one to each."""
        self.archipelago = pg.archipelago(t=pg.ring(w=1.0))
        self.archipelago.set_migration_type(pg.migration_type.broadcast)
        self.archipelago.set_migrant_handling(pg.migrant_handling.preserve)
        self._outboxes = [Outbox(MIGRANTS, [seed, number]) for number in range(count)]
        evaluator = pg.bfe(pg.member_bfe())
        for number, island_seed in enumerate(np.random.SeedSequence(seed).generate_state(count)):
            population = pg.population(problem, POPULATION_SIZE, b=evaluator, seed=int(island_seed))
            for start in starts[number % max(len(starts), 1) :: count]:
                population.push_back(start)
            outbox = self._outboxes[number]
            self.archipelago.push_back(udi=island, algo=algorithm, pop=population, r_pol=ReplaceWorst(), s_pol=outbox)

    def evolve(self) -> None:
        self.archipelago.evolve()
        self.archipelago.wait_check()
        self.archipelago.set_migrants_db([outbox.release() for outbox in self._outboxes])
