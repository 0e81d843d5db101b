"""An algorithm's named tuples of arrays as plain dicts, which a checkpoint can store."""

from typing import Any

import numpy as np


def to_tree(part: Any) -> Any:
    return {name: to_tree(item) for name, item in part._asdict().items()} if hasattr(part, "_asdict") else part


def from_tree(tree: Any, like: Any) -> Any:
    """A copy. `like` was made anew for the same problem, and gives all that is not an array or is stored as None.

    A tree's keys are the names of the fields, so a field that is renamed needs a migration. Kernels check no index,
    so every shape must match too. Only a list that starts empty may have grown.
    """
    if tree is None:
        return like
    if isinstance(like, tuple):
        parts = like._asdict()  # type: ignore[attr-defined]
        if strays := sorted(tree.keys() ^ parts.keys()):
            raise ValueError(f"A stored {type(like).__name__} differs from ours in: {', '.join(strays)}.")
        return type(like)(*(from_tree(tree[name], item) for name, item in parts.items()))
    if not isinstance(like, np.ndarray):
        return like
    if tree.shape[1:] != like.shape[1:] or len(like) not in (0, len(tree)):
        raise ValueError(f"A stored array has the shape {tree.shape}, where this problem needs {like.shape}.")
    return np.array(tree, like.dtype)


def copied(part: Any) -> Any:
    return type(part)(*map(copied, part)) if isinstance(part, tuple) else part.copy()
