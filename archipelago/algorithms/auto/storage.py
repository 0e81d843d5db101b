"""A race between two calls of `evolve`: copied to work on, put to rest, stored and restored."""

from typing import Any

import numpy as np

from archipelago.algorithms.auto.descents import at_rest, woken
from archipelago.algorithms.auto.race import Race


def working_copy(race: Race) -> Race:
    copied: Race = _copied(race)
    return copied._replace(descents=woken(copied.descents))


def resting(race: Race) -> Race:
    return race._replace(descents=at_rest(race.descents))


def to_tree(part: Any) -> Any:
    return {name: to_tree(item) for name, item in part._asdict().items()} if hasattr(part, "_asdict") else part


def from_tree(tree: Any, like: Any) -> Any:
    """`like` is a new race for the same problem. Kernels check no index, so every shape must match it."""
    if isinstance(like, tuple):
        return type(like)(*(from_tree(tree[name], item) for name, item in zip(like._fields, like, strict=True)))  # type: ignore[attr-defined]
    if tree.shape != like.shape:
        raise ValueError(f"A stored array has the shape {tree.shape}, where this problem needs {like.shape}.")
    return np.asarray(tree, like.dtype)


def _copied(part: Any) -> Any:
    return type(part)(*map(_copied, part)) if isinstance(part, tuple) else part.copy()
