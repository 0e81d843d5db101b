"""What a solution costs if it launches a little earlier or later."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from archipelago.algorithms.auto.search import AutoSearch
from archipelago.algorithms.auto.shooting.shooter import Shooter
from archipelago.arrays import Floats
from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.errors import InputError, warn_caller
from archipelago.interfaces import SWEPT
from archipelago.missions.catalogue import MissionSource
from archipelago.missions.mission import Mission, Range
from archipelago.missions.reading.keys import checked_option, number
from archipelago.models.formulations import problem_for
from archipelago.results.drawable import Drawable
from archipelago.results.result import Rank
from archipelago.results.trajectory import Trajectory
from archipelago.results.warnings import steep_launch, watches_declination
from archipelago.studies.finished_run import AnyRun, mission_of, opened_flights

if TYPE_CHECKING:
    from pandas import DataFrame

DEFAULT_DAYS = 10
_POLISH_PER_GENE = 3000
_SHOOTING_EVALUATIONS = 40_000
_SHOTS = 12


@dataclass(frozen=True)
class LaunchPeriod(Drawable):
    """The best flight for each launch day, by its offset from the solution's own day, which is 0."""

    label: str
    unit: str
    day_mjd2000: int
    window_mjd2000: Range
    # By offset in days. None where nothing feasible was found.
    solutions: dict[int, Trajectory | None] = field(repr=False)
    warnings: list[str] = field(default_factory=list)

    _drawn_by = "launches:plot_launch_period"

    @property
    def rows(self) -> list[dict[str, Any]]:
        rows, has_mass = [], any(solution and solution.final_mass_kg for solution in self.solutions.values())
        has_events = self.unit == "km/s" or any(one and one.has_itinerary for one in self.solutions.values())
        lifted = {offset: one.events[0].mass_kg for offset, one in self.solutions.items() if one}
        for offset, solution in self.solutions.items():
            day = self.day_mjd2000 + offset
            figures = ["cost", "days", "c3_km2_s2" if has_events else "final_mass_kg"]
            row = {"offset_days": offset, "launch": day_text(day)}
            row |= {name: solution and getattr(solution, name) for name in figures}
            row["arrival"] = solution and day_text(solution.events[-1].mjd2000)
            row["in_window"] = self.window_mjd2000[0] < day + 1 and day <= self.window_mjd2000[1]
            row |= {"declination_deg": solution and solution.declination_deg} if has_events else {}
            row |= {"final_mass_kg": solution and solution.final_mass_kg} if has_mass else {}
            rows.append(row | {"launch_mass_kg": lifted.get(offset)} if any(lifted.values()) and not has_mass else row)
        return rows

    def to_frame(self) -> "DataFrame":
        """A row for each day. The cost is NaN where nothing feasible was found."""
        import pandas as pd

        frame = pd.DataFrame(self.rows)
        return frame.astype({"cost": float, "days": float, "launch": "datetime64[s]", "arrival": "datetime64[s]"})


def launch_period(
    run: AnyRun, rank: Rank = None, days: int = DEFAULT_DAYS, mission: MissionSource | None = None
) -> LaunchPeriod:
    """The best cost for each launch day within `days` of a solution's, with its sequence kept and all else optimised.

    Each day starts from its neighbours' answers, so it follows the solution's own family and seeks no other. Days
    outside the mission's window count too, as far as the ephemeris goes. A point of a front keeps its deadline.
    """
    days, result = checked_option("days", number(0, 1000, whole=True), days), opened_flights(run)
    solution, solved = result.ranked(rank), mission_of(result, mission)
    solution, solved = solution.patched or solution, solved.under(solution.model)
    if not solved.bodies:
        raise InputError(
            "The flight does not depend on its date, so it has no launch period. Give one from or to a body."
        )
    if bool(solved.route) == solution.has_itinerary or not solved.allows(solution.sequence, solution.stops):
        raise InputError(
            f"--mission: does not allow the solution's sequence, {solution.label}. Give the one that was solved."
        )
    own_day, window = math.floor(solution.events[0].mjd2000), solved.launch.window_mjd2000
    if solved.has_front:
        solved = dataclasses.replace(solved, max_flight_days=min(solved.max_flight_days, solution.days + 1e-6))
    search = _Days(
        dataclasses.replace(solved, has_front=False), solution, range(own_day - days, own_day + days + 1), result.seed
    )
    offsets = [day - own_day for day in search.days]
    for side in (1, -1):
        outwards = sorted((offset for offset in offsets if offset * side >= 0), key=abs)
        # On the way back, a day may gain from what the one beyond it found.
        for way in (outwards, outwards[::-1]):
            for offset in way:
                search.improve(own_day + offset)
    found = {offset: search.best.get(own_day + offset) for offset in offsets}
    steepest = max((getattr(one, "declination_deg", 0.0) for one in found.values()), key=abs)
    warnings = steep_launch("The steepest of these flights", steepest) if watches_declination(solved) else []
    warn_caller(warnings)
    return LaunchPeriod(solution.label, solution.unit, own_day, window, found, warnings)


class _Days:
    def __init__(self, mission: Mission, solution: Trajectory, days: range, seed: int) -> None:
        self._mission, self._solution, self._seed = mission, solution, seed
        self.best: dict[int, Trajectory] = {}
        self.days = [day for day in days if day == math.floor(solution.launch_mjd2000 or 0.0) or self._is_covered(day)]
        self._widest: Any = None if mission.route else problem_for(self._on(self.days[0], self.days[-1]))

    def _is_covered(self, day: int) -> bool:
        """Whether the ephemeris covers it."""
        mission = self._on(day, day)
        flown = day, day + self._solution.days + 1
        wanted = {body: mission.dates_at(body) if body.file_key or mission.route else flown for body in mission.bodies}
        return all(
            body.source.span_mjd2000[0] <= first and last <= body.source.span_mjd2000[1]
            for body, (first, last) in wanted.items()
        )

    def improve(self, day: int) -> None:
        problem: Any = self._widest.narrowed(self._on(day, day)) if self._widest else problem_for(self._on(day, day))
        nearest = sorted(self.best, key=lambda near: abs(near - day))[:3]
        known = [self.best[near] for near in nearest] or [self._solution]
        starts = problem.chromosomes_like(known, self._seed)[0]
        if not len(starts):
            return
        if self._widest:
            evaluations = _POLISH_PER_GENE * min(len(problem.gene_names), 8 * len(self._solution.sequence))
            champions = AutoSearch(seed=self._seed).polish(problem, starts, evaluations)[0]
        else:
            champions = self._shot(problem, starts)
        found = [*map(problem.decode, [*starts, *champions.known]), *filter(None, [self.best.get(day)])]
        if fitting := [one for one in found if one.feasible and one.sequence == self._solution.sequence]:
            self.best[day] = min(fitting, key=lambda one: one.merit)

    def _shot(self, problem: Any, starts: Floats) -> Any:
        shooter = Shooter(problem, 1, _SHOOTING_EVALUATIONS)
        free = np.ones(starts.shape[1], bool)
        low, high = problem.get_bounds()
        shakes = np.random.default_rng(self._seed).normal(
            0, np.geomspace(1e-5, 0.01, _SHOTS)[:, None], (_SHOTS, len(low))
        )
        starts = np.clip(starts[np.arange(_SHOTS) % len(starts)] + shakes * (high - low), low, high)
        aims = shooter.fly(starts)[SWEPT]
        for stage, moving in ((None, free), (shooter.exact_stage // 4, ~problem.slack_genes)):
            shooter.run(shooter.batch(starts, moving, stage, aims=aims, closing_steps=30, improving_steps=10))
        return shooter.champions

    def _on(self, day: int, last_day: int) -> Mission:
        mission, window = self._mission, (float(day), last_day + 1 - 1 / DAY_SECONDS)
        opens, closes = mission.launch.window_mjd2000
        if mission.route and opens == closes:
            # A transfer with one date has no gene for it, and keeps its time of day.
            window = (day + opens % 1,) * 2
        return dataclasses.replace(mission, launch=dataclasses.replace(mission.launch, window_mjd2000=window))
