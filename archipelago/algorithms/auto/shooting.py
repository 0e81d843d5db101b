"""Shooting: many Newton descents in step, which close a problem's residuals and then lower its cost.

Genes are in shares of their ranges. Every derivative is a finite difference, made in one batch for the whole cohort.
"""

import numpy as np
from numpy.typing import NDArray

from archipelago.algorithms.champions import Champions, feasible_of, merged, new_champions
from archipelago.scores import COST, FITNESS, PENALTY, SCORE_ROWS, Floats, ShootingProblem

Flags = NDArray[np.bool_]

_DIFFERENCE = 5e-8
# Each step of Levenberg and Marquardt tries these multiples of its trusted length.
_REACHES = np.array([3.0, 1.0, 0.3, 0.05])
_FIRST_REACH, _LONGEST_REACH, _SHORTEST_REACH = 0.03, 0.3, 1e-9
# A descent is dropped after this many steps in a row that leave over this share of its miss.
_MOST_SLOW_STEPS, _SLOW_SHARE = 4, 0.93
_PATIENT_STEPS, _NEARLY_THERE, _FEW = 8, 1e-4, 12
_LIVES = 2
_MOST_BRANCHES, _SAME_COST, _SPREADINGS = 4, 0.01, np.array([0.0, 0.3, 0.6])
_STRAIGHT_STEPS, _BENDS = 4, 2
_LENGTHS = np.array([2.5, 1.0, 0.3, 0.06])
_FIRST_LENGTH, _CORRECTIONS, _LEAST_GAIN = 0.01, 3, 1e-7


class OutOfEvaluations(Exception):
    pass


class Shooter:
    """It keeps the best feasible chromosome of each family that it flies, and the fittest of all."""

    def __init__(self, problem: ShootingProblem, families: int, allowed: float, family_of: object = None) -> None:
        """`family_of` names the families by their durations, in place of the problem."""
        self.problem, self.evaluations, self._allowed, self._family_of = problem, 0, allowed, family_of
        self._low, self._high = problem.get_bounds()
        self._spans = np.where(self._high > self._low, self._high - self._low, 1.0)
        self.champions = new_champions(families, len(self._low))
        self.fittest, self._least_fitness, self._is_relaxed = self._low, np.inf, False

    def adopt(self, champions: Champions) -> None:
        self.champions = merged([self.champions, champions], len(self.champions.costs))

    def fly(self, chromosomes: Floats) -> tuple[Floats, Floats]:
        """The scores and the residuals. They keep the shape of the chromosomes' first axes."""
        rows = np.ascontiguousarray(chromosomes).reshape(-1, len(self._low))
        if self.evaluations + len(rows) > self._allowed:
            raise OutOfEvaluations
        self.evaluations += len(rows)
        residuals = self.problem.shoot(rows, scores := np.empty((SCORE_ROWS, len(rows))))
        if len(rows) and not self._is_relaxed:
            if scores[FITNESS, best := scores[FITNESS].argmin()] < self._least_fitness:
                self.fittest, self._least_fitness = rows[best].copy(), scores[FITNESS, best]
            if not scores[PENALTY].all():
                self.adopt(feasible_of(rows, scores, self._family_of))
        shape = chromosomes.shape[:-1]
        return scores.reshape(SCORE_ROWS, *shape), residuals.reshape(*shape, residuals.shape[-1])

    def close(self, starts: Floats, free: Flags, most_steps: int) -> tuple[Floats, Floats]:
        """Where each descent ends, and its scores there. Only the `free` genes move."""
        points, (scores, residuals) = starts.copy(), self.fly(starts)
        reach, slow_steps = np.full(len(points), _FIRST_REACH), np.zeros(len(points))
        for number in range(most_steps):
            misses = _length(residuals)
            rows = np.flatnonzero(
                (scores[PENALTY] > 0) & (misses < np.inf) & (slow_steps < _MOST_SLOW_STEPS) & (reach > _SHORTEST_REACH)
            )
            # A batch for a few stragglers takes as long as a full one, so only those that are nearly there may go on.
            if number >= _PATIENT_STEPS and len(rows) < len(points) / 4 and len(points) > _FEW:
                rows = rows[misses[rows] < _NEARLY_THERE]
            if not len(rows):
                break
            points[rows] = self.problem.normalised(points[rows])
            _, jacobians = self._derivatives(points[rows], free, scores[COST, rows], residuals[rows])
            slopes = np.einsum("kmn,km->kn", jacobians, residuals[rows])
            jacobians *= ~self._is_held(points[rows], free, -slopes)[:, None]
            inverses = _damped_inverses(
                jacobians, residuals[rows], np.minimum(reach[rows, None] * _REACHES, _LONGEST_REACH)
            )
            steps = -np.einsum("klnm,km->kln", inverses, residuals[rows])
            trials = self._moved(points[rows, None], free, steps)
            trial_scores, trial_residuals = self.fly(trials)
            if number >= _STRAIGHT_STEPS:
                # It is in a curved valley. What a step did that was not foreseen shows how to bend it.
                foreseen = residuals[rows, None] + np.einsum("kmn,kln->klm", jacobians, steps)
                for _ in range(_BENDS):
                    bent = self._moved(trials, free, np.einsum("klnm,klm->kln", inverses, foreseen - trial_residuals))
                    bent_scores, bent_residuals = self.fly(bent)
                    helps = _length(bent_residuals) < _length(trial_residuals)
                    trials[helps] = bent[helps]
                    trial_residuals[helps] = bent_residuals[helps]
                    trial_scores[:, helps] = bent_scores[:, helps]
            each, best = np.arange(len(rows)), _length(trial_residuals).argmin(axis=1)
            left = _length(trial_residuals[each, best]) / misses[rows]
            lengths = _length(steps)
            reach[rows] = np.where(left < 1, np.maximum(lengths[each, best], 0.2 * reach[rows]), 0.1 * lengths[:, -1])
            slow_steps[rows] = np.where(left < _SLOW_SHARE, 0, slow_steps[rows] + 1)
            rows, each, best = rows[left < 1], each[left < 1], best[left < 1]
            points[rows] = trials[each, best]
            residuals[rows] = trial_residuals[each, best]
            scores[:, rows] = trial_scores[:, each, best]
        return points, scores

    def approach(self, starts: Floats, free: Flags, easiest: int, most_steps: int) -> tuple[Floats, Floats]:
        """`close`, by way of the relaxations from the `easiest`. Only the cheapest that close one go on."""
        exact, points, spreading, lives = self.problem, starts, _SPREADINGS[:1], _LIVES
        try:
            for self.problem in exact.relaxations[easiest:]:
                self._is_relaxed = True
                ends, scores = self.close(points, free, most_steps)
                if not (scores[PENALTY] == 0).any():
                    if not lives:
                        break
                    # A stage may fail and the next succeed, so the nearest go on as if they had closed.
                    scores[PENALTY, np.argsort(scores[FITNESS], kind="stable")[:2]], lives = 0, lives - 1
                closed = np.flatnonzero(scores[PENALTY] == 0)
                closed = closed[np.argsort(scores[COST, closed], kind="stable")]
                # Many descents end on one solution, which their costs show.
                is_new = np.diff(scores[COST, closed], prepend=-np.inf) > _SAME_COST * scores[COST, closed]
                kept = closed[is_new][:_MOST_BRANCHES]
                # The next solution is likely to lie further along the way that this one came.
                origins = points[kept - kept % len(spreading)]
                spreading = _SPREADINGS if points is not starts else spreading
                ahead = ends[kept, None] + spreading[:, None] * (ends[kept] - origins)[:, None]
                points = np.clip(ahead.reshape(-1, len(free)), self._low, self._high)
        finally:
            self.problem, self._is_relaxed = exact, False
        return self.close(points, free, most_steps)

    def improve(self, starts: Floats, free: Flags, most_steps: int) -> Floats:
        """Quasi-Newton steps along the surface where the residuals are zero. They end near it, but not closed."""
        points, (scores, residuals) = starts.copy(), self.fly(starts)
        costs, count, size = scores[COST], len(points), int(free.sum())
        hessians, rows = np.zeros((count, size, size)), np.arange(count)
        last_steps = np.zeros((count, size))
        last_slopes = np.zeros((count, size))
        last_jacobians = np.zeros((count, residuals.shape[1], size))
        for number in range(most_steps):
            slopes, jacobians = self._derivatives(points[rows], free, costs[rows], residuals[rows])
            inverses = np.linalg.pinv(jacobians, 1e-9)
            multipliers = -np.einsum("knm,kn->km", inverses, slopes)
            along = slopes + np.einsum("kmn,km->kn", jacobians, multipliers)
            if number:
                changes = along - last_slopes[rows] - np.einsum("kmn,km->kn", last_jacobians[rows], multipliers)
                hessians[rows] = _updated(hessians[rows], last_steps[rows], changes)
            else:
                hessians[rows] = np.eye(size) * (_length(along) / _FIRST_LENGTH + 1e-9)[:, None, None]
            last_slopes[rows], last_jacobians[rows] = slopes, jacobians
            is_free = ~self._is_held(points[rows], free, -along)
            directions, inverses = _tangent_steps(hessians[rows], jacobians * is_free[:, None], along, is_free)
            trials = self._moved(points[rows, None], free, directions[:, None] * _LENGTHS[:, None])
            offsets = np.repeat(residuals[rows, None], len(_LENGTHS), axis=1)
            for _ in range(_CORRECTIONS):
                trials = self._moved(trials, free, -np.einsum("knm,klm->kln", inverses, np.nan_to_num(offsets)))
                trial_scores, offsets = self.fly(trials)
            merits = _merits(trial_scores[COST], offsets, multipliers[:, None])
            each, best = np.arange(len(rows)), merits.argmin(axis=1)
            gains = _merits(costs[rows], residuals[rows], multipliers) - merits[each, best]
            gained, failed = gains > 0, rows[~(gains > 0)]
            hessians[failed], last_steps[failed] = 50 * hessians[failed], 0
            moved, each, best = rows[gained], each[gained], best[gained]
            last_steps[moved] = ((trials[each, best] - points[moved]) / self._spans)[:, free]
            points[moved] = trials[each, best]
            costs[moved] = trial_scores[COST, each, best]
            residuals[moved] = offsets[each, best]
            rows = rows[
                np.where(gained, gains, abs(np.einsum("kn,kn->k", along, directions))) > _LEAST_GAIN * abs(costs[rows])
            ]
            if len(rows) <= count // 4:
                break
        return points

    def _derivatives(self, points: Floats, free: Flags, costs: Floats, residuals: Floats) -> tuple[Floats, Floats]:
        shifts = np.where(points + _DIFFERENCE * self._spans > self._high, -_DIFFERENCE, _DIFFERENCE)[:, free]
        scores, shifted = self.fly(self._moved(points[:, None], free, shifts[:, None] * np.eye(shifts.shape[1])))
        jacobians = np.nan_to_num((shifted - residuals[:, None]) / shifts[..., None]).transpose(0, 2, 1)
        return (scores[COST] - costs[:, None]) / shifts, jacobians

    def _moved(self, points: Floats, free: Flags, steps: Floats) -> Floats:
        whole = np.zeros((*steps.shape[:-1], len(free)))
        whole[..., free] = np.nan_to_num(steps)
        return np.clip(points + whole * self._spans, self._low, self._high)

    def _is_held(self, points: Floats, free: Flags, pulls: Floats) -> Flags:
        """Which genes are pulled against a bound."""
        return np.where(pulls < 0, (points <= self._low)[:, free], (points >= self._high)[:, free])


def _length(vectors: Floats) -> Floats:
    """Infinite for NaN."""
    return np.nan_to_num(np.sqrt((vectors**2).sum(axis=-1)), nan=np.inf, posinf=np.inf)


def _damped_inverses(jacobians: Floats, residuals: Floats, reaches: Floats) -> Floats:
    """For each reach, the inverse whose step is of about that length or less, and leaves the least residual."""
    left, singular, right = np.linalg.svd(jacobians, full_matrices=False)
    pulls, squares = (singular * np.einsum("kmr,km->kr", left, residuals))[:, None], singular[:, None] ** 2
    damping = np.broadcast_to(1e-18 * squares[..., :1] + 1e-100, (*reaches.shape, 1))
    # Newton's method on 1 / length, which is nearly linear in the damping (Moré).
    for _ in range(4):
        parts = pulls / (squares + damping)
        squared = (parts**2).sum(axis=-1, keepdims=True)
        slope = (parts**2 / (squares + damping)).sum(axis=-1, keepdims=True) + 1e-300
        damping = damping + np.maximum(np.sqrt(squared) / reaches[..., None] - 1, 0) * squared / slope
    return (right.transpose(0, 2, 1)[:, None] * (singular[:, None] / (squares + damping))[:, :, None]) @ left.transpose(
        0, 2, 1
    )[:, None]


def _tangent_steps(hessians: Floats, jacobians: Floats, slopes: Floats, is_free: Flags) -> tuple[Floats, Floats]:
    """The steps that minimise the quadratic model and change no residual, and the Jacobians' inverses."""
    inverses: Floats = np.linalg.pinv(jacobians, 1e-9).astype(float)
    tangent = np.eye(slopes.shape[1]) * is_free[:, None] - inverses @ jacobians
    steps = -(np.linalg.pinv(tangent @ hessians @ tangent, 1e-10) @ tangent @ slopes[..., None])
    steps = (tangent @ steps)[..., 0]
    return steps * np.minimum(1, _LONGEST_REACH / (_LENGTHS[0] * _length(steps) + 1e-300))[:, None], inverses


def _updated(hessians: Floats, steps: Floats, changes: Floats) -> Floats:
    """BFGS, with Powell's damping, which keeps them positive definite."""
    products = np.einsum("kij,kj->ki", hessians, steps)
    expected, seen = ((steps * part).sum(axis=1, keepdims=True) for part in (products, changes))
    trust = np.where(seen < 0.2 * expected, 0.8 * expected / np.maximum(expected - seen, 1e-300), 1)
    changes = trust * changes + (1 - trust) * products
    seen = (steps * changes).sum(axis=1, keepdims=True)
    grown, shrunk = (
        part[:, None] * (part / np.maximum(scale, 1e-300))[..., None]
        for part, scale in ((changes, seen), (products, expected))
    )
    updated = hessians + grown - shrunk
    return np.where(np.isfinite(updated).all(axis=(1, 2), keepdims=True), updated, hessians)


@np.errstate(invalid="ignore")
def _merits(costs: Floats, residuals: Floats, multipliers: Floats) -> Floats:
    """What the cost will be once the residuals are closed, to first order, and a margin for what that leaves out."""
    merits = (
        costs + (residuals * multipliers).sum(axis=-1) + 0.5 * (_length(multipliers) + abs(costs)) * _length(residuals)
    )
    return np.nan_to_num(merits, nan=np.inf, posinf=np.inf)
