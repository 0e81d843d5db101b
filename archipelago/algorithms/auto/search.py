"""`AutoSearch` as a pygmo algorithm. It chooses the search for the problem, and keeps its memory."""

import pkgutil
from typing import Any

import numpy as np

from archipelago.algorithms.auto.descents.driver import improved
from archipelago.algorithms.auto.descents.search import DescentMemory, DescentSearch
from archipelago.algorithms.auto.hopping.finishing import finished_from
from archipelago.algorithms.auto.turn import BLANK_STATE, DESCENTS, Search, Settings
from archipelago.algorithms.base import Algorithm
from archipelago.algorithms.champions import Champions
from archipelago.algorithms.checks import flag_setting, whole_setting
from archipelago.algorithms.fast_paths import scored_problem_in
from archipelago.arrays import Floats
from archipelago.interfaces import FrontProblem, GuidedProblem, ShootingProblem, TourProblem, TranscribedProblem, offers

_MOST_DESCENTS = 1024
# These load on first use, so that other missions start sooner.
_SEARCHES = {
    "hopping": "hopping.search:HoppingSearch",
    "chains": "chains.search:ChainSearch",
    "shooting": "shooting.search:ShootingSearch",
    "shooting front": "shooting.front:ShootingFrontSearch",
    "tours": "tours.search:TourSearch",
    "front": "front.search:FrontSearch",
}


class AutoSearch(Algorithm):
    """Runs many short descents, each from a change to one of the best optima found so far.

    It works on any bounded pygmo problem with one objective, and uses a problem's guidance where
    there is any. Descents are by Newton's method on a mission, and by CMA-ES on any other problem.
    Its archive and its descents last from one `evolve` to the next. The population is its window on
    the world: it shows the best optima, and whatever is put there joins the archive.

    For a low-thrust mission it shoots instead, or with flybys it hops between the optima of nonlinear programs.
    For a mission with two objectives it traces the front, and for a tour it makes passes of a beam.

    Args:
        evaluations: How many each `evolve` makes.
        families: Of how many families (flyby sequences) it keeps the best feasible member.
        seed: Left out, a random one. Islands that share a seed differ by their populations' seeds.
        descents: How many run side by side.
        starts_alone: Whether its first search builds on nothing that the population holds.

    It logs every `level`-th call of `evolve`: the call, the evaluations, the best fitness and the optima that it holds.
    """

    summary = "racing descents from an archive of optima"
    least_size = 1

    def __init__(
        self,
        evaluations: int = 65_536,
        families: int = 32,
        seed: int | None = None,
        descents: int = DESCENTS,
        starts_alone: bool = False,
    ) -> None:
        self.descents, self._calls = whole_setting("descents", descents, 2, _MOST_DESCENTS), 0
        self.starts_alone = flag_setting("starts_alone", starts_alone)
        super().__init__(evaluations, None, families, seed)

    def _evolved(self, population: Any) -> Any:
        if not len(population):
            raise ValueError("AutoSearch needs a population of at least one, to put its results in.")
        search = _search_for(scored_problem_in(population.problem))
        memory = self._memory if type(self._memory) is search.remembers else None
        self._memory, self._calls = search(population, memory, self._settings).run(), self._calls + 1
        if self._verbosity and (self._calls - 1) % self._verbosity == 0:
            best = float(population.get_f()[:, 0].min())
            self._log += ((self._calls, population.problem.get_fevals(), best, self._memory.optima()),)
            print("Call {}: {} evaluations, best {:.8g}, {} optima".format(*self._log[-1]))
        return population

    @property
    def champions(self) -> Champions | None:
        return self._memory and self._memory.champions()

    @property
    def quick(self) -> Champions | None:
        """The cheapest that it has met for each duration."""
        return self._memory.race.quick if isinstance(self._memory, DescentMemory) else None

    @property
    def bands(self) -> Champions | None:
        """The cheapest that it has met in each band of the first gene."""
        return self._memory.race.bands if isinstance(self._memory, DescentMemory) else None

    @property
    def lone_costs(self) -> tuple[float, ...]:
        """The least feasible cost of each search that it has made alone and from nothing. The last may be under way."""
        return self._memory.lone_costs() if self._memory else ()

    def polish(
        self, problem: GuidedProblem | TranscribedProblem, starts: Floats, evaluations: int
    ) -> tuple[Champions, int]:
        """The feasible optima nearest to `starts`, to many digits, and the evaluations that they took."""
        if isinstance(problem, TranscribedProblem):
            return finished_from(problem, starts, evaluations)
        return improved(problem, starts, evaluations, np.random.default_rng(self._seed))

    def state(self) -> dict[str, Any]:
        return (self._memory.saved() if self._memory else BLANK_STATE) | {"calls": self._calls}

    def restore(self, state: dict[str, Any], problem: Any) -> None:
        self._calls = state["calls"]
        if state["race"] or state["special"]:
            self._memory = _search_for(problem).remembers.restored(state, problem, self._settings)

    @property
    def _settings(self) -> Settings:
        return Settings(self._seed, self.evaluations, self.families, self.descents, self._calls, self.starts_alone)


def _search_for(problem: Any) -> type[Search]:
    single, has_front = getattr(problem, "single", problem), offers(problem, FrontProblem)
    if offers(single, TourProblem):
        return _loaded("tours")
    if offers(single, TranscribedProblem):
        return _loaded("chains" if single.impulsive else "hopping")
    if offers(single, ShootingProblem):
        return _loaded("shooting front" if has_front else "shooting")
    return _loaded("front") if has_front else DescentSearch


def _loaded(name: str) -> type[Search]:
    return pkgutil.resolve_name(f"{__package__}.{_SEARCHES[name]}")
