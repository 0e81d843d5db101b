"""Ranks flights by the worst day of their best launch period.

No period is better than its best day. So a flight stands in for its period until it would be listed, and only then
are the days around it solved: a branch and bound.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from archipelago.ephemeris.time import day_text
from archipelago.missions.mission import Mission
from archipelago.models.formulations import problem_for
from archipelago.results.trajectory import Period, Trajectory
from archipelago.runs.ending.choices import Lists
from archipelago.runs.ending.final_polish import side_by_side
from archipelago.runs.ending.launch_days import LaunchDays
from archipelago.runs.ending.other_options import QUICKER_PLAY
from archipelago.runs.jobs.job import Job

# Of a limit on the time or on the evaluations.
PERIOD_SHARE = 0.3
# Not the number of workers, which must not change the result.
_AT_ONCE = 4
_MOST_RETRIES = 3
_SAME_MERIT = 1e-4


class Periods:
    def __init__(self, job: Job, evaluations: float, is_late: Callable[[], bool] = bool) -> None:
        """No more than `evaluations` are begun. Once it `is_late`, the first period that is found is enough."""
        assert isinstance(job.profile, Mission)
        self._job, self._mission, self._allowed, self._is_late = job, job.profile, evaluations, is_late
        self._problem_of, self._problem_on = functools.cache(self._whole), functools.cache(self._narrowed)
        self._solved: list[LaunchDays] = []
        self.evaluations = 0

    def listed(
        self, flights: Sequence[Trajectory], lists_of: Callable[[list[Trajectory]], Lists]
    ) -> tuple[Lists, Trajectory | None]:
        """The lists, in which each flight is the worst day of its period, and if they are empty the nearest miss."""
        waiting, found = list(flights), list[Trajectory]()
        while self.evaluations < self._allowed and not (found and self._is_late()):
            lists = lists_of(found + waiting)
            wanted = {id(one): (one, math.inf) for one in (*lists.solutions, *lists.opportunities)}
            wanted |= {id(one): (one, one.days * (1 + QUICKER_PLAY)) for one in lists.quicker if id(one) not in wanted}
            if not (due := [pair for pair in wanted.values() if not pair[0].period][:_AT_ONCE]):
                break
            share = (self._allowed - self.evaluations) / len(due)
            if not found and self._allowed < math.inf:
                # One whole period is worth more than several that are cut short.
                due, share = due[:1], share * len(due)
            solved = side_by_side(self._job, functools.partial(self._days_about, share), due)
            self._solved += solved
            self.evaluations += sum(days.evaluations for days in solved)
            found += filter(None, map(self._worst_day, solved, (flight for flight, _ in due)))
            done = {id(flight) for flight, _ in due}
            waiting = [one for one in waiting if id(one) not in done and not any(_covers(own, one) for own in solved)]
        lists = lists_of(found)
        return lists, None if lists.solutions else self._nearest_miss(flights[0])

    def _nearest_miss(self, flight: Trajectory) -> Trajectory:
        """Of the longest run of days that was found, or else of this flight alone."""
        days = max(self._solved, key=lambda days: len(days.best), default=None)
        flights = days.best if days else {math.floor(flight.launch_mjd2000): flight}
        first, last = min(flights), max(flights)
        sentence = (
            f"launch.period_days: it can leave on only {len(flights)} of {self._mission.launch.period_days} days in a "
            f"row, {day_text(first)} to {day_text(last)}"
        )
        misses = days.misses if days else {}
        if beyond := [f"on {day_text(day)} it breaks {misses[day].broken_limits[0]}" for day in sorted(misses)]:
            sentence += f" ({'; '.join(beyond)})"
        return replace(min(flights.values(), key=lambda one: one.merit), broken_limits=(sentence,))

    def _days_about(self, evaluations: float, due: tuple[Trajectory, float]) -> LaunchDays:
        """Grows a run of days from the flight's own, always to the cheaper side."""
        (flight, deadline_days), window = due, self._mission.launch_days
        days = LaunchDays(
            functools.partial(self._problem_on, flight.model, deadline_days), flight, self._seed, evaluations
        )
        first = last = math.floor(flight.launch_mjd2000)
        days.offer(first, flight)
        if not (flight.states or days.is_spent):
            # It may be a member that no descent has finished.
            days.step_to(first)
        while last - first + 1 < self._mission.launch.period_days and not days.is_spent:
            for day in (first - 1, last + 1):
                if day in window and day not in days.best and day not in days.misses and not days.is_spent:
                    days.step_to(day)
            if (day := min(first - 1, last + 1, key=days.merit_on)) not in days.best:
                return days
            first, last = min(first, day), max(last, day)
        # The worst day is the one that counts, so it is searched until it gains no more.
        for _ in range(_MOST_RETRIES):
            if not days.is_spent and (period := self._best_run(days)):
                before = days.merit_on(worst := max(period, key=days.merit_on))
                days.improve(worst)
                if days.merit_on(worst) > before - _SAME_MERIT * abs(before):
                    break
        return days

    def _best_run(self, days: LaunchDays) -> range | None:
        runs = (range(first, first + self._mission.launch.period_days) for first in sorted(days.best))
        whole = (run for run in runs if all(day in days.best for day in run))
        return min(whole, key=lambda run: max(map(days.merit_on, run)), default=None)

    def _worst_day(self, days: LaunchDays, origin: Trajectory) -> Trajectory | None:
        if not (run := self._best_run(days)):
            return None
        # Decoded again, since the ends of one day are no limit of the mission's.
        flights = [self._problem_of(origin.model).decode(days.best[day].x) for day in run]
        if not all(one.feasible for one in flights):
            return None
        worst = max(flights, key=lambda one: one.merit)
        period = Period(float(run[0]), worst.cost, worst.final_mass_kg, flights)
        return replace(worst, period=period, found_by=origin.found_by)

    @property
    def _seed(self) -> int:
        return self._job.options.seed

    def _whole(self, model: str | None) -> Any:
        return problem_for(self._mission.under(model))

    def _narrowed(self, model: str | None, deadline_days: float, day: int) -> Any:
        whole = self._problem_of(model)
        mission = whole.mission.launching(whole.mission.window_of(day))
        return whole.narrowed(replace(mission, max_flight_days=min(mission.max_flight_days, deadline_days)))


def _covers(days: LaunchDays, flight: Trajectory) -> bool:
    """Whether these days already have a flight like it, which is as good and about as quick."""
    known = days.best.get(math.floor(flight.launch_mjd2000))
    if not known or known.sequence != flight.sequence:
        return False
    return known.merit <= flight.merit + _SAME_MERIT * abs(flight.merit) and known.days <= flight.days * (
        1 + QUICKER_PLAY
    )
