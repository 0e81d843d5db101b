"""Feeds a race: hands its chromosomes to the problem, and finds starts for its idle slots."""

import itertools
import math
from collections.abc import Callable
from typing import cast

import numpy as np

from archipelago import interfaces
from archipelago.algorithms.auto.descents.archive import Archive, choose_low_fidelity_optima, of_any_family, ranked
from archipelago.algorithms.auto.descents.choices import choose_kinds, choose_parents
from archipelago.algorithms.auto.descents.cma_race import Cma
from archipelago.algorithms.auto.descents.compiled_loop import run_steps
from archipelago.algorithms.auto.descents.newton_race import Newton
from archipelago.algorithms.auto.descents.race import (
    EXPLORING,
    IDLE,
    POLISHING,
    REFINING,
    Race,
    Waiting,
    enter,
    forget,
    new_race,
    none_waiting,
    record_all,
)
from archipelago.algorithms.auto.descents.screen import Screen
from archipelago.algorithms.auto.turn import DESCENTS
from archipelago.algorithms.champions import Champions, champions_among, merged
from archipelago.arrays import Floats
from archipelago.compiling import address_of
from archipelago.interfaces import BuildingProblem, GuidedProblem, TermedProblem, is_screened, offers, scores_of
from archipelago.lanes import LANES

_PARENTS = 8
# With more, the best sample is too often a way back to the parent.
_SAMPLES_A_CHANGE = 24
# Beside the problem's own changes, whose shares add up to 1.
_ADOPTED_SHARE = 0.4
_MOST_WAITING = 120
_EVALUATIONS_A_WAITING = 250
_CHANGES_A_REFINEMENT = 20
_POLISHING_DESCENTS = 4
_SETTLED = 1e-8
# A pass may take this share of what is left of a turn, and none begins in the last part.
_PASS_SHARE = 0.85
_LAST_PART = 0.4


class Driver:
    def __init__(
        self,
        race: Race,
        problem: GuidedProblem,
        low_fidelity: Archive | None = None,
        cma: Cma | None = None,
        screens: bool = True,
        looks_ahead: bool = False,
    ) -> None:
        """Some descents start from the optima of `low_fidelity`. `cma` is the last turn's.

        One that `looks_ahead` finds starts for several refills at once. So it learns a little later from its descents,
        but spends less time under Python's global lock.
        """
        self.race, self.problem, self.evaluations, self._low_fidelity = race, problem, 0, low_fidelity
        self.method = cma or (
            Newton(race, cast(TermedProblem, problem)) if offers(problem, TermedProblem) else Cma(race, problem)
        )
        self._most_waiting = _MOST_WAITING if looks_ahead and isinstance(self.method, Newton) else 0
        self._change_shares, self._waiting = problem.change_shares, none_waiting()
        self._screen = Screen(race, problem) if screens and is_screened(problem) else None

    def forget(self) -> None:
        forget(self.race)
        self._screen = self._screen and Screen(self.race, self.problem)

    def score(self, chromosomes: Floats) -> Floats:
        self.evaluations += len(chromosomes)
        return scores_of(self.problem, chromosomes)

    def start_from(self, chromosomes: Floats, mode: int) -> None:
        enter(self.race, self._starts(chromosomes, self.score(chromosomes), mode), False)
        self._update_screen()

    def explore(self, evaluations: int) -> None:
        """Go on until the count of evaluations is reached."""
        slots = len(self.race.runners) - 1
        self._run(evaluations, self._scout, max(slots // 2, 1))

    def build(self, evaluations: int) -> None:
        """Explores from starts that the problem builds, for as long as there is room for a pass."""
        race = self.race
        problem = cast(BuildingProblem, self.problem)
        generator = np.random.default_rng(self.race.random)
        least = _LAST_PART * (evaluations - self.evaluations)

        def refill(idle: int, budget: int) -> None:
            if budget <= least:
                self._scout(idle, budget)
                return
            least_fitness, parent = float(race.archive.least[0]), of_any_family(race.archive, generator)
            built, spent = problem.built(parent, int(_PASS_SHARE * budget), least_fitness, generator)
            self.evaluations += spent
            if len(built := built[: max(evaluations - self.evaluations, 0) // 2]):
                self._waiting = self._starts(built, self.score(built), REFINING)

        self._run(evaluations, refill, max((len(race.runners) - 1) // 2, 1))

    def polish(self, starts: Floats, evaluations: int) -> None:
        """Descend from each start in turn, and then again from the champion of its family."""
        champions, families = self.race.champions, self.score(starts)[interfaces.FAMILY]
        turns = itertools.cycle(range(len(starts)))

        def best_known(start: int) -> Floats:
            places = np.flatnonzero(champions.families == families[start])
            return champions.chromosomes[places[0]] if len(places) else starts[start]

        def restart(idle: int, budget: int) -> None:
            chosen = itertools.islice(turns, min(idle, budget))
            self.start_from(np.array([best_known(start) for start in chosen]), POLISHING)

        self.start_from(starts, IDLE)
        self._run(evaluations, restart, len(self.race.runners) - 1)

    def settle(self, starts: Floats, evaluations: int) -> None:
        """Descend from each start, and then again from the best, for as long as that gains."""
        least = math.inf
        while len(starts) and self.evaluations + len(starts) < evaluations:
            self.start_from(starts, POLISHING)
            self._run(evaluations, None, len(self.race.runners) - 1)
            before, least, starts = least, float(self.race.archive.least[0]), ranked(self.race.archive, 1)[1]
            if not least < before - _SETTLED * abs(least):
                break

    def _run(self, evaluations: int, refill: Callable[[int, int], None] | None, enough_idle: int) -> None:
        """With no `refill`, it ends once so many slots are idle."""
        race, method = self.race, self.method
        advance: Callable[..., tuple[int, int]] = type(method).advance
        chromosomes = np.empty(((len(race.runners) - 1) * method.most_rows, len(race.low)))
        # The last descent's lanes may read past its columns.
        scores = np.zeros((method.score_rows, len(chromosomes) + LANES))
        compiled = self.problem.compiled_score(chromosomes, scores)
        addresses = address_of(advance, race, method.descents, chromosomes, scores, 0), _enter_address(race)
        while True:
            budget = evaluations - self.evaluations
            if compiled:
                spent, rows, idle = run_steps(
                    addresses, race, method.descents, self._waiting, *compiled, chromosomes, scores, budget, enough_idle
                )
            else:
                rows, idle = advance(race, method.descents, chromosomes, scores, budget)
                spent = rows
                if rows:
                    self.problem.score(chromosomes[:rows], scores)
            self.evaluations += spent
            self._update_screen()
            if not rows and self.evaluations >= evaluations:
                break
            if idle >= enough_idle and self.evaluations < evaluations:
                if not refill:
                    break
                if self._waiting.entered[0] == len(self._waiting.chromosomes):
                    refill(idle, evaluations - self.evaluations)
                enter(race, self._waiting, True)
        self._waiting = none_waiting()
        record_all(race)
        self._update_screen()

    def _update_screen(self) -> None:
        if self._screen:
            self._screen.update()

    def _scout(self, idle: int, budget: int) -> None:
        """Samples each of some changes many times. The best sample of each then waits for a slot."""
        race, genes = self.race, len(self.race.low)
        samples, ahead = min(_SAMPLES_A_CHANGE, budget), min(budget // _EVALUATIONS_A_WAITING, self._most_waiting)
        # Leave most of a small budget for the descents themselves.
        changes = max(min(max(idle - 1, ahead), budget // (3 * samples)), 1)
        has_low_fidelity = self._low_fidelity is not None and self._low_fidelity.counts.any()
        kinds = np.empty(changes, np.int64)
        varied = choose_kinds(race, np.append(self._change_shares, _ADOPTED_SHARE * has_low_fidelity), kinds)
        parents = np.full((varied, _PARENTS, genes), np.nan)
        to_refine = np.empty((max(changes // _CHANGES_A_REFINEMENT, 1), genes))
        to_refine = to_refine[: choose_parents(race, parents, to_refine)]
        children, scores = np.empty((changes, samples, genes)), np.empty((interfaces.SCORE_ROWS, changes * samples))
        if varied:
            scores[:, : varied * samples], spent = self.problem.vary(kinds, parents, children[:varied], race.random)
            self.evaluations += spent
        if self._low_fidelity is not None and varied < changes:
            low_fidelity_optima = np.empty((changes - varied, self._low_fidelity.chromosomes.shape[2]))
            choose_low_fidelity_optima(self._low_fidelity, low_fidelity_optima, race.random)
            scores[:, varied * samples :] = self.problem.adopt(low_fidelity_optima, children[varied:], race.random)
        self.evaluations += changes * samples
        if len(to_refine):
            self.start_from(to_refine, REFINING)
        firsts = np.arange(0, changes * samples, samples)
        rows = firsts + scores[interfaces.FITNESS].reshape(changes, samples).argmin(axis=1)
        self._waiting = self._starts(children.reshape(-1, genes)[rows], scores.take(rows, axis=1), EXPLORING)

    def _starts(self, chromosomes: Floats, scores: Floats, mode: int) -> Waiting:
        widths, spent = self.problem.basin_widths(chromosomes := np.ascontiguousarray(chromosomes))
        self.evaluations += spent
        scores, modes = np.ascontiguousarray(scores), np.full(len(chromosomes), mode, np.int64)
        return Waiting(chromosomes, scores, np.ascontiguousarray(widths), modes, np.zeros(1, np.int64))


def _enter_address(race: Race) -> int:
    return address_of(enter, race, none_waiting(), True)


def improved(
    problem: GuidedProblem,
    starts: Floats,
    evaluations: int,
    generator: np.random.Generator,
    exploring_share: float = 0.0,
) -> tuple[Champions, int]:
    """The feasible optima of a new race from `starts`, to many digits, and the evaluations that they took."""
    descents = max(len(starts), DESCENTS if exploring_share else _POLISHING_DESCENTS)
    driver = Driver(race := new_race(problem, descents, len(starts), generator), problem)
    if exploring_share:
        driver.start_from(starts, REFINING)
        driver.explore(int(exploring_share * evaluations))
        race.runners["mode"], starts = IDLE, race.champions.known if len(race.champions.known) else starts
    driver.polish(starts, evaluations)
    return race.champions, driver.evaluations


def descended(
    problem: GuidedProblem, starts: Floats, evaluations: int, generator: np.random.Generator
) -> tuple[Floats, int]:
    """The feasible optima near `starts`, or else the one that came nearest. It ends early once it gains no more."""
    driver = Driver(race := new_race(problem, len(starts), len(starts), generator), problem, screens=False)
    driver.settle(starts, evaluations)
    known = race.champions.known
    return known if len(known) else np.vstack([ranked(race.archive, 1)[1], starts])[:1], driver.evaluations


def shortened(
    problem: GuidedProblem,
    best: Champions,
    evaluations: int,
    generator: np.random.Generator,
    exploring_share: float = 0.0,
) -> tuple[Champions, int]:
    """Once nothing can be cheaper than the best, only time is left to gain. Until then this does nothing."""
    if not (with_time_cost := problem.with_time_cost(best.costs.min())) or evaluations < 4 * len(best.known):
        return best, 0
    found, spent = improved(with_time_cost, best.known, evaluations - len(best.known), generator, exploring_share)
    return merged([best, champions_among(problem, found.known)], len(best.costs)), spent + len(found.known)


def load_race_kernels(problem: TermedProblem) -> None:
    """They share their helpers, and need none of the problem's own kernels."""
    race, nothing = new_race(problem, 1, 1, np.random.default_rng(0)), np.empty((0, 0))
    address_of(Newton.advance, race, Newton(race, problem).descents, nothing, nothing, 0)
    _enter_address(race)
    record_all(race)
    choose_parents(race, np.empty((0, 0, 0)), nothing)
