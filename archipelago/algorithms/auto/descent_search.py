"""The search for one objective: many short descents, each from a change to one of the best optima so far."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from archipelago.algorithms.auto.cma_race import Cma
from archipelago.algorithms.auto.driver import Driver, hastened
from archipelago.algorithms.auto.eras import Era
from archipelago.algorithms.auto.race import IDLE, REFINING, Race, forget, new_race
from archipelago.algorithms.auto.turn import Memory, Search, Settings, keys_of
from archipelago.algorithms.black_box import BlackBox
from archipelago.algorithms.champions import Champions, feasible_of, merged, new_champions
from archipelago.algorithms.checks import refresh_champion, require_plain_problem
from archipelago.algorithms.gains import Gain, matches
from archipelago.algorithms.trees import copied, from_tree, to_tree
from archipelago.scores import FITNESS, BuildingProblem, Floats, GuidedProblem, scores_of

_OPENING_PER_GENE, _OPENING_SHARE, _SKETCH_SHARE = 300, 0.9, 0.1
# The other stalled islands go on refining what is known.
_ALONE_CHANCE = 0.5
_BUILDING_CHANCE, _SKETCH_TURNS, _SKETCH_BUILDS = 0.4, 0.12, 0.8
_LEAST_TO_BUILD = 45_000
_HASTE_SHARE, _HASTE_EXPLORING_SHARE = 0.7, 0.7


@dataclass
class DescentMemory(Memory):
    race: Race
    # The race on the problem's sketch, and the evaluations that it has had.
    sketch_race: Race | None
    sketched: int = 0
    cma: Cma | None = None
    era: Era = field(default_factory=Era)
    best_fitness: float = math.inf
    # The champions of the eras that are over, and the cost that each search alone reached.
    kept: Champions | None = None
    ended_costs: tuple[float, ...] = ()

    @classmethod
    def first(cls, guide: GuidedProblem, settings: Settings, generator: np.random.Generator) -> Self:
        race = new_race(guide, settings.descents, settings.families, generator)
        sketch_race = new_race(guide.sketch, settings.descents, 1, generator) if guide.sketch else None
        kept = copied(race.champions) if settings.starts_alone else None
        return cls(race, sketch_race, era=Era(is_alone=settings.starts_alone), kept=kept)

    def champions(self) -> Champions:
        own = self.race.champions
        return merged([self.kept, own], len(own.costs)) if self.kept else own

    def lone_costs(self) -> tuple[float, ...]:
        return self.ended_costs + (float(self.race.champions.costs.min()),) * self.era.is_alone

    def optima(self) -> int:
        return int(self.race.archive.counts.sum())

    def saved(self) -> dict[str, Any]:
        is_alone, evaluations, gain = self.era
        era = {"evaluations": evaluations, "evaluations_at_gain": gain.evaluations, "best": gain.fitness}
        plain = {
            name: to_tree(vars(self)[name]) for name in ("race", "sketch_race", "sketched", "best_fitness", "kept")
        }
        return super().saved() | plain | {"era": era | {"is_alone": is_alone}, "lone_costs": np.array(self.ended_costs)}

    @classmethod
    def restored(cls, state: dict[str, Any], problem: Any, settings: Settings) -> Self:
        new, era = cls.first(problem, settings, np.random.default_rng(0)), state["era"]
        race = _restored(state["race"], new.race)
        kept = state.get("kept") and from_tree(state["kept"], race.champions)
        if era["is_alone"] and not kept:
            # In format 1, a search alone holds the champions of the earlier eras too.
            kept, race = race.champions, race._replace(champions=new_champions(*race.champions.chromosomes.shape))
        return cls(
            race,
            new.sketch_race and _restored(state["sketch_race"], new.sketch_race),
            state["sketched"],
            era=Era(era["is_alone"], era["evaluations"], Gain(era["evaluations_at_gain"], era["best"])),
            best_fitness=state["best_fitness"],
            kept=kept,
            ended_costs=tuple(map(float, state.get("lone_costs", ()))),
            shown=keys_of(state["shown"].reshape(-1, len(race.low))),
        )


class DescentSearch(Search):
    remembers = DescentMemory

    def __init__(self, population: Any, memory: DescentMemory | None, settings: Settings) -> None:
        require_plain_problem(problem := population.problem, "AutoSearch")
        refresh_champion(population)
        guide = own if isinstance(own := problem.extract(object), GuidedProblem) else BlackBox(problem)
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
        self._go_on(driver, self._allowed, _BUILDING_CHANCE * (not memory.sketch_race))
        if not isinstance(driver.problem, BlackBox):
            problem.increment_fevals(driver.evaluations)
        memory.cma = driver.method if isinstance(driver.method, Cma) else None
        least = float(memory.race.archive.least[0])
        memory.era, memory.best_fitness = memory.era.after(driver.evaluations, least), min(memory.best_fitness, least)
        memory.shown = _show(memory.race, self._population)
        return memory

    def _sketch(self) -> None:
        """The cheap problem takes most of the effort at first, and a part of it from then on."""
        memory, sketch = self._memory, self._driver.problem.sketch
        if memory.sketch_race and sketch:
            is_opening = memory.sketched < _OPENING_PER_GENE * len(sketch.locating_genes)
            sketcher = Driver(memory.sketch_race, sketch)
            is_turn = np.random.default_rng(memory.race.random).random() < _SKETCH_TURNS * (
                self._allowed * _OPENING_SHARE >= _LEAST_TO_BUILD
            )
            self._go_on(
                sketcher,
                math.ceil(self._allowed * (_OPENING_SHARE if is_opening or is_turn else _SKETCH_SHARE)),
                _SKETCH_BUILDS if is_opening or is_turn else 0,
            )
            memory.sketched += sketcher.evaluations
            self._driver.evaluations += sketcher.evaluations

    def _go_on(self, driver: Driver, evaluations: int, building_chance: float) -> None:
        builds = np.random.default_rng(driver.race.random).random() < building_chance * (evaluations >= _LEAST_TO_BUILD)
        (driver.build if builds and isinstance(driver.problem, BuildingProblem) else driver.explore)(evaluations)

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
            memory.kept = merged([memory.kept, news], len(memory.kept.costs))
            return
        is_first = not memory.optima()
        driver.start_from(newcomers, IDLE)
        if is_first:
            driver.start_from(_ranked(memory.race, 4)[1], REFINING)

    def _change_era_if_due(self) -> None:
        memory, race = self._memory, self._memory.race
        known = memory.kept.costs.min() if memory.kept else math.inf
        has_stalled = memory.era.has_stalled(
            len(race.low), sum(not matches(cost, known) for cost in memory.ended_costs)
        )
        if memory.era.is_alone:
            if matches(own := race.champions.costs.min(), known) and matches(known, own):
                self._go_alone()
            elif has_stalled:
                self._rejoin()
        elif has_stalled:
            memory.era = Era()
            if np.random.default_rng(race.random).random() < _ALONE_CHANCE:
                self._go_alone()

    def _go_alone(self) -> None:
        memory = self._memory
        memory.kept, memory.ended_costs = copied(memory.champions()), memory.lone_costs()
        memory.era, memory.sketched = Era(is_alone=True), 0
        for race in filter(None, (memory.race, memory.sketch_race)):
            forget(race)

    def _rejoin(self) -> None:
        memory = self._memory
        assert memory.kept
        memory.ended_costs, memory.era = memory.lone_costs(), Era()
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
    archive = race.archive
    shelves, places = np.nonzero(np.arange(archive.entries.shape[1]) < archive.counts[:, None])
    fitness = archive.entries["fitness"][shelves, places]
    order = np.argsort(fitness, kind="stable")[:count]
    return fitness[order], archive.chromosomes[shelves[order], places[order]]


def _restored(tree: dict[str, Any], new: Race) -> Race:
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
