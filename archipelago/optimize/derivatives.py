"""Formulas as graphs, which can be differentiated.

A formula is plain arithmetic with numpy's functions, so it runs on numbers, on arrays, in kernels and on symbols.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba.extending import overload

# Any of those kinds of value.
Value = Any


def _method(operation: str, is_reversed: bool = False) -> Callable[[Value, Value], Value]:
    return lambda one, other: apply(operation, *((other, one) if is_reversed else (one, other)))


class Symbol:
    """An operation, named as in numpy, on symbols and numbers. Equal symbols are one object."""

    def __init__(self, operation: str, arguments: tuple[Value, ...]) -> None:
        self.operation, self.arguments = operation, arguments

    __add__, __radd__ = _method("add"), _method("add", True)
    __sub__, __rsub__ = _method("subtract"), _method("subtract", True)
    __mul__, __rmul__ = _method("multiply"), _method("multiply", True)
    __truediv__, __rtruediv__ = _method("divide"), _method("divide", True)

    def __neg__(self) -> Value:
        return -1.0 * self

    def __array_ufunc__(self, function: Any, _: str, *arguments: Value) -> Value:
        return apply(function.__name__, *arguments)


@functools.cache
def apply(operation: str, *arguments: Value) -> Value:
    """Zeros and ones are folded away, which keeps derivatives sparse."""
    parts: tuple[Value, ...] = operation, *arguments
    match parts:
        case "subtract", one, other:
            return one + -1.0 * other
        case "divide", one, other:
            return one * np.reciprocal(other if isinstance(other, Symbol) else float(other))
        case ("add", 0, other) | ("add", other, 0) | ("multiply", 1, other) | ("multiply", other, 1):
            return other
        case ("multiply", 0, _) | ("multiply", _, 0):
            return 0.0
        case "absolute", one:
            return one * np.sign(one)
    return Symbol(operation, arguments)


def inputs(first: int, count: int) -> list[Symbol]:
    return [apply("input", place) for place in range(first, first + count)]


def entry(table: Value, place: Value) -> Value:
    """An entry of a flat table, at a whole place that is held as a real number. It has no slope."""
    if isinstance(place, Symbol):
        return apply("entry", place)
    return table[np.clip(np.asarray(place, int), 0, len(table) - 1)]


@overload(entry, jit_options={"_nrt": False, "forceinline": True})
def _entry_in_kernels(table, place):  # type: ignore[no-untyped-def]
    return lambda table, place: table[min(max(int(place), 0), len(table) - 1)]


def _partials(symbol: Symbol) -> Sequence[tuple[Value, Value]]:
    """Each argument that moves it, and the slope by that argument."""
    if symbol.operation in ("input", "entry", "floor", "sign"):
        return ()
    first, last = symbol.arguments[0], symbol.arguments[-1]
    jacobian_of: dict[str, Callable[[], tuple[Value, ...]]] = {
        "add": lambda: (1.0, 1.0),
        "multiply": lambda: (last, first),
        "reciprocal": lambda: (-(symbol * symbol),),
        "sqrt": lambda: (0.5 / symbol,),
        "sin": lambda: (np.cos(first),),
        "cos": lambda: (-np.sin(first),),
        "exp": lambda: (symbol,),
        "log": lambda: (1.0 / first,),
        "arctan": lambda: (1.0 / (1.0 + first * first),),
    }
    pairs = zip(symbol.arguments, jacobian_of[symbol.operation](), strict=True)
    return [pair for pair in pairs if isinstance(pair[0], Symbol)]


def in_order(results: Sequence[Value]) -> list[Symbol]:
    """All that they are made of, each after its own arguments."""
    ordered: dict[Symbol, None] = {}
    waiting = [result for result in results[::-1] if isinstance(result, Symbol)]
    while waiting:
        lacking = [one for one in waiting[-1].arguments if isinstance(one, Symbol) and one not in ordered]
        if lacking:
            waiting += lacking
        else:
            ordered[waiting.pop()] = None
    return list(ordered)


def jacobian_of(results: Sequence[Value], variables: Sequence[Symbol]) -> list[list[Value]]:
    """A row for each result, carried forwards from each variable."""
    found: list[dict[Symbol, Value]] = [{variable: 1.0} for variable in variables]
    for symbol in in_order(results):
        partials = _partials(symbol)
        for known in found if partials else ():
            known[symbol] = sum(slope * known.get(argument, 0.0) for argument, slope in partials)
    return [[known.get(result, 0.0) for known in found] for result in results]


def gradient(result: Symbol, variables: Sequence[Symbol]) -> list[Value]:
    """Carried backwards, so it costs about as much as the result."""
    weights: dict[Symbol, Value] = {result: 1.0}
    for symbol in in_order([result])[::-1]:
        for argument, slope in _partials(symbol):
            weights[argument] = weights.get(argument, 0.0) + weights.get(symbol, 0.0) * slope
    return [weights.get(variable, 0.0) for variable in variables]
