"""The keys of a layout."""

import contextlib
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from archipelago.algorithms.names import ALGORITHMS
from archipelago.errors import quoted
from archipelago.islands.graphs import GRAPHS, MIGRATION_TYPES, USUAL_NEIGHBOURS, USUAL_REWIRING
from archipelago.islands.migration import REPLACES, SENDS
from archipelago.missions.reading.keys import Reader, Section, flag, number, one_of, plain_key, text
from archipelago.runs.options import MAX_ISLANDS, OWN

MAX_SIZE = 10_000
USUAL_ISLANDS = 8
SCHEDULERS = ("rounds", "pygmo")


def _edges(value: Any) -> tuple[tuple[Any, ...], ...]:
    if not (isinstance(value, list) and all(isinstance(edge, list) and len(edge) in (2, 3) for edge in value)):
        raise ValueError(
            f"{quoted(value)} is not a list of pairs. Write it like [[0, 1], [1, 2]], with any weight third."
        )
    whole, weight = number(-1e9, 1e9, whole=True), number(0, 1)
    return tuple((whole(start), whole(end), *map(weight, rest)) for start, end, *rest in value)


def _settings(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{quoted(value)} is not a table. Write it like {{variant = 7}}.")
    return {plain_key(key): unquoted(item) for key, item in value.items()}


def unquoted(value: Any) -> Any:
    """No setting is text that reads as a number or a flag."""
    for read in (int, float, flag) if isinstance(value, str) else ():
        with contextlib.suppress(ValueError):
            return read(value)
    return value


def _rate(value: Any) -> float:
    """As in pygmo, an integer is a count and a float up to 1 a share."""
    read = unquoted(value)
    if isinstance(read, float) and 0 < read <= 1:
        return read
    if isinstance(read, float) and 1 < read < MAX_SIZE and read % 1:
        raise ValueError(f"{quoted(value)} cannot be used. Give a whole number, or a share of up to 1.")
    return number(0, MAX_SIZE, whole=True)(value)


def or_own(read: Reader[str]) -> Reader[str]:
    return lambda value: value if isinstance(value, str) and value.startswith(OWN) else read(value)


def only_an_object(value: Any) -> str:
    raise ValueError(f"{quoted(value)} is not a pygmo policy. Give one from Python, or use `send` and `replace`.")


_Count = Annotated[int, PlainValidator(number(1, MAX_SIZE, whole=True))]
_Chance = Annotated[float, PlainValidator(number(0, 1))]


class PolicySection(Section):
    migrants: Annotated[float | None, PlainValidator(_rate)] = None
    send: Annotated[str, PlainValidator(one_of(*SENDS))] = "best-and-random"
    tournament_size: _Count = 2
    replace: Annotated[str, PlainValidator(one_of(*REPLACES))] = "worst"
    intake: Annotated[float | None, PlainValidator(_rate)] = None
    s_pol: Annotated[str | None, PlainValidator(or_own(only_an_object))] = None
    r_pol: Annotated[str | None, PlainValidator(or_own(only_an_object))] = None


class MigrationSection(PolicySection):
    every: Annotated[int, PlainValidator(number(1, 1e9, whole=True))] = 1
    chance: _Chance = 1.0
    type: Annotated[str, PlainValidator(one_of(*MIGRATION_TYPES))] = "broadcast"
    synchronous: Annotated[bool, PlainValidator(flag)] = True


class GroupSection(Section):
    islands: Annotated[int, PlainValidator(number(1, MAX_ISLANDS, whole=True))] = 1
    size: Annotated[int | None, PlainValidator(number(1, MAX_SIZE, whole=True))] = None
    algorithm: Annotated[str, PlainValidator(or_own(one_of(*ALGORITHMS)))] = "auto"
    settings: Annotated[dict[str, Any], PlainValidator(_settings)] = Field(default_factory=dict)
    round_evaluations: Annotated[int | None, PlainValidator(number(1, 1e9, whole=True))] = None
    migration: PolicySection = PolicySection.model_construct()


class GraphSection(Section):
    kind: Annotated[str | None, PlainValidator(one_of(*GRAPHS))] = None
    both_ways: Annotated[bool | None, PlainValidator(flag)] = None
    neighbours: _Count = USUAL_NEIGHBOURS
    rewiring: _Chance = USUAL_REWIRING
    edges: Annotated[tuple[tuple[Any, ...], ...], PlainValidator(_edges)] = ()


class LayoutFile(GroupSection):
    """Its own group keys describe all the islands, or with `groups` the defaults of each."""

    title: Annotated[str, PlainValidator(text)] = ""
    islands: Annotated[int, PlainValidator(number(1, MAX_ISLANDS, whole=True))] = USUAL_ISLANDS
    join_gradually: Annotated[bool, PlainValidator(flag)] = False
    scheduler: Annotated[str, PlainValidator(one_of(*SCHEDULERS))] = "rounds"
    groups: tuple[GroupSection, ...] = ()
    graph: GraphSection = GraphSection.model_construct()
    migration: MigrationSection = MigrationSection.model_construct()
