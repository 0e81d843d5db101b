"""The GA-NLP of Wagner and Wie (2015), section III, with the learning of Wuerl, Crain and Braden (2003)."""

import math
from typing import Any, NamedTuple

import numpy as np

from archipelago.algorithms.champions import copy_genes
from archipelago.algorithms.checks import chance_setting, chosen_setting, flag_setting, real_setting, whole_setting
from archipelago.algorithms.fast_paths import scored_problem_in
from archipelago.algorithms.genetic import quasi_newton
from archipelago.algorithms.genetic.base import GeneticAlgorithm
from archipelago.algorithms.genetic.hybrid_search import HybridSearch
from archipelago.algorithms.genetic.operators import Genome, new_genome, perturb, swap_tails
from archipelago.algorithms.genetic.pool import (
    GeneticRules,
    Pool,
    draw_population,
    end_generation,
    may_breed,
    new_pool,
    set_member,
    set_out,
    settle,
)
from archipelago.algorithms.genetic.quasi_newton import DONE, IDLE, LINE_TRIALS, STARTING, Learners, new_learners
from archipelago.algorithms.genetic.selection import build_roulette, rank, spin, tournament
from archipelago.algorithms.genetic.turn import GeneticTurn
from archipelago.algorithms.genetic.two_steps import TwoSteps
from archipelago.arrays import Floats, Indices
from archipelago.compiling import brief_kernel, subroutine
from archipelago.interfaces import NO_ANSWER, MultiFidelityProblem, ScoredProblem, TermedProblem
from archipelago.lanes.draws import uniform

_MOST_LEARNERS = 24
# Each learner holds a square matrix of the real genes.
_MOST_MATRIX_ELEMENTS = 2_000_000
_MUTATIONS_A_MEMBER = 2.0
_MOST_WINNERS = 128


class Hybrid(NamedTuple):
    learners: Learners
    is_baldwinian: bool
    uses_roulette: bool
    elite: int
    crossover_chance: float
    mutation_chance: float
    mutation_width: float
    # The children of the next generation that have finished learning, and their count in an array of one.
    brood: Floats
    brood_fitness: Floats
    brood_merit: Floats
    born: Indices
    order: Indices
    wheel: Floats
    pair: Floats
    # Children that wait for a learner, and their count in an array of one.
    mutants: Floats
    mutants_left: Indices
    repeats: int
    # By learner.
    families: Floats
    # The best child since the population was last drawn, then the best of each earlier population, the latest first.
    leaders: Floats
    # The family and the fitness of each of those.
    winners: Floats


class HybridGA(GeneticAlgorithm):
    """A real-coded GA in which each child learns, by a quasi-Newton descent on its real genes, before it is judged.

    Integer genes are left to crossover and mutation. The gradients are finite differences, made in batches, and
    count as evaluations.

    Args:
        learning: `lamarckian`: a child becomes the point that it reached. `baldwinian`: it keeps its genes, but
            is selected by the cost that it reached. `none`: a plain GA.
        update: `bfgs` (Wagner and Wie) or `dfp`, that of Davidon, Fletcher and Powell (Wuerl).
        steps: The most that a descent takes. Wuerl takes 5 to 15.
        selection: `tournament`, of two, or `roulette`, by 1 / cost (Wuerl).
        elite: How many of the best pass to the next generation.
        crossover_chance: For each pair, at a single point.
        mutation_chance: For each gene. Left out, two mutations to a child on average.
        mutation_width: A step is Gaussian, with up to this share of the gene's range as the deviation.
        leg_chance: The share of the children that are made by changing a parent's legs, as `AutoSearch` does, where the
            problem has legs and its sequence is free.
        repeats: Once so many populations have stalled on one flyby sequence, its children are thrown out unless they
            beat those, so that later populations find other sequences. 0 is for never.
        two_steps: Under a model with DSMs, each population first chooses a sequence without them, and then
            searches about its dates with them.

    The other arguments are those of `GeneticAlgorithm`.
    """

    summary = "genetic algorithm with quasi-Newton learning"
    # Only during an `evolve`.
    _steps: TwoSteps | None = None

    def __init__(
        self,
        *,
        learning: str = "lamarckian",
        update: str = "bfgs",
        steps: int = 40,
        selection: str = "tournament",
        elite: int = 2,
        crossover_chance: float = 0.7,
        mutation_chance: float | None = None,
        mutation_width: float = 0.3,
        leg_chance: float = 0.5,
        repeats: int = 1,
        two_steps: bool = True,
        patience: int = 10,
        evaluations: int | None = None,
        generations: int | None = None,
        families: int = 32,
        seed: int | None = None,
    ) -> None:
        self.learning = chosen_setting("learning", learning, ("lamarckian", "baldwinian", "none"))
        self.update = chosen_setting("update", update, ("bfgs", "dfp"))
        self.steps = whole_setting("steps", steps, 0, 10**6)
        self.selection = chosen_setting("selection", selection, ("tournament", "roulette"))
        self.elite = whole_setting("elite", elite, 0, 10**6)
        self.crossover_chance = real_setting("crossover_chance", crossover_chance, 0, 1)
        self.mutation_chance = chance_setting("mutation_chance", mutation_chance)
        self.mutation_width = real_setting("mutation_width", mutation_width, 0, 1)
        self.leg_chance = real_setting("leg_chance", leg_chance, 0, 1)
        self.repeats, self.two_steps = whole_setting("repeats", repeats, 0, 10**6), flag_setting("two_steps", two_steps)
        super().__init__(evaluations, generations, patience, families, seed)

    def check_size(self, size: int) -> None:
        super().check_size(size)
        if self.elite >= size:
            raise ValueError(f"HybridGA needs a population of more than its elite of {self.elite}, not {size}.")

    def _learner_count(self, size: int, genome: Genome) -> int:
        wanted = size - self.elite if self.learning == "none" else min(size - self.elite, _MOST_LEARNERS)
        return max(min(wanted, _MOST_MATRIX_ELEMENTS // (genome.first_integer**2 + 1)), 1)

    def _most_trials(self, size: int, genome: Genome) -> int:
        each = 1 if self.learning == "none" else max(genome.first_integer, LINE_TRIALS)
        return max(size, each * self._learner_count(size, genome))

    def _new_own(self, pool: Pool, rules: GeneticRules, problem: ScoredProblem) -> Hybrid:
        (size, genes), steps = pool.members.shape, 0 if self.learning == "none" else self.steps
        usual_chance = _MUTATIONS_A_MEMBER / max(genes, 2 * _MUTATIONS_A_MEMBER)
        return Hybrid(
            new_learners(self._learner_count(size, rules.genome), rules.genome, steps, self.update == "dfp"),
            is_baldwinian=self.learning == "baldwinian",
            uses_roulette=self.selection == "roulette",
            elite=self.elite,
            crossover_chance=self.crossover_chance,
            mutation_chance=usual_chance if self.mutation_chance is None else self.mutation_chance,
            mutation_width=self.mutation_width,
            brood=np.zeros((size - self.elite, genes)),
            brood_fitness=np.zeros(size),
            brood_merit=np.zeros(size),
            born=np.zeros(1, np.int64),
            order=np.zeros(2 * size, np.int64),
            wheel=np.zeros(size),
            pair=np.zeros((2, genes)),
            mutants=np.zeros((size, genes)),
            mutants_left=np.zeros(1, np.int64),
            repeats=self.repeats * bool(problem.family_genes.any()),
            families=np.zeros(_MOST_LEARNERS + size),
            leaders=np.zeros((_MOST_WINNERS, genes)),
            winners=np.full((_MOST_WINNERS, 2), np.inf),
        )

    def _evolved(self, population: Any) -> Any:
        problem = scored_problem_in(population.problem)
        takes_two = (
            self.two_steps and self.patience and isinstance(problem, MultiFidelityProblem) and problem.low_fidelity
        )
        first_step = self._low_fidelity_search(problem.low_fidelity, population) if takes_two else None
        self._steps = TwoSteps(problem, first_step, self._memory) if first_step else None
        try:
            population = super()._evolved(population)
            self._memory |= self._steps.saved() if self._steps else {}
        finally:
            self._steps = None
        return population

    def _low_fidelity_search(self, low_fidelity: Any, population: Any) -> HybridSearch:
        (low, high), size = low_fidelity.get_bounds(), len(population)
        rules = GeneticRules(new_genome(low, high, len(low) - low_fidelity.get_nix()), self.patience, NO_ANSWER)
        pool = new_pool(
            size, len(low), self._most_trials(size, rules.genome), 1, [self._seed, population.get_seed(), 1]
        )
        draw_population(pool, rules)
        return self._search(low_fidelity, pool, rules, self._new_own(pool, rules, low_fidelity))

    def _search(self, problem: Any, pool: Pool, rules: GeneticRules, own: Hybrid) -> HybridSearch:
        has_legs = isinstance(problem, TermedProblem) and problem.family_genes.any()
        return HybridSearch(_step, pool, rules, own, self.leg_chance * bool(has_legs))

    def _run(self, turn: GeneticTurn, pool: Pool, rules: GeneticRules, own: Hybrid, last_generation: int) -> Hybrid:
        search = self._search(turn.problem, pool, rules, own)
        if self._steps:
            self._steps.run(turn, search, last_generation)
        elif search.leg_chance:
            search.run_to_a_stall(turn, last_generation)
        else:
            turn.run(_step, pool, rules, own, last_generation)
        return own


@brief_kernel
def _step(pool: Pool, rules: GeneticRules, own: Hybrid) -> None:
    """A learner that is free takes a new child at once, so a few children are of the generation before."""
    tally, learners, row = pool.tally[0], own.learners, 0
    if tally.is_direct:
        settle(pool)
    for learner in range(len(learners.states) if tally.trials else 0):
        end = row + quasi_newton.trials_wanted(learners, learner)
        if learners.states[learner].phase == STARTING:
            own.families[learner] = pool.trial_families[row]
            if _is_barred(own, own.families[learner], pool.trial_fitness[row]):
                pool.trial_fitness[row] = math.inf
        quasi_newton.tell(
            learners, rules.genome, learner, pool.trials[row:end], pool.trial_fitness[row:end], rules.hopeless
        )
        row = end
    set_out(pool, 0, False)
    if _gather_brood(pool, rules, own) or not may_breed(pool):
        return
    if own.uses_roulette:
        build_roulette(pool.merit, rules.hopeless, own.wheel)
    for learner in range(len(learners.states)):
        if learners.states[learner].phase == IDLE:
            _breed(pool, rules, own)
            quasi_newton.begin(learners, rules.genome, learner, own.pair[0])
        end = tally.trials + quasi_newton.trials_wanted(learners, learner)
        quasi_newton.ask(learners, rules.genome, learner, pool.trials[tally.trials : end])
        tally.trials = end


@subroutine
def _is_barred(own: Hybrid, family: float, fitness: float) -> bool:
    wins = 0
    for restart in range(1, len(own.winners) * (own.repeats > 0)):
        if own.winners[restart, 1] == math.inf:
            break
        wins += own.winners[restart, 0] == family and own.winners[restart, 1] <= fitness
    return 0 < own.repeats <= wins


@subroutine
def _note_winner(own: Hybrid) -> None:
    for restart in range((len(own.winners) - 1) * (own.winners[0, 1] < math.inf), 0, -1):
        copy_genes(own.winners[restart - 1], own.winners[restart])
        copy_genes(own.leaders[restart - 1], own.leaders[restart])
    own.winners[0, 1] = math.inf


@subroutine
def _breed(pool: Pool, rules: GeneticRules, own: Hybrid) -> None:
    """The child is the first of `own.pair`."""
    random = pool.random
    if own.mutants_left[0]:
        own.mutants_left[0] -= 1
        copy_genes(own.mutants[own.mutants_left[0]], own.pair[0])
        return
    for side in range(2):
        parent = spin(own.wheel, random) if own.uses_roulette else tournament(pool.merit, random)
        copy_genes(pool.members[parent], own.pair[side])
    if uniform(random) < own.crossover_chance:
        swap_tails(rules.genome, own.pair[0], own.pair[1], True, random)
    perturb(rules.genome, own.pair[0], own.mutation_chance, own.mutation_width * uniform(random), random)


@subroutine
def _gather_brood(pool: Pool, rules: GeneticRules, own: Hybrid) -> bool:
    """Returns whether the population has stalled and begins anew."""
    learners = own.learners
    for learner in range(len(learners.states)):
        state, born = learners.states[learner], own.born[0]
        if state.phase != DONE:
            continue
        copy_genes(learners.starts[learner] if own.is_baldwinian else learners.points[learner], own.brood[born])
        own.brood_fitness[born] = state.first_fitness if own.is_baldwinian else state.fitness
        own.brood_merit[born], state.phase = state.fitness, IDLE
        if state.fitness < own.winners[0, 1]:
            own.winners[0, 0], own.winners[0, 1] = own.families[learner], state.fitness
            copy_genes(learners.points[learner], own.leaders[0])
        own.born[0] = (born + 1) % len(own.brood)
        if own.born[0]:
            continue
        rank(pool.merit, own.order)
        for child in range(len(own.brood)):
            member = own.order[own.elite + child]
            set_member(pool, member, own.brood[child], own.brood_fitness[child])
            pool.merit[member] = own.brood_merit[child]
        if end_generation(pool, rules):
            _note_winner(own)
            for other in range(len(learners.states)):
                learners.states[other].phase = IDLE
            return True
    return False
