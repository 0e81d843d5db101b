"""A layout that is a dict may hold the user's objects. Here each becomes text, which a run can store."""

import datetime
import itertools
import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from archipelago.algorithms.parts import Part, part_of
from archipelago.errors import InputError, quoted
from archipelago.missions.reading.keys import checked_keys, plain_key
from archipelago.runs.layouts.schema import USUAL_ISLANDS, LayoutFile
from archipelago.runs.options import OWN

_POLICIES = ("s_pol", "r_pol")
_MOST_EDGES = 1_000_000


def is_object(value: Any) -> bool:
    """Whether no file could hold it."""
    return not isinstance(
        value, str | numbers.Number | list | tuple | Mapping | os.PathLike | np.generic | datetime.date | None
    )


class Objects:
    """The algorithms and the policies, by the text that stands for each."""

    def __init__(self) -> None:
        self._parts: dict[str, Part] = {}

    def marked(self, key: str, value: Any) -> Any:
        """The text for an object. Anything else stays as it is."""
        if not is_object(value):
            return value
        part = part_of(key, value)
        names = (f"{OWN}{part.name}{f' {number}' if number > 1 else ''}" for number in itertools.count(1))
        self._parts[name := next(name for name in names if name not in self._parts)] = part
        return name

    def marked_table(self, table: Mapping[Any, Any]) -> dict[str, Any]:
        """The policies of a layout or a group go under its `migration`."""
        marked = {str(key): self._marked_value(plain_key(str(key)), value) for key, value in table.items()}
        for key in [key for key in marked if plain_key(key) in _POLICIES]:
            migration = marked.setdefault(written_key(marked, "migration"), {})
            if not isinstance(migration, dict) or written_key(migration, plain_key(key)) in migration:
                raise InputError(f"{key}: give it once, beside or in a table of `migration` keys.")
            migration[key] = marked.pop(key)
        return marked

    def part(self, key: str, name: str | None) -> Part | None:
        if not (name and name.startswith(OWN)):
            return None
        if name not in self._parts:
            raise InputError(
                f"{key}: {name.removeprefix(OWN)} is an object of your own, and a file holds no code. Give it again "
                "from Python, as in archipelago.resume(folder, algorithm=..., layout=...)."
            )
        return self._parts[name]

    def _marked_value(self, key: str, value: Any) -> Any:
        if key == "migration" and isinstance(value, Mapping):
            return {own: self._marked_value(plain_key(str(own)), item) for own, item in value.items()}
        if key == "groups" and isinstance(value, list | tuple):
            return [self.marked_table(group) if isinstance(group, Mapping) else group for group in value]
        return self.marked(key, value) if key in ("algorithm", *_POLICIES) else value


def written_key(table: Mapping[str, Any], key: str) -> str:
    """The key as the table spells it."""
    return next((written for written in table if plain_key(written) == key), key)


def with_graph(table: dict[str, Any], graph: Any, islands: int | None) -> dict[str, Any]:
    """The table with this graph as its keys. One with nodes sets the number of islands, unless that is stated."""
    rest = {key: value for key, value in table.items() if plain_key(key) != "graph"}
    if not is_object(graph):
        return rest | {"graph": {"kind": graph} if isinstance(graph, str) else graph}
    file = checked_keys(LayoutFile, rest, "layout")
    is_stated = bool(file.groups) or "islands" in file.model_fields_set
    stated = islands or (sum(group.islands for group in file.groups or (file,)) if is_stated else None)
    count, edges = _edges_of(graph, stated)
    if stated and count != stated:
        raise InputError(f"graph: has {count:,} nodes, but there are {stated:,} islands. Give each island a node.")
    return (
        rest
        | ({} if stated else {"islands": count})
        | {"graph": {"edges": edges} if edges else {"kind": "unconnected"}}
    )


def _edges_of(graph: Any, islands: int | None) -> tuple[int, list[list[float]]]:
    """The number of its nodes, and its edges as a file has them."""
    # Imported here, since it is slow to load.
    import networkx

    if callable(graph) and not isinstance(graph, type):
        graph = graph(islands or USUAL_ISLANDS)
    count, edges = _of_networkx(graph) if isinstance(graph, networkx.Graph) else _of_pygmo(graph, islands)
    weights: dict[tuple[int, int], float] = {}
    for start, end, weight in edges:
        if not (isinstance(weight, numbers.Real) and 0 <= float(weight) <= 1):
            raise InputError(
                f"graph: an edge has the weight {quoted(weight)}, but that is the chance that it carries migrants. "
                "Give weights from 0 to 1, or none."
            )
        if (start, end) in weights or len(weights) == _MOST_EDGES:
            raise InputError(f"graph: has an edge twice, or over {_MOST_EDGES:,}. Keep one edge each way, or fewer.")
        weights[start, end] = float(weight)
    return count, [[*ends] if weight == 1 else [*ends, weight] for ends, weight in sorted(weights.items())]


def _of_networkx(graph: Any) -> tuple[int, Iterable[tuple[int, int, Any]]]:
    island_of = {node: island for island, node in enumerate(graph)}
    edges = graph.to_directed(as_view=True).edges(data="weight", default=1)
    return len(island_of), ((island_of[start], island_of[end], weight) for start, end, weight in edges)


def _of_pygmo(graph: Any, islands: int | None) -> tuple[int, Iterable[tuple[int, int, Any]]]:
    """An empty topology grows to the number of islands, as it would in an archipelago."""
    import pygmo as pg

    topology = part_of("graph", graph).wrapped
    kinds = (pg.ring, pg.fully_connected, pg.free_form, object)
    inner: Any = next((own for kind in kinds if (own := topology.extract(kind)) is not None), None)
    nodes = inner.num_vertices() if hasattr(inner, "num_vertices") else 0
    count = nodes or islands or USUAL_ISLANDS
    topology.push_back(count - nodes)
    heard = ((end, topology.get_connections(end)) for end in range(count))
    return count, (
        (int(start), end, weight)
        for end, (starts, weights) in heard
        for start, weight in zip(starts, weights, strict=True)
    )
