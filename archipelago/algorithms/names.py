"""The algorithms that a run can use, by name."""

from typing import Any

from archipelago.errors import suggestion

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
DESCRIPTIONS = {
    "auto": "Racing CMA-ES descents from an archive of optima, with changes that suit flyby sequences",
    f"{PYGMO_PREFIX}NAME": f"One of pygmo's: {', '.join(PYGMO_NAMES)}",
}
ALGORITHMS = ("auto", *(PYGMO_PREFIX + name for name in PYGMO_NAMES))
# About 50 ms of work. pygmo's own call the problem one chromosome at a time.
_AUTO_ROUND_EVALUATIONS, _PYGMO_ROUND_EVALUATIONS = 65_536, 2048


def first_turn_evaluations(name: str) -> int:
    return _AUTO_ROUND_EVALUATIONS if name == "auto" else _PYGMO_ROUND_EVALUATIONS


def make_algorithm(name: str, settings: dict[str, Any], evaluations: int, families: int, seed: int) -> Any:
    """Raises KeyError(setting, message) for an unknown setting. pygmo and numba load only now."""
    if name.startswith(PYGMO_PREFIX):
        from archipelago.algorithms.pygmo_rounds import PygmoRounds

        return PygmoRounds(name.removeprefix(PYGMO_PREFIX), settings, evaluations, seed)
    from archipelago.algorithms.auto.search import AutoSearch

    for setting in set(settings) - {"descents"}:
        raise KeyError(setting, f"is not a setting of auto. {suggestion(setting, ['descents'])}")
    return AutoSearch(evaluations, families, seed, **settings)


def check_algorithm(name: str, settings: dict[str, Any], size: int) -> None:
    """pygmo checks some settings, and the population's size, only as it evolves. So it tries a toy problem."""
    if name == "auto" and not settings:
        return
    algorithm = make_algorithm(name, settings, 1, 1, 0)
    if name.startswith(PYGMO_PREFIX):
        import pygmo as pg

        algorithm.settings |= {
            long: 1 for long in ("gen", "max_fevals") if isinstance(settings.get(long), int) and settings[long] > 0
        }
        algorithm.evolve(pg.population(pg.rosenbrock(2), size, seed=0))
