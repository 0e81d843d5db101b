import contextlib
import errno
import os
import signal
import subprocess
import sys
import time

from archipelago.compiling import locks

# Each task notes which process compiled its kernel. Neither can end until both have begun.
KERNELS = """
import os, pathlib, time
from archipelago.compiling import kernel

def first(value): return value + 1
def second(value): return value + 2

def task(function):
    compiled = kernel(function)
    compile_it = compiled.compile
    def compile(signature):
        code = compile_it(signature)
        pathlib.Path(function.__name__).write_text(str(os.getpid()))
        for _ in range(1200):
            if os.path.exists("first") and os.path.exists("second"):
                break
            time.sleep(0.05)
        return code
    compiled.compile = compile
    return lambda: print(compiled(1), flush=True)

def listed():
    return [task(first), task(second)]
"""


def test_two_processes_share_the_kernels_and_a_second_start_compiles_none(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    script = "import kernels, archipelago.compiling.precompile as e; e.precompile(kernels.listed, 2, print)"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    cold, warm = (
        subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True).splitlines()
        for _ in range(2)
    )
    assert (tmp_path / "first").read_text() != (tmp_path / "second").read_text()
    assert cold == ["0 2", "2", "1 2", "3", "2 2"]
    assert warm == ["2", "3"]


def test_a_disk_with_no_locks_blocks_nobody(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", refuse)
    entered = []
    with locks.without_waiting(), locks.turn_at(tmp_path / "kernel.nbc"), locks.turn_at(tmp_path / "kernel.nbc"):
        entered.append(True)
    assert entered


def test_a_compile_is_waited_for_until_it_is_suspended(tmp_path, monkeypatch):
    script = f"from archipelago.compiling.locks import *\nwith turn_at(Path({str(tmp_path / 'a')!r})): print(); input()"
    monkeypatch.setattr(locks, "_SILENT_SECONDS", 1.5)

    def is_busy_for(seconds):
        ends = time.monotonic() + seconds
        while time.monotonic() < ends:
            with contextlib.suppress(locks.BusyError), locks.without_waiting(), locks.turn_at(tmp_path / "a"):
                return False
            time.sleep(0.05)
        return True

    with subprocess.Popen([sys.executable, "-uc", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        try:
            holder.stdout.readline()
            assert is_busy_for(2)
            holder.send_signal(signal.SIGSTOP)
            assert not is_busy_for(30)
        finally:
            holder.kill()
