"""Kernels hold the named tuples that Python gives them by pointer.

numba would copy every field of every array in one at each call and each assignment. LLVM removes the copies again,
but making and removing them would take most of the time of a compilation.
"""

import functools
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

_BYTES = ir.IntType(8).as_pointer()


class Borrowed(types.Type):  # type: ignore[misc]
    """Its fields are read by name. It lasts as long as the call from Python."""

    def __init__(self, instance_class: Any, kinds: tuple[Any, ...]) -> None:
        self.instance_class, self.fields = instance_class, dict(zip(instance_class._fields, kinds, strict=True))
        super().__init__(f"{instance_class.__module__}.{instance_class.__name__}({', '.join(map(str, kinds))})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return self.instance_class.__name__, (self._code,)


def type_of(value: Any) -> Any:
    if not isinstance(value, tuple):
        return numba.typeof(value)
    kinds = tuple(map(type_of, value))
    return Borrowed(type(value), kinds) if hasattr(value, "_fields") else types.BaseTuple.from_types(kinds)


register_model(Borrowed)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Borrowed

    def generic_resolve(self, borrowed: Borrowed, name: str) -> Any:
        return borrowed.fields.get(name)


def _field_address(context: Any, builder: Any, borrowed: Borrowed, record: Any, name: str) -> Any:
    kinds = list(borrowed.fields.values())
    place = list(borrowed.fields).index(name)
    start = builder.gep(record, [cgutils.intp_t(sum(_size(context.get_value_type(kind)) for kind in kinds[:place]))])
    return builder.bitcast(start, context.get_value_type(kinds[place]).as_pointer())


@functools.cache
def _size(value_type: Any) -> int:
    """The size in bytes, as whole words."""
    size = cpu_target.target_context.get_abi_sizeof(value_type)
    return int(size + -size % 8)


@lower_getattr_generic(Borrowed)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, borrowed: Borrowed, record: Any, name: str) -> Any:
    value = builder.load(_field_address(context, builder, borrowed, record, name))
    # Or else each write to an array would make it read the field again.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@unbox(Borrowed)  # type: ignore[untyped-decorator]
def _borrow(borrowed: Borrowed, given: Any, boxing: Any) -> NativeValue:
    context, builder, python = boxing.context, boxing.builder, boxing.pyapi
    words = sum(_size(context.get_value_type(kind)) for kind in borrowed.fields.values()) // 8
    record = builder.bitcast(cgutils.alloca_once(builder, ir.IntType(64), max(words, 1)), _BYTES)
    has_failed = cgutils.false_bit
    for place, (name, kind) in enumerate(borrowed.fields.items()):
        item, address = python.tuple_getitem(given, place), _field_address(context, builder, borrowed, record, name)
        if isinstance(kind, types.Array):
            is_error = cgutils.is_not_null(builder, python.numba_array_adaptor(item, builder.bitcast(address, _BYTES)))
        else:
            native = boxing.unbox(kind, item)
            builder.store(native.value, address)
            is_error = native.is_error
        has_failed = builder.or_(has_failed, is_error)
    return NativeValue(record, is_error=has_failed)
