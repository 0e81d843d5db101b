"""The search for one objective: many short descents, each from a change to one of the best optima so far."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from archipelago.algorithms.auto.descents.archive import ranked
from archipelago.algorithms.auto.descents.cma_race import Cma
from archipelago.algorithms.auto.descents.driver import Driver, hastened
from archipelago.algorithms.auto.descents.race import IDLE, REFINING, Race, forget, new_race
from archipelago.algorithms.auto.restarts import Era
from archipelago.algorithms.auto.turn import GOES_ALONE, REJOINS, Memory, Search, Settings, keys_of
from archipelago.algorithms.black_box import BlackBox
from archipelago.algorithms.champions import Champions, feasible_of
from archipelago.algorithms.checks import refresh_champion, require_plain_problem
from archipelago.algorithms.fast_paths import scored_problem_in
from archipelago.algorithms.screening import merged_if_admitted
from archipelago.algorithms.trees import copied, from_tree, to_tree
from archipelago.arrays import Floats
from archipelago.interfaces import FITNESS, BuildingProblem, GuidedProblem, offers, scores_of

_OPENING_PER_GENE, _OPENING_SHARE, _SKETCH_SHARE = 300, 0.9, 0.1
# A turn may go to building, if it is long enough for the passes. With a sketch it is the sketch that builds.
_BUILDING_CHANCE, _SKETCH_BUILDING_CHANCE, LEAST_TO_BUILD = 0.8, 0.3, 50_000
_PATIENCE_PER_GENE = 8000
_HASTE_SHARE, _HASTE_EXPLORING_SHARE = 0.7, 0.7


@dataclass
class DescentMemory(Memory):
    race: Race
    # The race on the problem's sketch, and the evaluations that it has had.
    sketch_race: Race | None
    sketched: int = 0
    cma: Cma | None = None

    @classmethod
    def first(cls, guide: GuidedProblem, settings: Settings, generator: np.random.Generator) -> Self:
        race = new_race(guide, settings.descents, settings.families, generator)
        sketch_race = new_race(guide.sketch, settings.descents, 1, generator) if guide.sketch else None
        kept = copied(race.champions) if settings.starts_alone else None
        return cls(race, sketch_race, era=Era(is_alone=settings.starts_alone), kept=kept)

    @property
    def own(self) -> Champions:
        return self.race.champions

    def optima(self) -> int:
        return int(self.race.archive.counts.sum())

    def saved(self) -> dict[str, Any]:
        return super().saved() | {name: to_tree(vars(self)[name]) for name in ("race", "sketch_race", "sketched")}

    @classmethod
    def restored(cls, state: dict[str, Any], problem: Any, settings: Settings) -> Self:
        new = cls.first(problem, settings, np.random.default_rng(0))
        race = from_tree(state["race"], new.race)
        sketch_race = new.sketch_race and from_tree(state["sketch_race"], new.sketch_race)
        return cls(race, sketch_race, state["sketched"]).with_history(state)


class DescentSearch(Search):
    remembers = DescentMemory

    def __init__(self, population: Any, memory: DescentMemory | None, settings: Settings) -> None:
        require_plain_problem(problem := population.problem, "AutoSearch")
        refresh_champion(population)
        guide = own if offers(own := scored_problem_in(problem), GuidedProblem) else BlackBox(problem)
        is_same, spent = _is_of(memory, guide) if memory else (False, 0)
        if not (memory and is_same):
            memory = DescentMemory.first(guide, settings, np.random.default_rng([settings.seed, population.get_seed()]))
        race, sketch = copied(memory.race), memory.sketch_race and copied(memory.sketch_race)
        self._population, self._allowed = population, settings.evaluations
        self._memory = replace(memory, race=race, sketch_race=sketch)
        self._driver = Driver(race, guide, sketch and sketch.archive, memory.cma and memory.cma.copy())
        self._driver.evaluations = spent

    def run(self) -> DescentMemory:
        memory, driver, problem = self._memory, self._driver, self._population.problem
        self._change_era_if_due()
        self._take_in(np.clip(self._population.get_x(), *problem.get_bounds()))
        self._sketch()
        self._hasten()
        (driver.build if self._builds(driver, _BUILDING_CHANCE * (not memory.sketch_race)) else driver.explore)(
            self._allowed
        )
        if not isinstance(driver.problem, BlackBox):
            problem.increment_fevals(driver.evaluations)
        memory.cma = driver.method if isinstance(driver.method, Cma) else None
        memory.era = memory.era.after(driver.evaluations, float(memory.race.archive.least[0]))
        memory.shown = _show(memory.race, self._population)
        return memory

    def _sketch(self) -> None:
        """The cheap problem takes most of the effort at first, and a part of it from then on."""
        memory, sketch = self._memory, self._driver.problem.sketch
        if memory.sketch_race and sketch:
            is_opening = memory.sketched < _OPENING_PER_GENE * len(sketch.locating_genes)
            sketcher = Driver(memory.sketch_race, sketch, screens=False)
            builds = self._builds(sketcher, _BUILDING_CHANCE if is_opening else _SKETCH_BUILDING_CHANCE)
            allowed = math.ceil(self._allowed * (_OPENING_SHARE if is_opening or builds else _SKETCH_SHARE))
            (sketcher.build if builds else sketcher.explore)(allowed)
            memory.sketched += sketcher.evaluations
            self._driver.evaluations += sketcher.evaluations

    def _builds(self, driver: Driver, chance: float) -> bool:
        if self._allowed < LEAST_TO_BUILD or not offers(driver.problem, BuildingProblem):
            return False
        weight = cast(BuildingProblem, driver.problem).building_weight
        return np.random.default_rng(driver.race.random).random() < weight * chance

    def _hasten(self) -> None:
        memory, driver = self._memory, self._driver
        allowed, generator = (
            int(_HASTE_SHARE * (self._allowed - driver.evaluations)),
            np.random.default_rng(memory.race.random),
        )
        found, spent = hastened(driver.problem, memory.champions(), allowed, generator, _HASTE_EXPLORING_SHARE)
        if spent:
            memory.kept, driver.evaluations = found, driver.evaluations + spent

    def _take_in(self, members: Floats) -> None:
        memory, driver = self._memory, self._driver
        if not len(newcomers := members[memory.is_new(members)]):
            return
        if memory.era.is_alone:
            assert memory.kept
            news = feasible_of(newcomers, driver.score(newcomers))
            memory.kept = merged_if_admitted(driver.problem, memory.kept, [news])
            return
        is_first = not memory.optima()
        driver.start_from(newcomers, IDLE)
        if is_first:
            driver.start_from(_ranked(memory.race, 4)[1], REFINING)

    def _change_era_if_due(self) -> None:
        memory, race = self._memory, self._memory.race
        change = memory.change_era(_PATIENCE_PER_GENE * len(race.low), np.random.default_rng(race.random))
        if change == GOES_ALONE:
            memory.sketched = 0
            self._driver.forget()
            if memory.sketch_race:
                forget(memory.sketch_race)
        elif change == REJOINS and memory.kept:
            self._driver.start_from(memory.kept.known, IDLE)


def _is_of(memory: DescentMemory, guide: GuidedProblem) -> tuple[bool, int]:
    """It is if the problem has the same shape and agrees on the leader's fitness. Also returns the evaluations made."""
    race = memory.race
    has_shape = len(race.archive.counts) == guide.shelves and (guide.sketch is None) == (memory.sketch_race is None)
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
