"""Reads a layout from the catalogue, a file or a dict."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from archipelago.errors import InputError
from archipelago.islands.graphs import GRAPHS_BY_KEY
from archipelago.islands.migration import Migration
from archipelago.migrations.layouts import migrated_policies
from archipelago.missions.catalogue import find_file
from archipelago.missions.reading.keys import checked_keys, plain_key
from archipelago.missions.reading.text import parse_toml, read_text, toml_of
from archipelago.missions.shipped import LAYOUTS, catalogue
from archipelago.runs.layouts.islands import RULES_OF, Choices, island_kinds
from archipelago.runs.layouts.layout import IslandKind, Layout, topology_of
from archipelago.runs.layouts.objects import Objects, with_graph, written_key
from archipelago.runs.layouts.schema import GraphSection, LayoutFile, PolicySection
from archipelago.runs.layouts.turn_lengths import MOST_GRADUAL_ISLANDS
from archipelago.version import RULES

# A name in the catalogue, the path of a file, or a dict with a file's keys.
LayoutSource = str | os.PathLike[str] | Mapping[str, Any]


def read_layout(layout: LayoutSource, islands: int | None = None, algorithm: Any = None, rules: int = RULES) -> Layout:
    """`islands` and `algorithm` take the place of the layout's."""
    text = layout_text(layout, islands, algorithm, objects := Objects())
    choices = Choices(objects, islands, objects.marked("algorithm", algorithm))
    return layout_from_text(text, "layout" if isinstance(layout, Mapping) else os.fspath(layout), choices, rules)


def layout_text(layout: LayoutSource, islands: int | None, algorithm: Any, objects: Objects) -> str:
    """It is what a run stores. The algorithms and policies of a dict are added to `objects`."""
    if isinstance(layout, Mapping):
        table = objects.marked_table(layout)
        graph = table.pop(written_key(table, "graph"), {})
        return toml_of(with_graph(parse_toml(toml_of(table, "layout"), "layout"), graph, islands), "layout")
    if not isinstance(layout, str | os.PathLike):
        raise InputError(
            f"layout: {type(layout).__name__} is not a name, a path or a dict. A graph goes under `graph`."
        )
    written = read_text(path := find_file(layout, LAYOUTS))
    if is_shipped(path) and (islands or algorithm not in (None, "auto")):
        return written.replace("join_gradually = true", "join_gradually = false")
    return written


def is_shipped(layout: Path) -> bool:
    """Its keys are not the user's, so they give way to the user's options without a word."""
    return layout in catalogue(LAYOUTS).values()


def layout_from_text(written: str, origin: str, choices: Choices, rules: int = RULES) -> Layout:
    return dataclasses.replace(layout_from_table(parse_toml(written, origin), origin, choices, rules), text=written)


def layout_from_table(table: dict[str, Any], origin: str, choices: Choices, rules: int = RULES) -> Layout:
    checked_keys(LayoutFile, table, origin)
    table = _changed(table, choices.changes)
    if rules < 4:
        written = table.pop(written_key(table, "migration"), {})
        table["migration"] = migrated_policies({plain_key(key): value for key, value in written.items()})
    file = checked_keys(LayoutFile, table, origin)
    try:
        kinds = island_kinds(file, choices)
        graph, idle_keys = _graph(file, len(kinds)), _idle_keys(file, kinds)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    is_synchronous = file.migration.synchronous and file.scheduler == "rounds"
    migration = Migration(tuple(kind.policies for kind in kinds), is_synchronous, file.migration.type == "p2p")
    joins_gradually = file.join_gradually and "join_gradually" not in idle_keys
    return Layout(file.title, "", kinds, graph, migration, idle_keys, joins_gradually, file.scheduler)


def _changed(table: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """With the changes that are not a group's."""
    table = dict(table)
    for name, value in changes.items():
        section, _, key = name.partition(".")
        written = written_key(table, section)
        if section in ("graph", "migration"):
            dropped = (key, "edges") if key == "kind" and value != "edges" else (key,)
            kept = {old: own for old, own in table.get(written, {}).items() if plain_key(old) not in dropped}
            table[written] = kept | {key: value}
        elif section == "scheduler":
            table[written] = value
    return table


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
        topology_of(graph, 0).check(islands)
    except ValueError as error:
        raise InputError(f"graph.{'edges' if section.edges else 'kind'}: {error}") from None
    return graph


def _idle_keys(file: LayoutFile, kinds: tuple[IslandKind, ...]) -> dict[str, str]:
    graph, kind = file.graph, _kind_of(file.graph)
    idle = {
        f"graph.{key}": f"a {kind} graph"
        for key, graphs in GRAPHS_BY_KEY.items()
        if key in graph.model_fields_set and kind not in graphs
    }
    idle |= _idle_policy_keys("migration", file.migration, [kind.policies.send for kind in kinds])
    for place, group in enumerate(file.groups):
        send = (group if "send" in group.migration.model_fields_set else file).migration.send
        idle |= _idle_policy_keys(f"groups.{place}.migration", group.migration, [send])
    if file.scheduler == "pygmo" and file.migration.synchronous and "synchronous" in file.migration.model_fields_set:
        idle["migration.synchronous"] = 'scheduler = "pygmo"'
    hindrances = {
        "another algorithm than auto": any(kind.algorithm != "auto" for kind in kinds),
        "an algorithm that is an object": any(kind.given for kind in kinds),
        'scheduler = "pygmo"': file.scheduler == "pygmo",
        "round_evaluations": any(kind.round_evaluations for kind in kinds),
        "synchronous = false": not file.migration.synchronous,
        f"over {MOST_GRADUAL_ISLANDS} islands": len(kinds) > MOST_GRADUAL_ISLANDS,
    }
    if file.join_gradually and any(hindrances.values()):
        idle["join_gradually"] = next(cause for cause, holds in hindrances.items() if holds)
    return idle


def _idle_policy_keys(section: str, keys: PolicySection, sends: list[str]) -> dict[str, str]:
    idle = {} if "tournament" in sends else {"tournament_size": f'send = "{sends[0]}"'}
    idle |= {key: name for name, rules in RULES_OF.items() if getattr(keys, name) for key in rules}
    return {f"{section}.{key}": cause for key, cause in idle.items() if key in keys.model_fields_set}
