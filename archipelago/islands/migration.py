"""Migration as pygmo policies, held back so that it is synchronous.

pygmo lets an island publish its migrants the moment it ends, so what a neighbour finds depends on
timing. Here an island puts its new selection aside and publishes last round's again. The round's
selections are released together, once every island has ended.
"""

from typing import Any, Self

import numpy as np

# pygmo's form for individuals: their IDs, chromosomes and fitness vectors.
Individuals = tuple[Any, Any, Any]


class Outbox:
    """One island's selection policy. It sends its best member, and others at random."""

    def __init__(self, migrants: int, seed: list[int]) -> None:
        self._migrants, self._generator = migrants, np.random.default_rng(seed)
        self._published: Individuals | None = None
        self._waiting: Individuals | None = None

    def select(self, individuals: Individuals, *_: Any) -> Individuals:
        order = np.argsort(individuals[2][:, 0], kind="stable")
        chosen = np.concatenate([order[:1], self._generator.permutation(order[1:])])[: self._migrants]
        self._waiting = _rows(individuals, chosen)
        return self._published or _rows(individuals, chosen[:0])

    def release(self) -> Individuals:
        assert self._waiting is not None
        self._published = self._waiting
        return self._published

    def get_name(self) -> str:
        return "The best and random others, a round later"

    def __deepcopy__(self, _: Any) -> Self:
        return self


class ReplaceWorst:
    """A replacement policy. Migrants that the island does not hold take the places of its worst members."""

    def replace(self, individuals: Individuals, *problem_and_migrants: Any) -> Individuals:
        # A place keeps its ID. pygmo logs each migrant whose ID it finds, and never trims that log.
        identities, chromosomes, fitness = individuals
        _, migrant_chromosomes, migrant_fitness = problem_and_migrants[-1]
        held = {chromosome.tobytes() for chromosome in chromosomes}
        places = list(np.argsort(fitness[:, 0], kind="stable")[1:])
        for chromosome, its_fitness in zip(migrant_chromosomes, migrant_fitness, strict=True):
            if places and chromosome.tobytes() not in held:
                place = places.pop()
                chromosomes[place], fitness[place] = chromosome, its_fitness
                held.add(chromosome.tobytes())
        return identities, chromosomes, fitness

    def get_name(self) -> str:
        return "Replace the worst, with no copies"


def _rows(individuals: Individuals, rows: Any) -> Individuals:
    identities, chromosomes, fitness = individuals
    return identities[rows], chromosomes[rows], fitness[rows]
