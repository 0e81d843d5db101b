"""The algorithms of pygmo's that a layout can name."""

PYGMO_PREFIX = "pygmo:"
# Those for one objective, with no gradient and no inner algorithm.
PYGMO_NAMES = (
    "bee_colony",
    "cmaes",
    "compass_search",
    "de",
    "de1220",
    "gaco",
    "gwo",
    "ihs",
    "pso",
    "pso_gen",
    "sade",
    "sea",
    "sga",
    "simulated_annealing",
    "xnes",
)


def pygmo_generation(name: str, size: int) -> int:
    """The evaluations in one generation of a pygmo algorithm, named without its prefix."""
    return 1 if name in ("ihs", "sea") else size * (2 if name == "bee_colony" else 1)
