"""One of pygmo's own algorithms, run so that it can be repeated and checkpointed."""

import copy
import re
from typing import Any, Self

import numpy as np
import pygmo as pg

from archipelago.algorithms.champions import Champions, feasible_of, new_champions
from archipelago.algorithms.checks import refresh_champion
from archipelago.algorithms.fast_paths import scored_problem_in
from archipelago.algorithms.pygmo_names import pygmo_generation
from archipelago.algorithms.screening import merged_if_admitted
from archipelago.errors import suggestion
from archipelago.interfaces import ScoredProblem, scores_of

_OUR_SETTINGS = ("seed", "memory")


class PygmoRounds:
    """pygmo can store an algorithm's generator and memory only as a pickle. So each `evolve` makes the
    algorithm anew, with a seed drawn from its own, the population's and the number of the call."""

    def __init__(self, name: str, settings: dict[str, Any], evaluations: int, seed: int) -> None:
        self.name, self.evaluations = name, evaluations
        self._seed, self._calls = seed, 0
        self.champions: Champions | None = None
        known = [setting for setting in _parameters(name) if setting not in _OUR_SETTINGS]
        by_lower_case = {setting.lower(): setting for setting in known}
        for setting in settings:
            if setting.lower() not in by_lower_case:
                raise KeyError(setting, f"is not a setting of pygmo:{name}. {suggestion(setting, known)}")
        self.settings = {by_lower_case[setting.lower()]: value for setting, value in settings.items()}

    def evolve(self, population: Any) -> Any:
        refresh_champion(population)
        (seed,) = np.random.SeedSequence([self._seed, population.get_seed(), self._calls]).generate_state(1)
        generation = pygmo_generation(self.name, len(population))
        ours = {
            "seed": int(seed),
            "gen": max(self.evaluations // generation, 1),
            "max_fevals": self.evaluations,
            "ker": min(len(population), 63),
        }
        wanted = {setting: value for setting, value in ours.items() if setting in _parameters(self.name)}
        # A long turn comes in several chunks.
        shorter = {key: min(self.settings[key], wanted[key]) for key in ("gen", "max_fevals") if key in self.settings}
        algorithm = getattr(pg, self.name)(**wanted | self.settings | shorter)
        if hasattr(algorithm, "set_bfe") and population.problem.has_batch_fitness():
            algorithm.set_bfe(pg.bfe(pg.member_bfe()))
        population = pg.algorithm(algorithm).evolve(population)
        self._calls += 1
        if problem := scored_problem_in(population.problem):
            members = np.vstack([population.get_x(), population.champion_x])
            feasible = feasible_of(members, scores_of(problem, members))
            self.champions = merged_if_admitted(problem, new_champions(*members.shape), [feasible])
            population.problem.increment_fevals(len(population) + 1)
        return population

    def state(self) -> dict[str, Any]:
        return {"calls": self._calls, "champions": self.champions and self.champions._asdict()}

    def restore(self, state: dict[str, Any], _: ScoredProblem) -> None:
        self._calls, self.champions = state["calls"], state["champions"] and Champions(**state["champions"])

    def get_name(self) -> str:
        return f"pygmo:{self.name}, seeded for each round"

    def __deepcopy__(self, _: Any) -> Self:
        return copy.copy(self)


def _parameters(name: str) -> list[str]:
    """pygmo's classes give their signatures only in their docstrings."""
    return re.findall(r"(\w+) ?=", getattr(pg, name).__doc__.strip().split("\n\n")[0])
