"""A program: the least of a linear cost, under constraints, bounds and cones."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from archipelago.arrays import Floats, Indices
from archipelago.optimize.constraints import Constraint

# The columns of `Program.uses`: the constraint's number, and how many it has of each of these.
KIND, VARIABLES, PARAMETERS, RESIDUALS = range(4)
CONE_SIZE = 4


class Program(NamedTuple):
    """It is quick to solve if the variables of each constraint lie near each other, but for a few that come last."""

    # A guess, and then the solution.
    values: Floats
    # A variable whose bounds are equal is fixed.
    low: Floats
    high: Floats
    # About how far each may move before the constraints bend.
    reach: Floats
    costs: Floats
    # Each is a variable with no bounds, which must exceed the length of the next three.
    cones: Indices
    # A row for each use of a constraint. The next three hold the uses' own, end to end.
    uses: Indices
    variables: Indices
    parameters: Floats
    # They are added to the residuals.
    offsets: Floats
    table: Floats
    # Of a kernel that calls the constraints' `evaluator`.
    address: int


class Uses(NamedTuple):
    """Where some uses of one constraint are in a program."""

    parameters: slice
    residuals: slice


class Builder:
    def __init__(self, constraints: Sequence[Constraint], address: int, table: Floats) -> None:
        self._constraints, self._address, self._table = constraints, address, table
        self._columns: list[Floats] = []
        self._cones: list[Indices] = [np.empty(0, np.int64)]
        self._uses: list[tuple[int, int, int, int]] = []
        self._variables: list[Indices] = []
        self._parameters: list[Floats] = []
        self._count = self._parameter_count = self._residual_count = 0

    def variables(self, guess: Floats, low: ArrayLike, high: ArrayLike, reach: ArrayLike) -> Indices:
        """Their numbers, in the shape of the guess."""
        columns = np.zeros((5, *guess.shape))
        columns[0], columns[1], columns[2], columns[3] = guess, low, high, reach
        self._columns.append(columns.reshape(5, -1))
        self._count += guess.size
        return np.arange(self._count - guess.size, self._count).reshape(guess.shape)

    def variable(
        self, guess: float, low: float = -math.inf, high: float = math.inf, reach: float = 1.0, cost: float = 0.0
    ) -> int:
        self._columns.append(np.array([[guess], [low], [high], [reach], [cost]], float))
        self._count += 1
        return self._count - 1

    def guess(self, variable: int) -> float:
        """It is quickest for one that was added late."""
        first = self._count
        for columns in reversed(self._columns):
            if (first := first - columns.shape[1]) <= variable:
                return float(columns[0, variable - first])
        raise IndexError(variable)

    def add_cones(self, heads: Indices) -> None:
        self._cones.append(heads)

    def require(self, constraint: Constraint, variables: Any, parameters: Any = ()) -> Uses:
        """Adds it once, or once for each row. Only a fixed variable may appear twice in a row."""
        variables, parameters = np.asarray(variables, np.int64).ravel(), np.asarray(parameters, float).ravel()
        count, residuals = len(variables) // constraint.variables, len(constraint.residuals)
        if (len(variables), len(parameters)) != (count * constraint.variables, count * constraint.parameters):
            raise ValueError(
                f"{constraint.formula.__name__} takes {constraint.variables} and {constraint.parameters} values."
            )
        use = self._constraints.index(constraint), constraint.variables, constraint.parameters, residuals
        self._uses += [use] * count
        self._variables.append(variables)
        self._parameters.append(parameters)
        firsts = self._parameter_count, self._residual_count
        self._parameter_count, self._residual_count = firsts[0] + len(parameters), firsts[1] + count * residuals
        return Uses(slice(firsts[0], self._parameter_count), slice(firsts[1], self._residual_count))

    def program(self) -> Program:
        cones = np.concatenate(self._cones)
        variables = np.concatenate(self._variables)
        parameters = np.concatenate(self._parameters)
        parts = cones, np.array(self._uses), variables, parameters, np.zeros(self._residual_count)
        return Program._make([*np.concatenate(self._columns, axis=1), *parts, self._table, self._address])
