"""Runs one population of the GA-NLP a generation at a time, so that the problem can mutate some of its children."""

from typing import Any, NamedTuple

import numpy as np

from archipelago.algorithms.genetic.pool import GeneticRules, Pool
from archipelago.algorithms.genetic.turn import GeneticTurn, Step
from archipelago.interfaces import FITNESS

# Each mutation is the best of so many samples, and may borrow from so many members.
_SAMPLES = 24
_PARENTS = 4
# Of their parents, those that are the best of an earlier population; and the mutations that have no parent.
_EARLIER_SHARE = 0.3
_NEW_SHARE = 0.15


class HybridSearch(NamedTuple):
    step: Step
    pool: Pool
    rules: GeneticRules
    own: Any
    # The share of the children whose legs the problem changes.
    leg_chance: float

    def run_to_a_stall(self, turn: GeneticTurn, last_generation: float) -> bool:
        """Returns whether it got there."""
        tally = self.pool.tally[0]
        restarts = int(tally["restarts"])
        while True:
            if tally["generation"] < last_generation:
                self._offer_mutants(turn)
            turn.run(self.step, self.pool, self.rules, self.own, int(min(tally["generation"] + 1, last_generation)))
            if tally["restarts"] > restarts or not turn.left or tally["generation"] >= last_generation:
                return bool(tally["restarts"] > restarts)

    def _offer_mutants(self, turn: GeneticTurn) -> None:
        problem: Any = turn.problem
        pool, own = self.pool, self.own
        count, (size, genes) = int(self.leg_chance * len(own.brood)), pool.members.shape
        if not count or own.mutants_left[0] or own.born[0] or turn.left < count * (_SAMPLES + _PARENTS):
            return
        generator, shares = np.random.default_rng(pool.random), problem.change_shares
        kinds = np.sort(generator.choice(len(shares), count, p=shares))
        order = np.argsort(pool.merit, kind="stable")
        parents = pool.members[order[generator.integers(size, size=(2, count, _PARENTS)).min(axis=0)]]
        if len(earlier := np.flatnonzero(own.winners[1:, 1] < np.inf) + 1):
            earlier = earlier[np.argsort(own.winners[earlier, 1], kind="stable")]
            is_earlier = generator.random((count, _PARENTS)) < _EARLIER_SHARE
            parents[is_earlier] = own.leaders[
                earlier[(len(earlier) * generator.random(is_earlier.sum()) ** 2).astype(int)]
            ]
        parents[generator.random(count) < _NEW_SHARE] = np.nan
        samples = np.empty((count, _SAMPLES, genes))
        scores, spent = problem.vary(kinds, parents, samples, pool.random)
        turn.spend(spent + count * _SAMPLES)
        best = scores[FITNESS].reshape(count, _SAMPLES).argmin(axis=1)
        own.mutants[:count], own.mutants_left[0] = samples[np.arange(count), best], count
