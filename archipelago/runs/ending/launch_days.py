"""The best flight of one sequence on each launch day. A day starts from the answers of its neighbours."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from archipelago.algorithms.auto.descents.driver import descended
from archipelago.algorithms.auto.hopping.finishing import EVALUATIONS_A_FINISH, finishes_of
from archipelago.arrays import Floats
from archipelago.results.trajectory import Trajectory

_EVALUATIONS_A_LEG = 400
# More than it takes to imitate the neighbours.
_TO_BEGIN = 1000
_NEIGHBOURS = 3
_LIKELY_SHARE = 0.003
# A thorough try scatters its starts by these multiples of a basin's width, and gives each twice the evaluations.
_SCATTERS = np.geomspace(0.1, 4, 6)
# On thrust they are scattered by these shares of each gene's range.
_SCATTERS_ON_THRUST = (1e-3, 1e-2, 3e-2)


def evaluations_a_day(flight: Trajectory) -> int:
    """The most that a quick try takes. A leg with a DSM has five times the genes."""
    if flight.states:
        return EVALUATIONS_A_FINISH
    return _EVALUATIONS_A_LEG * len(flight.sequence) * (1 if flight.model == "mga" else 5)


class LaunchDays:
    """Days are whole MJD2000. `problem_on` gives the problem whose launch window is one of them."""

    def __init__(
        self, problem_on: Callable[[int], Any], flight: Trajectory, seed: int, allowed: float = math.inf
    ) -> None:
        self._problem_on, self._flight, self._seed = problem_on, flight, seed
        self.best: dict[int, Trajectory] = {}
        # For a day with no flight: the one that came nearest.
        self.misses: dict[int, Trajectory] = {}
        self.evaluations, self._allowed = 0, allowed

    @property
    def is_spent(self) -> bool:
        """Whether too few evaluations are left to begin another try."""
        return self._allowed - self.evaluations < (EVALUATIONS_A_FINISH if self._flight.states else _TO_BEGIN)

    def step_to(self, day: int) -> None:
        """A quick try, by extrapolation from the two days before or after it. If that is poor, a thorough one."""
        problem, near = self._problem_on(day), self._nearest(day)
        if len(near) > 1 and abs(near[0] - day) == 1 and near[1] - near[0] == near[0] - day:
            last, before = (np.array(self.best[one].x) for one in near[:2])
            ahead = np.where(np.arange(len(last)) < len(last) - problem.get_nix(), 2 * last - before, last)
            starts = np.clip([ahead, last], *problem.get_bounds())
        else:
            starts = self._imitations(problem, near[:1])
        if not self._flight.states:
            self.evaluations += len(starts)
            starts = starts[[problem.batch_fitness(starts).argmin()]]
        self._descend(day, starts[-1:], evaluations_a_day(self._flight))
        if self.merit_on(day) > self._most_likely(near) and not self.is_spent:
            self.improve(day)

    def _most_likely(self, near: list[int]) -> float:
        """The most that the next day should cost, by its neighbours' trend. A descent that ends higher is stuck."""
        if not (merits := [self.best[day].merit for day in near[:2]]):
            return -math.inf
        return merits[0] + 2 * abs(merits[0] - merits[-1]) + _LIKELY_SHARE * abs(merits[0])

    def improve(self, day: int) -> None:
        """A thorough try, from the nearest answers and from starts that are scattered about them."""
        problem, generator = self._problem_on(day), np.random.default_rng([self._seed, abs(day)])
        starts, (low, high) = self._imitations(problem, self._nearest(day)), problem.get_bounds()
        is_real = np.arange(len(low)) < len(low) - problem.get_nix()
        if self._flight.states:
            self._descend(day, starts, len(starts) * EVALUATIONS_A_FINISH)
            for share in _SCATTERS_ON_THRUST:
                if day not in self.best:
                    scattered = starts[:1] + generator.normal(0, share * (high - low) * is_real)
                    self._descend(day, np.clip(scattered, low, high), EVALUATIONS_A_FINISH)
            return
        widths, spent = problem.basin_widths(starts[:1])
        scattered = starts[0] + generator.normal(0, _SCATTERS[:, None] * widths * is_real)
        starts, self.evaluations = np.vstack([starts, np.clip(scattered, low, high)]), self.evaluations + spent
        self._descend(day, starts, 2 * len(starts) * evaluations_a_day(self._flight))

    def offer(self, day: int, flight: Trajectory) -> None:
        if flight.sequence != self._flight.sequence:
            return
        if not flight.feasible:
            self.misses |= {} if day in self.best else {day: flight}
        elif day not in self.best or flight.merit < self.best[day].merit:
            self.best[day] = flight
            self.misses.pop(day, None)

    def merit_on(self, day: int) -> float:
        return self.best[day].merit if day in self.best else math.inf

    def _nearest(self, day: int) -> list[int]:
        return sorted(self.best, key=lambda near: abs(near - day))[:_NEIGHBOURS]

    def _imitations(self, problem: Any, days: list[int]) -> Floats:
        starts, spent = problem.chromosomes_like([self.best[day] for day in days] or [self._flight], self._seed)
        self.evaluations += spent
        return starts

    def _descend(self, day: int, starts: Floats, evaluations: int) -> None:
        problem = self._problem_on(day)
        evaluations = int(min(evaluations, self._allowed - self.evaluations - len(starts)))
        if self._flight.states:
            finishes, spent = finishes_of(problem, starts, evaluations)
            ends = [chromosome for chromosome, _ in finishes] or list(starts[:1])
        else:
            found, spent = descended(problem, starts, evaluations, np.random.default_rng(self._seed))
            ends = list(found)
        self.evaluations += spent + len(ends)
        for chromosome in ends:
            self.offer(day, problem.decode(chromosome))
