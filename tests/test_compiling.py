import tempfile

import pytest

from archipelago import compiling


@pytest.fixture
def blocked(tmp_path, monkeypatch):
    """Makes the usual cache folders unusable, even for root, by putting them under a file."""
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file" / "numba"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.mark.usefixtures("blocked")
def test_cache_falls_back_to_a_private_temporary_folder(tmp_path):
    folder = compiling.cache_folder.__wrapped__()
    assert folder.parent.parent == tmp_path
    folder.parent.chmod(0o777)
    assert compiling.cache_folder.__wrapped__() is None


def test_a_change_to_any_kernel_file_moves_the_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "_PACKAGE", tmp_path)
    (tmp_path / "astro").mkdir()
    digests = set()
    for text in ("a = 1", "a = 2"):
        (tmp_path / "astro" / "callee.py").write_text(text)
        digests.add(compiling._source_digest.__wrapped__())
    assert len(digests) == 2
