"""Hands a pool's trials to the problem, and calls the algorithm's step whenever all have been scored."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from archipelago.algorithms.champions import copy_genes, crown
from archipelago.algorithms.genetic.pool import GeneticRules, Pool
from archipelago.arrays import Floats
from archipelago.compiling import address_of, brief_kernel, kernel
from archipelago.compiling.fast_path.calls import call_at
from archipelago.interfaces import COST, DURATION, FAMILY, FITNESS, PENALTY, SCORE_ROWS, TIE, ScoredProblem

Step = Callable[[Pool, GeneticRules, Any], None]


class GeneticTurn:
    """The work of one `evolve`. It counts the evaluations, and never makes more than it is allowed."""

    def __init__(self, problem: ScoredProblem, allowed: int, trials: Floats) -> None:
        """No batch will be larger than `trials`."""
        self.problem, self.left, self.evaluations = problem, allowed, 0
        self._scores = np.empty((SCORE_ROWS, len(trials)))
        self._compiled = problem.compiled_score(trials, self._scores)

    def run(self, step: Step, pool: Pool, rules: GeneticRules, own: Any, last_generation: int) -> None:
        """Go on until that generation has ended, or the evaluations are spent."""
        tally = pool.tally[0]
        tally["last_generation"] = last_generation
        if self._compiled:
            addresses = address_of(step, pool, rules, own), address_of(_note, pool, self._scores, 0)
            self.spend(_run_steps(*addresses, pool, rules, own, *self._compiled, self._scores, self.left))
            return
        while True:
            if tally["scored"] == tally["trials"]:
                step(pool, rules, own)
            first = int(tally["scored"])
            if not (count := min(int(tally["trials"]) - first, self.left)):
                return
            _note(pool, self.score(pool.trials[first : first + count]), count)

    def score(self, chromosomes: Floats) -> Floats:
        """The answer lasts until the next call."""
        self.problem.score(chromosomes, self._scores)
        self.spend(len(chromosomes))
        return self._scores

    def spend(self, evaluations: int) -> None:
        self.left, self.evaluations = self.left - evaluations, self.evaluations + evaluations


@brief_kernel
def _note(pool: Pool, scores: Floats, count: int) -> None:
    tally, costliest = pool.tally[0], -math.inf
    for place in range(len(pool.champions.costs)):
        costliest = max(costliest, pool.champions.costs[place])
    for row in range(count):
        trial = tally.scored + row
        pool.trial_fitness[trial], pool.trial_families[trial] = scores[FITNESS, row], scores[FAMILY, row]
        if scores[FITNESS, row] < tally.record_fitness:
            tally.record_fitness = scores[FITNESS, row]
            copy_genes(pool.trials[trial], pool.record)
        if scores[PENALTY, row] == 0.0 and scores[COST, row] < costliest + TIE:
            crown(pool.champions, scores[COST, row], scores[FAMILY, row], scores[DURATION, row], pool.trials[trial])
    tally.scored += count


@kernel
def _run_steps(
    step_address: int,
    note_address: int,
    pool: Pool,
    rules: GeneticRules,
    own: Any,
    score_address: int,
    extras: tuple[Any, ...],
    scores: Floats,
    allowed: int,
) -> int:
    """The loop of `GeneticTurn.run`, without the GIL."""
    tally, spent = pool.tally[0], 0
    while True:
        if tally.scored == tally.trials:
            call_at(step_address, (pool, rules, own))
        count = min(tally.trials - tally.scored, allowed - spent)
        if not count:
            return spent
        call_at(score_address, (pool.trials[tally.scored : tally.scored + count], scores) + extras)  # noqa: RUF005
        call_at(note_address, (pool, scores, count))
        spent += count
