"""What the genetic algorithms share: taking in migrants, running their compiled steps, and showing their members."""

import abc
import math
from typing import Any

import numpy as np

from archipelago.algorithms.base import NEVER, Algorithm
from archipelago.algorithms.black_box import BlackBox
from archipelago.algorithms.checks import refresh_champion, require_plain_problem, whole_setting
from archipelago.algorithms.fast_paths import scored_problem_in
from archipelago.algorithms.genetic.operators import Genome, legal, new_genome
from archipelago.algorithms.genetic.pool import GeneticRules, Pool, new_pool
from archipelago.algorithms.genetic.turn import GeneticTurn
from archipelago.algorithms.screening import rescreened
from archipelago.algorithms.trees import copied, from_tree, to_tree
from archipelago.arrays import Floats
from archipelago.interfaces import NO_ANSWER, ScoredProblem


class GeneticAlgorithm(Algorithm):
    """Its members last from one `evolve` to the next, and the pygmo population shows them. Whatever else is
    put there is a migrant. A wholly new population starts it again.

    Each `evolve` makes exactly its evaluations.

    Args:
        patience: After this many generations with no gain, the population is drawn anew. From then on
            it takes only migrants that beat its best ever, which stays on show. 0 is for never.

    The other arguments are those of `Algorithm`.
    """

    _bits: int | None = None
    _is_gray = False

    def __init__(
        self, evaluations: int | None, generations: int | None, patience: int, families: int, seed: int | None
    ) -> None:
        self.patience = whole_setting("patience", patience, 0, 10**15)
        super().__init__(evaluations, generations, families, seed)

    @abc.abstractmethod
    def _new_own(self, pool: Pool, rules: GeneticRules, problem: ScoredProblem) -> Any:
        """A named tuple of the algorithm's own settings and arrays."""

    @abc.abstractmethod
    def _run(self, turn: GeneticTurn, pool: Pool, rules: GeneticRules, own: Any, last_generation: int) -> Any:
        """Returns `own`, or what has taken its place."""

    def _most_trials(self, size: int, genome: Genome) -> int:
        return size

    def _evolved(self, population: Any) -> Any:
        problem, name = population.problem, type(self).__name__
        require_plain_problem(problem, name)
        self.check_size(len(population))
        refresh_champion(population)
        inner = scored_problem_in(problem)
        guide = inner or BlackBox(problem)
        low, high = problem.get_bounds()
        genome = new_genome(low, high, problem.get_ncx(), self._bits, self._is_gray)
        rules = GeneticRules(genome, self.patience or NEVER, NO_ANSWER if guide is inner else math.inf)
        pool, own, is_new = self._recalled(population, rules, guide)
        turn, self._log = GeneticTurn(guide, self.evaluations, pool.trials), ()
        evaluations_before, champions_before = problem.get_fevals(), copied(pool.champions)
        first = int(pool.tally[0]["generation"])
        # The generation that the last turn left unfinished comes first, or it would overwrite the migrants.
        own = self._run(turn, pool, rules, own, first)
        _take_in(pool, genome, population, is_new)
        last = NEVER if self.generations is None else first + self.generations
        while turn.left and (generation := int(pool.tally[0]["generation"])) < last:
            stride = (self._verbosity if self._log else 1) if self._verbosity else NEVER
            own = self._run(turn, pool, rules, own, min(generation + stride, last))
            if self._verbosity:
                tally, finite = pool.tally[0], pool.fitness[pool.fitness < rules.hopeless]
                mean = finite.mean() if len(finite) else math.inf
                self._write_log(
                    tally["generation"], evaluations_before + turn.evaluations, tally["record_fitness"], mean
                )
        if guide is inner:
            problem.increment_fevals(turn.evaluations)
        pool = pool._replace(champions=rescreened(guide, champions_before, pool.champions))
        self._memory = {"pool": to_tree(pool), "own": to_tree(own), "shown": _show(pool, population)}
        self._memory |= {"bounds": np.array([low, high]), "champions": self._memory["pool"].pop("champions")}
        return population

    def _recalled(self, population: Any, rules: GeneticRules, guide: ScoredProblem) -> tuple[Pool, Any, Any]:
        """The pool and the algorithm's own part, and which of the population it did not put there."""
        held, genome, memory = _held(population), rules.genome, self._memory
        size, seeds = len(held), [self._seed, population.get_seed()]
        if memory:
            seeds.append(int(memory["pool"]["random"][0]))
        pool = new_pool(size, len(genome.low), self._most_trials(size, genome), self.families, seeds)
        own = self._new_own(pool, rules, guide)
        if memory and memory["shown"].shape == held.shape and np.array_equal(memory["bounds"], genome[:2]):
            is_new = (held != memory["shown"]).any(axis=1)
            if not is_new.all():
                pool = from_tree(memory["pool"] | {"champions": memory["champions"]}, pool)
                return pool, from_tree(memory["own"], own), is_new
        return pool, own, np.ones(size, bool)


def _held(population: Any) -> Floats:
    """A row for each member: its genes, then its fitness."""
    fitness = population.get_f()
    return np.hstack([population.get_x(), np.where(np.isnan(fitness), np.inf, fitness)])


def _take_in(pool: Pool, genome: Genome, population: Any, is_new: Any) -> None:
    held, tally = _held(population), pool.tally[0]
    # Its neighbours may be stuck where it was, and would drag it back.
    to_beat = tally["record_fitness"] - 1e-5 * abs(tally["record_fitness"]) if tally["restarts"] else None
    to_score = []
    for row in np.flatnonzero(is_new):
        chromosome, fitness = legal(genome, held[row, :-1]), held[row, -1]
        if to_beat is not None and not fitness < to_beat:
            continue
        # The member in that row may have become the best since it was shown.
        is_best = pool.merit[row] < fitness and row == pool.merit.argmin()
        place = pool.merit.argmax() if is_best else row
        if not np.array_equal(chromosome, held[row, :-1]):
            to_score.append(place)
            fitness = math.inf
        pool.members[place], pool.fitness[place], pool.merit[place] = chromosome, fitness, fitness
        if fitness < tally["record_fitness"]:
            tally["record_fitness"], pool.record[:] = fitness, chromosome
    if to_score and not tally["trials"]:
        pool.trials[: len(to_score)], pool.slots[: len(to_score)] = pool.members[to_score], to_score
        tally["trials"], tally["scored"], tally["is_direct"] = len(to_score), 0, True


def _show(pool: Pool, population: Any) -> Floats:
    """Returns what the population now holds."""
    shown, record = np.column_stack([pool.members, pool.fitness]), pool.tally[0]["record_fitness"]
    if record < pool.fitness.min():
        shown[pool.merit.argmax()] = *pool.record, record
    for row in np.flatnonzero((shown != _held(population)).any(axis=1)).tolist():
        population.set_xf(row, shown[row, :-1], shown[row, -1:])
    return shown
