"""How kernels are compiled."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import overload, register_jitable

from archipelago.kernel_cache import KernelCache, cache_folder

Value = TypeVar("Value")
Function = TypeVar("Function", bound=Callable[..., Any])

# Without the runtime a kernel cannot allocate. In return it counts no references, which threads
# that share a table would otherwise fight over. Other fastmath flags lose digits or hide NaNs.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _HelperLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Each kernel takes its own copy of a helper, so machine code for the helper alone would never run."""

    def _optimize_final_module(self) -> None:
        """The kernel optimises it in its place."""

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class _HelperCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        super().__init__(typing, target, _HelperLibrary(target.codegen(), "helper"), *others)


_HELPER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}


def inlined(function: Function) -> Function:
    """A small helper that is folded into the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, **_HELPER_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """A helper that is large or seldom runs. Only compiled code can call it."""
    return cast(Function, numba.njit(**_HELPER_OPTIONS)(function))


def formula(function: Function) -> Function:
    """A helper that Python can call too."""
    return cast(Function, register_jitable(**_HELPER_OPTIONS)(function))


def by_first_type(function: Callable[..., Value]) -> "functools._SingleDispatchCallable[Value]":
    """`functools.singledispatch` for an inlined helper. The class of a named tuple chooses, as the kernel compiles."""
    chooser = functools.singledispatch(function)
    define = overload(chooser, jit_options=_HELPER_OPTIONS | {"forceinline": True}, strict=False)
    define(lambda first, *_: chooser.dispatch(first.instance_class))
    return chooser


def kernel(function: Function) -> Function:
    """An entry point for Python: it releases the GIL and is cached on disk."""
    return _entry_point(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """One that ends sooner than another thread could take the GIL and give it back, and so keeps it."""
    return _entry_point(function, nogil=False)


def _entry_point(function: Function, nogil: bool) -> Function:
    dispatcher = numba.njit(nogil=nogil, **_OPTIONS)(function)
    if folder := cache_folder():
        # numba raises this if it cannot make a folder of its own there.
        with contextlib.suppress(RuntimeError):
            dispatcher._cache = KernelCache(function, folder)
    return cast(Function, _Kernel(dispatcher))


def address_of(function: Callable[..., Any], *arguments: Any) -> int:
    """Where a kernel's machine code is, for arguments of these types."""
    return cast(_Kernel, function).compiled_for(arguments)[1]


class _Kernel:
    """numba would type each field of each named tuple on every call, holding the GIL that the other
    islands are waiting for. Our tuples' fields never change type, so their class is enough."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher
        self._compiled: dict[tuple[Any, ...], tuple[Callable[..., Any], int]] = {}

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled_for(arguments)[0](*arguments)

    def compiled_for(self, arguments: tuple[Any, ...]) -> tuple[Callable[..., Any], int]:
        if (found := self._compiled.get(kinds := _kinds(arguments))) is None:
            signature = tuple(map(numba.typeof, arguments))
            entry, code = self.dispatcher.compile(signature), self.dispatcher.overloads[signature]
            found = self._compiled[kinds] = entry, code.library.get_pointer_to_function(code.fndesc.llvm_func_name)
        return found


def _kinds(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(
        [
            (item.dtype, item.ndim, item.flags.c_contiguous)
            if type(item) is np.ndarray
            else _kinds(item)
            if type(item) is tuple
            else type(item)
            for item in arguments
        ]
    )


@contextlib.contextmanager
def on_first_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Within the block, `notify` is called once if a kernel is not in the cache."""
    pending = [notify]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            if pending:
                pending.pop()()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
