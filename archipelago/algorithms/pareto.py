"""The genetic algorithm of Lee and others (2005), sections II.E and II.F."""

import itertools
from typing import Any

import numpy as np

from archipelago.algorithms.base import Algorithm
from archipelago.algorithms.champions import copy_genes
from archipelago.algorithms.checks import chance_setting, real_setting, require_bounded_problem, whole_setting
from archipelago.algorithms.evaluator import Evaluated, Evaluator
from archipelago.algorithms.genetic.operators import Genome, legal, new_genome, perturb, swap_tails
from archipelago.algorithms.repair import Repair
from archipelago.arrays import Floats, Indices
from archipelago.compiling import brief_kernel
from archipelago.lanes.draws import RandomState, below, new_random_state, uniform

_LEAST_MATES = 6
_NEAR_FRONT = 0.04


class ParetoGA(Algorithm):
    """Non-dominated sorting for any number of objectives, with stochastic ranking for the constraints.

    Parents and children are ranked together, and the better half lives on. By their objectives they stand in the
    order of their Pareto fronts, and within a front the less crowded first. Stochastic ranking (Runarsson and Yao)
    is a bubble sort that compares two feasible members so, and any other two by their violations, but for a chance.

    Args:
        objective_chance: That two members which are not both feasible are still compared by their objectives.
        crossover_chance: For each pair, at a single point.
        mutation_chance: For each gene. Left out, two mutations to a child on average.
        mutation_width: A step is Gaussian, with up to this share of the gene's range as the deviation.
        repair_steps: On low thrust, the most steps of shooting that close the miss of a child before it is judged.
            With 0 there is no repair.

    The other arguments are those of `Algorithm`. The log is of the first objective.
    """

    summary = "non-dominated sorting with stochastic ranking"

    def __init__(
        self,
        *,
        objective_chance: float = 0.45,
        crossover_chance: float = 0.9,
        mutation_chance: float | None = None,
        mutation_width: float = 0.3,
        repair_steps: int = 8,
        evaluations: int | None = None,
        generations: int | None = None,
        families: int = 32,
        seed: int | None = None,
    ) -> None:
        self.objective_chance = real_setting("objective_chance", objective_chance, 0, 1)
        self.crossover_chance = real_setting("crossover_chance", crossover_chance, 0, 1)
        self.mutation_chance = chance_setting("mutation_chance", mutation_chance)
        self.mutation_width = real_setting("mutation_width", mutation_width, 0, 1)
        self.repair_steps = whole_setting("repair_steps", repair_steps, 0, 10**6)
        super().__init__(evaluations, generations, families, seed)

    def _evolved(self, population: Any) -> Any:
        problem, size, self._log = population.problem, len(population), ()
        require_bounded_problem(problem, "ParetoGA")
        self.check_size(size)
        evaluator, (low, high) = Evaluator(problem, self.families, self.repair_steps), problem.get_bounds()
        members, is_known = evaluator.recall(population, self._memory)
        first = self._memory["generation"] if self._memory and is_known else 0
        random = new_random_state([self._seed, population.get_seed(), first])
        genome, usual_chance = new_genome(low, high, problem.get_ncx()), 2 / max(len(low), 4)
        mutation_chance = usual_chance if self.mutation_chance is None else self.mutation_chance
        rates = self.crossover_chance, mutation_chance, self.mutation_width
        members = members.rows(self._ranking(members, random))
        generator = np.random.default_rng([self._seed, population.get_seed(), first])
        for done in itertools.count():
            if done == self.generations or not (
                count := evaluator.brood(size, left := self.evaluations - evaluator.evaluations, done)
            ):
                break
            children, parents = np.empty((count + count % 2, len(low))), np.empty(count + count % 2, np.int64)
            mates = _mates(evaluator.repair, members, generator) if evaluator.repair else members
            _breed(genome, legal(genome, mates.chromosomes), children, parents, *rates, random)
            if evaluator.repair:
                own, signs = mates.rows(parents), generator.choice([-1, 1], len(children))
                children = evaluator.repair.adapted(
                    children, own.chromosomes, own.violations == 0, members.solutions, signs, generator
                )
            both = members.beside(
                evaluator.score_children(children[:count], mates.rows(parents[:count]), left, generator)[0]
            )
            members = both.rows(self._ranking(both, random)[:size])
            self._log_generation(first, done, problem, members.fitness[:, 0])
        self._memory = evaluator.show(members, population) | {"generation": first + done}
        return population

    def _ranking(self, members: Evaluated, random: Any) -> Indices:
        order = pareto_order(members.objectives)
        if members.violations.any():
            standing = np.argsort(order)
            # The sort is short, so it starts from the order that it tends to.
            order = np.lexsort([standing, members.violations])
            _rank_stochastically(order, standing, members.violations, self.objective_chance, random)
        return order


def _mates(repair: Repair, members: Evaluated, generator: np.random.Generator) -> Evaluated:
    """Those that breed in this generation, in their order: the first front's members about one time of flight."""
    feasible = np.flatnonzero(members.violations == 0)
    if members.objectives.shape[1] == 1:
        return members
    # While few are feasible, the others often breed instead.
    if not len(feasible) or generator.random() < 0.5 * (members.violations > 0).mean() ** 4:
        return members.rows(members.violations > 0)
    costs, durations = members.objectives[feasible].T
    by_duration = np.argsort(durations, kind="stable")
    is_near_front = costs[by_duration] <= np.minimum.accumulate(costs[by_duration]) * (
        1 + _NEAR_FRONT * generator.random()
    )
    return members.rows(np.sort(repair.alike(feasible[by_duration[is_near_front]], _LEAST_MATES, generator)))


def pareto_fronts(objectives: Floats) -> Indices:
    """The front of each row, from 0. A copy counts as dominated by its original."""
    by_objectives, fronts = np.lexsort(objectives.T[::-1]), np.zeros(len(objectives), np.int64)
    _number_fronts(np.ascontiguousarray(objectives[by_objectives]), by_objectives, fronts)
    return fronts


def pareto_order(objectives: Floats) -> Indices:
    """Sorts by front, and within one by Deb's crowding distance."""
    if objectives.shape[1] == 1:
        return np.lexsort(objectives.T)
    fronts, room = pareto_fronts(objectives), np.zeros(len(objectives))
    for values in np.clip(objectives, -1e300, 1e300).T:
        order = np.lexsort([values, fronts])
        ranked, front = values[order], fronts[order]
        spans = ranked[np.searchsorted(front, front, "right") - 1] - ranked[np.searchsorted(front, front)]
        gaps = np.full(len(order), np.inf)
        is_inner = front[2:] == front[:-2]
        gaps[1:-1][is_inner] = (ranked[2:] - ranked[:-2])[is_inner] / np.maximum(spans[1:-1][is_inner], 1e-300)
        room[order] += gaps
    return np.lexsort([-room, fronts])


@brief_kernel
def _number_fronts(ranked: Floats, members: Indices, fronts: Indices) -> None:
    """`ranked` is in lexical order, so only an earlier row can dominate a later."""
    for row in range(len(ranked)):
        front = 0
        for earlier in range(row):
            dominates = True
            for objective in range(1, ranked.shape[1]):
                dominates &= ranked[earlier, objective] <= ranked[row, objective]
            front = max(front, (fronts[members[earlier]] + 1) * dominates)
        fronts[members[row]] = front


@brief_kernel
def _rank_stochastically(
    order: Indices, standing: Indices, violations: Floats, chance: float, random: RandomState
) -> None:
    for _ in range(len(order) // 2):
        for place in range(len(order) - 1):
            a, b = order[place], order[place + 1]
            by_objectives = (uniform(random) < chance) | (violations[a] == violations[b])
            swaps = standing[a] > standing[b] if by_objectives else violations[a] > violations[b]
            order[place], order[place + 1] = b if swaps else a, a if swaps else b


@brief_kernel
def _breed(
    genome: Genome,
    ranked: Floats,
    children: Floats,
    parents: Indices,
    crosses: float,
    mutates: float,
    width: float,
    random: RandomState,
) -> None:
    for row in range(0, len(children), 2):
        for side in range(2):
            parents[row + side] = min(below(random, len(ranked)), below(random, len(ranked)))
            copy_genes(ranked[parents[row + side]], children[row + side])
        if uniform(random) < crosses:
            swap_tails(genome, children[row], children[row + 1], True, random)
        for side in range(2):
            perturb(genome, children[row + side], mutates, width * uniform(random) ** 4, random)
