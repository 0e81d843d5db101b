"""What a solution costs if it launches a little earlier or later."""

import dataclasses
import functools
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from archipelago.algorithms.auto.shooting.shooter import Shooter
from archipelago.arrays import Range
from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.errors import InputError, warn_caller
from archipelago.interfaces import SWEPT
from archipelago.missions.catalogue import MissionSource
from archipelago.missions.mission import Mission
from archipelago.missions.reading.keys import checked_option, number
from archipelago.models.formulations import problem_for
from archipelago.results.drawable import Drawable
from archipelago.results.result import Rank
from archipelago.results.trajectory import Trajectory, mission_flown_by
from archipelago.results.warnings import steep_launch, watches_declination
from archipelago.runs.ending.launch_days import LaunchDays
from archipelago.studies.finished_run import AnyRun, mission_of, opened_flights

if TYPE_CHECKING:
    from pandas import DataFrame

DEFAULT_DAYS = 10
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
    # By offset, where nothing feasible was found: the flight that came nearest.
    nearest_misses: dict[int, Trajectory] = field(default_factory=dict, repr=False)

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
            row |= {"launch_mass_kg": lifted.get(offset)} if any(lifted.values()) and not has_mass else {}
            miss = self.nearest_misses.get(offset)
            rows.append(row | {"broken_limit": miss and miss.broken_limits[0]} if self.nearest_misses else row)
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
    solution, solved = solution.patched or solution, mission_flown_by(solution, solved) or solved
    if solved.is_about_a_planet:
        raise InputError(
            "A tour of moons has no launch period: a day later its moons are elsewhere, and its sequence cannot be "
            "flown. Solve the mission again with another launch.window."
        )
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
    solved = dataclasses.replace(solved, has_front=False)
    span = [
        day for day in range(own_day - days, own_day + days + 1) if day == own_day or _is_open(solved, solution, day)
    ]
    search = _searched(solved, solution, span, result.seed)
    found = {day - own_day: search.best.get(day) for day in span}
    steepest = max((getattr(one, "declination_deg", 0.0) for one in found.values()), key=abs)
    warnings = steep_launch("The steepest of these flights", steepest) if watches_declination(solved) else []
    warn_caller(warnings)
    misses = {day - own_day: miss for day, miss in search.misses.items()}
    return LaunchPeriod(solution.label, solution.unit, own_day, window, found, warnings, misses)


def _searched(mission: Mission, solution: Trajectory, span: list[int], seed: int) -> LaunchDays:
    widest: Any = None if mission.route else problem_for(_on(mission, span[0], span[-1]))

    @functools.cache
    def problem_on(day: int) -> Any:
        return widest.narrowed(_on(mission, day, day)) if widest else problem_for(_on(mission, day, day))

    search = (_TransferDays if mission.route else LaunchDays)(problem_on, solution, seed)
    own_day = math.floor(solution.events[0].mjd2000)
    for side in (1, -1):
        outwards = [day for day in span[::side] if (day - own_day) * side >= 0]
        # On the way back, a day may gain from what the one beyond it found.
        for day in (*outwards, *outwards[::-1]):
            search.improve(day)
    return search


class _TransferDays(LaunchDays):
    def improve(self, day: int) -> None:
        problem = self._problem_on(day)
        if not len(known := self._imitations(problem, self._nearest(day))):
            return
        shooter = Shooter(problem, 1, _SHOOTING_EVALUATIONS)
        low, high = problem.get_bounds()
        shares = np.geomspace(1e-5, 0.01, _SHOTS)[:, None]
        shakes = np.random.default_rng(self._seed).normal(0, shares, (_SHOTS, len(low)))
        starts = np.clip(known[np.arange(_SHOTS) % len(known)] + shakes * (high - low), low, high)
        aims = shooter.fly(starts)[SWEPT]
        for stage, moving in ((None, np.ones(len(low), bool)), (shooter.exact_stage // 4, ~problem.slack_genes)):
            shooter.run(shooter.batch(starts, moving, stage, aims=aims, closing_steps=30, improving_steps=10))
        for chromosome in (*known, *(shooter.champions.known if len(shooter.champions.known) else [shooter.fittest])):
            self.offer(day, problem.decode(chromosome))


def _is_open(mission: Mission, solution: Trajectory, day: int) -> bool:
    """Whether the flight has begun by then, and the ephemeris covers it."""
    mission, flown = _on(mission, day, day), (day, day + solution.days + 1)
    wanted = {body: mission.dates_at(body) if body.file_key or mission.route else flown for body in mission.bodies}
    return day + 1 > mission.launch.earliest_mjd2000 and all(
        body.source.span_mjd2000[0] <= first and last <= body.source.span_mjd2000[1]
        for body, (first, last) in wanted.items()
    )


def _on(mission: Mission, day: int, last_day: int) -> Mission:
    opens, closes = mission.launch.window_mjd2000
    if mission.route and opens == closes:
        # A transfer with one date has no gene for it, and keeps its time of day.
        return mission.launching((day + opens % 1,) * 2)
    return mission.launching((max(float(day), mission.launch.earliest_mjd2000), last_day + 1 - 1 / DAY_SECONDS))
