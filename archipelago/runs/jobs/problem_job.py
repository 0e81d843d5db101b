"""The run of a pygmo problem that is no mission."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from archipelago.algorithms.names import FOR_FRONTS, is_ours, pygmo_evaluations
from archipelago.algorithms.parts import Part, part_of
from archipelago.errors import InputError
from archipelago.files import write_text
from archipelago.results.point import Point
from archipelago.results.result import Result
from archipelago.results.solution_json import to_json
from archipelago.runs.jobs.job import JOB_FILE, Job
from archipelago.runs.layouts.layout import IslandKind, doublings_by
from archipelago.runs.options import MAX_TOP
from archipelago.version import RULES

if TYPE_CHECKING:
    from archipelago.islands.points import PointRanking

# An evaluation may take any time, and a turn's length must not depend on the clock. So turns are short.
_FIRST_TURN = 1024
_LONGEST_CHUNK = 4096
_LONGEST_CHUNK_IN_CPP = 65_536
_PROBES = 3


@dataclass(frozen=True)
class PlainProfile:
    """The `Profile` of a problem that tells only its fitness."""

    part: Part
    name: str
    title: str
    objectives: list[str]

    warnings = ()
    bands, least_saving, flight_days, evaluation_weight = 0, 0.0, (0.0, 0.0), 1.0
    is_transcribed = is_tour = is_about_a_planet = breaks_ties = lists_richer_model = False
    richer_model = None
    period_days = 0

    @classmethod
    def of(cls, given: Any) -> Self:
        problem = (part := part_of("problem", given)).wrapped
        if not np.isfinite(problem.get_bounds()).all():
            raise InputError(
                f"problem: {part.name} has a bound that is not finite, so no member can be drawn. Bound it."
            )
        # The copy has the count of the user's own, and pygmo's unsigned sum is the one way back to 0.
        problem.increment_fevals(-problem.get_fevals() % 2**64)
        title = problem.get_name() if part.inner is None or hasattr(part.inner, "get_name") else part.name
        return cls(part, part.name, title, [f"fitness_{place}" for place in range(problem.get_nobj())])

    @property
    def has_front(self) -> bool:
        return len(self.objectives) > 1

    @property
    def shape(self) -> dict[str, Any]:
        problem = self.part.wrapped
        counts = {name: getattr(problem, f"get_{name}")() for name in ("nix", "nobj", "nec", "nic")}
        return counts | {"bounds": np.array(problem.get_bounds()).tolist(), "c_tol": problem.c_tol.tolist()}

    @functools.cached_property
    def identity(self) -> list[Any]:
        """Its shape, and its fitness at a few fixed points."""
        import pygmo as pg

        probes = pg.population(self.part.wrapped, 0 if self.part.wrapped.is_stochastic() else _PROBES, seed=0)
        return [self.name, self.shape, [f"{value:.9g}" for value in probes.get_f().ravel()]]

    def merit_of(self, target: float) -> float:
        return target

    def ceiling_over(self, cheapest: float) -> float:
        return math.inf


@dataclass(frozen=True)
class ProblemJob(Job):
    profile: PlainProfile

    def __post_init__(self) -> None:
        """With constraints or several objectives, `auto` stands for `pareto-ga`."""
        if self.profile.has_front or self.problem().get_nc():
            object.__setattr__(self, "layout", self.layout.with_algorithm("auto", "pareto-ga"))
            for name in self.layout.algorithms:
                if is_ours(name) and name not in FOR_FRONTS[1:] and not self.profile.has_front:
                    raise InputError(f"--algorithm: {name} takes no constraints. Use pareto-ga, annealing or pygmo's.")
        super().__post_init__()

    def problem(self, model: str | None = None) -> Any:
        return self.profile.part.wrapped

    def described(self, result: Result) -> Result:
        return result

    def save(self, folder: Path) -> None:
        problem = {"name": self.profile.name, "shape": self.profile.shape}
        write_text(folder / JOB_FILE, to_json(self.stored(RULES) | {"problem": problem}))

    def remove(self, folder: Path) -> None:
        (folder / JOB_FILE).unlink(missing_ok=True)

    @functools.cached_property
    def points(self) -> "PointRanking":
        # Imported here, so that bad input is refused before numba loads.
        from archipelago.islands.points import PointRanking

        return PointRanking.of(self.problem(), MAX_TOP if self.profile.has_front else self.options.top)

    @property
    def own_objects(self) -> list[tuple[str, Any]]:
        return [(f"problem: {self.profile.name}", self.problem()), *super().own_objects]

    @property
    def is_for_races(self) -> bool:
        return False

    @property
    def families_kept(self) -> int:
        return 1

    def turn_evaluations(self, kind: IslandKind, round_number: int) -> int:
        if kind.evolves_once or kind.round_evaluations or pygmo_evaluations(kind.algorithm, kind.settings, kind.size):
            return super().turn_evaluations(kind, round_number)
        return _FIRST_TURN << doublings_by(round_number)

    def longest_chunk(self, kind: IslandKind) -> int:
        return _LONGEST_CHUNK_IN_CPP if self.profile.part.inner is None else _LONGEST_CHUNK


def starting_points(start: Result, profile: PlainProfile) -> list[Point]:
    low, high = profile.part.wrapped.get_bounds()
    points = [] if start.has_flights else start.solutions or [start.nearest_miss]
    if not (fitting := [one for one in points if len(one.x) == len(low) and ((low <= one.x) & (one.x <= high)).all()]):
        raise InputError(f"--start: holds no point within the bounds of {profile.name}. Leave it out.")
    return fitting
