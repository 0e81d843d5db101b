"""Keeps the kernels' machine code and the planets' tables between runs. A fault here costs time, and never the run."""

import contextlib
import functools
import hashlib
import itertools
import os
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba

from archipelago.compiling.fast_path.internals import processor
from archipelago.compiling.fast_path.machine_code import MachineCode
from archipelago.compiling.locks import turn_at
from archipelago.files import written_whole

_PACKAGE = Path(__file__).parent.parent
_DIGEST_BYTES = 32


def cached(function: Any, signature: tuple[Any, ...], compiled: Callable[[], MachineCode]) -> MachineCode:
    key = list(map(str, signature)), function.__code__.co_code
    name = f"{function.__module__}.{function.__name__}.nbc"
    return MachineCode.from_bytes(cached_bytes(name, key, lambda: compiled().to_bytes(), turn_at))


def cached_bytes(
    name: str,
    key: object,
    make: Callable[[], bytes],
    turn_at: Callable[[Path], contextlib.AbstractContextManager[object]] = contextlib.nullcontext,
) -> bytes:
    """A file is named for its `key` and its CPU. With no `turn_at`, each process that lacks it makes it for itself."""
    machine = processor(), sys.version_info[:2]
    stem, _, suffix = name.rpartition(".")
    name = f"{stem}.{hashlib.sha256(repr((key, machine)).encode()).hexdigest()[:24]}.{suffix}"
    for folder in _readable_folders():
        if stored := _read(folder / name):
            return stored
    if not (writable := cache_folder()):
        return make()
    with turn_at(path := writable / name):
        if not (stored := _read(path)):
            _write(path, stored := make())
    return stored


def _read(path: Path) -> bytes | None:
    """A file starts with a checksum."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    digest, body = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return body if hashlib.sha256(body).digest() == digest else None


def _write(path: Path, stored: bytes) -> None:
    with contextlib.suppress(OSError), written_whole(path, mark=f"{uuid.uuid4().hex}.partial") as file:
        file.write(hashlib.sha256(stored).digest() + stored)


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


def _readable_folders() -> list[Path]:
    """That one, and any before it that can only be read, as in a container."""
    writable = cache_folder()
    folders = (root / _source_digest() for root in _cache_roots())
    return [*itertools.takewhile(lambda folder: folder != writable, folders), *filter(None, [writable])]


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
    """numba misses a change to a callee or a constant in another file, so the folder is named after them all."""
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.__version__}".encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
