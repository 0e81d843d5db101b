"""Turns formulas into machine code for their residuals and their first and second derivatives."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from archipelago.compiling.fast_path.internals import get_or_insert_function
from archipelago.optimize.derivatives import Symbol, Value, gradient, in_order, inputs, jacobian_of

_DOUBLE = ir.DoubleType()
_INDEX = ir.IntType(64)
_FUNCTIONS = {"arctan": "atan"} | {name: f"llvm.{name}.f64" for name in ("sqrt", "sin", "cos", "exp", "log", "floor")}


@dataclass(frozen=True)
class Constraint:
    """Residuals that should be zero, as `formula(table, variables, parameters)` gives them.

    Its inputs are the variables, the parameters, a multiplier for each residual, and a stiffness.
    """

    formula: Callable[[Value, Sequence[Value], Sequence[Value]], Value]
    variables: int
    parameters: int

    @functools.cached_property
    def residuals(self) -> Sequence[Value]:
        return self.formula(None, inputs(0, self.variables), inputs(self.variables, self.parameters))

    def outputs(self, with_jacobian: bool) -> list[Value]:
        """The residuals. If asked, also their Jacobian J by rows, and the lower half of H + stiffness × JᵀJ."""
        if not with_jacobian:
            return list(self.residuals)
        variables, count = inputs(0, self.variables), len(self.residuals)
        *multipliers, stiffness = inputs(self.variables + self.parameters, count + 1)
        weighed: Any = sum(multiplier * one for multiplier, one in zip(multipliers, self.residuals, strict=True))
        jacobian, hessian = jacobian_of(self.residuals, variables), jacobian_of(gradient(weighed, variables), variables)
        lower = (
            hessian[i][j] + sum(stiffness * row[i] * row[j] for row in jacobian)
            for i in range(self.variables)
            for j in range(i + 1)
        )
        return [*self.residuals, *(slope for row in jacobian for slope in row), *lower]


def evaluator(constraints: Sequence[Constraint]) -> Any:
    """A kernel calls it as `(task, inputs, outputs, table)`. The task is 2 × the constraint's number, + 1 with J."""

    def define(_: Any, task: Any, given: Any, written: Any, table: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
            arrays = [context.make_array(given)(context, builder, value) for value in values[1:]]
            for number in range(2 * len(constraints)):
                with builder.if_then(builder.icmp_signed("==", values[0], _INDEX(number))):
                    _emit(builder, constraints[number // 2].outputs(bool(number % 2)), *arrays)

        return types.void(types.int64, given, written, table), lower

    return intrinsic(define)


def _emit(builder: Any, results: list[Value], given: Any, written: Any, table: Any) -> None:
    emitted: dict[Symbol, Any] = {}

    def value_of(value: Value) -> Any:
        return emitted[value] if isinstance(value, Symbol) else _DOUBLE(float(value))

    for symbol in in_order(results):
        if symbol.operation == "input":
            emitted[symbol] = builder.load(builder.gep(given.data, [_INDEX(symbol.arguments[0])]))
        else:
            emitted[symbol] = _instruction(builder, symbol.operation, list(map(value_of, symbol.arguments)), table)
    for place, result in enumerate(results):
        builder.store(value_of(result), builder.gep(written.data, [_INDEX(place)]))


def _instruction(builder: Any, operation: str, arguments: list[Any], table: Any) -> Any:
    first = arguments[0]
    match operation:
        case "add":
            return builder.fadd(*arguments, flags=("contract",))
        case "multiply":
            return builder.fmul(*arguments, flags=("contract",))
        case "reciprocal":
            return builder.fdiv(_DOUBLE(1.0), first)
        case "sign":
            return builder.select(builder.fcmp_ordered("<", first, _DOUBLE(0.0)), _DOUBLE(-1.0), _DOUBLE(1.0))
        case "entry":
            # A place outside the table, or NaN, reads the first entry.
            size = builder.sitofp(table.nitems, _DOUBLE)
            inside = builder.and_(
                builder.fcmp_ordered(">", first, _DOUBLE(0.0)), builder.fcmp_ordered("<", first, size)
            )
            place = builder.fptosi(builder.select(inside, first, _DOUBLE(0.0)), _INDEX)
            return builder.load(builder.gep(table.data, [place]))
    shape = ir.FunctionType(_DOUBLE, [_DOUBLE])
    return builder.call(get_or_insert_function(builder.module, shape, _FUNCTIONS[operation]), arguments)
