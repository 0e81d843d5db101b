"""Checkpoints of formats 1 to 6. What one lacks is given as None where the search is to make it anew."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

Tree = dict[str, Any]
# Given champions, it frees the places of those that pass a planet unlisted, and hashes their families again.
Recheck = Callable[[Tree], Tree]

# From this format on, champions need no recheck.
SCREENED_FORMAT = 5
# From this one on, a race keeps the best of each band of the launch window.
_BANDED_FORMAT = 7
_CHAMPIONS = {"costs", "families", "chromosomes"}
_RACE = ("runners", "bests", "widths", "durations", "archive", "champions", "quick", "random", "low", "high")
_ARCHIVE_ENTRY = ("fitness", "family", "form", "tries", "refinements", "adoptions", "niche", "crowd")
_FIRST_ERA = {"is_alone": False, "evaluations": 0, "evaluations_at_gain": 0, "best": math.inf}
# The keys that a kind of tree has gained, by a key that only that kind has.
_GAINED = {
    "trial_fitness": ("trial_families",),
    "is_baldwinian": ("mutants", "mutants_left", "repeats", "families", "leaders", "winners"),
    "runners": ("durations", "quick"),
}
# These hold champions of an easier problem, which are never listed.
_UNLISTED = ("sketch_race", "two_steps", "own")


def with_records(state: Tree) -> Tree:
    """Before format 6, no run recorded its migrants, or which island found what."""
    none = {"finders": {"rows": [], "rounds_before": 0}}
    handover = state.get("handover") and {"migrations": np.empty(0), **none} | state["handover"]
    return {"migrations": {}, **none} | state | {"handover": handover}


def migrated_search(state: Tree, recheck: Recheck) -> Tree:
    """All but its islands."""
    champions = _migrated(state["champions"], recheck)
    none = champions["chromosomes"][:0]
    return {"final_best_with_dsms": none} | state | {"champions": champions}


def migrated_island(island: Tree, version: int, recheck: Recheck) -> Tree:
    island = {"arrivals": np.empty(0)} | island
    if version >= SCREENED_FORMAT:
        return _with_bands(island) if version < _BANDED_FORMAT else island
    island = {"rounds": 0, "migrants_taken": 0, "spells": 0} | island
    if "migrants" not in island:
        # Before format 4, an island stored only what it had offered during its last turn.
        offered = island.pop("offered")
        island |= {"migrants": np.empty(0), "earlier_migrants": np.hstack(offered[1:]) if offered else np.empty(0)}
    return _with_bands(island | {"algorithm": _migrated(island["algorithm"], recheck)})


def _with_bands(node: Any) -> Any:
    if not isinstance(node, dict):
        return node
    return {"bands": None} | node if "runners" in node else {key: _with_bands(part) for key, part in node.items()}


def _migrated(node: Any, recheck: Recheck) -> Any:
    if not isinstance(node, dict):
        return node
    if node.keys() - {"durations"} == _CHAMPIONS:
        return recheck({"durations": np.zeros(len(node["costs"]))} | node)
    if isinstance(node.get("champions"), list):
        node = node | {"champions": dict(zip(("costs", "families", "chromosomes"), node["champions"], strict=True))}
    node = {key: _migrated(part, dict if key in _UNLISTED else recheck) for key, part in node.items()}
    for mark, keys in _GAINED.items():
        node = dict.fromkeys(keys) | node if mark in node else node
    if "runners" in node and "widths" not in node:
        return _race_of_format_1(node)
    return _with_restarts(node) if "race" in node else node


def _race_of_format_1(race: Tree) -> Tree:
    """It has CMA-ES descents and no niches. The descents end here: the champions already hold what they found."""
    stored = race["archive"]
    bins, places, genes = stored["chromosomes"].shape
    shape = bins, max(24, 48 // bins)
    entries, chromosomes = np.zeros(shape, [(name, "f8") for name in _ARCHIVE_ENTRY]), np.zeros((*shape, genes))
    for name in stored["entries"].dtype.names:
        entries[name][:, :places] = stored["entries"][name]
    entries["niche"], chromosomes[:, :places] = entries["fitness"], stored["chromosomes"]
    kept = {"archive": stored | {"entries": entries, "chromosomes": chromosomes}}
    return dict.fromkeys((*_RACE, "is_locating")) | kept | {key: race[key] for key in ("champions", "random")}


def _with_restarts(memory: Tree) -> Tree:
    """The state of `AutoSearch`."""
    memory = {"special": None, "kept": None, "lone_costs": ()} | memory | {"era": memory.get("era") or _FIRST_ERA}
    if memory["special"]:
        memory["special"] = {"cohort": None} | memory["special"]
    if memory["era"]["is_alone"] and memory["race"] and not memory["kept"]:
        # In format 1, a search alone holds the champions of the earlier restarts too.
        memory["kept"], memory["race"] = memory["race"]["champions"], memory["race"] | {"champions": None}
    return memory
