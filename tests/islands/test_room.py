import subprocess
import sys
import threading

import pytest

import archipelago as ap
from archipelago.errors import cause_of
from archipelago.islands import room

WITHOUT_POSIX = """
import os, signal, sys
sys.modules.update(dict.fromkeys(["fcntl", "resource", "termios"]))
del os.sched_getaffinity, os.getuid, os.sysconf, signal.SIGTTOU
from archipelago.__main__ import main
main()
"""


def sentence_for(**options):
    with pytest.raises(RuntimeError) as raised:
        ap.solve("mariner10", seed=1, evaluations=500_000, **options)
    return room.lack_behind(cause_of(raised.value))


def test_islands_that_cannot_fit_say_so_after_one_turn(monkeypatch):
    monkeypatch.setattr(room, "memory_limit_bytes", lambda: 1e6)
    assert sentence_for(islands=100).startswith("100 islands need about")


def test_the_islands_of_a_nodes_other_workers_count(monkeypatch):
    monkeypatch.setattr(room, "memory_limit_bytes", lambda: 1e9)
    room.require_memory(16, lambda: 1_000_000)
    monkeypatch.setattr(room, "_workers_on_node", 128)
    with pytest.raises(room.NoRoomError, match="2,048 islands need"):
        room.require_memory(16, lambda: 1_000_000)


def test_a_lack_of_threads_is_told_in_a_sentence(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert "fewer --workers" in sentence_for()


def test_the_limit_of_an_outer_control_group_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(room, "_CONTROL_GROUPS", tmp_path)
    (tmp_path / "job" / "task").mkdir(parents=True)
    (tmp_path / "job" / "memory.max").write_text("5000\n")
    (tmp_path / "job" / "task" / "memory.max").write_text("max\n")
    assert room._limits_over(room.Path("job/task"), "") == [5000]


def test_threads_need_nothing_that_only_posix_has(tmp_path):
    words = ["solve", "mariner10", "--islands", "40", "--evaluations", "200000", "--out", tmp_path]
    subprocess.run([sys.executable, "-c", WITHOUT_POSIX, *words], check=True, capture_output=True)
    assert ap.read_result(tmp_path).solutions
