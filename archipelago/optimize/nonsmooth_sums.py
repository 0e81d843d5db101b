"""The least of a sum of lengths and of max(0, x), over expensive, smooth functions and within bounds.

Such a sum is least at a nonsmooth point, where most of its parts are zero. Each step solves a program in which every
function is its second-order series, within a trust region. A part with a large weight is a constraint.
"""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.compiling import address_of, kernel
from archipelago.optimize.constraints import Constraint, evaluator
from archipelago.optimize.derivatives import Value
from archipelago.optimize.interior_point import Descent
from archipelago.optimize.program import Builder

MOST_VARIABLES = 15
_LOWER = np.tril_indices(MOST_VARIABLES)
_FIRST_TRUST = 0.1
_MOST_TRUST = 0.6
_LEAST_TRUST = 1e-6
_CORRECTIONS = 5
# A term is at zero, and a variable at its bound, within these. A slope under this share of the largest is none.
_NEAR = 1e-7
_AT_A_BOUND = 1e-5
_LEAST_SLOPE = 1e-9
# It ends when so many steps have together gained less than this many times the least gain.
_PATIENCE = 5
_SLOW_GAINS = 50
_CLOSINGS = 3
_CLOSED = 1e-10
# A variable's scale is cut to about this many times the distance over which its derivatives double.
_DOUBLINGS = 2.0
_FAINT_SLOPE = 0.05
# A step costs this times its square, so that it leaves alone what makes no difference.
_STEADINESS = 2e-6
_NO_TABLE = np.zeros(1)


class Piece(NamedTuple):
    """A function of a few variables: `values` (m,), `jacobian` (m, n) and `hessian` (m, n, n), or zeros for that."""

    variables: Indices
    values: Floats
    jacobian: Floats
    hessian: Floats

    def rows(self, chosen: slice, factor: float = 1.0, less: float = 0.0) -> "Piece":
        """Those of its values, each less so much, times a factor."""
        values, jacobian, hessian = self.values[chosen] - less, self.jacobian[chosen], self.hessian[chosen]
        return Piece(self.variables, factor * values, factor * jacobian, factor * hessian)

    def minus(self, other: "Piece") -> "Piece":
        variables, places = np.unique(np.r_[self.variables, other.variables], return_inverse=True)
        own, others = np.split(np.eye(len(variables))[places], [len(self.variables)])
        hessian = own.T @ self.hessian @ own - others.T @ other.hessian @ others
        return Piece(variables, self.values - other.values, self.jacobian @ own - other.jacobian @ others, hessian)


class Term(NamedTuple):
    """The weight times the length of up to three values, or times max(0, x) of one."""

    weight: float
    piece: Piece
    is_positive_part: bool = False

    @property
    def values(self) -> Floats:
        return self.piece.values

    def cost_of(self, values: Floats) -> float:
        return self.weight * float(np.maximum(values[0], 0) if self.is_positive_part else np.linalg.norm(values))


class Variables(NamedTuple):
    values: Floats
    low: Floats
    high: Floats
    # About how far each may move before the functions bend.
    scales: Floats


def _series(_: Value, variables: Sequence[Value], parameters: Sequence[Value]) -> Sequence[Value]:
    total = parameters[-1] - variables[-1] + sum(parameters[i] * variables[i] for i in range(MOST_VARIABLES))
    for correction, i, j in zip(parameters[MOST_VARIABLES:], _LOWER[0].tolist(), _LOWER[1].tolist(), strict=False):
        total += (0.5 if i == j else 1.0) * correction * variables[i] * variables[j]
    return [total]


_SERIES = Constraint(_series, MOST_VARIABLES + 1, MOST_VARIABLES + len(_LOWER[0]) + 1)
_evaluate = evaluator([_SERIES])


@kernel
def evaluate(task: int, inputs: Floats, outputs: Floats, table: Floats) -> None:
    _evaluate(task, inputs, outputs, table)


def total_of(terms: Sequence[Term]) -> float:
    return sum(term.cost_of(term.values) for term in terms)


def _foreseen(term: Term, step: Floats) -> Floats:
    own = step[term.piece.variables]
    return term.values + (term.piece.jacobian + 0.5 * term.piece.hessian @ own) @ own


def _jacobian_at(piece: Piece, step: Floats) -> Floats:
    jacobian = np.zeros((len(piece.values), len(step)))
    jacobian[:, piece.variables] = piece.jacobian + piece.hessian @ step[piece.variables]
    return jacobian


def _rows(piece: Piece, scales: Floats, zero: int, outputs: Indices) -> tuple[Indices, Floats]:
    """The variables and the parameters of its series."""
    values, count, own = piece.values, len(piece.variables), scales[piece.variables]
    variables, jacobian = np.full((len(values), _SERIES.variables), zero), np.zeros((len(values), MOST_VARIABLES))
    hessian = np.zeros((len(values), MOST_VARIABLES, MOST_VARIABLES))
    variables[:, :count], variables[:, -1] = piece.variables, outputs[: len(values)]
    jacobian[:, :count], hessian[:, :count, :count] = piece.jacobian * own, piece.hessian * own * own[:, None]
    return variables, np.column_stack([jacobian, hessian[:, *_LOWER], values])


def _steady_scales(scales: Floats, terms: Sequence[Term]) -> Floats:
    """Smaller scales, so that a few touchy variables do not hold back all the others."""
    touchiness = np.zeros(len(scales))
    for variables, _, jacobian, hessian in (term.piece for term in terms if term.weight > 1):
        own = np.linalg.norm(hessian.diagonal(0, 1, 2), axis=0) / (np.linalg.norm(jacobian, axis=0) + _FAINT_SLOPE)
        touchiness[variables] = np.maximum(touchiness[variables], own)
    return 1 / np.hypot(1 / scales, touchiness / _DOUBLINGS)


def _steadying(scales: Floats) -> list[Term]:
    groups = np.array_split(np.arange(len(scales)), len(scales) // MOST_VARIABLES + 1)
    pieces = (Piece(own, np.ones(1), np.zeros((1, len(own))), np.diag(scales[own] ** -2.0)[None]) for own in groups)
    return [Term(_STEADINESS, piece, True) for piece in pieces]


def _step(at: Variables, terms: Sequence[Term], trust: float) -> tuple[Floats, list[Floats]]:
    """The best within the region, and the slope of each term's cost there."""
    builder = Builder([_SERIES], address_of(evaluate, 0, _NO_TABLE, _NO_TABLE, _NO_TABLE), _NO_TABLE)
    low, high = (np.clip((end - at.values) / at.scales, -trust, trust) for end in (at.low, at.high))
    builder.variables(np.zeros(len(low)), low, high, 2.0)
    zero, uses = builder.variable(0.0, 0.0, 0.0), []
    for term in (*terms, *_steadying(at.scales)):
        # Max(0, x) is half of its length and half of its value.
        weight, guess = term.weight / (1 + term.is_positive_part), np.append(term.values, [0, 0])
        head = builder.variable(0.0, reach=1e3, cost=weight)
        tilts = weight * term.is_positive_part, 0.0, 0.0
        outputs = np.array([builder.variable(guess[i], reach=1e3, cost=tilt) for i, tilt in enumerate(tilts)])
        builder.add_cones(np.array([head]))
        uses.append(builder.require(_SERIES, *_rows(term.piece, at.scales, zero, outputs)))
    descent = Descent(builder.program(), 0.02 * trust, 0.02 * trust)
    descent.lower(1e-10, 1e-10, 90)
    multipliers = [descent.multipliers[use.residuals] for use in uses[: len(terms)]]
    return descent.program.values[: len(low)] * at.scales, multipliers


def load_kernels() -> None:
    _step(Variables(*np.array([[0.0], [-1.0], [1.0], [1.0]])), [], _FIRST_TRUST)


class SumSolver:
    """Sequential cone programming in a trust region (Conn, Gould and Toint, 2000, chapter 11).

    `terms_at(values, with_hessian)` gives the same terms each time. The solution is left in `at.values`.
    """

    def __init__(self, at: Variables, terms_at: Callable[[Floats, bool], list[Term]]) -> None:
        self._at, self._scales, self._terms_at, self.evaluations = at, at.scales, terms_at, 0
        self.terms = self._evaluated(at.values, True)
        # For each term, the slope of its cost by its values. At zero it is the multiplier.
        self.prices = [0 * term.values for term in self.terms]

    def lower(self, least_gain: float, most_steps: int, deadline: float) -> None:
        trust, totals = _FIRST_TRUST, [np.inf] * _PATIENCE
        for _ in range(most_steps):
            totals.append(total_of(self.terms))
            if totals[-1] < totals[-2] and totals[-_PATIENCE - 1] - totals[-1] < _SLOW_GAINS * least_gain:
                return
            if not (trust > _LEAST_TRUST and time.monotonic() < deadline and self._is_finite):
                return
            self._at = self._at._replace(scales=_steady_scales(self._scales, self.terms))
            before, (step, self.prices) = total_of(self.terms), _step(self._at, self.terms, trust)
            aims = [_foreseen(term, step) for term in self.terms]
            hoped = before - sum(term.cost_of(aim) for term, aim in zip(self.terms, aims, strict=True))
            if abs(hoped) < least_gain:
                return
            length = abs(step / self._at.scales).max()
            step, after = self._corrected(step, aims, before - 0.7 * hoped, length) if hoped > 0 else (step, np.inf)
            if before - after > 0.05 * abs(hoped):
                self._move(step)
            if before - after > 0.6 * abs(hoped):
                trust = min(max(2 * length, trust), _MOST_TRUST)
            else:
                trust = length * (0.8 if after < before else 0.35)

    def close(self, numbers: Sequence[int]) -> None:
        """Brings these terms to zero, and the others that are near it to their last digits."""
        for _ in range(_CLOSINGS * (self._is_finite and self.evaluations > 1)):
            aims = [term.values * (number not in numbers) for number, term in enumerate(self.terms)]
            self._move(self._corrected(np.zeros(len(self._at.values)), aims, -np.inf, _FIRST_TRUST, numbers)[0])
            if not self._is_finite or all(np.linalg.norm(self.terms[number].values) < _CLOSED for number in numbers):
                return

    @property
    def _is_finite(self) -> bool:
        return all(np.isfinite(part).all() for term in self.terms for part in term.piece)

    def _corrected(
        self, step: Floats, aims: Sequence[Floats], enough: float, most: float, counted: Sequence[int] = ()
    ) -> tuple[Floats, float]:
        """Newton's steps lead it back to the `aims` of the terms at zero, and of the heavy ones. Each is no
        longer than `most`. Also returns the total that it comes to, or that of the `counted` terms alone."""
        at, best = self._at, (step, np.inf)
        at_zero = [number for number, aim in enumerate(aims) if np.linalg.norm(aim) < _NEAR or self._is_stiff(number)]
        wanted = [aims[number] * (np.linalg.norm(aims[number]) >= _NEAR) for number in at_zero]
        is_free = np.minimum(at.values + step - at.low, at.high - at.values - step) > _AT_A_BOUND * at.scales
        jacobian = np.vstack(
            [np.zeros((0, len(step))), *(_jacobian_at(self.terms[number].piece, step) for number in at_zero)]
        )
        inverse = at.scales[:, None] * np.linalg.pinv(jacobian * at.scales * is_free, _LEAST_SLOPE)
        for _ in range(_CORRECTIONS):
            reached = self._evaluated(at.values + step, False)
            total = total_of([reached[number] for number in counted] or reached)
            if not total < best[1]:
                break
            best = step, total
            if best[1] <= enough or not at_zero:
                break
            misses = np.concatenate([reached[number].values - aim for number, aim in zip(at_zero, wanted, strict=True)])
            correction = inverse @ misses
            correction /= max(abs(correction / at.scales).max() / most, 1)
            step = np.clip(step - correction, at.low - at.values, at.high - at.values)
        return best

    def _is_stiff(self, number: int) -> bool:
        return self.terms[number].weight > 1 and not self.terms[number].is_positive_part

    def _move(self, step: Floats) -> None:
        self._at.values[:] = np.clip(self._at.values + step, self._at.low, self._at.high)
        self.terms = self._evaluated(self._at.values, True)

    def _evaluated(self, values: Floats, with_jacobian: bool) -> list[Term]:
        self.evaluations += 1
        with np.errstate(all="ignore"):
            return self._terms_at(values, with_jacobian)
