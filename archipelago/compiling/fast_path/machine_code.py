"""A compiled kernel as plain data. Loading it needs none of numba's compiler, which takes a second to start."""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple, Self

from llvmlite import binding
from numba import _dynfunc
from numba.core.registry import cpu_target


class Loaded(NamedTuple):
    entry: Callable[..., Any]
    # For other kernels to call.
    address: int


class MachineCode(NamedTuple):
    """An object file, and the names of three of its symbols."""

    code: bytes
    wrapper: str
    function: str
    environment: str

    @classmethod
    def of(cls, compiled: Any) -> Self:
        names = compiled.fndesc
        code = compiled.library._get_compiled_object()
        return cls(code, names.llvm_cpython_wrapper_name, names.llvm_func_name, names.env_name)

    def to_bytes(self) -> bytes:
        return b"\n".join([*(name.encode() for name in self[1:]), self.code])

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        *names, code = stored.split(b"\n", 3)
        return cls(code, *(name.decode() for name in names))

    def loaded(self) -> Loaded:
        """Each has an engine of its own, so kernels from different processes cannot clash in their names."""
        # Making numba's context tells LLVM where numba's C functions are.
        cpu_target.target_context.codegen()
        machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
        engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
        engine.add_object_file(binding.ObjectFileRef.from_data(self.code))
        engine.finalize_object()
        environment = _dynfunc.Environment({})
        ctypes.c_void_p.from_address(engine.get_global_value_address(self.environment)).value = id(environment)
        wrapper = engine.get_function_address(self.wrapper)
        entry = _dynfunc.make_function(ctypes, "kernel", "", wrapper, environment, (engine,))
        return Loaded(entry, engine.get_function_address(self.function))
