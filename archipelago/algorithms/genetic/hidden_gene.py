"""The hidden-gene genetic algorithm of Doughty (2020), sections 3.2 and 3.4."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.algorithms.champions import copy_genes
from archipelago.algorithms.checks import chance_setting, chosen_setting, real_setting, whole_setting
from archipelago.algorithms.genetic.base import GeneticAlgorithm
from archipelago.algorithms.genetic.operators import WHOLE_GENE, draw_chromosome, flip_bits, perturb, swap_tails
from archipelago.algorithms.genetic.pool import GeneticRules, Pool, end_generation, may_breed, set_out, settle
from archipelago.algorithms.genetic.selection import rank, spin
from archipelago.algorithms.genetic.turn import GeneticTurn
from archipelago.arrays import Floats, Indices
from archipelago.compiling import brief_kernel, subroutine
from archipelago.interfaces import ScoredProblem
from archipelago.lanes.draws import below, uniform

SELECTIONS = ("random", "natural", "threshold", "rank", "cost")
_RANDOM, _NATURAL, _THRESHOLD, _RANK, _COST = range(5)
_MUTATIONS_A_MEMBER = 2.0


class Breeding(NamedTuple):
    selection: int
    kept: int
    # NaN for one that follows the members.
    threshold: float
    cuts: int
    crossover_chance: float
    mutation_chance: float
    mutation_width: float
    order: Indices
    wheel: Floats
    # By row of the next generation: the member that it copies, or −1 if it is new.
    sources: Indices


class HiddenGeneGA(GeneticAlgorithm):
    """Doughty's hidden-gene GA. Every gene is carried, crossed and mutated alike, and the problem alone
    decides which are expressed. Each generation keeps some members, fills up with their offspring, and
    mutates all but the best.

    Args:
        selection: Who is kept. `random`; `natural`, the best; `threshold`, the best that are under it, and
            then new random members; `rank` and `cost`, drawn with weights that fall with their rank or cost.
        threshold: The cost for `threshold` selection. Left out, halfway from the best member to the median.
        keep: The share of the members that is kept.
        crossover: `single-point`, which the thesis calls uniform, or `multi-point`, which it calls random.
        crossover_points: For `multi-point`.
        crossover_chance: For each pair.
        encoding: `binary`, as in the thesis; `gray`, binary in Gray's code, which follows a narrow valley
            better; or `real`.
        bits: The length of a binary gene. An integer gene takes as many as it needs.
        mutation_chance: For each bit, or each real gene. Left out, two mutations to a member on average.
        mutation_width: A real gene's step is Gaussian, with up to this share of its range as the deviation.

    The other arguments are those of `GeneticAlgorithm`.
    """

    summary = "hidden-gene genetic algorithm"

    def __init__(
        self,
        *,
        selection: str = "natural",
        threshold: float | None = None,
        keep: float = 0.5,
        crossover: str = "single-point",
        crossover_points: int = 2,
        crossover_chance: float = 0.7,
        encoding: str = "gray",
        bits: int = 16,
        mutation_chance: float | None = None,
        mutation_width: float = 0.3,
        patience: int = 1500,
        evaluations: int | None = None,
        generations: int | None = None,
        families: int = 32,
        seed: int | None = None,
    ) -> None:
        self.selection = chosen_setting("selection", selection, SELECTIONS)
        self.threshold = None if threshold is None else real_setting("threshold", threshold, -1e300, 1e300)
        self.keep = real_setting("keep", keep, 0, 1)
        self.crossover = chosen_setting("crossover", crossover, ("single-point", "multi-point"))
        self.crossover_points = whole_setting("crossover_points", crossover_points, 2, 1000)
        self.crossover_chance = real_setting("crossover_chance", crossover_chance, 0, 1)
        self.encoding = chosen_setting("encoding", encoding, ("binary", "gray", "real"))
        self.bits = whole_setting("bits", bits, 1, 48)
        self._bits, self._is_gray = None if self.encoding == "real" else self.bits, self.encoding == "gray"
        self.mutation_chance = chance_setting("mutation_chance", mutation_chance)
        self.mutation_width = real_setting("mutation_width", mutation_width, 0, 1)
        super().__init__(evaluations, generations, patience, families, seed)

    def _new_own(self, pool: Pool, rules: GeneticRules, problem: ScoredProblem) -> Breeding:
        return self._breeding(len(pool.members), len(rules.genome.locus_genes))

    def _breeding(self, size: int, loci: int) -> Breeding:
        usual_chance = _MUTATIONS_A_MEMBER / max(loci, 2 * _MUTATIONS_A_MEMBER)
        return Breeding(
            selection=SELECTIONS.index(self.selection),
            kept=min(max(round(self.keep * size), 2), size - 1),
            threshold=math.nan if self.threshold is None else self.threshold,
            cuts=1 if self.crossover == "single-point" else self.crossover_points,
            crossover_chance=self.crossover_chance,
            mutation_chance=usual_chance if self.mutation_chance is None else self.mutation_chance,
            mutation_width=self.mutation_width,
            order=np.zeros(2 * size, np.int64),
            wheel=np.zeros(size),
            sources=np.zeros(size + 1, np.int64),
        )

    def _most_trials(self, size: int, _: object) -> int:
        # The last pair's second child may have no place.
        return size + 1

    def _run(self, turn: GeneticTurn, pool: Pool, rules: GeneticRules, own: Breeding, last_generation: int) -> Breeding:
        turn.run(step, pool, rules, own, last_generation)
        return own


@brief_kernel
def step(pool: Pool, rules: GeneticRules, own: Breeding) -> None:
    tally = pool.tally[0]
    if tally.trials:
        is_generation = not tally.is_direct
        settle(pool)
        if is_generation and end_generation(pool, rules):
            return
    if may_breed(pool):
        _select(pool, rules, own)
        _mate(pool, rules, own)
        _mutate(pool, rules, own)


@subroutine
def _select(pool: Pool, rules: GeneticRules, own: Breeding) -> None:
    """Copies those that are kept to the first trials."""
    costs, order, size = pool.merit, own.order, len(pool.members)
    rank(costs, order)
    threshold = 0.5 * (costs[order[0]] + costs[order[size // 2]]) if math.isnan(own.threshold) else own.threshold
    if own.selection >= _RANK:
        # Haupt's cost weights are measured from the best member that natural selection would drop.
        dropped, total = min(costs[order[own.kept]], rules.hopeless, 1e300), 0.0
        for place in range(size):
            total += size - place if own.selection == _RANK else max(dropped - costs[order[place]], 0.0)
            own.wheel[place] = total
    for row in range(own.kept):
        if own.selection == _RANDOM:
            other = row + below(pool.random, size - row)
            order[row], order[other] = order[other], order[row]
        source = order[spin(own.wheel, pool.random) if own.selection >= _RANK else row]
        if own.selection == _THRESHOLD and not costs[source] <= threshold:
            own.sources[row] = -1
            draw_chromosome(rules.genome, pool.trials[row], pool.random)
        else:
            own.sources[row] = source
            copy_genes(pool.members[source], pool.trials[row])


@subroutine
def _mate(pool: Pool, rules: GeneticRules, own: Breeding) -> None:
    for row in range(own.kept, len(pool.members), 2):
        mother = below(pool.random, own.kept)
        father = (mother + 1 + below(pool.random, own.kept - 1)) % own.kept
        copy_genes(pool.trials[mother], pool.trials[row])
        copy_genes(pool.trials[father], pool.trials[row + 1])
        own.sources[row], own.sources[row + 1] = own.sources[mother], own.sources[father]
        if uniform(pool.random) < own.crossover_chance:
            own.sources[row] = own.sources[row + 1] = -1
            for _ in range(own.cuts):
                is_real = rules.genome.locus_bits[0] == WHOLE_GENE
                swap_tails(rules.genome, pool.trials[row], pool.trials[row + 1], is_real, pool.random)


@subroutine
def _mutate(pool: Pool, rules: GeneticRules, own: Breeding) -> None:
    """Then sets out the rows that changed. The others join the next generation with the cost that they had."""
    size, best, least = len(pool.members), -1, math.inf
    for row in range(own.kept):
        if own.sources[row] >= 0 and pool.merit[own.sources[row]] < least:
            best, least = row, pool.merit[own.sources[row]]
    for row in range(size):
        if row == best:
            has_changed = False
        elif rules.genome.locus_bits[0] == WHOLE_GENE:
            # Steps of every size, as the bits of a binary gene give.
            width = own.mutation_width * uniform(pool.random) ** 4
            has_changed = perturb(rules.genome, pool.trials[row], own.mutation_chance, width, pool.random)
        else:
            has_changed = flip_bits(rules.genome, pool.trials[row], own.mutation_chance, pool.random)
        # The last row is always scored, so that every generation spends something.
        if has_changed or row == size - 1:
            own.sources[row] = -1
        elif own.sources[row] >= 0:
            pool.trial_fitness[row] = pool.fitness[own.sources[row]]
    count = 0
    for row in range(size):
        if own.sources[row] >= 0:
            copy_genes(pool.trials[row], pool.members[row])
            pool.fitness[row] = pool.merit[row] = pool.trial_fitness[row]
        else:
            copy_genes(pool.trials[row], pool.trials[count])
            pool.slots[count] = row
            count += 1
    set_out(pool, count, False)
