"""A layout file: the islands, their algorithms, their graph and their migration."""

import contextlib
import dataclasses
import itertools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from archipelago.algorithms.names import ALGORITHMS, check_algorithm, first_turn_evaluations, usual_size
from archipelago.errors import InputError, quoted
from archipelago.islands.graphs import GRAPHS, GRAPHS_BY_KEY, USUAL_NEIGHBOURS, USUAL_REWIRING, Topology
from archipelago.islands.migration import REPLACES, SENDS, Migration
from archipelago.missions.catalogue import find_file
from archipelago.missions.reading.keys import Section, checked_keys, flag, number, one_of, plain_key, text
from archipelago.missions.reading.text import parse_toml, read_text
from archipelago.missions.shipped import LAYOUTS, catalogue
from archipelago.runs.options import MAX_ISLANDS

MAX_SIZE = 10_000
MAX_MEMBERS = 1_000_000
_DEFAULT_MIGRANTS = 6
_ROUNDS_THAT_DOUBLE = (6, 24)
_FIRST_RACE_TURN = 4096
_LONGEST_FIRST_RACE_TURN = 65_536
_LONGEST_RACE_TURN = 262_144
_FEW_ISLANDS = 32
_ROUNDS_A_DOUBLING = 5
_FIRST_ISLANDS = 2
_FIRST_JOINING_ROUND = 19
_ROUNDS_A_JOINING = 4


def _edges(value: Any) -> tuple[tuple[int, int], ...]:
    if not (isinstance(value, list) and all(isinstance(edge, list) and len(edge) == 2 for edge in value)):
        raise ValueError(f"{quoted(value)} is not a list of pairs. Write it like [[0, 1], [1, 2]].")
    whole = number(-1e9, 1e9, whole=True)
    return tuple((whole(start), whole(end)) for start, end in value)


def _settings(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{quoted(value)} is not a table. Write it like {{variant = 7}}.")
    return {plain_key(key): _unquoted(item) for key, item in value.items()}


def _unquoted(value: Any) -> Any:
    """No setting is text that reads as a number or a flag."""
    for read in (int, float, flag) if isinstance(value, str) else ():
        with contextlib.suppress(ValueError):
            return read(value)
    return value


_Count = Annotated[int, PlainValidator(number(1, MAX_SIZE, whole=True))]
_Chance = Annotated[float, PlainValidator(number(0, 1))]


class GroupSection(Section):
    islands: Annotated[int, PlainValidator(number(1, MAX_ISLANDS, whole=True))] = 1
    size: Annotated[int | None, PlainValidator(number(1, MAX_SIZE, whole=True))] = None
    algorithm: Annotated[str, PlainValidator(one_of(*ALGORITHMS))] = "auto"
    settings: Annotated[dict[str, Any], PlainValidator(_settings)] = Field(default_factory=dict)
    round_evaluations: Annotated[int | None, PlainValidator(number(1, 1e9, whole=True))] = None


class GraphSection(Section):
    kind: Annotated[str | None, PlainValidator(one_of(*GRAPHS))] = None
    both_ways: Annotated[bool | None, PlainValidator(flag)] = None
    neighbours: _Count = USUAL_NEIGHBOURS
    rewiring: _Chance = USUAL_REWIRING
    edges: Annotated[tuple[tuple[int, int], ...], PlainValidator(_edges)] = ()


class MigrationSection(Section):
    every: Annotated[int, PlainValidator(number(1, 1e9, whole=True))] = 1
    chance: _Chance = 1.0
    migrants: Annotated[int | None, PlainValidator(number(0, MAX_SIZE, whole=True))] = None
    send: Annotated[str, PlainValidator(one_of(*SENDS))] = "best-and-random"
    tournament_size: _Count = 2
    replace: Annotated[str, PlainValidator(one_of(*REPLACES))] = "worst"
    synchronous: Annotated[bool, PlainValidator(flag)] = True


class LayoutFile(GroupSection):
    """Its own group keys describe all the islands, or with `groups` the defaults of each."""

    title: Annotated[str, PlainValidator(text)] = ""
    islands: Annotated[int, PlainValidator(number(1, MAX_ISLANDS, whole=True))] = 8
    join_gradually: Annotated[bool, PlainValidator(flag)] = False
    groups: tuple[GroupSection, ...] = ()
    graph: GraphSection = GraphSection.model_construct()
    migration: MigrationSection = MigrationSection.model_construct()


@dataclass(frozen=True)
class IslandKind:
    algorithm: str
    settings: dict[str, Any]
    size: int
    round_evaluations: int | None

    def evaluations_in(self, round_number: int) -> int:
        """By default the first rounds are short, for a quick answer, and later ones long, to waste less."""
        doublings = sum(round_number >= first for first in _ROUNDS_THAT_DOUBLE)
        return self.round_evaluations or first_turn_evaluations(self.algorithm) << doublings


def race_turn_evaluations(round_number: int, islands: int) -> int:
    """A turn's length for `auto` on an impulsive mission, which may be solved within a few short turns.

    With many islands no answer is that quick, and short turns would only keep the coordinator busy.
    """
    shortest = min(_FIRST_RACE_TURN * (islands // _FEW_ISLANDS), _LONGEST_FIRST_RACE_TURN)
    doublings = min(round_number / _ROUNDS_A_DOUBLING, 16)
    return int(
        min(max(_FIRST_RACE_TURN * 2**doublings, shortest), _LONGEST_RACE_TURN // (2 if islands <= _FEW_ISLANDS else 1))
    )


def first_race_round(island: int) -> int:
    """A search gains mostly by building on its last gains, which takes as many rounds on eight islands as on two.

    So two begin, and the others join as the mission proves hard.
    """
    if island < _FIRST_ISLANDS:
        return 0
    return _FIRST_JOINING_ROUND + _ROUNDS_A_JOINING * (island.bit_length() - 2)


@dataclass(frozen=True)
class Layout:
    title: str
    # The file as it was read.
    text: str
    islands: tuple[IslandKind, ...]
    # The keywords of `Topology`, but for its seed.
    graph: dict[str, Any]
    migration: Migration
    # Those that have no effect here, and why.
    idle_keys: dict[str, str]
    joins_gradually: bool

    @property
    def warnings(self) -> list[str]:
        return [f"The layout's {key}: has no effect with {cause}." for key, cause in self.idle_keys.items()]

    def topology(self, seed: int) -> Topology:
        return _topology(self.graph, seed)

    @property
    def algorithms(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(kind.algorithm for kind in self.islands))

    @property
    def uses_auto(self) -> bool:
        return "auto" in self.algorithms


def read_layout(layout: str | os.PathLike[str], islands: int | None = None, algorithm: str | None = None) -> Layout:
    path = find_file(layout, LAYOUTS)
    written = read_text(path)
    if is_shipped(path) and (islands or algorithm not in (None, "auto")):
        # In the text, since that is what a run stores.
        written = written.replace("join_gradually = true", "join_gradually = false")
    return layout_from_text(written, os.fspath(layout), islands, algorithm)


def is_shipped(layout: Path) -> bool:
    """Its keys are not the user's, so they give way to the user's options without a word."""
    return layout in catalogue(LAYOUTS).values()


def layout_from_text(written: str, origin: str, islands: int | None, algorithm: str | None) -> Layout:
    """`islands` and `algorithm` take the place of the file's."""
    return dataclasses.replace(
        layout_from_table(parse_toml(written, origin), origin, islands, algorithm, {}), text=written
    )


def layout_from_table(
    table: dict[str, Any], origin: str, islands: int | None, algorithm: str | None, changes: dict[str, Any]
) -> Layout:
    """`changes` take the place of the table's keys, in every group. They are named like `size` or `graph.kind`."""
    table, for_groups = dict(table), {}
    checked_keys(LayoutFile, table, origin)
    for name, value in changes.items():
        section, _, key = name.partition(".")
        if section in ("graph", "migration"):
            written = next((written for written in table if plain_key(written) == section), section)
            dropped = (key, "edges") if key == "kind" and value != "edges" else (key,)
            table[written] = {
                old: kept for old, kept in table.get(written, {}).items() if plain_key(old) not in dropped
            }
            table[written][key] = value
        else:
            for_groups[name] = value
    file = checked_keys(LayoutFile, table, origin)
    try:
        kinds = _island_kinds(file, islands, algorithm, for_groups)
        graph, migration = _graph(file, len(kinds)), _migration(file.migration, kinds)
        idle_keys = _idle_keys(file, kinds)
        joins_gradually = file.join_gradually and "join_gradually" not in idle_keys
        return Layout(file.title, "", kinds, graph, migration, idle_keys, joins_gradually)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


def _island_kinds(
    file: LayoutFile, islands: int | None, algorithm: str | None, changes: dict[str, Any]
) -> tuple[IslandKind, ...]:
    groups = file.groups or (file,)
    listed = sum(group.islands for group in groups)
    if listed > MAX_ISLANDS:
        raise InputError(f"groups: add up to {listed:,} islands. Give at most {MAX_ISLANDS:,}.")
    if file.groups and "islands" in file.model_fields_set and file.islands != listed:
        raise InputError(f"islands: is {file.islands}, but the groups add up to {listed}. Remove it, or change them.")
    count = islands or listed
    by_group = [
        [_island_kind(file, group, f"groups.{place}." if file.groups else "", algorithm, changes)] * group.islands
        for place, group in enumerate(groups)
    ]
    # Another number of islands keeps the groups' order and, as nearly as it can, their shares.
    pattern = list(itertools.chain(*by_group))
    kinds = tuple(pattern[island * listed // count] for island in range(count))
    if sum(kind.size for kind in kinds) > MAX_MEMBERS:
        raise InputError(f"size: the islands would hold over {MAX_MEMBERS:,} members. Make them smaller or fewer.")
    return kinds


def _island_kind(
    file: LayoutFile, group: GroupSection, key: str, algorithm: str | None, changes: dict[str, Any]
) -> IslandKind:
    given = {
        name: getattr(group if name in group.model_fields_set else file, name) for name in GroupSection.model_fields
    }
    if "settings" not in group.model_fields_set and given["algorithm"] != file.algorithm:
        given["settings"] = {}
    if algorithm and algorithm != given["algorithm"]:
        given |= {"algorithm": algorithm, "settings": {}}
    for name, value in changes.items():
        section, _, setting = name.partition(".")
        given[section] = given[section] | {setting: _unquoted(value)} if setting else value
    size = given["size"] or usual_size(given["algorithm"])
    kind = IslandKind(given["algorithm"], given["settings"], size, given["round_evaluations"])
    if fault := _fault_of(kind):
        blamed = [
            name for name in kind.settings if _fault_of(dataclasses.replace(kind, settings={name: kind.settings[name]}))
        ]
        is_size = bool(_fault_of(dataclasses.replace(kind, settings={})))
        raise InputError(f"{key}{'size' if is_size else '.'.join(['settings', *blamed[:1]])}: {fault}")
    return kind


def _fault_of(kind: IslandKind) -> str | None:
    try:
        check_algorithm(kind.algorithm, kind.settings, kind.size)
    except KeyError as error:
        return str(error.args[1])
    except TypeError:
        return f"has a value of the wrong kind for {kind.algorithm}. Check for text, a fraction or a minus sign."
    except ValueError as error:
        return f"{kind.algorithm} refuses it: {' '.join(str(error).rpartition('what:')[2].split())}"
    return None


def _kind_of(graph: GraphSection) -> str:
    return graph.kind or ("edges" if graph.edges else "ring")


def _graph(file: LayoutFile, islands: int) -> dict[str, Any]:
    section = file.graph
    kind = _kind_of(section)
    if (kind == "edges") != bool(section.edges):
        raise InputError('graph.edges: goes with kind = "edges", and only with that. Give both or neither.')
    graph = {name: getattr(section, name) for name in GraphSection.model_fields if name != "kind"}
    graph |= {"graph": kind, "every": file.migration.every, "chance": file.migration.chance}
    try:
        _topology(graph, 0).check(islands)
    except ValueError as error:
        raise InputError(f"graph.{'edges' if section.edges else 'kind'}: {error}") from None
    return graph


def _topology(graph: dict[str, Any], seed: int) -> Topology:
    idle = [key for key, kinds in GRAPHS_BY_KEY.items() if graph["graph"] not in kinds]
    return Topology(**{key: value for key, value in graph.items() if key not in idle}, seed=seed)


def _idle_keys(file: LayoutFile, kinds: tuple[IslandKind, ...]) -> dict[str, str]:
    graph, kind = file.graph, _kind_of(file.graph)
    idle = {
        f"graph.{key}": f"a {kind} graph"
        for key, graphs in GRAPHS_BY_KEY.items()
        if key in graph.model_fields_set and kind not in graphs
    }
    if "tournament_size" in file.migration.model_fields_set and file.migration.send != "tournament":
        idle["migration.tournament_size"] = f'send = "{file.migration.send}"'
    hindrances = {
        "another algorithm than auto": any(kind.algorithm != "auto" for kind in kinds),
        "round_evaluations": any(kind.round_evaluations for kind in kinds),
        "synchronous = false": not file.migration.synchronous,
        f"over {_FEW_ISLANDS} islands": len(kinds) > _FEW_ISLANDS,
    }
    if file.join_gradually and any(hindrances.values()):
        idle["join_gradually"] = next(cause for cause, holds in hindrances.items() if holds)
    return idle


def _migration(section: MigrationSection, kinds: tuple[IslandKind, ...]) -> Migration:
    smallest = min(kind.size for kind in kinds)
    migrants = min(_DEFAULT_MIGRANTS, smallest) if section.migrants is None else section.migrants
    if migrants > smallest:
        raise InputError(
            f"migration.migrants: {migrants} is more than an island's {smallest} members. Lower it, or raise size."
        )
    return Migration(migrants, section.send, section.tournament_size, section.replace, section.synchronous)
