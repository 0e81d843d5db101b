"""The kind of each island, from the keys of a layout and of its group."""

import dataclasses
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from archipelago.algorithms.names import check_algorithm, is_ours, name_of, usual_size
from archipelago.errors import InputError
from archipelago.islands.migration import Policies
from archipelago.runs.layouts.layout import IslandKind
from archipelago.runs.layouts.objects import Objects
from archipelago.runs.layouts.schema import GroupSection, LayoutFile, PolicySection, unquoted
from archipelago.runs.options import MAX_ISLANDS

MAX_MEMBERS = 1_000_000
_USUAL_MIGRANTS = 6
# The keys whose place each policy of the user's takes.
RULES_OF = {"s_pol": ("migrants", "send", "tournament_size"), "r_pol": ("replace", "intake")}


class Choices(NamedTuple):
    """What takes the place of a layout's own keys, and the objects that its text names."""

    objects: Objects
    islands: int | None = None
    algorithm: str | None = None
    # They hold in every group, and are named like `size` or `graph.kind`.
    changes: Mapping[str, Any] = MappingProxyType({})


def island_kinds(file: LayoutFile, choices: Choices) -> tuple[IslandKind, ...]:
    groups = file.groups or (file,)
    listed = sum(group.islands for group in groups)
    if listed > MAX_ISLANDS:
        raise InputError(f"groups: add up to {listed:,} islands. Give at most {MAX_ISLANDS:,}.")
    if file.groups and "islands" in file.model_fields_set and file.islands != listed:
        raise InputError(f"islands: is {file.islands}, but the groups add up to {listed}. Remove it, or change them.")
    keys = [f"groups.{place}." if file.groups else "" for place in range(len(groups))]
    given = [_keys_of(file, group, choices) for group in groups]
    # Another number of islands keeps the groups' order and, as nearly as it can, their shares.
    pattern, count = (
        [place for place, group in enumerate(groups) for _ in range(group.islands)],
        choices.islands or listed,
    )
    places = [pattern[island * listed // count] for island in range(count)]
    if sum(given[place]["size"] for place in places) > MAX_MEMBERS:
        raise InputError(f"size: the islands would hold over {MAX_MEMBERS:,} members. Make them smaller or fewer.")
    migrants = min(_USUAL_MIGRANTS, *(given[place]["size"] for place in set(places)))
    kinds = [
        _island_kind(own, _policies(file, group, own["size"], migrants, choices), key)
        for own, group, key in zip(given, groups, keys, strict=True)
    ]
    return tuple(kinds[place] for place in places)


def _keys_of(file: LayoutFile, group: GroupSection, choices: Choices) -> dict[str, Any]:
    """Those of an `IslandKind`, but for its policies."""
    names = ("algorithm", "settings", "size", "round_evaluations")
    keys = {name: getattr(group if name in group.model_fields_set else file, name) for name in names}
    if "settings" not in group.model_fields_set and keys["algorithm"] != file.algorithm:
        keys["settings"] = {}
    if choices.algorithm and choices.algorithm != keys["algorithm"]:
        keys |= {"algorithm": choices.algorithm, "settings": {}}
    for name, value in choices.changes.items():
        if (section := name.partition(".")[0]) in names:
            keys[section] = keys[section] | {name.partition(".")[2]: unquoted(value)} if "." in name else value
    if given := choices.objects.part("algorithm", keys["algorithm"]):
        keys |= {"algorithm": name_of(given), "given": given}
        if is_ours(keys["algorithm"]) and given.inner.generations is None:
            keys["round_evaluations"] = keys["round_evaluations"] or given.inner.evaluations
    return keys | {"size": keys["size"] or usual_size(keys["algorithm"])}


def _island_kind(keys: dict[str, Any], policies: Policies, prefix: str) -> IslandKind:
    kind = IslandKind(**keys, policies=policies)
    if kind.given and kind.settings:
        raise InputError(
            f"{prefix}settings: are for an algorithm that is named. Give them to {kind.given.name} itself."
        )
    if fault := _fault_of(kind):
        blamed = [
            name for name in kind.settings if _fault_of(dataclasses.replace(kind, settings={name: kind.settings[name]}))
        ]
        is_size = bool(_fault_of(dataclasses.replace(kind, settings={})))
        raise InputError(f"{prefix}{'size' if is_size else '.'.join(['settings', *blamed[:1]])}: {fault}")
    return kind


def _fault_of(kind: IslandKind) -> str | None:
    try:
        if not kind.given:
            check_algorithm(kind.algorithm, kind.settings, kind.size)
        elif is_ours(kind.algorithm):
            kind.given.inner.check_size(kind.size)
    except KeyError as error:
        return str(error.args[1])
    except TypeError:
        return f"has a value of the wrong kind for {kind.algorithm}. Check for text, a fraction or a minus sign."
    except ValueError as error:
        return f"{kind.algorithm} refuses it: {' '.join(str(error).rpartition('what:')[2].split())}"
    return None


def _policies(file: LayoutFile, group: GroupSection, size: int, usual_migrants: int, choices: Choices) -> Policies:
    """A group's own keys come before the layout's, unless a sweep has chosen those."""
    own = {name for name in group.migration.model_fields_set if f"migration.{name}" not in choices.changes}
    keys = {name: getattr((group if name in own else file).migration, name) for name in PolicySection.model_fields}
    for name, rules in RULES_OF.items():
        is_overruled = name not in own and not own.isdisjoint(rules)
        keys[name] = None if is_overruled else choices.objects.part(name, keys[name])
    keys["migrants"] = _count("migrants", keys["migrants"], size, usual_migrants)
    if keys["migrants"] > size and not keys["s_pol"]:
        raise InputError(
            f"migration.migrants: {keys['migrants']} is more than an island's {size} members. Lower it, or raise size."
        )
    keys["intake"] = min(_count("intake", keys["intake"], size, max(size // 2, 1)), size)
    return Policies(**keys)


def _count(key: str, rate: float | None, size: int, usual: int) -> int:
    if not isinstance(rate, float):
        return usual if rate is None else rate
    if not (count := int(rate * size)):
        raise InputError(f"migration.{key}: {rate:g} of an island's {size} members is none. Raise it, or raise size.")
    return count
