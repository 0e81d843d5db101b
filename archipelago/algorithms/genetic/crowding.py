"""The adaptive twin-space crowding genetic algorithm of Somavarapu (2017), sections 4.2.3 to 4.2.5."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.algorithms.champions import copy_genes
from archipelago.algorithms.checks import chance_setting, flag_setting, real_setting
from archipelago.algorithms.genetic.base import GeneticAlgorithm
from archipelago.algorithms.genetic.operators import perturb, step_gene, swap_tails
from archipelago.algorithms.genetic.pool import (
    GeneticRules,
    Pool,
    end_generation,
    may_breed,
    set_member,
    set_out,
    settle,
)
from archipelago.algorithms.genetic.selection import build_roulette, extremes, mean_cost, spin
from archipelago.algorithms.genetic.turn import GeneticTurn
from archipelago.arrays import Floats
from archipelago.compiling import brief_kernel, inlined, subroutine
from archipelago.interfaces import ScoredProblem
from archipelago.lanes import LANES, Lanes, any_lane, lane, lane_numbers, load, minimum, select, spread
from archipelago.lanes.draws import below, random_bits, uniform

# As a share of the genes' ranges. Two chromosomes nearer than this are never in different basins.
_LEAST_BASIN_DISTANCE = 0.02


class Crowd(NamedTuple):
    is_adaptive: bool
    has_crowding: bool
    crossover_chance: float
    mutation_chance: float
    mutation_width: float
    wheel: Floats
    # By gene: 1 / range.
    scales: Floats
    # The two spaces, as (group, gene, lane) in shares of the ranges. A last gene holds half the squared length.
    parents: Floats
    offspring: Floats
    # Padded to whole groups.
    offspring_costs: Floats
    point: Floats


class AdaptiveCrowdingGA(GeneticAlgorithm):
    """Somavarapu's GA: roulette selection by 1 / cost, single-point crossover and Gaussian mutation.

    **Adaptive rates** (eqs. 4.5 to 4.8). A parent that costs more than the members' mean has the full chances. For
    one that costs less, they fall in proportion, to zero at the best. A pair crosses at its better parent's chance.
    Infinite costs are left out of the mean, and have the full chances. The thesis would score many mere copies of the
    best members. Here a child that is neither crossed nor mutated takes a small step in one gene.

    **Twin-space crowding** (after Chen, Chou and Liu). The thesis gives only a flow chart, and this is the rule
    built here. In the parents' space, a child takes the place of the member nearest to it, if it costs less. If not,
    the offspring's space is searched for a ridge: another child that costs more than both, inside the sphere that
    has the two as its diameter. A ridge means a basin of its own, and then the child takes the place of the worst
    member, if it costs less than that. Distances are in shares of each gene's range. Without crowding, the children
    replace all but the best member.

    Args:
        adaptive: False gives every member the full chances.
        crowding: False turns it off.
        crossover_chance: k₁ and k₃. Left out, Srinivas and Patnaik's 1, or 0.7 with fixed rates.
        mutation_chance: k₂ and k₄, for each gene. Left out, their 0.5, or 0.1 with fixed rates.
        mutation_width: The deviation of a step, as a share of the gene's range. An integer gene's is at least 1.

    The other arguments are those of `GeneticAlgorithm`.
    """

    summary = "adaptive rates and twin-space crowding"

    def __init__(
        self,
        *,
        adaptive: bool = True,
        crowding: bool = True,
        crossover_chance: float | None = None,
        mutation_chance: float | None = None,
        mutation_width: float = 0.03,
        patience: int = 0,
        evaluations: int | None = None,
        generations: int | None = None,
        families: int = 32,
        seed: int | None = None,
    ) -> None:
        self.adaptive, self.crowding = flag_setting("adaptive", adaptive), flag_setting("crowding", crowding)
        crosses, mutates = (1.0, 0.5) if adaptive else (0.7, 0.1)
        self.crossover_chance = chance_setting("crossover_chance", crossover_chance, crosses)
        self.mutation_chance = chance_setting("mutation_chance", mutation_chance, mutates)
        self.mutation_width = real_setting("mutation_width", mutation_width, 0, 1)
        super().__init__(evaluations, generations, patience, families, seed)

    def _most_trials(self, size: int, _: object) -> int:
        return size + size % 2

    def _new_own(self, pool: Pool, rules: GeneticRules, problem: ScoredProblem) -> Crowd:
        (size, genes), spans = pool.members.shape, rules.genome.high - rules.genome.low
        space = np.zeros((-(-size // LANES), genes + 1, LANES))
        space[:, genes] = math.inf
        return Crowd(
            self.adaptive,
            self.crowding,
            self.crossover_chance,
            self.mutation_chance,
            self.mutation_width,
            wheel=np.zeros(size),
            scales=1 / np.where(spans > 0, spans, math.inf),
            parents=space,
            offspring=space.copy(),
            offspring_costs=np.zeros(len(space) * LANES),
            point=np.zeros(genes),
        )

    def _run(self, turn: GeneticTurn, pool: Pool, rules: GeneticRules, own: Crowd, last_generation: int) -> Crowd:
        turn.run(_step, pool, rules, own, last_generation)
        return own


@brief_kernel
def _step(pool: Pool, rules: GeneticRules, own: Crowd) -> None:
    tally = pool.tally[0]
    if tally.is_direct:
        settle(pool)
    elif tally.trials:
        if own.has_crowding:
            _crowd(pool, rules, own)
        else:
            best = extremes(pool.merit)[0]
            for child in range(len(pool.members)):
                if child != best or pool.trial_fitness[child] < pool.merit[best]:
                    set_member(pool, child, pool.trials[child], pool.trial_fitness[child])
        set_out(pool, 0, False)
        if end_generation(pool, rules):
            return
    if may_breed(pool):
        _breed(pool, rules, own)


@inlined
def share_of_full_chance(cost: float, least: float, mean: float) -> float:
    """Eqs. 4.5 to 4.8. Where all cost the same they give 0/0, and the population needs stirring."""
    return (cost - least) / (mean - least) if cost < mean < math.inf and least < mean else 1.0


@subroutine
def _breed(pool: Pool, rules: GeneticRules, own: Crowd) -> None:
    costs, random = pool.merit, pool.random
    least = costs[extremes(costs)[0]]
    mean = mean_cost(costs, rules.hopeless) if own.is_adaptive else math.inf
    build_roulette(costs, rules.hopeless, own.wheel)
    for row in range(0, len(costs), 2):
        pair = spin(own.wheel, random), spin(own.wheel, random)
        for side in range(2):
            copy_genes(pool.members[pair[side]], pool.trials[row + side])
        better = min(costs[pair[0]], costs[pair[1]])
        crosses = uniform(random) < own.crossover_chance * share_of_full_chance(better, least, mean)
        if crosses:
            swap_tails(rules.genome, pool.trials[row], pool.trials[row + 1], False, random)
        for side in range(2):
            chance = own.mutation_chance * share_of_full_chance(costs[pair[side]], least, mean)
            child = pool.trials[row + side]
            if not (perturb(rules.genome, child, chance, own.mutation_width, random) or crosses):
                gene = rules.genome.locus_genes[below(random, len(rules.genome.locus_genes))]
                step_gene(rules.genome, child, gene, own.mutation_width * uniform(random) ** 2, random_bits(random))
    set_out(pool, len(costs), False)


@subroutine
def _place(space: Floats, row: int, chromosome: Floats, low: Floats, scales: Floats) -> None:
    group, place, squared = row // LANES, row % LANES, 0.0
    for gene in range(len(chromosome)):
        share = (chromosome[gene] - low[gene]) * scales[gene]
        space[group, gene, place] = share
        squared += share * share
    space[group, len(chromosome), place] = 0.5 * squared


@inlined
def _farness(space: Floats, group: int, point: Floats) -> Lanes:
    """Half the squared distance from the point, less half the point's squared length: one product for each gene."""
    start, genes = group * space.shape[1] * LANES, len(point)
    # Two sums, so that neither waits for the other.
    even, odd = load(space, start + genes * LANES), spread(0.0)
    for gene in range(0, genes - 1, 2):
        even -= point[gene] * load(space, start + gene * LANES)
        odd -= point[gene + 1] * load(space, start + (gene + 1) * LANES)
    if genes % 2:
        even -= point[genes - 1] * load(space, start + (genes - 1) * LANES)
    return even + odd


@subroutine
def _nearest(space: Floats, point: Floats) -> int:
    least, groups = spread(math.inf), spread(0.0)
    for group in range(len(space)):
        farness = _farness(space, group, point)
        least, groups = minimum(farness, least), select(farness < least, group, groups)
    rows, nearest, shortest = groups * LANES + lane_numbers(), 0.0, math.inf
    for place in range(LANES):
        if lane(least, place) < shortest:
            nearest, shortest = lane(rows, place), lane(least, place)
    return int(nearest)


@subroutine
def _has_ridge(own: Crowd, member: int, cost: float) -> bool:
    """Whether the cost peaks between the child at `own.point`, which this overwrites, and a better member."""
    squared = product = 0.0
    for gene in range(len(own.point)):
        other = own.parents[member // LANES, gene, member % LANES]
        squared += (own.point[gene] - other) ** 2
        product += own.point[gene] * other
        own.point[gene] = 0.5 * (own.point[gene] + other)
    if squared < _LEAST_BASIN_DISTANCE**2:
        return False
    for group in range(len(own.offspring)):
        costs_more = load(own.offspring_costs, group * LANES) > cost
        if any_lane(costs_more & (_farness(own.offspring, group, own.point) < -0.5 * product)):
            return True
    return False


@subroutine
def _crowd(pool: Pool, rules: GeneticRules, own: Crowd) -> None:
    size, low = len(pool.members), rules.genome.low
    for row in range(size):
        _place(own.parents, row, pool.members[row], low, own.scales)
        _place(own.offspring, row, pool.trials[row], low, own.scales)
        own.offspring_costs[row] = pool.trial_fitness[row]
    worst = extremes(pool.merit)[1]
    for child in range(size):
        cost = pool.trial_fitness[child]
        if not cost < pool.merit[worst]:
            continue
        for gene in range(len(low)):
            own.point[gene] = own.offspring[child // LANES, gene, child % LANES]
        rival = _nearest(own.parents, own.point)
        if not cost < pool.merit[rival]:
            if not _has_ridge(own, rival, cost):
                continue
            rival = worst
        set_member(pool, rival, pool.trials[child], cost)
        _place(own.parents, rival, pool.trials[child], low, own.scales)
        if rival == worst:
            worst = extremes(pool.merit)[1]
