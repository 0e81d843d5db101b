"""A program that was written against a release keeps working."""

import inspect
import pkgutil
import tomllib
import typing

import typer
from support import DATA

import archipelago as ap
from archipelago.algorithms.names import ALGORITHMS
from archipelago.cli.main import app
from archipelago.missions.schema import MODELS, MissionFile, keys_taken_by
from archipelago.missions.shipped import LAYOUTS, MISSIONS, catalogue

RELEASED = tomllib.loads((DATA / "released.toml").read_text(encoding="utf-8"))


def found(path):
    return pkgutil.resolve_name(f"archipelago.{path}" if ":" in path else f"archipelago:{path}")


def keys_of(section, taken):
    for name in taken[section].replace("!", "").split() if section in taken else section.model_fields:
        yield name
        kind = section.model_fields[name].annotation
        for inner in (kind, *typing.get_args(kind)):
            if hasattr(inner, "model_fields"):
                yield from (f"{name}.{key}" for key in keys_of(inner, taken))


def test_names_missions_layouts_and_algorithms():
    assert set(RELEASED["names"].split()) <= set(ap.__all__) & set(dir(ap))
    assert set(RELEASED["catalogue"].split()) <= set(catalogue(MISSIONS, LAYOUTS))
    assert set(RELEASED["algorithms"].split()) <= set(ALGORITHMS)


def test_calls_take_the_same_parameters_and_need_no_more():
    for path, written in RELEASED["calls"].items():
        given = inspect.signature(found(path)).parameters
        given = {name: one for name, one in given.items() if name != "self" and one.kind != one.VAR_KEYWORD}
        in_order = [name for name, one in given.items() if one.kind == one.POSITIONAL_OR_KEYWORD]
        positional = written.partition("*")[0].replace("=", "").split()
        assert in_order[: len(positional)] == positional, path
        assert set(written.replace("=", "").split()) - {"*"} <= set(given), path
        needed = {name for name, one in given.items() if one.default is one.empty and one.kind != one.VAR_POSITIONAL}
        assert needed <= set(written.split()), path


def test_classes_have_the_same_members():
    for path, written in RELEASED["members"].items():
        kind = found(path)
        assert set(written.split()) <= {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}, path


def test_commands_take_the_same_flags():
    commands = typer.main.get_command(app).commands
    for name, written in RELEASED["commands"].items():
        assert set(written.split()) <= {flag for parameter in commands[name].params for flag in parameter.opts}, name


def test_files_take_the_same_keys():
    for path, written in RELEASED["files"].items():
        keys = keys_of(MissionFile, keys_taken_by(path)) if path in MODELS else keys_of(found(path), {})
        assert set(written.split()) <= set(keys), path
