import math

import numpy as np
import pytest
from scipy.optimize import minimize

from archipelago.compiling import address_of
from archipelago.models.low_thrust.transcription import formulas
from archipelago.optimize.interior_point import Descent
from archipelago.optimize.program import Builder

TABLE = np.random.default_rng(1).uniform(0.2, 0.4, 1000)


def outputs_of(constraint, variables, parameters, multipliers, stiffness):
    task = 2 * formulas.CONSTRAINTS.index(constraint) + 1
    formulas.evaluate(task, np.r_[variables, parameters, multipliers, stiffness], outputs := np.zeros(500), TABLE)
    count, size = len(multipliers), len(variables)
    matrix = np.zeros((size, size))
    matrix[np.tril_indices(size)] = outputs[count * (size + 1) :][: size * (size + 1) // 2]
    return outputs[:count], outputs[count:][: count * size].reshape(count, size), matrix + np.tril(matrix, -1).T


@pytest.mark.parametrize("constraint", formulas.CONSTRAINTS, ids=lambda constraint: constraint.formula.__name__)
def test_generated_code_agrees_with_the_formula_and_its_differences(constraint):
    generator = np.random.default_rng(2)
    x, multipliers = generator.uniform(0.1, 0.3, constraint.variables), generator.normal(size=len(constraint.residuals))
    parameters = np.r_[3.0, generator.uniform(0.2, 0.4, 12)][: constraint.parameters]
    residuals, jacobian, matrix = outputs_of(constraint, x, parameters, multipliers, 2.0)
    assert residuals == pytest.approx(np.array(constraint.formula(TABLE, x, parameters)), abs=1e-12)
    for i, shift in enumerate(1e-6 * np.eye(len(x))):
        after, before = (outputs_of(constraint, x + side * shift, parameters, multipliers, 2.0) for side in (1, -1))
        assert jacobian[:, i] == pytest.approx((after[0] - before[0]) / 2e-6, rel=1e-5, abs=1e-6)
        curvature = multipliers @ (after[1] - before[1]) / 2e-6
        assert matrix[i] == pytest.approx(curvature + 2 * jacobian[:, i] @ jacobian, rel=1e-5, abs=1e-5)


def new_builder():
    return Builder(formulas.CONSTRAINTS, address_of(formulas.evaluate, 0, TABLE, TABLE, TABLE), TABLE)


@pytest.mark.parametrize("seed", range(5))
def test_least_in_a_shell_and_a_cone_is_scipys(seed):
    costs, builder = np.random.default_rng(seed).normal(size=3), new_builder()
    head = builder.variable(1.0, cost=0.3)
    x, y, z = (builder.variable(0.1, cost=cost) for cost in costs)
    builder.add_cones(np.array([head]))
    builder.require(formulas.SQUARE, [x, y, z, builder.variable(1.0, 0.25, 4.0)])
    builder.require(formulas.GAP, [x, y, builder.variable(0.0, high=0.1)], [0.0])
    descent = Descent(builder.program(), 0.1, 0.01)
    assert descent.lower(1e-9, 1e-9, 100)
    limits = {"type": "ineq", "fun": lambda v: [v @ v - 0.25, 4 - v @ v, 0.1 - v[1] + v[0]]}
    assert descent.cost == pytest.approx(
        minimize(lambda v: costs @ v + 0.3 * math.hypot(*v), -costs, constraints=limits, tol=1e-12).fun, abs=1e-6
    )


def test_program_with_no_solution_is_given_up():
    builder = new_builder()
    builder.require(formulas.GAP, [builder.variable(0.5, 0, 1) for _ in range(3)], [5.0])
    assert not Descent(builder.program(), 0.1, 0.01).lower(1e-9, 1e-9, 100)
