"""How kernels are compiled, and where their machine code is kept between runs."""

import contextlib
import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import overload

Value = TypeVar("Value")
Function = TypeVar("Function", bound=Callable[..., Any])

# Without the runtime a kernel cannot allocate. In return it counts no references, which threads
# that share a table would otherwise fight over. Other fastmath flags lose digits or hide NaNs.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_PACKAGE = Path(__file__).parent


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
    folder = cache_folder()
    # numba reads this setting as it decorates, so the user's own functions are not affected.
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        dispatcher = numba.njit(nogil=nogil, cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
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


@functools.cache
def cache_folder() -> Path | None:
    """The first cache folder that can be written, or None if every start must compile."""
    for root in _cache_roots():
        folder = root / _source_digest()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "archipelago")
    users_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if users_cache.is_absolute():
        yield users_cache / "archipelago"
    if hasattr(os, "getuid"):
        try:
            temporary = Path(tempfile.gettempdir(), f"archipelago-{os.getuid()}")
            temporary.mkdir(mode=0o700, exist_ok=True)
            status = temporary.lstat()
        except OSError:
            return
        # The cache holds code, so nobody else may be able to write it.
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            yield temporary


@functools.cache
def _source_digest() -> str:
    """numba misses a change to a callee in another file, so the folder is named after them all."""
    digest = hashlib.sha256(numba.__version__.encode())
    for pattern in ("compiling.py", "scores.py", "astro/*.py", "models/**/*.py", "algorithms/**/*.py"):
        for path in sorted(_PACKAGE.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
