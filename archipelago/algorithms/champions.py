"""The best feasible chromosome of each family."""

import math
from typing import Any, NamedTuple

import numpy as np

from archipelago import interfaces
from archipelago.arrays import Floats, Indices
from archipelago.compiling import brief_kernel, inlined, subroutine

# It decides between costs that tie, and is too small to draw a descent off a true optimum.
_COST_OF_DURATION = 1e-8
_BAND_SHARE = 0.06
_LEAST_COST = 0.01
BANDS = 32


class Champions(NamedTuple):
    """A place that is free has an infinite cost."""

    costs: Floats
    families: Floats
    chromosomes: Floats
    durations: Floats

    @property
    def known(self) -> Floats:
        """The chromosomes of the places that are taken."""
        return self.chromosomes[np.isfinite(self.costs)]

    def without(self, places: Indices) -> "Champions":
        costs, families = self.costs.copy(), self.families.copy()
        costs[places], families[places] = np.inf, np.nan
        return self._replace(costs=costs, families=families)


def champions_among(problem: interfaces.ScoredProblem, chromosomes: Floats) -> Champions:
    """The feasible ones that it admits, at one evaluation each."""
    return admitted(problem, feasible_of(chromosomes, interfaces.scores_of(problem, chromosomes)))


def admitted(problem: Any, champions: Champions) -> Champions:
    """The champions that the problem admits. The places of the others are freed."""
    if not interfaces.is_screened(problem):
        return champions
    taken = np.flatnonzero(np.isfinite(champions.costs))
    return champions.without(taken[~problem.admits(champions.chromosomes[taken])])


def feasible_of(chromosomes: Floats, scores: Floats, family_of: Any = None) -> Champions:
    """`family_of`, if given, names each one's family by its duration."""
    feasible = scores[interfaces.PENALTY] == 0
    families = family_of(scores[interfaces.DURATION, feasible]) if family_of else scores[interfaces.FAMILY, feasible]
    return Champions(
        scores[interfaces.COST, feasible], families, chromosomes[feasible], scores[interfaces.DURATION, feasible]
    )


def new_champions(places: int, genes: int) -> Champions:
    return Champions(np.full(places, np.inf), np.full(places, np.nan), np.zeros((places, genes)), np.zeros(places))


@inlined
def copy_genes(source: Floats, target: Floats) -> None:
    for gene in range(len(source)):
        target[gene] = source[gene]


@inlined
def beats(cost: float, duration: float, other_cost: float, other_duration: float) -> bool:
    return (
        cost + min(max(_COST_OF_DURATION * (duration - other_duration), -interfaces.TIE), interfaces.TIE) < other_cost
    )


@subroutine
def place_to_beat(champions: Champions, family: float) -> int:
    """The family's own place, or else the worst."""
    worst, costs, families, durations = 0, champions.costs, champions.families, champions.durations
    for place in range(len(costs)):
        if families[place] == family:
            return place
        if beats(costs[worst], durations[worst], costs[place], durations[place]):
            worst = place
    return worst


@subroutine
def _pads(one: tuple[float, float, float], plain: tuple[float, float, float]) -> bool:
    """Each is a cost, a family and a duration."""
    if not (one[1] < plain[1] < 0.0 and plain[0] <= one[0] + interfaces.LEAST_SAVING_OF_PADDING):
        return False
    parts, wanted = int(-one[1]), int(-plain[1])
    while parts and wanted:
        if parts % interfaces.FAMILY_BASE == wanted % interfaces.FAMILY_BASE:
            wanted //= interfaces.FAMILY_BASE
        parts //= interfaces.FAMILY_BASE
    return wanted == 0 and plain[2] * (1.0 - interfaces.LEAST_TIME_SAVED) <= one[2]


@subroutine
def crown(champions: Champions, cost: float, family: float, duration: float, chromosome: Floats) -> None:
    """No place goes to a padded copy of another champion."""
    costs, families, durations = champions.costs, champions.families, champions.durations
    place = place_to_beat(champions, family)
    if not beats(cost, duration, costs[place], durations[place]):
        return
    for other in range(len(costs) * (family < 0.0)):
        if _pads((cost, family, duration), (costs[other], families[other], durations[other])):
            return
    for other in range(len(costs) * (family < 0.0)):
        if _pads((costs[other], families[other], durations[other]), (cost, family, duration)):
            costs[other], families[other] = math.inf, math.nan
    place = place_to_beat(champions, family)
    costs[place], families[place], durations[place] = cost, family, duration
    copy_genes(chromosome, champions.chromosomes[place])


@subroutine
def crown_for_speed(champions: Champions, cost: float, duration: float, chromosome: Floats) -> None:
    """Here the families are bands of duration, and no champion is both slower and more expensive than another."""
    costs, families, durations = champions.costs, champions.families, champions.durations
    if duration <= 0.0:
        return
    for place in range(len(costs)):
        if costs[place] <= cost and durations[place] <= duration:
            return
        if cost <= costs[place] and duration <= durations[place]:
            costs[place], families[place] = math.inf, math.nan
    crown(champions, cost, float(math.floor(math.log1p(duration) / _BAND_SHARE)), duration, chromosome)


@subroutine
def crown_in_band(
    champions: Champions, share: float, cost: float, family: float, duration: float, chromosome: Floats
) -> None:
    """Here each place is an equal band of some range, and the chromosome is at this `share` of that."""
    place = int(min(max(share * len(champions.costs), 0.0), len(champions.costs) - 1))
    if cost < champions.costs[place]:
        champions.costs[place], champions.families[place], champions.durations[place] = cost, family, duration
        copy_genes(chromosome, champions.chromosomes[place])


@brief_kernel
def _crown_all(champions: Champions, rivals: Champions, order: Indices) -> None:
    for row in order:
        crown(champions, rivals.costs[row], rivals.families[row], rivals.durations[row], rivals.chromosomes[row])


def merged(sets: list[Champions], count: int) -> Champions:
    """The best of each family, the best first. Free places fill what is left."""
    rivals = Champions(*map(np.concatenate, zip(*sets, strict=True)))
    kept = new_champions(count, rivals.chromosomes.shape[1])
    _crown_all(kept, rivals, np.argsort(rivals.costs, kind="stable")[: np.isfinite(rivals.costs).sum()])
    order = best_first(kept.costs, kept.durations)
    return Champions(*(part[order] for part in kept))


def best_first(costs: Floats, durations: Floats) -> Indices:
    """The cheapest, or the quickest of those that tie with it; then the same among the rest."""
    order = np.argsort(costs, kind="stable")
    finite = order[: np.isfinite(costs).sum()]
    for first in range(len(finite) * bool((np.diff(costs[finite]) <= interfaces.TIE).any())):
        rest = finite[first:]
        tied = rest[: np.searchsorted(costs[rest], costs[rest[0]] + interfaces.TIE, "right")]
        quickest = durations[tied].argmin()
        rest[: quickest + 1] = np.roll(rest[: quickest + 1], 1)
    return order


def front_cost(champions: Champions) -> float:
    """A figure that any gain on a front lowers: the harmonic mean over the bands of the best cost by then."""
    costs, known = np.full(len(champions.costs), math.inf), np.isfinite(champions.costs)
    costs[champions.families[known].astype(int)] = champions.costs[known]
    return float(1 / np.mean(1 / (np.minimum.accumulate(costs) + _LEAST_COST))) if known.any() else math.inf
