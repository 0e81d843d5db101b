import tempfile
import tomllib
from pathlib import Path

import pytest
from numba.core.codegen import JITCPUCodegen

from archipelago import compiling
from archipelago.compiling import cache as kernel_cache
from archipelago.compiling.fast_path import requirements


@pytest.fixture
def blocked(tmp_path, monkeypatch):
    """Makes the usual cache folders unusable, even for root, by putting them under a file."""
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file" / "numba"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.mark.usefixtures("blocked")
def test_cache_falls_back_to_a_private_temporary_folder(tmp_path):
    folder = kernel_cache.cache_folder.__wrapped__()
    assert folder.parent.parent == tmp_path
    folder.parent.chmod(0o777)
    assert kernel_cache.cache_folder.__wrapped__() is None


def test_a_change_to_any_source_file_moves_the_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_PACKAGE", tmp_path)
    (tmp_path / "missions").mkdir()
    digests = set()
    for text in ("a = 1", "a = 2"):
        (tmp_path / "missions" / "constants.py").write_text(text)
        digests.add(kernel_cache._source_digest.__wrapped__())
    assert len(digests) == 2


def doubled(value):
    return 2 * value


def compilations(folder, monkeypatch):
    """Of a kernel that is defined anew, as in a new process."""
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: folder)
    seen = []
    with compiling.on_first_compile(lambda: seen.append(1)):
        assert compiling.kernel(doubled)(2.5) == 5
    return len(seen)


def test_a_damaged_file_is_compiled_again_and_mended(tmp_path, monkeypatch):
    assert [compilations(tmp_path, monkeypatch) for _ in range(2)] == [1, 0]
    (file,) = tmp_path.glob("*.nbc")
    for size in (0, file.stat().st_size // 2):
        file.write_bytes(file.read_bytes()[:size])
        assert [compilations(tmp_path, monkeypatch) for _ in range(2)] == [1, 0]


def test_a_cache_that_can_only_be_read_is_used(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    (image := tmp_path / "archipelago" / kernel_cache._source_digest()).mkdir(parents=True)
    assert [compilations(writable, monkeypatch) for writable in (image, tmp_path, None)] == [1, 0, 0]


def test_a_numba_that_lacks_what_is_needed_is_named(monkeypatch):
    monkeypatch.delattr("numba._dynfunc.make_function")
    with pytest.raises(ImportError, match=r"lack numba._dynfunc:make_function.*pip install"):
        requirements.check_compiler()
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert set(requirements.TESTED) <= set(project["dependencies"])


def test_a_full_cache_does_not_end_the_run(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", refuse)
    assert compilations(tmp_path, monkeypatch) == 1
    assert not [*tmp_path.glob("*.nbc"), *tmp_path.glob("*.partial")]


def test_each_kind_of_cpu_has_files_of_its_own(tmp_path, monkeypatch):
    compilations(tmp_path, monkeypatch)
    monkeypatch.setattr(JITCPUCodegen, "magic_tuple", lambda _: ("another", "cpu", ""))
    assert compilations(tmp_path, monkeypatch) == 1
    assert len(list(tmp_path.glob("*.nbc"))) == 2
