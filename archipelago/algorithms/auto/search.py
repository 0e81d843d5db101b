"""`AutoSearch` as a pygmo algorithm."""

import copy
import math
import secrets
from typing import Any, Self

import numpy as np

from archipelago.algorithms.auto.archive import Champions, new_archive, new_champions
from archipelago.algorithms.auto.black_box import BlackBox
from archipelago.algorithms.auto.descents import new_descents
from archipelago.algorithms.auto.driver import Driver
from archipelago.algorithms.auto.eras import Era, is_gain
from archipelago.algorithms.auto.race import IDLE, REFINING, Race, forget, new_race
from archipelago.algorithms.checks import require_plain_problem, whole_setting
from archipelago.scores import FITNESS, Floats, GuidedProblem

LogLine = tuple[int, int, float, int]
# Fewer at once learn sooner from each other; more spend less of their time in Python.
_DESCENTS = 48
_POLISHING_DESCENTS = 4


class AutoSearch:
    """Runs many short CMA-ES descents, each from a change to one of the best optima found so far.

    It works on any bounded pygmo problem with one objective, and uses a problem's guidance where
    there is any. Its archive and its descents last from one `evolve` to the next. The population is
    its window on the world: it shows the best optima, and whatever is put there joins the archive.

    Args:
        evaluations: How many each `evolve` makes.
        families: Of how many families (flyby sequences) it keeps the best feasible member.
        seed: Left out, a random one. Islands that share a seed differ by their populations' seeds.
    """

    def __init__(self, evaluations: int = 65_536, families: int = 32, seed: int | None = None) -> None:
        self.evaluations = whole_setting("evaluations", evaluations, 1)
        self.families = whole_setting("families", families, 1)
        self.set_seed(secrets.randbits(32) if seed is None else seed)
        self._verbosity = self._calls = 0
        self._log: tuple[LogLine, ...] = ()
        self._race: Race | None = None
        self._shown: frozenset[bytes] = frozenset()
        self._era, self._best_fitness = Era(), math.inf

    def evolve(self, population: Any) -> Any:
        problem = population.problem
        require_plain_problem(problem, "AutoSearch")
        if not len(population):
            raise ValueError("AutoSearch needs a population of at least one, to put its results in.")
        own = problem.extract(object)
        guide = own if isinstance(own, GuidedProblem) else BlackBox(problem)
        driver = self._driver(population, guide)
        if self._era.has_stalled(problem.get_nx()):
            self._change_era(driver)
        self._take_in(driver, np.clip(population.get_x(), *problem.get_bounds()))
        driver.explore(self.evaluations)
        if guide is own:
            problem.increment_fevals(driver.evaluations)
        self._race, self._calls = driver.race, self._calls + 1
        least = float(driver.race.archive.least[0])
        self._era, self._best_fitness = self._era.after(driver.evaluations, least), min(self._best_fitness, least)
        self._show(driver.race, population)
        if self._verbosity and (self._calls - 1) % self._verbosity == 0:
            line = (
                self._calls,
                problem.get_fevals(),
                float(population.champion_f[0]),
                int(driver.race.archive.counts.sum()),
            )
            self._log = (*self._log, line)
            print("Call {}: {} evaluations, best {:.8g}, {} optima".format(*line))
        return population

    @property
    def champions(self) -> Champions | None:
        """The best feasible chromosome of each family, once it has evolved."""
        return self._race.champions if self._race else None

    def polish(
        self, problem: GuidedProblem, bounds: tuple[Floats, Floats], starts: Floats, evaluations: int
    ) -> tuple[Champions, int]:
        """The feasible optima nearest to `starts`, to many digits, and the evaluations that they took."""
        driver = Driver(self._new_race(problem, bounds, max(len(starts), _POLISHING_DESCENTS), len(starts), 0), problem)
        driver.polish(starts, evaluations)
        return driver.race.champions, driver.evaluations

    def set_seed(self, seed: int) -> None:
        """Also forgets what was found, so that the search starts again."""
        self._seed, self._race = whole_setting("seed", seed, 0), None

    def get_seed(self) -> int:
        return self._seed

    def set_verbosity(self, level: int) -> None:
        """Print and log a line on every `level`-th call of `evolve`."""
        self._verbosity = whole_setting("level", level, 0)

    def get_log(self) -> list[LogLine]:
        """Call, evaluations, best fitness and optima in the archive."""
        return list(self._log)

    def get_name(self) -> str:
        return "AutoSearch: racing CMA-ES descents from an archive of optima"

    def get_extra_info(self) -> str:
        return f"\tEvaluations: {self.evaluations}\n\tFamilies: {self.families}\n\tSeed: {self._seed}\n"

    def __deepcopy__(self, _: Any) -> Self:
        # pygmo copies an algorithm several times a round. `evolve` works on its own copy of the race.
        return copy.copy(self)

    def _driver(self, population: Any, guide: GuidedProblem) -> Driver:
        """Goes on with the last race if this is the same problem: one that agrees on the leader's fitness."""
        low, high = bounds = population.problem.get_bounds()
        race, spent = self._race, 0
        if (
            race
            and np.array_equal(bounds, (race.descents.low, race.descents.high))
            and len(race.archive.counts) == guide.shelves
        ):
            driver = Driver(_copied(race), guide)
            fitness, chromosomes = _ranked(race, 1)
            if np.allclose(driver.score(chromosomes)[FITNESS], fitness, rtol=1e-9, atol=0):
                return driver
            spent = driver.evaluations
        self._shown, self._era, self._best_fitness = frozenset(), Era(), math.inf
        driver = Driver(self._new_race(guide, (low, high), _DESCENTS, self.families, population.get_seed()), guide)
        driver.evaluations = spent
        return driver

    def _new_race(
        self, guide: GuidedProblem, bounds: tuple[Floats, Floats], slots: int, families: int, stream: int
    ) -> Race:
        generator, (low, high) = np.random.default_rng([self._seed, stream]), bounds
        descents = new_descents(slots + 1, low, high, guide.most_moving_genes, generator)
        archive, champions = new_archive(guide.shelves, len(low)), new_champions(families, len(low))
        return new_race(descents, archive, champions, int(generator.integers(2**63)))

    def _take_in(self, driver: Driver, members: Floats) -> None:
        """Members that it did not put there are migrants or the user's guesses."""
        newcomers = members[[member.tobytes() not in self._shown for member in members]]
        if len(newcomers) and self._era.is_alone:
            # Only real news ends a search alone.
            if not is_gain(driver.score(newcomers)[FITNESS].min(), self._best_fitness):
                return
            self._rejoin(driver)
        if len(newcomers):
            is_first = not driver.race.archive.counts.any()
            driver.start_from(newcomers, IDLE)
            if is_first:
                driver.start_from(_ranked(driver.race, 4)[1], REFINING)

    def _change_era(self, driver: Driver) -> None:
        if self._era.is_alone:
            self._rejoin(driver)
        else:
            # About half of the stalled islands go on refining what is known.
            self._era = Era(is_alone=np.random.default_rng(driver.race.random).random() < 0.5)
            if self._era.is_alone:
                forget(driver.race)

    def _rejoin(self, driver: Driver) -> None:
        champions, self._era = driver.race.champions, Era()
        driver.start_from(champions.chromosomes[np.isfinite(champions.costs)], IDLE)

    def _show(self, race: Race, population: Any) -> None:
        members, fitness = population.get_x(), population.get_f()[:, 0]
        best_fitness, best = _ranked(race, len(members))
        held, wanted = {member.tobytes() for member in members}, {chromosome.tobytes() for chromosome in best}
        # The best member stays unless it is beaten, since the archive may have started again.
        worst_first = np.argsort(-fitness)[: len(members) - (not (best_fitness < fitness.min()).any())]
        places = (place for place in worst_first if members[place].tobytes() not in wanted)
        missing = (row for row, chromosome in enumerate(best) if chromosome.tobytes() not in held)
        for place, row in zip(places, missing, strict=False):
            population.set_xf(int(place), best[row], best_fitness[row : row + 1])
            members[place] = best[row]
        self._shown = frozenset(member.tobytes() for member in members)


def _ranked(race: Race, count: int) -> tuple[Floats, Floats]:
    """The fitness and the chromosomes of the archive's best."""
    archive = race.archive
    shelves, places = np.nonzero(np.arange(archive.entries.shape[1]) < archive.counts[:, None])
    fitness = archive.entries["fitness"][shelves, places]
    order = np.argsort(fitness, kind="stable")[:count]
    return fitness[order], archive.chromosomes[shelves[order], places[order]]


def _copied(part: Any) -> Any:
    return type(part)(*map(_copied, part)) if isinstance(part, tuple) else part.copy()
