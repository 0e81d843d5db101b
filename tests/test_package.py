"""The shape of the package, where neither mypy nor import-linter can see it."""

import pkgutil
import re
from pathlib import Path

import pytest

import archipelago as ap
from archipelago.algorithms import names
from archipelago.algorithms.auto import search
from archipelago.algorithms.auto.turn import Search
from archipelago.algorithms.base import Algorithm
from archipelago.models import formulations
from archipelago.models.base import MissionProblem
from archipelago.results import drawable

PACKAGE = Path(ap.__file__).parent
SOURCES = {path.relative_to(PACKAGE): path.read_text(encoding="utf-8") for path in PACKAGE.glob("**/*.py")}


@pytest.mark.parametrize(
    ("package", "paths", "base"),
    [
        ("models", formulations._PROBLEMS.values(), MissionProblem),
        ("algorithms", [entry.home for entry in names._OURS.values()], Algorithm),
        ("algorithms.auto", search._SEARCHES.values(), Search),
    ],
)
def test_each_class_that_is_named_in_a_string_loads(package, paths, base):
    assert all(issubclass(pkgutil.resolve_name(f"archipelago.{package}.{path}"), base) for path in paths)


def test_each_report_that_a_result_names_loads():
    named = set(re.findall(r'"([a-z_.]+:[a-z_]+)"', "".join(SOURCES.values())))
    reports = [name for name in named if (PACKAGE / "reports" / f"{name.split(':')[0].replace('.', '/')}.py").exists()]
    assert len(reports) >= 5
    assert all(callable(drawable.view(name)) for name in reports)


def test_each_public_name_loads_and_is_documented():
    assert all(getattr(ap, name).__doc__ for name in ap.__all__)


def test_only_the_fast_path_touches_numbas_internals():
    users = [path for path, text in SOURCES.items() if re.search(r"(from|import) numba\.(core|_|np)", text)]
    assert {path.parent.as_posix() for path in users} == {"compiling/fast_path"}


def test_no_folder_has_over_twenty_files():
    folders = [path.parent for path in SOURCES]
    assert max(map(folders.count, folders)) <= 20
