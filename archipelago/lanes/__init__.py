"""A numba value that holds `LANES` doubles and lives on the CPU's vector units.

Inside a kernel, arithmetic and comparisons on such values act lane by lane, and plain numbers are
spread over the lanes. A comparison gives a mask, which `select` uses in place of a branch. The
maths here also takes plain floats, so a lane solver and its scalar fallback share their formulas.

A value spans several registers, so the CPU always has independent work while it waits for a
division or a root. Nothing here checks an index.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from archipelago.compiling.fast_path.internals import get_or_insert_function

LANES = 16

Lanes: TypeAlias = Any
Mask: TypeAlias = Any

DOUBLE = ir.DoubleType()
INT32 = ir.IntType(32)
INT64 = ir.IntType(64)
DOUBLES = ir.VectorType(DOUBLE, LANES)
FUSED = ("contract",)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


class _MaskType(types.Type):  # type: ignore[misc]
    pass


lanes_type = _LanesType("Lanes")
mask_type = _MaskType("Mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, DOUBLES))
register_model(_MaskType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(ir.IntType(1), LANES))
)


def emit_spread(builder: Any, value: Any, width: int = LANES) -> Any:
    """IR for a vector with `value` in every element."""
    empty = ir.VectorType(value.type, width)(ir.Undefined)
    first = builder.insert_element(empty, value, INT32(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(INT32, width)([0] * width))


def emit_address(context: Any, builder: Any, kind: Any, array: Any, index: Any, pointee: Any) -> Any:
    """IR for a pointer to the element at a flat `index` of a contiguous array of doubles."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def is_doubles(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.dtype == types.float64 and kind.layout == "C"


def _widest(*kinds: Any) -> Any:
    return lanes_type if lanes_type in kinds or mask_type in kinds else types.float64


def _convert(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    if kind == wanted:
        return value
    number = context.cast(builder, value, kind, types.float64)
    return emit_spread(builder, number) if wanted == lanes_type else number


def _shaped_like(value: Any, element: Any) -> Any:
    return ir.VectorType(element, LANES) if isinstance(value.type, ir.VectorType) else element


def _call_llvm(builder: Any, name: str, value: Any) -> Any:
    suffix = f"v{LANES}f64" if value.type == DOUBLES else "f64"
    shape = ir.FunctionType(value.type, [value.type])
    function = get_or_insert_function(builder.module, shape, f"llvm.{name}.{suffix}")
    return builder.call(function, [value])


def _define_binary(function: Any, result: Any, emit: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        numeric = all(kind == lanes_type or isinstance(kind, types.Number) for kind in (left, right))
        return result if numeric and lanes_type in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_convert(context, builder, *pair, lanes_type) for pair in pairs))

    type_callable(function)(lambda _: typer)
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(lower)


def _define_unary(function: Any, kind: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda value: kind if value == kind else None)
    lower_builtin(function, type(kind))(lambda _, builder, __, values: emit(builder, *values))


def _define_logic(function: Any, instruction: str) -> None:
    type_callable(function)(lambda _: lambda a, b: mask_type if a == b == mask_type else None)
    lower_builtin(function, _MaskType, _MaskType)(lambda _, builder, __, values: getattr(builder, instruction)(*values))


def _define_operators() -> None:
    def arithmetic(instruction: str) -> Callable[..., Any]:
        return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=FUSED)

    def comparison(symbol: str) -> Callable[..., Any]:
        return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)

    for name, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        _define_binary(getattr(operator, name), lanes_type, arithmetic(instruction))
        _define_binary(getattr(operator, f"i{name}"), lanes_type, arithmetic(instruction))
    for name, symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
        _define_binary(getattr(operator, name), mask_type, comparison(symbol))
    _define_logic(operator.and_, "and_")
    _define_logic(operator.or_, "or_")
    _define_unary(operator.neg, lanes_type, lambda builder, value: builder.fneg(value))
    _define_unary(abs, lanes_type, lambda builder, value: _call_llvm(builder, "fabs", value))
    _define_unary(operator.invert, mask_type, lambda builder, value: builder.not_(value))


_define_operators()


def _elementwise(emit: Callable[..., Any], *kinds: Any) -> Any:
    """The signature and code of a function of numbers that gives lanes if any argument is lanes."""
    result = _widest(*kinds)

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pairs = zip(values, kinds, strict=True)
        return emit(builder, *(_convert(context, builder, *pair, result) for pair in pairs))

    return result(*kinds), lower


def _llvm_function(name: str) -> Any:
    def define(_: Any, value: Any) -> Any:
        return _elementwise(lambda builder, x: _call_llvm(builder, name, x), value)

    define.__name__ = define.__qualname__ = name
    return intrinsic(define)


def _primitive(define: Callable[..., Any]) -> Any:
    return intrinsic(define)


sqrt = _llvm_function("sqrt")
floor = _llvm_function("floor")
rint = _llvm_function("rint")


@_primitive
def minimum(_: Any, a: Any, b: Any) -> Any:
    """The smaller, or `b` if either is NaN."""
    return _elementwise(lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y), a, b)


@_primitive
def maximum(_: Any, a: Any, b: Any) -> Any:
    """The larger, or `b` if either is NaN."""
    return _elementwise(lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y), a, b)


@_primitive
def like(_: Any, model: Any, value: Any) -> Any:
    """`value`, as lanes if `model` is lanes."""
    return _elementwise(lambda _, __, x: x, model, value)


@_primitive
def spread(_: Any, value: Any) -> Any:
    """`value` in every lane."""
    return lanes_type(value), lambda context, builder, _, values: _convert(
        context, builder, values[0], value, lanes_type
    )


@_primitive
def lane_numbers(_: Any) -> Any:
    """0, 1, 2, ..."""
    return lanes_type(), lambda *_: DOUBLES([float(index) for index in range(LANES)])


@_primitive
def select(_: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    """Lane by lane. Two tuples of one type are chosen between part by part."""

    def pick(builder: Any, chosen: Any, one: Any, other: Any) -> Any:
        if not isinstance(one.type, ir.Aggregate):
            return builder.select(chosen, one, other)
        for part in range(len(one.type)):
            pair = builder.extract_value(one, part), builder.extract_value(other, part)
            one = builder.insert_value(one, pick(builder, chosen, *pair), part)
        return one

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], signature.args[1:], strict=True)
        return pick(builder, values[0], *(_convert(context, builder, *pair, result) for pair in pairs))

    result = if_true if isinstance(if_true, types.BaseTuple) else _widest(mask, if_true, if_false)
    return result(mask, if_true, if_false), lower


@_primitive
def any_lane(_: Any, mask: Any) -> Any:
    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        if mask != mask_type:
            return values[0]
        bits = builder.bitcast(values[0], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), lower


@_primitive
def lane(_: Any, value: Any, index: Any) -> Any:
    """One lane of a value or a mask."""
    result = types.boolean if value == mask_type else types.float64
    return result(value, types.intp), lambda _, builder, __, values: builder.extract_element(*values)


@_primitive
def with_lane(_: Any, value: Any, index: Any, number: Any) -> Any:
    """A copy of `value` with one lane replaced."""

    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.insert_element(values[0], values[2], values[1])

    return lanes_type(value, types.intp, types.float64), lower


@_primitive
def total(_: Any, value: Any) -> Any:
    """The sum over the lanes."""

    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        (rest,) = values
        while half := rest.type.count // 2:
            picks = (ir.VectorType(INT32, half)(list(range(first, first + half))) for first in (0, half))
            rest = builder.fadd(*(builder.shuffle_vector(rest, rest, pick) for pick in picks))
        return builder.extract_element(rest, INT32(0))

    return types.float64(value), lower


@_primitive
def element(_: Any, array: Any, index: Any) -> Any:
    """One element, at a flat index."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(emit_address(context, builder, array, values[0], values[1], DOUBLE))

    return (types.float64(array, types.intp), lower) if is_doubles(array) else None


@_primitive
def load(_: Any, array: Any, start: Any) -> Any:
    """Consecutive elements, from a flat index."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(emit_address(context, builder, array, values[0], values[1], DOUBLES), align=8)

    return (lanes_type(array, types.intp), lower) if is_doubles(array) else None


@_primitive
def store(_: Any, array: Any, start: Any, value: Any) -> Any:
    """Write consecutive elements, from a flat index."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = emit_address(context, builder, array, values[0], values[1], DOUBLES)
        builder.store(_convert(context, builder, values[2], value, lanes_type), address, align=8)

    return (types.void(array, types.intp, value), lower) if is_doubles(array) else None


def _emit_addresses(context: Any, builder: Any, kind: Any, values: Any) -> list[Any]:
    base = emit_address(context, builder, kind, values[0], values[1], DOUBLE)
    whole = builder.fptosi(values[2], ir.VectorType(INT32, LANES))
    return [builder.gep(base, [builder.zext(builder.extract_element(whole, INT32(i)), INT64)]) for i in range(LANES)]


@_primitive
def gather(_: Any, array: Any, start: Any, offsets: Any) -> Any:
    """Each lane's element at the flat index `start` + its offset, which must be under 2³¹."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        result = DOUBLES(ir.Undefined)
        for index, address in enumerate(_emit_addresses(context, builder, array, values)):
            result = builder.insert_element(result, builder.load(address), INT32(index))
        return result

    return (lanes_type(array, types.intp, lanes_type), lower) if is_doubles(array) else None


@_primitive
def scatter(_: Any, array: Any, start: Any, offsets: Any, value: Any) -> Any:
    """The inverse of `gather`."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        for index, address in enumerate(_emit_addresses(context, builder, array, values)):
            builder.store(builder.extract_element(values[3], INT32(index)), address)

    return (types.void(array, types.intp, lanes_type, lanes_type), lower) if is_doubles(array) else None


@_primitive
def high_word(_: Any, value: Any) -> Any:
    """The sign, exponent and first 20 bits of the mantissa, as a whole number."""

    def emit(builder: Any, x: Any) -> Any:
        bits = builder.bitcast(x, _shaped_like(x, INT64))
        return builder.sitofp(builder.trunc(builder.lshr(bits, bits.type(32)), _shaped_like(x, INT32)), x.type)

    return _elementwise(emit, value)


@_primitive
def from_high_word(_: Any, value: Any) -> Any:
    """The inverse of `high_word`, for a positive number."""

    def emit(builder: Any, x: Any) -> Any:
        bits = builder.zext(builder.fptosi(x, _shaped_like(x, INT32)), _shaped_like(x, INT64))
        return builder.bitcast(builder.shl(bits, bits.type(32)), x.type)

    return _elementwise(emit, value)
