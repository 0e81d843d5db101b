"""The linear algebra of a shooting descent, which has a few residuals and at least as many genes.

Steps are in shares of the genes' ranges. `scratch` is square, with two more rows than there are residuals.
"""

import math

from archipelago.arrays import Floats
from archipelago.compiling import inlined, subroutine
from archipelago.optimize.vectors import dot

_LEAST_DAMPING = 1e-15
_BISECTIONS = 7


@subroutine
def length(vector: Floats) -> float:
    """Infinite for NaN."""
    squared = dot(vector, vector)
    return math.sqrt(squared) if squared < math.inf else math.inf


@subroutine
def write_products(jacobian: Floats, products: Floats) -> float:
    """J Jᵀ. Returns the least damping that rounding allows."""
    trace = 0.0
    for i in range(len(jacobian)):
        for j in range(i + 1):
            products[i, j] = dot(jacobian[i], jacobian[j])
        trace += products[i, i]
    return _LEAST_DAMPING * trace + 1e-100


@inlined
def solve(products: Floats, damping: float, values: Floats, scratch: Floats) -> None:
    """Overwrites `values` with (`products` + `damping` × I)⁻¹ × `values`, by Cholesky's method."""
    size = len(products)
    for i in range(size):
        for j in range(i + 1):
            rest = products[i, j] - dot(scratch[i, :j], scratch[j])
            scratch[i, j] = rest / scratch[j, j] if j < i else math.sqrt(max(rest, 0.0) + damping)
        values[i] = (values[i] - dot(scratch[i, :i], values)) / scratch[i, i]
    for i in range(size - 1, -1, -1):
        values[i] /= scratch[i, i]
        for j in range(i):
            values[j] -= scratch[i, j] * values[i]


@inlined
def add_step(jacobian: Floats, products: Floats, damping: float, miss: Floats, step: Floats, scratch: Floats) -> None:
    """Adds the damped step that undoes `miss`. Its weight on each residual is left in the last row of `scratch`."""
    weights = scratch[-1]
    for i in range(len(jacobian)):
        weights[i] = -miss[i]
    solve(products, damping, weights, scratch)
    for i in range(len(jacobian)):
        for gene in range(len(step)):
            step[gene] += weights[i] * jacobian[i, gene]


@inlined
def clear(vector: Floats) -> None:
    for i in range(len(vector)):
        vector[i] = 0.0


@subroutine
def levenberg_marquardt_step(
    jacobian: Floats, products: Floats, least: float, miss: Floats, reach: float, step: Floats, scratch: Floats
) -> float:
    """Sets `step` to −Jᵀ (J Jᵀ + λ I)⁻¹ `miss`, and returns the damping λ (Moré, 1978).

    `jacobian` is (residuals, genes) and `products` is J Jᵀ. λ is `least`, or more if the step would pass `reach`.
    """
    low, high, damping = least, math.sqrt(least / _LEAST_DAMPING) * length(miss) / reach, least
    for attempt in range(_BISECTIONS + 1):
        damping = math.sqrt(low * high) if attempt else least
        clear(step)
        add_step(jacobian, products, damping, miss, step, scratch)
        if length(step) > reach:
            low = damping
        elif attempt == 0 or length(step) > 0.8 * reach:
            break
        else:
            high = damping
    return damping


@inlined
def project(jacobian: Floats, products: Floats, least: float, vector: Floats, scratch: Floats) -> None:
    """Takes out the part that would change the residuals."""
    changes = scratch[-2]
    for i in range(len(jacobian)):
        changes[i] = dot(jacobian[i], vector)
    add_step(jacobian, products, least, changes, vector, scratch)
