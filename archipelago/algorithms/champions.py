"""The best feasible chromosome of each family."""

from typing import Any, NamedTuple

import numpy as np

from archipelago.compiling import inlined, subroutine
from archipelago.scores import COST, DURATION, FAMILY, PENALTY, Floats, ScoredProblem, scores_of


class Champions(NamedTuple):
    """A place that is free has an infinite cost."""

    costs: Floats
    families: Floats
    chromosomes: Floats

    @property
    def known(self) -> Floats:
        """The chromosomes of the places that are taken."""
        return self.chromosomes[np.isfinite(self.costs)]


def champions_among(problem: ScoredProblem, chromosomes: Floats) -> Champions:
    """The feasible ones, at one evaluation each."""
    return feasible_of(chromosomes, scores_of(problem, chromosomes))


def feasible_of(chromosomes: Floats, scores: Floats, family_of: Any = None) -> Champions:
    """`family_of`, if given, names each one's family by its duration."""
    feasible = scores[PENALTY] == 0
    families = family_of(scores[DURATION, feasible]) if family_of else scores[FAMILY, feasible]
    return Champions(scores[COST, feasible], families, chromosomes[feasible])


def new_champions(places: int, genes: int) -> Champions:
    return Champions(np.full(places, np.inf), np.full(places, np.nan), np.zeros((places, genes)))


@inlined
def copy_genes(source: Floats, target: Floats) -> None:
    for gene in range(len(source)):
        target[gene] = source[gene]


@subroutine
def place_to_beat(champions: Champions, family: float) -> int:
    """The family's own place, or else the dearest."""
    dearest = 0
    for place in range(len(champions.costs)):
        if champions.families[place] == family:
            return place
        if champions.costs[place] > champions.costs[dearest]:
            dearest = place
    return dearest


@subroutine
def crown(champions: Champions, cost: float, family: float, chromosome: Floats) -> None:
    place = place_to_beat(champions, family)
    if cost < champions.costs[place]:
        champions.costs[place], champions.families[place] = cost, family
        copy_genes(chromosome, champions.chromosomes[place])


def merged(sets: list[Champions], count: int) -> Champions:
    """The best of each family, cheapest first. Free places, whose family is NaN, fill what is left."""
    costs, families, chromosomes = map(np.concatenate, zip(*sets, strict=True))
    order = np.argsort(costs, kind="stable")
    _, firsts = np.unique(families[order], return_index=True, equal_nan=False)
    kept = order[np.sort(firsts)[:count]]
    return Champions(costs[kept], families[kept], chromosomes[kept])
