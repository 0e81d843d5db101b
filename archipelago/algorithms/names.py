"""The algorithms that a run can use, by name."""

import copy
import inspect
import pkgutil
from typing import Any, NamedTuple

from archipelago.algorithms.parts import Part
from archipelago.algorithms.pygmo_names import PYGMO_NAMES, PYGMO_PREFIX, pygmo_generation
from archipelago.errors import suggestion


class _Entry(NamedTuple):
    home: str
    # The members of an island, unless its layout says.
    size: int
    description: str


_OURS = {
    "auto": _Entry(
        "auto.search.AutoSearch",
        32,
        "Racing Newton descents from an archive of optima, with changes that suit flyby sequences",
    ),
    "hgga": _Entry("genetic.hidden_gene.HiddenGeneGA", 100, "Doughty's hidden-gene genetic algorithm"),
    "nested": _Entry("genetic.nested.NestedGA", 20, "Doughty's search over sequences, around one over dates"),
    "adaptive-crowding": _Entry(
        "genetic.crowding.AdaptiveCrowdingGA", 64, "Somavarapu's adaptive rates and twin-space crowding"
    ),
    "ga-nlp": _Entry("genetic.hybrid.HybridGA", 50, "Wagner and Wie's genetic algorithm with quasi-Newton descents"),
    "pareto-ga": _Entry("pareto.ParetoGA", 100, "Lee's non-dominated sorting with stochastic ranking"),
    "annealing": _Entry("annealing.Annealing", 64, "Lee's simulated annealing with a penalty"),
}
FOR_FRONTS = ("auto", "pareto-ga", "annealing")
DESCRIPTIONS = {name: entry.description for name, entry in _OURS.items()}
DESCRIPTIONS[f"{PYGMO_PREFIX}NAME"] = f"One of pygmo's: {', '.join(PYGMO_NAMES)}"
ALGORITHMS = (*_OURS, *(PYGMO_PREFIX + name for name in PYGMO_NAMES))
# About 50 ms of work. pygmo's own call the problem one chromosome at a time.
_ROUND_EVALUATIONS = 65_536
_PYGMO_ROUND_EVALUATIONS = 2048
_PYGMO_SIZE = 32
_SET_BY_THE_RUN = ("self", "settings", "evaluations", "generations", "families", "seed")


def first_turn_evaluations(name: str) -> int:
    return _ROUND_EVALUATIONS if name in _OURS else _PYGMO_ROUND_EVALUATIONS


def pygmo_evaluations(name: str, settings: dict[str, Any], size: int) -> int:
    """The length of a turn, where a pygmo algorithm's own settings fix it. Otherwise 0."""
    generation = pygmo_generation(name.removeprefix(PYGMO_PREFIX), size)
    return settings.get("max_fevals") or settings.get("gen", 0) * generation


def usual_size(name: str) -> int:
    return _OURS[name].size if name in _OURS else _PYGMO_SIZE


def is_ours(name: str) -> bool:
    return name in _OURS


def name_of(given: Part) -> str:
    """One of ours has the same name as an object as in a file."""
    kind = type(given.inner)
    home = f"{kind.__module__}.{kind.__name__}".removeprefix(f"{__package__}.")
    return next((name for name, entry in _OURS.items() if entry.home == home), given.name)


def make_algorithm(name: str, settings: dict[str, Any], evaluations: int, families: int, seed: int) -> Any:
    """Raises KeyError(setting, message) for an unknown setting. pygmo and numba load only now."""
    if name.startswith(PYGMO_PREFIX):
        from archipelago.algorithms.pygmo_rounds import PygmoRounds

        return PygmoRounds(name.removeprefix(PYGMO_PREFIX), settings, evaluations, seed)
    kind = pkgutil.resolve_name(f"archipelago.algorithms.{_OURS[name].home}")
    known = [setting for setting in _parameters(kind) if setting not in _SET_BY_THE_RUN]
    for setting in settings.keys() - known:
        raise KeyError(setting, f"is not a setting of {name}. {suggestion(setting, known)}")
    return kind(evaluations=evaluations, families=families, seed=seed, **settings)


def copy_algorithm(given: Part, evaluations: int, families: int, seed: int) -> Any:
    """The same as `make_algorithm`, from an object. With no `evaluations`, it keeps its own length."""
    from archipelago.algorithms.pygmo_rounds import OwnAlgorithm

    if not is_ours(name_of(given)):
        return OwnAlgorithm(given.wrapped, evaluations, seed)
    algorithm = copy.copy(given.inner)
    algorithm.evaluations, algorithm.families = evaluations or algorithm.evaluations, families
    algorithm.set_seed(seed)
    return algorithm


def _parameters(kind: Any) -> list[str]:
    """A class that takes `**settings` hands them to its base."""
    own = list(inspect.signature(kind.__init__).parameters)
    return own + _parameters(kind.__base__) if "settings" in own else own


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
    else:
        algorithm.check_size(size)
