"""Wagner and Wie's two steps (2015, section IV.B): a sequence without DSMs, then a search about it with them."""

from typing import Any

import numpy as np

from archipelago.algorithms.genetic.hybrid_search import HybridSearch
from archipelago.algorithms.genetic.operators import legal, new_genome
from archipelago.algorithms.genetic.pool import set_out_members
from archipelago.algorithms.genetic.quasi_newton import IDLE
from archipelago.algorithms.genetic.turn import GeneticTurn
from archipelago.algorithms.trees import from_tree, to_tree
from archipelago.arrays import Floats

# Until a first step has ended, the whole problem has this share of the evaluations, so a short run has an answer.
_EARLY_SHARE = 0.2
# A sequence gets its second step unless so many are cheaper.
_MOST_BETTER = 3
_NOTHING_YET, _FIRST, _SECOND = range(3)


class TwoSteps:
    """The algorithm's own population makes the second steps, and one that it does not show makes the first."""

    def __init__(self, problem: Any, first: HybridSearch, memory: dict[str, Any] | None) -> None:
        self._problem, self._first, self._step = problem, first, _NOTHING_YET
        self._bounds: Floats = np.array(problem.get_bounds())
        stored = (memory or {}).get("two_steps")
        if (
            stored
            and memory
            and np.array_equal(memory["bounds"], self._bounds)
            and len(memory["shown"]) == len(first.pool.members)
        ):
            pool, own = from_tree(stored["pool"], first.pool), from_tree(stored["own"], first.own)
            self._first, self._step, self._bounds = first._replace(pool=pool, own=own), stored["step"], stored["bounds"]

    def saved(self) -> dict[str, Any]:
        trees = {"pool": to_tree(self._first.pool), "own": to_tree(self._first.own)}
        return {"two_steps": trees | {"step": self._step, "bounds": self._bounds}}

    def run(self, turn: GeneticTurn, second: HybridSearch, last_generation: int) -> None:
        """Runs as `GeneticTurn.run`, where the generations are those of the second steps."""
        if second.pool.tally[0]["generation"] >= last_generation:
            self._narrowed(second).run_to_a_stall(turn, last_generation)
        while turn.left and second.pool.tally[0]["generation"] < last_generation:
            if self._step == _SECOND:
                self._step = _FIRST if self._narrowed(second).run_to_a_stall(turn, last_generation) else _SECOND
                continue
            if self._step == _NOTHING_YET:
                self._run_part(turn, self._problem, second, int(_EARLY_SHARE * turn.left), last_generation)
            if self._run_part(turn, self._problem.low_fidelity, self._first, turn.left, np.inf) and self._is_promising:
                self._begin_second(turn, second)

    @property
    def _is_promising(self) -> bool:
        """Whether the sequence that was just chosen is among the best so far."""
        fitness = self._first.own.winners[1:, 1]
        return bool((fitness < fitness[0]).sum() < _MOST_BETTER and fitness[0] < np.inf)

    @staticmethod
    def _run_part(turn: GeneticTurn, problem: Any, search: HybridSearch, allowed: int, last_generation: float) -> bool:
        has_stalled = search.run_to_a_stall(part := GeneticTurn(problem, allowed, search.pool.trials), last_generation)
        turn.spend(part.evaluations)
        return has_stalled

    def _narrowed(self, second: HybridSearch) -> HybridSearch:
        genome = new_genome(self._bounds[0], self._bounds[1], second.rules.genome.first_integer)
        return second._replace(rules=second.rules._replace(genome=genome), leg_chance=0.0)

    def _begin_second(self, turn: GeneticTurn, second: HybridSearch) -> None:
        pool, own = second.pool, second.own
        guesses = np.empty((1, *pool.members.shape))
        self._problem.adopt(self._first.own.leaders[1:2].copy(), guesses, pool.random)
        self._step, self._bounds = _SECOND, np.array(self._problem.neighbourhood(guesses[0, 0]))
        own.learners.states["phase"], own.born[0], own.mutants_left[0], own.winners[:] = IDLE, 0, 0, np.inf
        set_out_members(pool, legal(self._narrowed(second).rules.genome, guesses[0]))
