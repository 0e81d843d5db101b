"""The search for one objective: many short descents, each from a change to one of the best optima so far."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from archipelago.algorithms.auto.descents.archive import ranked
from archipelago.algorithms.auto.descents.cma_race import Cma
from archipelago.algorithms.auto.descents.driver import Driver, shortened
from archipelago.algorithms.auto.descents.race import IDLE, REFINING, Race, forget, new_race
from archipelago.algorithms.auto.restarts import Restart
from archipelago.algorithms.auto.turn import GOES_ALONE, REJOINS, Memory, Search, Settings, keys_of
from archipelago.algorithms.black_box import BlackBox
from archipelago.algorithms.champions import Champions, feasible_of
from archipelago.algorithms.checks import refresh_champion, require_plain_problem
from archipelago.algorithms.fast_paths import scored_problem_in
from archipelago.algorithms.screening import merged_if_admitted
from archipelago.algorithms.trees import copied, from_tree, to_tree
from archipelago.arrays import Floats
from archipelago.interfaces import FITNESS, BuildingProblem, GuidedProblem, offers, scores_of

_OPENING_PER_GENE = 300
_OPENING_SHARE = 0.9
_LOW_FIDELITY_SHARE = 0.1
# A turn may go to building, if it is long enough for the passes. Any low-fidelity model builds instead.
_BUILDING_CHANCE = 0.8
_LOW_FIDELITY_BUILDING_CHANCE = 0.3
LEAST_TO_BUILD = 50_000
_LONG_TURN = 100_000
_PATIENCE_PER_GENE = 8000
_SHORTENING_SHARE = 0.7
_SHORTENING_EXPLORING_SHARE = 0.7


@dataclass
class DescentMemory(Memory):
    race: Race
    # The race on the problem's low-fidelity model, and the evaluations that it has had.
    low_fidelity_race: Race | None
    low_fidelity_evaluations: int = 0
    cma: Cma | None = None

    @classmethod
    def first(cls, guide: GuidedProblem, settings: Settings, generator: np.random.Generator) -> Self:
        race = new_race(guide, settings.descents, settings.families, generator)
        low_fidelity_race = (
            new_race(guide.low_fidelity, settings.descents, 1, generator) if guide.low_fidelity else None
        )
        kept = copied(race.champions) if settings.starts_alone else None
        return cls(race, low_fidelity_race, restart=Restart(is_alone=settings.starts_alone), kept=kept)

    @property
    def own(self) -> Champions:
        return self.race.champions

    def optima(self) -> int:
        return int(self.race.archive.counts.sum())

    def saved(self) -> dict[str, Any]:
        low_fidelity = {"sketch_race": to_tree(self.low_fidelity_race), "sketched": self.low_fidelity_evaluations}
        return (
            super().saved()
            | {"race": to_tree(self.race)}
            | low_fidelity
            | ({"cma": to_tree(self.cma.descents)} if self.cma else {})
        )

    @classmethod
    def restored(cls, state: dict[str, Any], problem: Any, settings: Settings) -> Self:
        new = cls.first(problem, settings, np.random.default_rng(0))
        race, cma = from_tree(state["race"], new.race), Cma(new.race, problem) if "cma" in state else None
        if cma:
            cma.descents = from_tree(state["cma"], cma.descents)
        low_fidelity_race = new.low_fidelity_race and from_tree(state["sketch_race"], new.low_fidelity_race)
        return cls(race, low_fidelity_race, state["sketched"], cma).with_history(state)


class DescentSearch(Search):
    remembers = DescentMemory

    def __init__(self, population: Any, memory: DescentMemory | None, settings: Settings) -> None:
        require_plain_problem(problem := population.problem, "AutoSearch")
        refresh_champion(population)
        guide = own if offers(own := scored_problem_in(problem), GuidedProblem) else BlackBox(problem)
        is_same, spent = _is_of(memory, guide) if memory else (False, 0)
        if not (memory and is_same):
            memory = DescentMemory.first(guide, settings, np.random.default_rng([settings.seed, population.get_seed()]))
        race, low_fidelity = copied(memory.race), memory.low_fidelity_race and copied(memory.low_fidelity_race)
        self._population, self._allowed = population, settings.evaluations
        self._memory = replace(memory, race=race, low_fidelity_race=low_fidelity)
        self._is_long, cma = settings.evaluations >= _LONG_TURN, memory.cma and memory.cma.copy()
        self._driver = Driver(race, guide, low_fidelity and low_fidelity.archive, cma, looks_ahead=self._is_long)
        self._driver.evaluations = spent

    def run(self) -> DescentMemory:
        memory, driver, problem = self._memory, self._driver, self._population.problem
        self._restart_if_due()
        self._take_in(np.clip(self._population.get_x(), *problem.get_bounds()))
        self._low_fidelity()
        self._shorten()
        (driver.build if self._builds(driver, _BUILDING_CHANCE * (not memory.low_fidelity_race)) else driver.explore)(
            self._allowed
        )
        if not isinstance(driver.problem, BlackBox):
            problem.increment_fevals(driver.evaluations)
        memory.cma = driver.method if isinstance(driver.method, Cma) else None
        memory.restart = memory.restart.after(driver.evaluations, float(memory.race.archive.least[0]))
        memory.shown = _show(memory.race, self._population)
        return memory

    def _low_fidelity(self) -> None:
        """The cheap problem takes most of the effort at first, and a part of it from then on."""
        memory, low_fidelity = self._memory, self._driver.problem.low_fidelity
        if memory.low_fidelity_race and low_fidelity:
            is_opening = memory.low_fidelity_evaluations < _OPENING_PER_GENE * len(low_fidelity.locating_genes)
            driver_of_model = Driver(memory.low_fidelity_race, low_fidelity, screens=False, looks_ahead=self._is_long)
            builds = self._builds(driver_of_model, _BUILDING_CHANCE if is_opening else _LOW_FIDELITY_BUILDING_CHANCE)
            allowed = math.ceil(self._allowed * (_OPENING_SHARE if is_opening or builds else _LOW_FIDELITY_SHARE))
            (driver_of_model.build if builds else driver_of_model.explore)(allowed)
            memory.low_fidelity_evaluations += driver_of_model.evaluations
            self._driver.evaluations += driver_of_model.evaluations

    def _builds(self, driver: Driver, chance: float) -> bool:
        if self._allowed < LEAST_TO_BUILD or not offers(driver.problem, BuildingProblem):
            return False
        weight = cast(BuildingProblem, driver.problem).building_weight
        return np.random.default_rng(driver.race.random).random() < weight * chance

    def _shorten(self) -> None:
        memory, driver = self._memory, self._driver
        allowed = int(_SHORTENING_SHARE * (self._allowed - driver.evaluations))
        generator = np.random.default_rng(memory.race.random)
        found, spent = shortened(driver.problem, memory.champions(), allowed, generator, _SHORTENING_EXPLORING_SHARE)
        if spent:
            memory.kept, driver.evaluations = found, driver.evaluations + spent

    def _take_in(self, members: Floats) -> None:
        memory, driver = self._memory, self._driver
        if not len(newcomers := members[memory.is_new(members)]):
            return
        if memory.restart.is_alone:
            assert memory.kept
            news = feasible_of(newcomers, driver.score(newcomers))
            memory.kept = merged_if_admitted(driver.problem, memory.kept, [news])
            return
        is_first = not memory.optima()
        driver.start_from(newcomers, IDLE)
        if is_first:
            driver.start_from(_ranked(memory.race, 4)[1], REFINING)

    def _restart_if_due(self) -> None:
        memory, race = self._memory, self._memory.race
        change = memory.restart_if_stalled(_PATIENCE_PER_GENE * len(race.low), np.random.default_rng(race.random))
        if change == GOES_ALONE:
            memory.low_fidelity_evaluations = 0
            self._driver.forget()
            if memory.low_fidelity_race:
                forget(memory.low_fidelity_race)
        elif change == REJOINS and memory.kept:
            self._driver.start_from(memory.kept.known, IDLE)


def _is_of(memory: DescentMemory, guide: GuidedProblem) -> tuple[bool, int]:
    """It is if the problem has the same shape and agrees on the leader's fitness. Also returns the evaluations made."""
    race = memory.race
    has_model = memory.low_fidelity_race is not None
    has_shape = len(race.archive.counts) == guide.bins and (guide.low_fidelity is not None) == has_model
    if not (has_shape and np.array_equal(guide.get_bounds(), (race.low, race.high))):
        return False, 0
    fitness, leader = _ranked(race, 1)
    return np.allclose(scores_of(guide, leader)[FITNESS], fitness, rtol=1e-9, atol=0), len(leader)


def _show(race: Race, population: Any) -> frozenset[bytes]:
    members, fitness = population.get_x(), population.get_f()[:, 0]
    best_fitness, best = _ranked(race, len(members))
    held, wanted = keys_of(members), keys_of(best)
    # The best member stays unless it is beaten, since the archive may have started again.
    worst_first = np.argsort(-fitness)[: len(members) - (not (best_fitness < fitness.min()).any())]
    places = (place for place in worst_first if members[place].tobytes() not in wanted)
    missing = (row for row, chromosome in enumerate(best) if chromosome.tobytes() not in held)
    for place, row in zip(places, missing, strict=False):
        population.set_xf(int(place), best[row], best_fitness[row : row + 1])
        members[place] = best[row]
    return keys_of(members)


def _ranked(race: Race, count: int) -> tuple[Floats, Floats]:
    """The fitness and the chromosomes of the archive's best."""
    entries, chromosomes = ranked(race.archive, count)
    return entries["fitness"], chromosomes
