"""Where the kernels' machine code is kept between runs. A fault here costs a compilation, and never the run."""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_PACKAGE = Path(__file__).parent
_DIGEST_BYTES = 32


class KernelCache(FunctionCache):  # type: ignore[misc]
    """numba numbers its files through an index that has no lock, so two CPUs could take one name.
    Here a file is named for its signature and its CPU, and starts with a checksum."""

    def __init__(self, function: Any, folder: Path) -> None:
        # numba reads this setting only now, so the user's own functions are not affected.
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = users_folder
        self._stem = folder / f"{function.__module__}.{function.__name__}"

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = repr((list(map(str, signature)), codegen.magic_tuple(), sys.version_info[:2]))
        return Path(f"{self._stem}.{hashlib.sha256(key.encode()).hexdigest()[:24]}.nbc")

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            stored = self._path(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        return self._impl.rebuild(context, pickle.loads(code)) if hashlib.sha256(code).digest() == digest else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._impl.check_cachable(compiled):
            return
        path, code = self._path(signature, compiled.codegen), dumps(self._impl.reduce(compiled))
        partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
        with contextlib.suppress(OSError):
            try:
                partial.write_bytes(hashlib.sha256(code).digest() + code)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)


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
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.__version__}".encode())
    for pattern in (
        "calls.py",
        "compiling.py",
        "kernel_cache.py",
        "scores.py",
        "nlp/*.py",
        "astro/*.py",
        "models/**/*.py",
        "algorithms/**/*.py",
    ):
        for path in sorted(_PACKAGE.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
