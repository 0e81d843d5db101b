"""Lets one kernel call another by its address.

Passing the function itself would defeat the disk cache, and calling it by name would compile it a second time.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def caller(result: Any) -> Any:
    def call(_: Any, address: Any, arguments: Any) -> Any:
        def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
            kinds = arguments.types
            function = builder.inttoptr(values[0], context.call_conv.get_function_type(result, kinds).as_pointer())
            unpacked = cgutils.unpack_tuple(builder, values[1])
            status, value = context.call_conv.call_function(builder, function, result, kinds, unpacked)
            with cgutils.if_unlikely(builder, status.is_error):
                context.call_conv.return_status_propagate(builder, status)
            return value

        return result(address, arguments), lower

    return intrinsic(call)


# For a kernel that returns nothing.
call_at = caller(types.none)
