"""The keys of a sweep. Each is an axis: a value, a list of them, or a table from labels to them."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field, PlainValidator, model_validator

from archipelago.algorithms.names import ALGORITHMS
from archipelago.errors import quoted
from archipelago.interfaces import is_built_in
from archipelago.missions.reading.keys import Reader, Section, number, one_of, plain_key, text
from archipelago.runs.layouts.objects import is_object, written_key
from archipelago.runs.layouts.schema import MAX_SIZE, SCHEDULERS, GraphSection, LayoutFile, only_an_object
from archipelago.runs.options import DEFAULT_LAYOUT, MAX_ISLANDS

MAX_RUNS = 1_000_000
_PLURALS = {"missions": "mission", "algorithms": "algorithm", "layouts": "layout", "sizes": "size", "graphs": "graph"}
_MISSION_KEYS = {"launch", "arrival", "spacecraft"}
_LONGEST_LABEL = 40


def _values(read: Reader[Any] = lambda value: value) -> Reader[tuple[Any, ...]]:
    """One value, or a list of different ones."""

    def read_all(given: Any) -> tuple[Any, ...]:
        values = tuple(map(read, given if isinstance(given, list) else [given]))
        if not values or len({id(value) if is_object(value) else repr(value) for value in values}) < len(values):
            raise ValueError(
                f"{'repeats a value' if values else 'is empty'}. Give one value, or a list of different ones."
            )
        return values

    return read_all


def _labelled(read: Reader[Any], is_one: Callable[[set[str]], object] = lambda _: False) -> Reader[dict[str, Any]]:
    """`read` is for text. `is_one` tells by its keys whether a table is one value, and not a table of labels."""

    def is_value(given: Any) -> bool:
        return is_object(given) or (isinstance(given, dict) and bool(is_one(set(map(plain_key, given)))))

    def read_one(given: Any) -> Any:
        return given if is_value(given) else read(given)

    def read_all(given: Any) -> dict[str, Any]:
        if isinstance(given, dict) and given and not is_value(given):
            return {label: read_one(value) for label, value in given.items()}
        labels = list(map(_label_of, values := _values(read_one)(given)))
        numbered = (f"{label} {at}" if labels.count(label) > 1 else label for at, label in enumerate(labels, 1))
        return dict(zip(numbered, values, strict=True))

    return read_all


def _label_of(value: Any) -> str:
    if isinstance(value, dict):
        keys = ", ".join(
            str(own) if key == "kind" else f"{key} {own}" for key, own in value.items() if not is_object(own)
        )
        return str(value.get("title") or (keys if 0 < len(keys) <= _LONGEST_LABEL else next(iter(value), "table")))
    if hasattr(value, "get_name") and (hasattr(value, "extract") or is_built_in(value)):
        return value.get_name().partition(":")[0]
    return getattr(value, "__name__", type(value).__name__) if is_object(value) else value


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


def _graph(given: Any) -> dict[str, dict[Any, Any]]:
    """The axes by their columns: one of whole graphs, or one for each key of a graph."""
    values = list(given.values()) if isinstance(given, dict) else given if isinstance(given, list) else [given]
    has_keys = isinstance(given, dict) and not GraphSection.model_fields.keys().isdisjoint(map(plain_key, given))
    has_whole = any(is_object(value) or isinstance(value, dict) for value in values)
    if has_whole or (isinstance(given, dict) and not has_keys and all(isinstance(value, str) for value in values)):
        return {"graph": _labelled(text, GraphSection.model_fields.keys().__and__)(given)}
    table = given if isinstance(given, dict) else {"kind": given}
    # One value of `edges` is itself a list.
    axes = _table(_values())({key: [value] if plain_key(key) == "edges" else value for key, value in table.items()})
    return {f"graph.{key}": dict(enumerate(own)) for key, own in axes.items()}


def _vary(given: Any, path: str = "") -> dict[str, tuple[Any, ...]]:
    """A key may be written whole, in quotes, or as tables within tables."""
    axes: dict[str, tuple[Any, ...]] = {}
    for key, value in _table(lambda value: value)(given).items():
        found = _vary(value, f"{path}{key}.") if isinstance(value, dict) else {path + key: _values()(value)}
        for twice in axes.keys() & found.keys():
            raise ValueError(f"{twice} is given twice. Keep one.")
        axes |= found
    return axes


def _target(given: Any) -> float | dict[str, float]:
    cost = number(-1e300, 1e300)
    return _table(cost)(given) if isinstance(given, dict) else cost(given)


def _reference(given: Any) -> tuple[float, ...]:
    if not isinstance(given, list):
        raise ValueError(f"{quoted(given)} is not a list. Give a number for each objective.")
    return tuple(map(number(-1e300, 1e300), given))


_Tables = dict[str, Any]
_Policies = Annotated[_Tables, PlainValidator(_labelled(only_an_object))]


class SweepFile(Section):
    title: Annotated[str, PlainValidator(text)] = ""
    mission: Annotated[_Tables, PlainValidator(_labelled(text, _MISSION_KEYS.intersection))]
    evaluations: Annotated[int, PlainValidator(number(1, 1e18, whole=True))]
    seeds: Annotated[tuple[int, ...], PlainValidator(_seeds)] = tuple(range(1, 11))
    target: Annotated[Any, PlainValidator(_target)] = None
    reference: Annotated[tuple[float, ...], PlainValidator(_reference)] = ()
    layout: Annotated[_Tables, PlainValidator(_labelled(text, LayoutFile.model_fields.keys().__ge__))] = Field(
        default_factory=lambda: {DEFAULT_LAYOUT: DEFAULT_LAYOUT}
    )
    algorithm: Annotated[_Tables, PlainValidator(_labelled(one_of(*ALGORITHMS)))] = Field(default_factory=dict)
    islands: Annotated[tuple[Any, ...], PlainValidator(_values(number(1, MAX_ISLANDS, whole=True)))] = ()
    size: Annotated[tuple[Any, ...], PlainValidator(_values(number(1, MAX_SIZE, whole=True)))] = ()
    round_evaluations: Annotated[tuple[Any, ...], PlainValidator(_values(number(1, 1e9, whole=True)))] = ()
    scheduler: Annotated[tuple[Any, ...], PlainValidator(_values(one_of(*SCHEDULERS)))] = ()
    graph: Annotated[_Tables, PlainValidator(_graph)] = Field(default_factory=dict)
    migration: Annotated[_Tables, PlainValidator(_table(_values()))] = Field(default_factory=dict)
    s_pol: _Policies = Field(default_factory=dict)
    r_pol: _Policies = Field(default_factory=dict)
    settings: Annotated[_Tables, PlainValidator(_table(_table(_values())))] = Field(default_factory=dict)
    vary: Annotated[_Tables, PlainValidator(_vary)] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _as_usual(cls, table: dict[str, Any]) -> dict[str, Any]:
        """A key may be a plural, and a policy may stand under `migration`."""
        given = set(map(plain_key, table))
        singular = {plural: one for plural, one in _PLURALS.items() if one not in given}
        table = {singular.get(plain_key(key), key): value for key, value in table.items()}
        if isinstance(migration := table.get(written := written_key(table, "migration")), dict):
            policies = {key: own for key, own in migration.items() if plain_key(key) in {"s_pol", "r_pol"} - given}
            table |= policies | {written: {key: own for key, own in migration.items() if key not in policies}}
        return table
