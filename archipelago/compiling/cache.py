"""Keeps the kernels' machine code and the planets' tables between runs. A fault here costs time, and never the run."""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import filelock
import llvmlite
import numba
from numba.core.registry import cpu_target

from archipelago.compiling.machine_code import MachineCode

_PACKAGE = Path(__file__).parent.parent
_FOLDERS = ("compiling", "nlp", "astro", "ephemeris", "models", "algorithms")
_SOURCES = ("scores.py", *(f"{name}/**/*.py" for name in _FOLDERS))
_DIGEST_BYTES = 32
# Then the process that has the lock has been stopped.
_LONGEST_WAIT_SECONDS = 300
_this_thread = threading.local()


class BusyError(Exception):
    """Another process is compiling the kernel."""


@contextlib.contextmanager
def without_waiting() -> Iterator[None]:
    """Within the block, a kernel that another process is compiling raises `BusyError`."""
    _this_thread.waits = False
    try:
        yield
    finally:
        _this_thread.waits = True


def cached(function: Any, signature: tuple[Any, ...], compiled: Callable[[], MachineCode]) -> MachineCode:
    key = list(map(str, signature)), function.__code__.co_code
    name = f"{function.__module__}.{function.__name__}.nbc"
    return MachineCode.from_bytes(cached_bytes(name, key, lambda: compiled().to_bytes(), _turn_at))


def cached_bytes(
    name: str,
    key: object,
    make: Callable[[], bytes],
    turn_at: Callable[[Path], contextlib.AbstractContextManager[object]] = contextlib.nullcontext,
) -> bytes:
    """A file is named for its `key` and its CPU. With no `turn_at`, each process that lacks it makes it for itself."""
    if not (folder := cache_folder()):
        return make()
    machine = cpu_target.target_context.codegen().magic_tuple(), sys.version_info[:2]
    path = folder / name
    path = path.with_stem(f"{path.stem}.{hashlib.sha256(repr((key, machine)).encode()).hexdigest()[:24]}")
    if stored := _read(path):
        return stored
    with turn_at(path):
        if not (stored := _read(path)):
            _write(path, stored := make())
    return stored


@contextlib.contextmanager
def _turn_at(path: Path) -> Iterator[None]:
    """Where the disk has no locks, each process compiles for itself."""
    lock, waits = filelock.FileLock(path.with_suffix(".lock")), getattr(_this_thread, "waits", True)
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(lock.acquire(_LONGEST_WAIT_SECONDS * waits))
        except filelock.Timeout:
            if not waits:
                raise BusyError from None
        except (OSError, NotImplementedError):
            pass
        yield


def _read(path: Path) -> bytes | None:
    """A file starts with a checksum."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    digest, body = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return body if hashlib.sha256(body).digest() == digest else None


def _write(path: Path, stored: bytes) -> None:
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    with contextlib.suppress(OSError):
        try:
            partial.write_bytes(hashlib.sha256(stored).digest() + stored)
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
    for pattern in _SOURCES:
        for path in sorted(_PACKAGE.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
