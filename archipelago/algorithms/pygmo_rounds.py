"""An algorithm of pygmo's or of the user's, run so that it can be repeated and checkpointed."""

import abc
import copy
import re
from typing import Any, Self

import numpy as np
import pygmo as pg

from archipelago.algorithms.champions import Champions, feasible_of, new_champions
from archipelago.algorithms.checks import refresh_champion
from archipelago.algorithms.fast_paths import has_own_batch, scored_problem_in
from archipelago.algorithms.pygmo_names import pygmo_generation
from archipelago.algorithms.screening import merged_if_admitted
from archipelago.errors import suggestion
from archipelago.interfaces import ScoredProblem, scores_of

_OUR_SETTINGS = ("seed", "memory")
_META_ALGORITHMS = {pg.algorithm(kind()).get_name(): kind for kind in (pg.mbh, pg.cstrs_self_adaptive)}


class SeededTurns(abc.ABC):
    """pygmo can store an algorithm's generator only as a pickle. So each `evolve` seeds it anew, from the run's seed,
    the population's and the number of the call. On a mission it also keeps the champions of its population.
    """

    def __init__(self, evaluations: int, seed: int) -> None:
        self.evaluations, self._seed, self._calls = evaluations, seed, 0
        self.champions: Champions | None = None

    @abc.abstractmethod
    def _evolved(self, population: Any, seed: int) -> Any: ...

    def evolve(self, population: Any) -> Any:
        if has_champion := population.problem.get_nobj() == 1 and not population.problem.is_stochastic():
            refresh_champion(population)
        (seed,) = np.random.SeedSequence([self._seed, population.get_seed(), self._calls]).generate_state(1)
        population, self._calls = self._evolved(population, int(seed)), self._calls + 1
        if problem := scored_problem_in(population.problem):
            members = np.vstack([population.get_x(), *([population.champion_x] if has_champion else [])])
            feasible = feasible_of(members, scores_of(problem, members))
            self.champions = merged_if_admitted(problem, new_champions(*members.shape), [feasible])
            population.problem.increment_fevals(len(members))
        return population

    def state(self) -> dict[str, Any]:
        return {"calls": self._calls, "champions": self.champions and self.champions._asdict()}

    def restore(self, state: dict[str, Any], _: ScoredProblem) -> None:
        self._calls, self.champions = state["calls"], state["champions"] and Champions(**state["champions"])

    def __deepcopy__(self, _: Any) -> Self:
        # What it holds is replaced, and never changed.
        return copy.copy(self)


class PygmoRounds(SeededTurns):
    """One of pygmo's, by its name. It is made anew for each `evolve`, with the generations that fill the turn."""

    def __init__(self, name: str, settings: dict[str, Any], evaluations: int, seed: int) -> None:
        super().__init__(evaluations, seed)
        known = [setting for setting in _parameters(name) if setting not in _OUR_SETTINGS]
        by_lower_case = {setting.lower(): setting for setting in known}
        for setting in settings:
            if setting.lower() not in by_lower_case:
                raise KeyError(setting, f"is not a setting of pygmo:{name}. {suggestion(setting, known)}")
        self.name, self.settings = name, {by_lower_case[setting.lower()]: value for setting, value in settings.items()}

    def _evolved(self, population: Any, seed: int) -> Any:
        generation = pygmo_generation(self.name, len(population))
        ours = {
            "seed": seed,
            "gen": max(self.evaluations // generation, 1),
            "max_fevals": self.evaluations,
            "ker": min(len(population), 63),
        }
        wanted = {setting: value for setting, value in ours.items() if setting in _parameters(self.name)}
        # A long turn comes in several chunks.
        shorter = {key: min(self.settings[key], wanted[key]) for key in ("gen", "max_fevals") if key in self.settings}
        algorithm = getattr(pg, self.name)(**wanted | self.settings | shorter)
        if hasattr(algorithm, "set_bfe") and has_own_batch(population.problem):
            algorithm.set_bfe(pg.bfe(pg.member_bfe()))
        return _evolved_once(pg.algorithm(algorithm), population)[1]

    def get_name(self) -> str:
        return f"pygmo:{self.name}, seeded for each round"


class OwnAlgorithm(SeededTurns):
    """The user's object. It evolves once, and then again until it has made `evaluations`."""

    # It may draw from the population's own generator, which is made anew for each turn.
    needs_new_seed = True

    def __init__(self, algorithm: Any, evaluations: int, seed: int) -> None:
        super().__init__(evaluations, seed)
        self._algorithm = algorithm

    def _evolved(self, population: Any, seed: int) -> Any:
        algorithm, enough = seeded_copy(self._algorithm, seed), population.problem.get_fevals() + self.evaluations
        while True:
            before = population.problem.get_fevals()
            algorithm, population = _evolved_once(algorithm, population)
            if not before < population.problem.get_fevals() < enough:
                break
        self._algorithm = algorithm
        return population

    def state(self) -> dict[str, Any]:
        own = self._algorithm.extract(object)
        return super().state() | {"memory": own.get_memory() if hasattr(own, "get_memory") else None}

    def restore(self, state: dict[str, Any], problem: ScoredProblem) -> None:
        super().restore(state, problem)
        if state["memory"] is not None:
            self._algorithm = copy.deepcopy(self._algorithm)
            self._algorithm.extract(object).set_memory(state["memory"])

    def get_name(self) -> str:
        return self._algorithm.get_name()


def seeded_copy(algorithm: Any, seed: int) -> Any:
    """A meta-algorithm of pygmo's does not pass its seed on, so that is done here."""
    twin = inner = copy.deepcopy(algorithm)
    while True:
        if inner.has_set_seed():
            inner.set_seed(seed)
        if not ((kind := _META_ALGORITHMS.get(inner.get_name())) and (meta := inner.extract(kind))):
            return twin
        inner, seed = meta.inner_algorithm, (seed + 1) % 2**32


def is_thread_safe(*parts: Any) -> bool:
    """Only parts in C++ are."""
    return all(part.get_thread_safety() != pg.thread_safety.none for part in parts)


def _evolved_once(algorithm: Any, population: Any) -> tuple[Any, Any]:
    if not is_thread_safe(algorithm, population.problem):
        return algorithm, algorithm.evolve(population)
    # Only on an island of its own does pygmo let go of the GIL.
    return evolved_on(pg.thread_island(use_pool=False), algorithm, population)


def evolved_on(kind_of_island: Any, algorithm: Any, population: Any) -> tuple[Any, Any]:
    """Both after one `evolve` on a pygmo island."""
    island = pg.island(udi=kind_of_island, algo=algorithm, pop=population)
    island.evolve()
    island.wait_check()
    return island.get_algorithm(), island.get_population()


def _parameters(name: str) -> list[str]:
    """pygmo's classes give their signatures only in their docstrings."""
    return re.findall(r"(\w+) ?=", getattr(pg, name).__doc__.strip().split("\n\n")[0])
