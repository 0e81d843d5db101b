"""Scores chromosomes for the algorithms that take several objectives and constraints."""

from typing import Any, NamedTuple, Self

import numpy as np

from archipelago.algorithms.champions import Champions, feasible_of, merged, new_champions
from archipelago.algorithms.fast_paths import fitness_in_rows, scored_problem_in
from archipelago.algorithms.repair import BROOD, EVALUATIONS_A_CHILD, Repair
from archipelago.algorithms.screening import merged_if_admitted
from archipelago.arrays import Floats
from archipelago.interfaces import COST, DURATION, FAMILY, PENALTY, SCORE_ROWS, FrontProblem

_BATCHES_BETWEEN_MERGES = 32


class Evaluated(NamedTuple):
    """Each has a row for each chromosome."""

    chromosomes: Floats
    # As pygmo has it.
    fitness: Floats
    objectives: Floats
    # 0 exactly when every constraint is met.
    violations: Floats

    @property
    def solutions(self) -> Floats:
        return self.chromosomes[self.violations == 0]

    def rows(self, chosen: Any) -> Self:
        return type(self)(*(part[chosen] for part in self))

    def beside(self, other: Self) -> Self:
        return type(self)(*map(np.concatenate, zip(self, other, strict=True)))

    def put(self, places: Any, other: Self) -> None:
        for part, new in zip(self, other, strict=True):
            part[places] = new


class Evaluator:
    """A mission's fitness has its penalty mixed in, so the two are taken apart again from its scores."""

    def __init__(self, problem: Any, families: int, repair_steps: int = 0) -> None:
        self._problem, self._scored = problem, scored_problem_in(problem)
        # Only the first has been screened.
        self._found = [new_champions(families, problem.get_nx())]
        self.evaluations, self.repair = 0, Repair.of(self._scored, repair_steps)

    @property
    def champions(self) -> Champions:
        self._found = [merged_if_admitted(self._scored, self._found[0], self._found[1:])]
        return self._found[0]

    def recall(self, population: Any, memory: dict[str, Any] | None) -> tuple[Evaluated, bool]:
        """The population's members, and whether the memory is of this population. Only migrants are scored."""
        chromosomes, fitness = population.get_x(), population.get_f()
        known = Evaluated(**memory["members"]) if memory else None
        is_same = np.zeros(len(fitness), bool)
        if known and (known.chromosomes.shape, known.fitness.shape) == (chromosomes.shape, fitness.shape):
            is_same = (known.chromosomes == chromosomes).all(axis=1) & (known.fitness == fitness).all(axis=1)
        if memory and is_same.any():
            self._found[0] = merged([self._found[0], Champions(**memory["champions"])], len(self._found[0].costs))
        if self._scored is None:
            return self._from_fitness(chromosomes, fitness), bool(is_same.any())
        if known is None or not is_same.any():
            return self.evaluate(chromosomes), False
        members = known.rows(np.arange(len(fitness)))
        members.put(~is_same, self.evaluate(chromosomes[~is_same]))
        return members, True

    def evaluate(self, chromosomes: Floats) -> Evaluated:
        problem = self._problem
        self.evaluations += len(chromosomes)
        if self._scored is None:
            return self._from_fitness(chromosomes, fitness_in_rows(problem, chromosomes))
        self._scored.score(chromosomes, scores := np.empty((SCORE_ROWS, len(chromosomes))))
        problem.increment_fevals(len(chromosomes))
        return self._from_scores(chromosomes, scores)

    def _from_scores(self, chromosomes: Floats, scores: Floats) -> Evaluated:
        self._found.append(feasible_of(chromosomes, scores))
        if len(self._found) > _BATCHES_BETWEEN_MERGES:
            self._found = [self.champions]
        fitness, objectives = self._scored.fitness_of(scores), scores[[COST, DURATION][: self._problem.get_nobj()]].T
        return Evaluated(chromosomes, fitness.reshape(objectives.shape), objectives, scores[PENALTY])

    def brood(self, size: int, left: int, generations: int) -> int:
        """How many children to make next, with so many evaluations left after so many generations of the turn."""
        if not self.repair or left <= 0:
            return max(min(size, left), 0)
        # Repairs that are cut short are wasted, so the turn ends early instead.
        return min(size, left, BROOD) * (not generations or left >= BROOD * EVALUATIONS_A_CHILD)

    def score_children(
        self, children: Floats, parents: Evaluated, left: int, generator: np.random.Generator
    ) -> tuple[Evaluated, Any]:
        """They are repaired first, if the problem needs that and there are evaluations enough.

        Also returns which of them are kept. One that cannot be closed, though its parent was, is not.
        """
        if not (self.repair and (count := min(len(children), left // EVALUATIONS_A_CHILD))):
            return self.evaluate(children), np.arange(len(children))
        are_feasible = parents.violations[:count] == 0
        ends, scores, spent = self.repair.closed(
            children[:count], parents.chromosomes[:count], are_feasible, left - count, generator
        )
        self._problem.increment_fevals(spent)
        self.evaluations += spent
        closed = np.flatnonzero(scores[PENALTY] == 0)
        still_open = np.flatnonzero(np.isnan(scores[PENALTY]) & ~are_feasible)
        if isinstance(self._scored, FrontProblem):
            scores[FAMILY, closed] = self._scored.family_of(scores[DURATION, closed])
        evaluated = self._from_scores(ends[closed], scores[:, closed]).beside(self.evaluate(ends[still_open]))
        return evaluated, np.r_[closed, still_open]

    def show(self, members: Evaluated, population: Any) -> dict[str, Any]:
        """Returns what to remember."""
        for row in np.flatnonzero((members.chromosomes != population.get_x()).any(axis=1)).tolist():
            population.set_xf(row, members.chromosomes[row], members.fitness[row])
        return {"members": members._asdict(), "champions": self.champions._asdict()}

    def _from_fitness(self, chromosomes: Floats, fitness: Floats) -> Evaluated:
        problem, count = self._problem, self._problem.get_nobj()
        fitness = fitness.reshape(len(chromosomes), problem.get_nf())
        known = np.where(np.isnan(fitness), np.inf, fitness)
        is_equality = np.arange(problem.get_nc()) < problem.get_nec()
        excess = np.where(is_equality, abs(known[:, count:]), known[:, count:]) - problem.c_tol
        return Evaluated(chromosomes, fitness, known[:, :count], np.maximum(excess, 0).sum(axis=1))
