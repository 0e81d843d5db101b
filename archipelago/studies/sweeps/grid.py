"""A sweep becomes its cells, each one checked."""

import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from archipelago.algorithms.names import ALGORITHMS
from archipelago.errors import InputError, quoted, suggestion
from archipelago.migrations.missions import PRESENT_MISSION_RULES
from archipelago.missions.catalogue import find_file
from archipelago.missions.reading.keys import checked_keys, plain_key
from archipelago.missions.reading.text import as_in_a_file, parse_toml, read_text, toml_of
from archipelago.missions.shipped import LAYOUTS
from archipelago.runs.jobs.making import job_of
from archipelago.runs.layouts.islands import RULES_OF, Choices
from archipelago.runs.layouts.layout import Layout
from archipelago.runs.layouts.objects import Objects, is_object, with_graph, written_key
from archipelago.runs.layouts.reading import is_shipped, layout_from_table
from archipelago.runs.options import OWN, Options
from archipelago.studies.sweeps.cell import Cell, key_of
from archipelago.studies.sweeps.checks import check_migration, check_reference, warnings_about
from archipelago.studies.sweeps.schema import MAX_RUNS, SweepFile
from archipelago.studies.sweeps.varied import Subject, as_cell, beside, subjects
from archipelago.version import RULES

MAX_CELLS = 10_000
# The path of a file, or a dict with its keys.
SweepSource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Grid:
    text: str
    title: str
    cells: tuple[Cell, ...]
    seeds: tuple[int, ...]
    rules: int
    warnings: list[str]
    # The point from which hypervolumes are measured, if the sweep states it.
    reference: tuple[float, ...]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for cell in self.cells for name in cell.choices))


class _Choice(NamedTuple):
    # As the tables show it.
    label: Any
    value: Any


def read_grid(source: SweepSource, rules: int = RULES) -> Grid:
    if isinstance(source, Mapping):
        table, origin, folder = as_in_a_file(source), "sweep", Path.cwd()
        written = toml_of(_with_names(table), origin)
    else:
        path, origin = Path(os.path.expanduser(source)), os.fspath(source)
        table, folder = parse_toml(written := read_text(path), origin), path.parent
    cures = {
        "mission": 'Add one or more, as in mission = ["cassini1"].',
        "evaluations": "Cells are compared at equal evaluations: add, for example, evaluations = 1e7.",
    }
    file = checked_keys(SweepFile, table, origin, cures)
    try:
        cells = tuple(_cells(file, folder, rules))
        check_reference(cells, file.reference)
        if rules >= PRESENT_MISSION_RULES:
            check_migration(cells)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from error.__cause__
    names_islands = bool(file.model_fields_set & {"layout", "islands", "graph", "migration"})
    return Grid(written, file.title, cells, file.seeds, rules, warnings_about(cells, names_islands), file.reference)


def _with_names(value: Any) -> Any:
    """The name of its class stands for each object."""
    if isinstance(value, dict):
        return {key: _with_names(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_with_names, value))
    return OWN + type(value).__name__ if is_object(value) else value


def _cells(file: SweepFile, folder: Path, rules: int) -> Iterator[Cell]:
    combinations = list(itertools.islice(_combinations(file, objects := Objects()), MAX_CELLS + 1))
    count = len(combinations) * len(file.mission) * math.prod(map(len, file.vary.values()))
    if count > MAX_CELLS or count * len(file.seeds) > MAX_RUNS:
        raise InputError(f"makes over {MAX_CELLS:,} cells or {MAX_RUNS:,} runs. Split it, or give fewer values.")
    problems = list(subjects(file, folder, rules))
    named = [plain_key(name) for one in problems for name in (one.choices["mission"], one.profile.name)]
    _require_among("target", file.target if isinstance(file.target, dict) else {}, named, "mission")
    _require_among("settings", file.settings, list(map(plain_key, file.algorithm)), "algorithm")
    bases = {label: _Base.of(beside(own, folder), label, file, objects, rules) for label, own in file.layout.items()}
    layouts = [bases[one["layout"].label].layout(one, objects, rules) for one in combinations]
    for subject, (choices, layout) in itertools.product(problems, zip(combinations, layouts, strict=True)):
        yield _cell(file, subject, {name: choice.label for name, choice in choices.items()}, layout)


def _cell(file: SweepFile, subject: Subject, labels: dict[str, Any], layout: Layout) -> Cell:
    if (members := sum(kind.size for kind in layout.islands)) >= file.evaluations:
        raise InputError(f"evaluations: the {members:,} first members of one cell would use them all. Give more.")
    if isinstance(target := file.target, dict):
        target = target.get(plain_key(subject.choices["mission"]), target.get(plain_key(subject.profile.name)))
    try:
        layout = job_of(subject.profile, layout, Options(0, target=target), []).layout
    except InputError as error:
        raise InputError(str(error).removeprefix("--")) from None
    shown = subject.choices | labels | {"islands": len(layout.islands)}
    if "algorithm" not in labels or labels["algorithm"] in ALGORITHMS:
        shown["algorithm"] = " ".join(layout.algorithms)
    key = key_of(subject.profile, layout, file.evaluations, shown)
    return Cell(key, shown, tuple(subject.choices.values()), subject.profile, layout, file.evaluations, target)


def _require_among(key: str, table: dict[str, Any], known: list[str], kind: str) -> None:
    for name in table.keys() - known:
        cure = suggestion(name, dict.fromkeys(known)) if known else f"List it under `{kind}`."
        raise InputError(f"{key}: {quoted(name)} is not among the sweep's {kind}s. {cure}")


def _combinations(file: SweepFile, objects: Objects) -> Iterator[dict[str, _Choice]]:
    def labelled(key: str, axis: dict[str, Any]) -> list[_Choice]:
        return [_Choice(label, objects.marked(key, value)) for label, value in axis.items()]

    def plain(values: Iterable[Any]) -> list[_Choice]:
        return [_Choice(as_cell(value), value) for value in values]

    axes = {"layout": plain(file.layout)}
    axes |= {key: plain(getattr(file, key)) for key in ("islands", "size", "round_evaluations", "scheduler")}
    for name, axis in file.graph.items():
        axes[name] = list(itertools.starmap(_Choice, axis.items())) if name == "graph" else plain(axis.values())
    axes |= {f"migration.{key}": plain(values) for key, values in file.migration.items()}
    axes |= {key: labelled(key, getattr(file, key)) for key in RULES_OF}
    for algorithm in labelled("algorithm", file.algorithm) or [_Choice("", None)]:
        settings = file.settings.get(plain_key(algorithm.label), {})
        own = {"algorithm": [algorithm] if algorithm.value else []} | axes
        own |= {f"settings.{key}": plain(values) for key, values in settings.items()}
        own = {name: axis for name, axis in own.items() if axis}
        yield from (dict(zip(own, choices, strict=True)) for choices in itertools.product(*own.values()))


class _Base(NamedTuple):
    """A layout before the sweep has changed it."""

    table: dict[str, Any]
    # Its keys are then not the user's.
    is_shipped: bool

    @classmethod
    def of(cls, source: Any, label: str, file: SweepFile, objects: Objects, rules: int) -> Self:
        """Where a sweep says what its islands are like, they all start at once, unless its own layout says not."""
        if is_object(source):
            raise InputError(f"layout: {label} is not a name, a path or a dict. A graph goes under `graph`.")
        if isinstance(source, dict):
            return cls(objects.marked_table(source), False)
        table = parse_toml(read_text(path := find_file(source, LAYOUTS)), label)
        shapes_islands = file.model_fields_set & {"islands", "graph", "migration"} and rules >= PRESENT_MISSION_RULES
        return cls(
            table | {"join_gradually": False} if is_shipped(path) and shapes_islands else table, is_shipped(path)
        )

    def layout(self, choices: dict[str, _Choice], objects: Objects, rules: int) -> Layout:
        values = {f"migration.{name}" if name in RULES_OF else name: choice.value for name, choice in choices.items()}
        origin = "the cell with " + ", ".join(f"{name} = {quoted(one.label)}" for name, one in choices.items())
        table, islands, algorithm = dict(self.table), values.pop("islands", None), values.pop("algorithm", None)
        graph = values.pop("graph", table.get(written_key(table, "graph"), {}))
        if self.is_shipped and is_object(graph) and "groups" not in table:
            table.pop("islands", None)
        try:
            table = with_graph(table, graph, islands)
        except InputError as error:
            raise InputError(f"{origin}: {error}") from error.__cause__
        layout = layout_from_table(table, origin, Choices(objects, islands, algorithm, values), rules)
        idle_keys = {key: cause for key, cause in layout.idle_keys.items() if key in values or not self.is_shipped}
        return replace(layout, idle_keys=idle_keys)
