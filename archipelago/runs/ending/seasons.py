"""The flights that a run lists beside its best because they launch in another season."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
import pygmo as pg

from archipelago.algorithms.auto.search import AutoSearch
from archipelago.algorithms.champions import Champions, feasible_of
from archipelago.arrays import Floats, Range
from archipelago.ephemeris.time import YEAR_DAYS
from archipelago.interfaces import scores_of
from archipelago.runs.ending.choices import MOST_SEASONS, SEASON_DAYS, seasons
from archipelago.runs.ending.final_polish import side_by_side
from archipelago.runs.ending.other_options import Share
from archipelago.runs.jobs.job import Job
from archipelago.runs.state.snapshot import Snapshot

_SHARE = Share(0.08, 8_000, 1_000_000)
_SHARE_ON_THRUST = Share(0.15, 500, 20_000)
_MOST_AGAINST_THE_CLOCK = 3_000_000
_POLISHING_SHARE = 0.03
_MOST_MEMBERS = 512
_MOST_MET = 2048
_STARTS = 4
# Just inside a season, so that a better flight at the end of the reach takes the season over.
_REACH_DAYS = SEASON_DAYS - 1
# Where a launch period counts, a flight that is not the best of its days may have the best period.
_SPARE_FLIGHTS = 48


class Seasons:
    def __init__(self, job: Job, problem: Any) -> None:
        self._job, self._problem = job, problem
        launch = problem.mission.launch
        self._window, self._has_periods = launch.window_mjd2000, bool(launch.period_days)
        self._are_several = self._window[1] - self._window[0] > SEASON_DAYS and not job.profile.has_front
        searches = self._are_several and job.layout.uses_auto and job.tries_options and not job.profile.is_tour
        is_wide = self._window[1] - self._window[0] > YEAR_DAYS
        share = _SHARE_ON_THRUST if job.profile.is_transcribed and is_wide else _SHARE if job.is_for_races else None
        self._share = share if searches else None

    def evaluations(self, of_run: int) -> int:
        return self._share.of(of_run) if self._share else 0

    @property
    def time_share(self) -> float:
        """Of a limit on the time. A race's search of its seasons is kept short enough to need none."""
        return _SHARE_ON_THRUST.share if self._share is _SHARE_ON_THRUST else 0.0

    def chromosomes(self, now: Snapshot, of_run: int) -> tuple[Floats, int]:
        """The best that the search has met in each season, and the evaluations spent on searching about them."""
        if not (len(now.champions.known) and (self._are_several or self._has_periods)):
            return now.champions.chromosomes[:0], 0
        if not len(met := self._met(now)):
            return met, 0
        standing = met[seasons(met[:, 0], MOST_SEASONS + 1)]
        if self._job.options.seconds and not (self._job.options.evaluations or self.time_share):
            of_run = min(of_run, _MOST_AGAINST_THE_CLOCK)
        # The best of all is polished with the table.
        others, budget = standing[standing[:, 0] != met[0, 0]], self.evaluations(of_run)
        if self._job.profile.is_transcribed:
            gaps = _gaps(self._window, standing[:, 0], budget // _SHARE_ON_THRUST.least)
            searched = side_by_side(self._job, lambda gap: self._filled(gap, budget // len(gaps)), gaps)
        else:
            searched = side_by_side(self._job, lambda one: self._searched(one, met, budget // len(others)), others)
        spare = met[: _SPARE_FLIGHTS * self._has_periods]
        return np.vstack([standing, spare, *(found for found, _ in searched)]), sum(spent for _, spent in searched)

    def _met(self, now: Snapshot) -> Floats:
        """Feasible chromosomes from all along the window, the best first."""
        sets = [now.champions, *(bands := now.bands())]
        if self._has_periods or not bands:
            # They were counted when they were made.
            members = np.unique(np.vstack([own.chromosomes for own in now.members()]), axis=0)
            members = members[:: len(members) // _MOST_MEMBERS + 1].copy()
            sets.append(feasible_of(members, scores_of(self._problem, members)))
        return _best_of_each_day(self._problem, Champions(*map(np.concatenate, zip(*sets, strict=True))))

    def _searched(self, standing: Floats, met: Floats, evaluations: int) -> tuple[Floats, int]:
        """A short search of its season."""
        if not evaluations:
            return met[:0], 0
        window = max(standing[0] - _REACH_DAYS, self._window[0]), min(standing[0] + _REACH_DAYS, self._window[1])
        return self._found_in(window, met[abs(met[:, 0] - standing[0]) <= _REACH_DAYS][:_STARTS], evaluations)

    def _filled(self, gap: Range, evaluations: int) -> tuple[Floats, int]:
        """A short search from nothing, since on thrust only the best of each sequence is ever finished."""
        found, spent = self._found_in(gap, [], evaluations)
        cuts = [end for end in gap if end not in self._window]
        # One that ends at a cut only lies on a slope.
        return found[(abs(found[:, :1] - cuts) > 1).all(axis=1)], spent

    def _found_in(self, window: Range, starts: Iterable[Floats], evaluations: int) -> tuple[Floats, int]:
        problem, seed = self._problem.narrowed(self._problem.mission.launching(window)), self._job.options.seed
        population = pg.population(problem, _STARTS, seed=seed)
        for place, start in enumerate(starts):
            population.set_x(place, start)
        polishing = 0 if self._job.profile.is_transcribed else int(_POLISHING_SHARE * evaluations)
        search = AutoSearch(evaluations - polishing - population.problem.get_fevals(), _STARTS, seed)
        spent = search.evolve(population).problem.get_fevals()
        assert search.champions
        if polishing and len(search.champions.known):
            found, more = search.polish(problem, search.champions.known[:1], polishing)
            return found.known, spent + more
        return search.champions.known, spent


def _gaps(window: Range, launches_mjd2000: Floats, most: int) -> list[Range]:
    """At most so many parts of the window that are in no known season, each of two seasons' length if it can be."""
    launches = np.sort(launches_mjd2000)
    ends = zip([window[0], *launches + SEASON_DAYS], [*launches - SEASON_DAYS, window[1]], strict=True)
    gaps = sorted(((first, last) for first, last in ends if first < last), key=lambda gap: gap[0] - gap[1])[:most]
    parts = [1] * len(gaps)
    while 0 < sum(parts) < most and max(days := np.ptp(gaps, axis=1) / parts) > 2 * SEASON_DAYS:
        parts[int(days.argmax())] += 1
    return [
        part
        for gap, count in zip(gaps, parts, strict=True)
        for part in itertools.pairwise(np.linspace(*gap, count + 1))
    ]


def seasonal_among(problem: Any, found: Champions) -> Floats:
    """The chromosomes that stand for a season."""
    met = _best_of_each_day(problem, found) if problem.gene_names[0] == "launch_mjd2000" else found.chromosomes[:0]
    return met[seasons(met[:, 0])]


def _best_of_each_day(problem: Any, found: Champions) -> Floats:
    """For each family, the best first. Their first gene is the launch date."""
    order = np.argsort(found.costs, kind="stable")[: np.isfinite(found.costs).sum()]
    alike = np.c_[np.floor(found.chromosomes[order, 0]), found.families[order]]
    met = found.chromosomes[order[np.sort(np.unique(alike, axis=0, return_index=True)[1])[:_MOST_MET]]]
    # On thrust this would fly each again. They are screened as they are decoded.
    return (
        met[problem.admits(met)] if problem.profile.evaluation_weight == 1 or problem.profile.is_about_a_planet else met
    )
