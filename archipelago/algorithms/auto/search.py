"""`AutoSearch` as a pygmo algorithm."""

import copy
import dataclasses
import math
import secrets
from typing import Any, NamedTuple, Self

import numpy as np

from archipelago.algorithms.auto.cma_race import Cma
from archipelago.algorithms.auto.driver import Driver
from archipelago.algorithms.auto.eras import Era, is_gain, matches
from archipelago.algorithms.auto.race import IDLE, REFINING, Race, forget, new_race
from archipelago.algorithms.auto.specialists import DeadlineSearch, ShootingSearch
from archipelago.algorithms.auto.storage import copied, restored
from archipelago.algorithms.black_box import BlackBox
from archipelago.algorithms.champions import Champions, merged, new_champions
from archipelago.algorithms.checks import refresh_champion, require_plain_problem, whole_setting
from archipelago.algorithms.trees import from_tree, to_tree
from archipelago.scores import FITNESS, SCORE_ROWS, Floats, FrontProblem, GuidedProblem, ShootingProblem

LogLine = tuple[int, int, float, int]
# Fewer at once learn sooner from each other; more spend less of their time in Python.
_DESCENTS, _MOST_DESCENTS = 40, 1024
_POLISHING_DESCENTS = 4
_OPENING_PER_GENE, _OPENING_SHARE, _SKETCH_SHARE = 300, 0.9, 0.1
# The other stalled islands go on refining what is known.
_ALONE_CHANCE = 0.5


class _Special(NamedTuple):
    """What lasts between the turns of a specialist."""

    champions: Champions
    cheap_end: "AutoSearch"


class AutoSearch:
    """Runs many short descents, each from a change to one of the best optima found so far.

    It works on any bounded pygmo problem with one objective, and uses a problem's guidance where
    there is any. Descents are by Newton's method on a mission, and by CMA-ES on any other problem.
    Its archive and its descents last from one `evolve` to the next. The population is its window on
    the world: it shows the best optima, and whatever is put there joins the archive.

    For a low-thrust mission it shoots instead, and for a mission with two objectives it traces the front.

    Args:
        evaluations: How many each `evolve` makes.
        families: Of how many families (flyby sequences) it keeps the best feasible member.
        seed: Left out, a random one. Islands that share a seed differ by their populations' seeds.
        descents: How many run side by side.
    """

    def __init__(
        self, evaluations: int = 65_536, families: int = 32, seed: int | None = None, descents: int = _DESCENTS
    ) -> None:
        self.descents = whole_setting("descents", descents, 2, _MOST_DESCENTS)
        self.evaluations = whole_setting("evaluations", evaluations, 1)
        self.families = whole_setting("families", families, 1)
        self.set_seed(secrets.randbits(32) if seed is None else seed)
        self._verbosity = self._calls = 0
        self._log: tuple[LogLine, ...] = ()
        self._race: Race | None = None
        self._sketch_race: Race | None = None
        self._cma: Cma | None = None
        self._special: _Special | None = None
        self._sketched = 0
        # The champions of the eras that are over, and the cost that each search alone reached.
        self._kept: Champions | None = None
        self._lone_costs: tuple[float, ...] = ()
        self._shown: frozenset[bytes] = frozenset()
        self._era, self._best_fitness = Era(), math.inf

    def evolve(self, population: Any) -> Any:
        # pygmo hands over the caller's own population, which its algorithms leave as it was.
        population = copy.copy(population)
        problem, own = population.problem, population.problem.extract(object)
        if not len(population):
            raise ValueError("AutoSearch needs a population of at least one, to put its results in.")
        if isinstance(own, ShootingProblem | FrontProblem):
            return self._evolve_specially(population, own)
        require_plain_problem(problem, "AutoSearch")
        refresh_champion(population)
        self._special = None
        guide = own if isinstance(own, GuidedProblem) else BlackBox(problem)
        driver = self._driver(population, guide)
        self._change_era_if_due(driver)
        self._take_in(driver, np.clip(population.get_x(), *problem.get_bounds()))
        self._sketch(driver)
        driver.explore(self.evaluations)
        if guide is own:
            problem.increment_fevals(driver.evaluations)
        self._cma = driver.method if isinstance(driver.method, Cma) else None
        self._calls += 1
        least = float(driver.race.archive.least[0])
        self._era, self._best_fitness = self._era.after(driver.evaluations, least), min(self._best_fitness, least)
        self._show(driver.race, population)
        self._write_log(population, int(driver.race.archive.counts.sum()))
        return population

    @property
    def champions(self) -> Champions | None:
        """The best feasible chromosome of each family, once it has evolved."""
        if self._special:
            return self._special.champions
        if self._race and self._kept:
            return merged([self._kept, self._race.champions], self.families)
        return self._race.champions if self._race else None

    @property
    def lone_costs(self) -> tuple[float, ...]:
        """The least feasible cost of each search that it has made alone and from nothing. The last may be under way."""
        if self._race is None:
            return ()
        if self._era.is_alone:
            return *self._lone_costs, float(self._race.champions.costs.min())
        return self._lone_costs

    def polish(self, problem: GuidedProblem, starts: Floats, evaluations: int) -> tuple[Champions, int]:
        """The feasible optima nearest to `starts`, to many digits, and the evaluations that they took."""
        descents = max(len(starts), _POLISHING_DESCENTS)
        driver = Driver(new_race(problem, descents, len(starts), np.random.default_rng(self._seed)), problem)
        driver.polish(starts, evaluations)
        return driver.race.champions, driver.evaluations

    def state(self) -> dict[str, Any]:
        """All that it has learnt, as numbers and arrays."""
        special = self._special
        return {
            "special": special and {"champions": special.champions._asdict(), "cheap_end": special.cheap_end.state()},
            "race": to_tree(self._race),
            "sketch_race": to_tree(self._sketch_race),
            "shown": np.frombuffer(b"".join(sorted(self._shown))),
            "era": dataclasses.asdict(self._era),
            "best_fitness": self._best_fitness,
            "sketched": self._sketched,
            "kept": to_tree(self._kept),
            "lone_costs": np.array(self._lone_costs),
            "calls": self._calls,
        }

    def restore(self, state: dict[str, Any], problem: Any) -> None:
        self._shown = frozenset(row.tobytes() for row in state["shown"].reshape(-1, len(problem.family_genes)))
        self._calls = state["calls"]
        if special := state.get("special"):
            self._special = _Special(Champions(**special["champions"]), AutoSearch(seed=self._seed))
            self._special.cheap_end.restore(special["cheap_end"], getattr(problem, "single", problem))
        if state["race"] is not None:
            shown = self._shown
            self._start(problem, np.random.default_rng(0))
            assert self._race is not None
            self._race = restored(state["race"], self._race)
            self._sketch_race = self._sketch_race and restored(state["sketch_race"], self._sketch_race)
            self._era, self._best_fitness = Era(**state["era"]), state["best_fitness"]
            self._sketched, self._shown = state["sketched"], shown
            self._lone_costs = tuple(map(float, state.get("lone_costs", ())))
            self._kept = state.get("kept") and from_tree(state["kept"], self._race.champions)
            if self._era.is_alone and not self._kept:
                # In format 1, a search alone holds the champions of the earlier eras too.
                self._kept = self.champions
                self._race = self._race._replace(champions=new_champions(*self._race.champions.chromosomes.shape))

    def set_seed(self, seed: int) -> None:
        """Also forgets what was found, so that the search starts again."""
        self._seed, self._race, self._special = whole_setting("seed", seed, 0), None, None

    def get_seed(self) -> int:
        return self._seed

    def set_verbosity(self, level: int) -> None:
        """Print and log a line on every `level`-th call of `evolve`."""
        self._verbosity = whole_setting("level", level, 0)

    def get_log(self) -> list[LogLine]:
        """Call, evaluations, best fitness and optima in the archive."""
        return list(self._log)

    def get_name(self) -> str:
        return "AutoSearch: racing descents from an archive of optima"

    def get_extra_info(self) -> str:
        return f"\tEvaluations: {self.evaluations}\n\tFamilies: {self.families}\n\tSeed: {self._seed}\n"

    def __deepcopy__(self, _: Any) -> Self:
        # pygmo copies an algorithm several times a round. `evolve` works on its own copy of the race.
        return copy.copy(self)

    def _evolve_specially(self, population: Any, problem: Any) -> Any:
        members, is_front = population.get_x(), isinstance(problem, FrontProblem)
        is_new = np.array([member.tobytes() not in self._shown for member in members])
        if self._special is None or (is_new.all() and len(members) > 1):
            places = len(problem.deadlines) if is_front else 1
            self._special = _Special(new_champions(places, members.shape[1]), AutoSearch(seed=self._seed))
        generator = np.random.default_rng([self._seed, population.get_seed(), self._calls])
        turn: Any = (
            ShootingSearch if isinstance(getattr(problem, "single", problem), ShootingProblem) else DeadlineSearch
        )(population, self._special.champions, generator, self.evaluations)
        turn.cheap_end = self._special.cheap_end
        if not is_front:
            refresh_champion(population)
        turn.search(members[is_new])
        population.problem.increment_fevals(turn.evaluations)
        self._special, self._calls = _Special(turn.champions, turn.cheap_end), self._calls + 1
        self._shown = frozenset(member.tobytes() for member in population.get_x())
        self._write_log(population, int(np.isfinite(turn.champions.costs).sum()))
        return population

    def _write_log(self, population: Any, optima: int) -> None:
        if self._verbosity and (self._calls - 1) % self._verbosity == 0:
            line = self._calls, population.problem.get_fevals(), float(population.get_f()[:, 0].min()), optima
            self._log = (*self._log, line)
            print("Call {}: {} evaluations, best {:.8g}, {} optima".format(*line))

    def _start(self, guide: GuidedProblem, generator: np.random.Generator) -> None:
        self._cma, self._kept, self._lone_costs = None, None, ()
        self._race = new_race(guide, self.descents, self.families, generator)
        self._sketch_race = new_race(guide.sketch, self.descents, 1, generator) if guide.sketch else None
        self._shown, self._era, self._best_fitness, self._sketched = frozenset(), Era(), math.inf, 0

    def _driver(self, population: Any, guide: GuidedProblem) -> Driver:
        """A driver for its own copy of the last races, or for new ones if the problem has changed."""
        is_same, spent = self._is_same_problem(guide)
        if not is_same:
            self._start(guide, np.random.default_rng([self._seed, population.get_seed()]))
        assert self._race is not None
        self._race, self._sketch_race = copied(self._race), self._sketch_race and copied(self._sketch_race)
        driver = Driver(
            self._race, guide, self._sketch_race and self._sketch_race.archive, self._cma and self._cma.copy()
        )
        driver.evaluations = spent
        return driver

    def _is_same_problem(self, guide: GuidedProblem) -> tuple[bool, int]:
        """It is if it has the same shape and agrees on the leader's fitness. Also returns the evaluations made."""
        race = self._race
        if race is None or not np.array_equal(guide.get_bounds(), (race.low, race.high)):
            return False, 0
        if len(race.archive.counts) != guide.shelves or (guide.sketch is None) != (self._sketch_race is None):
            return False, 0
        fitness, leader = _ranked(race, 1)
        guide.score(leader, scores := np.empty((SCORE_ROWS, len(leader))))
        return np.allclose(scores[FITNESS], fitness, rtol=1e-9, atol=0), len(leader)

    def _sketch(self, driver: Driver) -> None:
        """The cheap problem takes most of the effort at first, and a part of it from then on."""
        if self._sketch_race is not None and driver.problem.sketch is not None:
            is_opening = self._sketched < _OPENING_PER_GENE * len(driver.problem.sketch.locating_genes)
            sketcher = Driver(self._sketch_race, driver.problem.sketch)
            sketcher.explore(math.ceil(self.evaluations * (_OPENING_SHARE if is_opening else _SKETCH_SHARE)))
            self._sketched += sketcher.evaluations
            driver.evaluations += sketcher.evaluations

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

    def _change_era_if_due(self, driver: Driver) -> None:
        race, known = driver.race, self._kept.costs.min() if self._kept else math.inf
        has_stalled = self._era.has_stalled(len(race.low), sum(not matches(cost, known) for cost in self._lone_costs))
        if self._era.is_alone:
            if matches(own := race.champions.costs.min(), known) and matches(known, own):
                self._go_alone(race)
            elif has_stalled:
                self._rejoin(driver)
        elif has_stalled:
            self._era = Era()
            if np.random.default_rng(race.random).random() < _ALONE_CHANCE:
                self._go_alone(race)

    def _go_alone(self, race: Race) -> None:
        self._kept, self._lone_costs = copied(self.champions), self.lone_costs
        self._era, self._sketched = Era(is_alone=True), 0
        for each in filter(None, (race, self._sketch_race)):
            forget(each)

    def _rejoin(self, driver: Driver) -> None:
        assert self._kept
        champions, self._lone_costs, self._era = self._kept, self.lone_costs, Era()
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
