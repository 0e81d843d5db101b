"""Moves the children of a GA, or the trials of annealing, onto the surface where a shooting problem is feasible.

That surface has no thickness. Left to themselves such algorithms never reach it, so they rank by the miss alone, and
collapse to the one point where that is least. The repair only closes the miss: it never looks at the cost.
"""

import math
from typing import Any, Self

import numpy as np

from archipelago.algorithms.auto.shooting.batch import on_line
from archipelago.algorithms.auto.shooting.shooter import Shooter
from archipelago.arrays import Floats
from archipelago.interfaces import SCORE_ROWS, SWEPT, AimedProblem, ShootingProblem

# A repaired child takes about so many evaluations, and so a generation has only this many children.
EVALUATIONS_A_CHILD = 60
BROOD = 24
_AIMED_SHARE = 0.7
_REPHASING_SHARE = 0.25
# Of the children that gain or lose revolutions and of others: those whose duration the repair may change.
_UNTIMED_SHARES = 0.85, 0.25
# Of the children of feasible parents and of others: those that are closed by way of the relaxations.
_EASED_SHARES = 0.05, 0.6
_SLOW_END_SHARE = 0.3
_LINE_CHANCE = 0.4
_LEAST_RETIMING = 5e-4
_MOST_RETIMING = 0.4
# As a share of the duration; and of the way between two neighbours, away from the second.
_NEIGHBOURHOOD = 0.1
_SHARES = (-0.7, 1.3)


class Repair:
    def __init__(self, problem: Any, steps: int) -> None:
        self._problem, self._steps = problem, steps
        self.duration_gene: int | None = problem.duration_gene

    @classmethod
    def of(cls, problem: Any, steps: int) -> Self | None:
        single = getattr(problem, "single", problem)
        return cls(single, steps) if steps and isinstance(single, ShootingProblem) else None

    @staticmethod
    def alike(by_duration: Any, count: int, generator: np.random.Generator) -> Any:
        """A run of them, since a batch takes as long as its longest flight. The two ends are the likeliest."""
        middle = int(len(by_duration) * min(generator.random() ** 1.5 / (1 - _SLOW_END_SHARE) ** 1.5, 1))
        first = max(min(middle - count // 2, len(by_duration) - count), 0)
        return by_duration[first : first + count][::-1]

    def _redrawn(self, children: Floats, fastest: float, generator: np.random.Generator) -> Floats:
        """Half of the children of infeasible parents are drawn anew, and all last about as long as each other.

        That is not much under the `fastest` that is known. A short flight is quicker and easier, and so likelier.
        """
        count, (low, high) = len(children), self._problem.get_bounds()
        drawn = np.where(generator.random((count, 1)) < 0.5, self._problem.guesses(count, generator), children)
        if (gene := self.duration_gene) is not None:
            least, power = (max(low[gene], 0.95 * fastest), 3) if fastest < math.inf else (low[gene], 1.5)
            shares = np.clip(generator.random() ** power + generator.normal(0, 0.04, count), 0, 1)
            drawn[:, gene] = least * (high[gene] / least) ** shares
        return drawn

    def _retimed(self, points: Floats, signs: Floats, generator: np.random.Generator) -> Floats:
        """A little longer or shorter. Half of them also take the problem's own guess at the other genes."""
        changes = _LEAST_RETIMING * (_MOST_RETIMING / _LEAST_RETIMING) ** generator.random(len(points)) ** 0.7
        moved, gene = points.copy(), self.duration_gene
        moved[:, gene] *= 1 + signs * changes
        if isinstance(self._problem, AimedProblem):
            rows = generator.random(len(points)) < 0.5
            moved[rows] = self._problem.retimed(points[rows], moved[rows, gene])
        return moved

    def adapted(
        self,
        children: Floats,
        parents: Floats,
        are_feasible: Any,
        solutions: Floats,
        signs: Floats,
        generator: np.random.Generator,
    ) -> Floats:
        """Each child is retimed from its parent the way of its sign, put on a line through it, or redrawn.

        `solutions` are the feasible members.
        """
        adapted, gene, fastest = children.copy(), self.duration_gene, math.inf
        if gene is not None:
            adapted[:, gene], fastest = parents[:, gene], solutions[:, gene].min(initial=math.inf)
            adapted = self._retimed(adapted, signs, generator)
        if len(solutions) > 1:
            rows = are_feasible & (generator.random(len(children)) < _LINE_CHANCE)
            adapted[rows] = self._past_neighbours(parents[rows], solutions, generator)
        adapted[~are_feasible] = self._redrawn(children[~are_feasible], fastest, generator)
        return np.clip(adapted, *self._problem.get_bounds())

    def _past_neighbours(self, points: Floats, solutions: Floats, generator: np.random.Generator) -> Floats:
        """Each point, moved towards or away from a solution of a like duration: the two show the way along the surface.

        The longer a flight the less its genes change, so the line is drawn in the reciprocal of the duration.
        """
        gene, count = self.duration_gene, len(points)
        distances = generator.random((count, len(solutions)))
        if gene is not None:
            ratios = np.log(solutions[:, gene] / points[:, gene, None])
            distances = abs(ratios - generator.laplace(0, _NEIGHBOURHOOD, (count, 1))) + (ratios == 0)
        points, others = map(self._problem.normalised, (points, solutions[distances.argmin(axis=1)]))
        shares = generator.uniform(*_SHARES, count)
        moved = on_line(self._problem, points, others, shares)
        if gene is not None:
            moved[:, gene] = points[:, gene] / np.maximum(1 + shares * (1 - points[:, gene] / others[:, gene]), 0.5)
        return np.clip(moved, *self._problem.get_bounds())

    def closed(
        self, children: Floats, parents: Floats, are_feasible: Any, allowed: int, generator: np.random.Generator
    ) -> tuple[Floats, Floats, int]:
        """Where each child's descent ends; its scores, which are NaN unless it closed; and the evaluations.

        `are_feasible` is of the parents.
        """
        problem, shooter, count = self._problem, Shooter(self._problem, 1, allowed), len(children)
        starts = np.clip(problem.normalised(children), *problem.get_bounds())
        # The papers' chromosomes have no slack genes.
        starts[:, problem.slack_genes], free = 0, np.tile(~problem.slack_genes, (count, 1))
        aims, gains_laps = np.zeros(count), np.zeros(count, bool)
        if isinstance(problem, AimedProblem):
            aimed = np.flatnonzero(are_feasible & (generator.random(count) < _AIMED_SHARE))
            sweeps = np.nan_to_num(shooter.fly(parents[aimed], shooter.hardest_stage)[SWEPT], posinf=0)
            laps = self._laps_gained(starts[aimed], parents[aimed], sweeps, generator)
            aims[aimed], gains_laps[aimed] = np.maximum(sweeps + 2 * math.pi * laps, 0), laps != 0
        if self.duration_gene is not None:
            free[:, self.duration_gene] = generator.random(count) < np.where(gains_laps, *_UNTIMED_SHARES)
        # Closing by stages takes many batches, so all the children do that together or none does.
        is_eased = generator.random() < np.where(are_feasible, *_EASED_SHARES).mean()
        batch = shooter.batch(
            starts, free, 0 if is_eased else shooter.hardest_stage, aims=aims, closing_steps=self._steps
        )
        is_closed = shooter.closed_in(shooter.run(batch))
        return batch.points, np.where(is_closed, batch.scores.T[:SCORE_ROWS], np.nan), shooter.evaluations

    def _laps_gained(self, children: Floats, parents: Floats, sweeps: Floats, generator: np.random.Generator) -> Floats:
        """The revolutions that each child gains, in step with its duration. A few are not whole, so that a flight can
        end at another phase."""
        gene, count = self.duration_gene, len(children)
        growth = 0 if gene is None else children[:, gene] / parents[:, gene] - 1
        laps = np.rint(sweeps * growth / (2 * math.pi) + generator.normal(0, 0.5, count))
        return laps + generator.uniform(-0.5, 0.5, count) * (generator.random(count) < _REPHASING_SHARE)
