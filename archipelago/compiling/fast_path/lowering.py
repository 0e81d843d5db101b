"""Shorter LLVM code than numba's for what kernels do most, which is to index arrays."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering


class _PlainLower(Lower):  # type: ignore[misc]
    def delvar(self, _: str) -> None:
        """Kernels count no references, so a variable needs no end."""

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if not self._is_plain(array, index):
            return super().lower_getitem(result, expression, array, index, signature)
        address, found = self._address(array, index), signature.return_type
        if isinstance(found, types.Array):
            value = self._rest_of(array, found, address)
        else:
            value = self.context.unpack_value(self.builder, found, address)
        return self.context.cast(self.builder, value, found, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        kind, given = self.typeof(array.name), self.typeof(value.name)
        is_number = isinstance(given, types.Number | types.Boolean)
        if not (is_number and self._is_plain(array, index) and len(_parts(self.typeof(index.name))) == kind.ndim):
            return super().lower_setitem(array, index, value, signature)
        number = self.context.cast(self.builder, self.loadvar(value.name), given, kind.dtype)
        return self.context.pack_value(self.builder, kind.dtype, number, self._address(array, index))

    def _is_plain(self, array: Any, index: Any) -> bool:
        kind, parts = self.typeof(array.name), _parts(self.typeof(index.name))
        is_contiguous = type(kind) is types.Array and kind.layout == "C" and kind.aligned
        is_whole = all(isinstance(part, types.Integer) for part in parts)
        return is_contiguous and is_whole and bool(parts) and not self.context.enable_boundscheck

    def _field(self, array: Any, name: str) -> Any:
        return self.context.data_model_manager[self.typeof(array.name)].get(
            self.builder, self.loadvar(array.name), name
        )

    def _address(self, array: Any, index: Any) -> Any:
        """The address of the first element that the index picks. A negative index counts from the end, as in Python."""
        builder, kind, given = self.builder, self.typeof(index.name), self.loadvar(index.name)
        values = cgutils.unpack_tuple(builder, given) if isinstance(kind, types.BaseTuple) else [given]
        shape, flat = self._field(array, "shape"), None
        for axis in range(self.typeof(array.name).ndim):
            length = builder.extract_value(shape, axis)
            flat = flat and builder.mul(flat, length)
            if axis < len(values):
                at = self.context.cast(builder, values[axis], _parts(kind)[axis], types.intp)
                at = builder.select(builder.icmp_signed("<", at, at.type(0)), builder.add(at, length), at)
                flat = builder.add(flat, at) if flat else at
        return builder.gep(self._field(array, "data"), [flat], inbounds=True)

    def _rest_of(self, array: Any, kind: Any, address: Any) -> Any:
        """The array of the last axes that starts at this address."""
        builder, model = self.builder, self.context.data_model_manager[kind]
        shape, strides = (
            cgutils.unpack_tuple(builder, self._field(array, name))[-kind.ndim :] for name in ("shape", "strides")
        )
        size = shape[0]
        for length in shape[1:]:
            size = builder.mul(size, length)
        fields = {"data": address, "nitems": size, "itemsize": self._field(array, "itemsize")}
        fields |= {"shape": cgutils.pack_array(builder, shape), "strides": cgutils.pack_array(builder, strides)}
        view = model.get_value_type()(None)
        for name, value in fields.items():
            view = model.set(builder, view, value, name)
        return view


def _parts(index: Any) -> tuple[Any, ...]:
    return tuple(index) if isinstance(index, types.BaseTuple) else (index,)


@register_pass(mutates_CFG=True, analysis_only=False)
class PlainLowering(NativeLowering):  # type: ignore[misc]
    _name, lowering_class = "plain_lowering", _PlainLower
