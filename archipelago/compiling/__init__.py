"""How kernels are compiled."""

import contextlib
import functools
import gc
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

# First, so that another version of numba is told of in plain words.
from archipelago.compiling.fast_path import requirements  # noqa: F401

# isort: split
import numba
import numpy as np
from numba.extending import overload, register_jitable

from archipelago.compiling.cache import cached
from archipelago.compiling.fast_path.borrowed import type_of
from archipelago.compiling.fast_path.internals import global_compiler_lock
from archipelago.compiling.fast_path.machine_code import Loaded, MachineCode
from archipelago.compiling.fast_path.pipeline import HelperCompiler, KernelCompiler

Value = TypeVar("Value")
Function = TypeVar("Function", bound=Callable[..., Any])

# Without the runtime a kernel cannot allocate. In return it counts no references, which threads
# that share a table would otherwise fight over. Other fastmath flags lose digits or hide NaNs.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


_HELPER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler}


class _ThisThread(threading.local):
    def __init__(self) -> None:
        self.to_notify: list[Callable[[], None]] = []


_this_thread = _ThisThread()


@contextlib.contextmanager
def _seldom_collecting() -> Iterator[None]:
    """numba makes millions of objects that last, and Python would spend a tenth of the time on looking them over."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000, 50, 100)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _in_one_frame_block(function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments)


# Python keeps frames in blocks of 16 kB, and numba's deep calls would have it map and unmap one thousands of times a
# second. A frame of just over 1 MB gets a block of 2, whose other half is room for all the calls under it.
_in_one_frame_block.__code__ = _in_one_frame_block.__code__.replace(co_stacksize=2**17)


def inlined(function: Function) -> Function:
    """A helper that is folded into the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, **_HELPER_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """A helper that is large or seldom runs. Only compiled code can call it."""
    # Left unsaid, the option is inherited from whichever caller compiles first, and the rounding would depend on that.
    return cast(Function, numba.njit(forceinline=False, **_HELPER_OPTIONS)(function))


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
    return cast(Function, _Kernel(function, nogil=True))


def brief_kernel(function: Function) -> Function:
    """One that ends sooner than another thread could take the GIL and give it back, and so keeps it."""
    return cast(Function, _Kernel(function, nogil=False))


def address_of(function: Callable[..., Any], *arguments: Any) -> int:
    """Where a kernel's machine code is, for arguments of these types."""
    return cast(_Kernel, function).compiled_for(arguments).address


class _Kernel:
    """numba would type each field of each named tuple on every call, holding the GIL that the other
    islands are waiting for. Our tuples' fields never change type, so their class is enough."""

    def __init__(self, function: Callable[..., Any], nogil: bool) -> None:
        self.function, self._nogil = function, nogil
        self._compiled: dict[tuple[Any, ...], Loaded] = {}

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled_for(arguments).entry(*arguments)

    def compiled_for(self, arguments: tuple[Any, ...]) -> Loaded:
        if (found := self._compiled.get(kinds := _kinds(arguments))) is None:
            signature = tuple(map(type_of, arguments))
            loaded = cached(self.function, signature, lambda: MachineCode.of(self.compile(signature))).loaded()
            # If two threads load it at once, both use the one that is kept.
            found = self._compiled.setdefault(kinds, loaded)
        return found

    def compile(self, signature: tuple[Any, ...]) -> Any:
        while _this_thread.to_notify:
            _this_thread.to_notify.pop()()
        dispatcher = numba.njit(nogil=self._nogil, pipeline_class=KernelCompiler, **_OPTIONS)(self.function)
        with global_compiler_lock, _seldom_collecting():
            _in_one_frame_block(dispatcher.compile, signature)
        return dispatcher.overloads[signature]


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
    """Within the block, `notify` is called once if this thread has to compile a kernel."""
    before, _this_thread.to_notify = _this_thread.to_notify, [notify]
    try:
        yield
    finally:
        _this_thread.to_notify = before
