"""An algorithm's named tuples of arrays as plain dicts, which a checkpoint can store."""

from typing import Any

import numpy as np


def to_tree(part: Any) -> Any:
    return {name: to_tree(item) for name, item in part._asdict().items()} if hasattr(part, "_asdict") else part


def from_tree(tree: Any, like: Any) -> Any:
    """A copy. `like` was made anew for the same problem, and gives all that is not an array or that an
    older format lacks.

    Kernels check no index, so every shape must match its. Only a list that starts empty may have grown.
    """
    if isinstance(like, tuple):
        parts = like._asdict().items()  # type: ignore[attr-defined]
        return type(like)(*(from_tree(tree[name], item) if name in tree else item for name, item in parts))
    if not isinstance(like, np.ndarray):
        return like
    if tree.shape[1:] != like.shape[1:] or len(like) not in (0, len(tree)):
        raise ValueError(f"A stored array has the shape {tree.shape}, where this problem needs {like.shape}.")
    return np.array(tree, like.dtype)


def copied(part: Any) -> Any:
    return type(part)(*map(copied, part)) if isinstance(part, tuple) else part.copy()
