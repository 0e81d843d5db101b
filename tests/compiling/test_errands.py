import os
import subprocess
import sys

from archipelago.compiling import cache

# Each errand notes which process compiled its kernel. Neither can end until both have begun.
KERNELS = """
import os, pathlib, time
from archipelago.compiling import kernel

def first(value): return value + 1
def second(value): return value + 2

def errand(function):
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
    return [errand(first), errand(second)]
"""


def test_two_processes_share_the_kernels_and_a_second_start_compiles_none(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    script = "import kernels, archipelago.compiling.errands as e; e.run_errands(kernels.listed, 2, print)"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    cold, warm = (
        subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True).splitlines()
        for _ in range(2)
    )
    assert (tmp_path / "first").read_text() != (tmp_path / "second").read_text()
    assert cold == ["0 2", "2", "1 2", "3", "2 2"]
    assert warm == ["2", "3"]


def test_a_disk_with_no_locks_still_compiles(tmp_path, monkeypatch):
    def refuse(*_):
        raise NotImplementedError

    monkeypatch.setattr("filelock.FileLock.acquire", refuse)
    with cache.without_waiting(), cache._turn_at(tmp_path / "kernel.nbc"):
        assert not list(tmp_path.iterdir())
