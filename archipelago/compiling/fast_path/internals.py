"""The private names of numba that are used outside this folder."""

from numba.core.cgutils import get_or_insert_function
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

__all__ = ["get_or_insert_function", "global_compiler_lock", "processor"]


def processor() -> tuple[str, ...]:
    """What machine code is made for: the platform, the CPU and its features."""
    return cpu_target.target_context.codegen().magic_tuple()
