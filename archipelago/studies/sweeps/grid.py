"""A sweep file becomes its cells, each one checked."""

import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PlainValidator, model_validator

from archipelago.algorithms.names import ALGORITHMS
from archipelago.errors import InputError, quoted, suggestion
from archipelago.migrations.missions import PRESENT_MISSION_RULES
from archipelago.missions.catalogue import find_file, read_mission
from archipelago.missions.reading.keys import Reader, Section, checked_keys, number, one_of, plain_key, text
from archipelago.missions.reading.text import parse_toml, read_text
from archipelago.missions.shipped import LAYOUTS
from archipelago.runs.layouts.islands import Choices
from archipelago.runs.layouts.layout import Layout
from archipelago.runs.layouts.objects import Objects
from archipelago.runs.layouts.reading import is_shipped, layout_from_table
from archipelago.runs.layouts.schema import MAX_SIZE
from archipelago.runs.options import DEFAULT_LAYOUT, MAX_ISLANDS
from archipelago.studies.sweeps.cell import Cell, key_of
from archipelago.studies.sweeps.checks import check_migration, warnings_about
from archipelago.version import RULES

MAX_CELLS = 10_000
MAX_RUNS = 1_000_000
_PLURALS = {"missions": "mission", "algorithms": "algorithm", "layouts": "layout", "sizes": "size", "graphs": "graph"}


def _values(read: Reader[Any] = lambda value: value) -> Reader[tuple[Any, ...]]:
    """One value, or a list of different ones."""

    def read_all(given: Any) -> tuple[Any, ...]:
        values = tuple(map(read, given if isinstance(given, list) else [given]))
        if not values or len(set(map(repr, values))) < len(values):
            raise ValueError(
                f"{'repeats a value' if values else 'is empty'}. Give one value, or a list of different ones."
            )
        return values

    return read_all


def _table(read: Reader[Any]) -> Reader[dict[str, Any]]:
    def read_all(given: Any) -> dict[str, Any]:
        if not isinstance(given, dict):
            raise ValueError(f"{quoted(given)} is not a table. Put its keys under a [heading].")
        return {plain_key(key): read(value) for key, value in given.items()}

    return read_all


def _seeds(given: Any) -> tuple[int, ...]:
    if isinstance(given, list):
        return _values(number(0, 2**53, whole=True))(given)
    return tuple(range(1, number(1, MAX_RUNS, whole=True)(given) + 1))


def _graph(given: Any) -> dict[str, Any]:
    table = given if isinstance(given, dict) else {"kind": given}
    # One value of `edges` is itself a list.
    return _table(_values())({key: [value] if plain_key(key) == "edges" else value for key, value in table.items()})


def _target(given: Any) -> float | dict[str, float]:
    cost = number(0, math.inf, below=True)
    return _table(cost)(given) if isinstance(given, dict) else cost(given)


_Tables = dict[str, Any]


class SweepFile(Section):
    title: Annotated[str, PlainValidator(text)] = ""
    mission: Annotated[tuple[str, ...], PlainValidator(_values(text))]
    evaluations: Annotated[int, PlainValidator(number(1, 1e18, whole=True))]
    seeds: Annotated[tuple[int, ...], PlainValidator(_seeds)] = tuple(range(1, 11))
    target: Annotated[Any, PlainValidator(_target)] = None
    layout: Annotated[tuple[str, ...], PlainValidator(_values(text))] = (DEFAULT_LAYOUT,)
    algorithm: Annotated[tuple[Any, ...], PlainValidator(_values(one_of(*ALGORITHMS)))] = (None,)
    islands: Annotated[tuple[Any, ...], PlainValidator(_values(number(1, MAX_ISLANDS, whole=True)))] = (None,)
    size: Annotated[tuple[Any, ...], PlainValidator(_values(number(1, MAX_SIZE, whole=True)))] = (None,)
    round_evaluations: Annotated[tuple[Any, ...], PlainValidator(_values(number(1, 1e9, whole=True)))] = (None,)
    graph: Annotated[_Tables, PlainValidator(_graph)] = Field(default_factory=dict)
    migration: Annotated[_Tables, PlainValidator(_table(_values()))] = Field(default_factory=dict)
    settings: Annotated[_Tables, PlainValidator(_table(_table(_values())))] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _singular(cls, table: dict[str, Any]) -> dict[str, Any]:
        given = set(map(plain_key, table))
        singular = {plural: one for plural, one in _PLURALS.items() if one not in given}
        return {singular.get(plain_key(key), key): value for key, value in table.items()}


@dataclass(frozen=True)
class Grid:
    text: str
    cells: tuple[Cell, ...]
    seeds: tuple[int, ...]
    rules: int
    warnings: list[str]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for cell in self.cells for name in cell.choices))


def read_grid(written: str | os.PathLike[str], rules: int = RULES) -> Grid:
    path = Path(os.path.expanduser(written))
    source, origin = read_text(path), os.fspath(written)
    cures = {
        "mission": 'Add one or more, as in mission = ["cassini1"].',
        "evaluations": "Cells are compared at equal evaluations: add, for example, evaluations = 1e7.",
    }
    file = checked_keys(SweepFile, parse_toml(source, origin), origin, cures)
    try:
        cells = tuple(_cells(file, path.parent, rules))
        if rules >= PRESENT_MISSION_RULES:
            check_migration(cells)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    names_islands = bool(file.model_fields_set & {"layout", "islands", "graph", "migration"})
    return Grid(source, cells, file.seeds, rules, warnings_about(cells, names_islands))


def _cells(file: SweepFile, folder: Path, rules: int) -> Iterator[Cell]:
    combinations = list(itertools.islice(_combinations(file), MAX_CELLS + 1))
    count = len(combinations) * len(file.mission)
    if count > MAX_CELLS or count * len(file.seeds) > MAX_RUNS:
        raise InputError(f"makes over {MAX_CELLS:,} cells or {MAX_RUNS:,} runs. Split it, or give fewer values.")
    missions = {name: read_mission(_beside(name, folder), rules) for name in file.mission}
    named = [plain_key(name) for written, mission in missions.items() for name in (written, mission.name)]
    _require_among("target", file.target if isinstance(file.target, dict) else {}, named, "mission")
    _require_among("settings", file.settings, [plain_key(name) for name in file.algorithm if name], "algorithm")
    paths = {name: find_file(_beside(name, folder), LAYOUTS) for name in file.layout}
    bases = {name: _base_layout(path, name, file, rules) for name, path in paths.items()}
    layouts = [_layout(bases[one["layout"]], one, is_shipped(paths[one["layout"]])) for one in combinations]
    for (name, mission), (choices, layout) in itertools.product(
        missions.items(), zip(combinations, layouts, strict=True)
    ):
        if (members := sum(kind.size for kind in layout.islands)) >= file.evaluations:
            raise InputError(f"evaluations: the {members:,} first members of one cell would use them all. Give more.")
        target = file.target
        if isinstance(target, dict):
            target = target.get(plain_key(name), target.get(plain_key(mission.name)))
        shown = {"mission": name} | choices | {"algorithm": " ".join(layout.algorithms), "islands": len(layout.islands)}
        cell = Cell(key_of(mission, layout, file.evaluations), shown, mission, layout, file.evaluations, target)
        try:
            cell.job(0)
        except InputError as error:
            raise InputError(str(error).removeprefix("--")) from None
        yield cell


def _require_among(key: str, table: dict[str, Any], known: list[str], kind: str) -> None:
    for name in table.keys() - known:
        cure = suggestion(name, dict.fromkeys(known)) if known else f"List it under `{kind}`."
        raise InputError(f"{key}: {quoted(name)} is not among the sweep's {kind}s. {cure}")


def _beside(name: str, folder: Path) -> str:
    """A path starts at the sweep file's folder."""
    return str(folder / name) if (folder / name).is_file() else name


def _combinations(file: SweepFile) -> Iterator[dict[str, Any]]:
    for algorithm in file.algorithm:
        axes = {"algorithm": (algorithm,), "layout": file.layout, "islands": file.islands, "size": file.size}
        axes["round_evaluations"] = file.round_evaluations
        settings = file.settings.get(plain_key(algorithm or ""), {})
        tables = {"graph": file.graph, "migration": file.migration, "settings": settings}
        axes |= {f"{section}.{key}": values for section, table in tables.items() for key, values in table.items()}
        for values in itertools.product(*axes.values()):
            yield {name: value for name, value in zip(axes, values, strict=True) if value is not None}


def _base_layout(path: Path, name: str, file: SweepFile, rules: int) -> dict[str, Any]:
    """Where a sweep says what its islands are like, they all start at once, unless its own layout says otherwise."""
    table, shapes_islands = parse_toml(read_text(path), name), file.model_fields_set & {"islands", "graph", "migration"}
    return table | {"join_gradually": False} if is_shipped(path) and shapes_islands and rules >= 3 else table


def _layout(base: dict[str, Any], choices: dict[str, Any], is_base_shipped: bool) -> Layout:
    changes = {name: value for name, value in choices.items() if name not in ("layout", "algorithm", "islands")}
    where = ", ".join(f"{name} = {quoted(value)}" for name, value in choices.items())
    origin = f"the cell with {where}"
    layout = layout_from_table(
        base, origin, Choices(Objects(), choices.get("islands"), choices.get("algorithm"), changes)
    )
    idle_keys = {key: cause for key, cause in layout.idle_keys.items() if key in changes or not is_base_shipped}
    return replace(layout, idle_keys=idle_keys)
