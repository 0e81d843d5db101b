"""The search of a problem that is no mission. Its result is the islands' own, with no polish."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pygmo as pg

from archipelago.algorithms.champions import Champions
from archipelago.arrays import Floats
from archipelago.islands.points import PointRanking, rows_of
from archipelago.islands.populations import Members
from archipelago.islands.whole_archipelago import Islands
from archipelago.results.point import Point
from archipelago.results.result import Result
from archipelago.runs import stop_rule
from archipelago.runs.jobs.job import Job
from archipelago.runs.searches.loop import SearchLoop
from archipelago.runs.state.checkpointer import Checkpointer
from archipelago.runs.state.island_maker import IslandMaker
from archipelago.runs.state.snapshot import Snapshot
from archipelago.runs.warming import load_in_sight, precompile_tasks_for


class PointSearch(SearchLoop):
    def __init__(self, job: Job, folder: Path | None, warn: Callable[[str], None]) -> None:
        super().__init__(job, folder, warn, job.problem())
        assert job.points
        self._points = job.points
        # Other processes may compile them, so they are not given the user's problem.
        needs = [(pg.problem(pg.rosenbrock(2)), job.layout.algorithms)]
        load_in_sight(functools.partial(precompile_tasks_for, needs), job.options.workers)

    def settle(self, islands: Islands, stored: dict[str, Any] | None = None) -> None:
        job = self._job
        maker = IslandMaker(job, np.reshape([start.x for start in job.starts], (-1, self._points.genes)))
        if stored:
            self._now = Snapshot.from_state(stored, islands, maker)
        else:
            self._now = Snapshot.first(islands, maker, self._points.merged([]), 0)
        self._checkpointer = Checkpointer(self._folder, job.options.seed, self._warn, {"handover": None})

    def _patience_and_stake(self) -> tuple[float, float]:
        return stop_rule.PLAIN_PATIENCE_PER_GENE * self._points.genes, 0.0

    def _decoded(self, champion: Floats) -> Point:
        return point_of(champion, self._points)

    def _finish(self, stop: str, rule: stop_rule.StopRule) -> Result:
        now = self._now
        if stop != "interrupted":
            self._checkpointer.write(now, rule.seconds)
        # Islands that have had no turn have told of nothing.
        found = gathered_points(now.members(), self._points, now.champions)
        for at, family in enumerate(found.families):
            found_by = now.finders.found_by(family, self._job.layout)
            found.solutions[at] = dataclasses.replace(found.solutions[at], found_by=found_by)
        return self._result(found.solutions, now.evaluations, rule.seconds, stop, nearest_miss=found.nearest_miss)


class GatheredPoints(NamedTuple):
    solutions: list[Point]
    families: list[float]
    nearest_miss: Point | None


def gathered_points(islands: list[Members], points: PointRanking, *known: Champions) -> GatheredPoints:
    champions = points.merged([*known, *(points.champions(points.feasible_rows(members)) for members in islands)])
    if len(champions.known):
        return GatheredPoints(
            [point_of(row, points) for row in champions.known], champions.families[:-1].tolist(), None
        )
    rows = np.vstack(list(map(rows_of, islands)))
    return GatheredPoints([], [], point_of(rows[points.violations(rows[:, points.genes :]).argmin()], points, False))


def point_of(row: Floats, points: PointRanking, feasible: bool = True) -> Point:
    return Point(row[: points.genes].tolist(), row[points.genes :].tolist(), feasible)
