"""A race between two calls of `evolve`: copied to work on, or read from a checkpoint."""

from typing import Any

from archipelago.algorithms.auto.race import Race
from archipelago.algorithms.trees import from_tree


def copied(part: Any) -> Any:
    return type(part)(*map(copied, part)) if isinstance(part, tuple) else part.copy()


def restored(tree: dict[str, Any], new: Race) -> Race:
    """`new` was just made for the same problem."""
    if "widths" in tree:
        return from_tree(tree, new)
    # Format 1 has CMA-ES descents and no niches. The descents end here: the champions already hold what they found.
    archive, stored = new.archive, tree["archive"]
    places = stored["entries"].shape[1]
    for name in stored["entries"].dtype.names:
        archive.entries[name][:, :places] = stored["entries"][name]
    archive.entries["niche"] = archive.entries["fitness"]
    archive.chromosomes[:, :places], archive.counts[:], archive.least[:] = (
        stored[name] for name in ("chromosomes", "counts", "least")
    )
    return new._replace(**{name: from_tree(tree[name], getattr(new, name)) for name in ("champions", "random")})
