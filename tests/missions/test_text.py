import dataclasses

import pytest
from support import saved, to_mars

from archipelago.errors import InputError
from archipelago.missions.catalogue import read_mission
from archipelago.missions.shipped import catalogue

CLEAN = to_mars(top='title = "Señor Mars"', launch="free_c3 = 17.0", flybys='sequence = ["venus"]')


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.encode("cp1252") + b"# 28.5\xb0",
        CLEAN.replace('"venus"', "“ Venus”").replace("[launch]", "[Launch]").replace("17.0", "17").encode(),
    ],
    ids=range(10),
)
def test_file_as_people_save_it_reads_like_the_clean_one(tmp_path, data):
    clean = read_mission(path := saved(tmp_path, CLEAN))
    path.write_bytes(data)
    assert dataclasses.replace(read_mission(path), text=CLEAN) == clean


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"#" * 300_000, "size limit of 256 KiB"),
        (b"a = " + b"[" * 10_000, "nested too deeply"),
        (b"a" + b".a" * 50_000 + b" = 1", "dots"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        (b"[arrival]\nbody = mars", "line 2.*need quotes"),
    ],
    ids=range(5),
)
def test_file_that_is_no_mission_says_why(tmp_path, data, cause):
    (tmp_path / "bad.toml").write_bytes(data)
    with pytest.raises(InputError, match=f"bad.toml: .*{cause}"):
        read_mission(tmp_path / "bad.toml")


def test_unknown_name_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'galileo'"):
        read_mission("galilleo")


def test_folder_named_like_a_mission_does_not_hide_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "galileo").mkdir()
    assert read_mission("galileo").text == catalogue()["galileo"].read_text(encoding="utf-8")
