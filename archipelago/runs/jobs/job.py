"""All that defines a run: its problem, its islands, its options and its starts."""

import abc
import contextlib
import dataclasses
import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archipelago.algorithms.names import ALGORITHMS, FOR_FRONTS, pygmo_evaluations
from archipelago.algorithms.parts import Part
from archipelago.errors import InputError, newer_format
from archipelago.interfaces import Profile
from archipelago.migrations.jobs import migrated_job
from archipelago.missions.reading.text import read_text
from archipelago.results.result import MAX_RESULT_BYTES, Result
from archipelago.results.solution_json import store_solution
from archipelago.runs.layouts.layout import IslandKind, Layout
from archipelago.runs.layouts.turn_lengths import first_race_round, race_turn_evaluations
from archipelago.runs.options import Options

if TYPE_CHECKING:
    from archipelago.islands.points import PointRanking

JOB_FILE = "run.json"
# The same, of a survey.
SURVEY_FILE = "survey.json"
FORMAT = 2
_LEAST_TURN = 2000
_SHOOTING_TURN = 30_000
_HOPPING_TURN = 1000
# On an electric engine: the first turn of `auto`, which is short for an early answer, and a turn of any other.
_FIRST_HOPPING_TURN = 320
_ELECTRIC_TURN = 400
_FIRST_TOUR_TURN = 100_000
_TOUR_TURN = 1_000_000
_LATE_ROUND = 1000
_USUAL_TURNS_A_CHUNK = 2
# Polishing can reorder the sequences, so a few more than the table's are kept.
_SPARE_SEQUENCES = 4


@dataclass(frozen=True)
class Job(abc.ABC):
    profile: Profile
    layout: Layout
    options: Options
    # Solutions of an earlier result.
    starts: list[Any]
    # Whether it ends by trying other options, which a sweep has no use for.
    tries_options: bool = True
    # A pygmo island of the user's, on which every turn evolves.
    island: Part | None = None

    def __post_init__(self) -> None:
        named = [name for name in self.layout.algorithms if name in ALGORITHMS]
        if self.profile.has_front and (unfit := [name for name in named if name not in FOR_FRONTS]):
            raise InputError(
                f"--algorithm: {unfit[0]} takes one objective, but {self.profile.name} has "
                f"{len(self.profile.objectives)}. Use {', '.join(FOR_FRONTS)}."
            )

    @abc.abstractmethod
    def problem(self, model: str | None = None) -> Any:
        """Makes the pygmo problem, or that of the profile's `richer_model`."""

    @abc.abstractmethod
    def described(self, result: Result) -> Result:
        """The result, with what it takes to find its problem again."""

    @abc.abstractmethod
    def save(self, folder: Path) -> None:
        """Writes JOB_FILE, and whatever else the run needs to resume."""

    @abc.abstractmethod
    def remove(self, folder: Path) -> None:
        """Takes away what `save` wrote."""

    @property
    def points(self) -> "PointRanking | None":
        """How members are ranked, where the problem is no mission."""
        return None

    @property
    def has_own_fitness(self) -> bool:
        """Whether code of the user's has a part in the fitness."""
        return bool(self.points)

    @property
    def own_objects(self) -> list[tuple[str, Any]]:
        """Those of the user's that a worker needs, each with its name."""
        return [(f"{part.key}: {part.name}", part.wrapped) for part in self.layout.parts]

    def stored(self, rules: int) -> dict[str, Any]:
        """What the JOB_FILE of every kind of job holds."""
        stored = {"format": FORMAT, "rules": rules, "layout": self.layout.text}
        return stored | {"options": dataclasses.asdict(self.options), "starts": list(map(store_solution, self.starts))}

    @property
    def target_merit(self) -> float:
        assert self.options.target is not None
        return min(self.profile.merit_of(self.options.target), sys.float_info.max)

    @property
    def warnings(self) -> list[str]:
        return [*self.profile.warnings, *self.layout.warnings]

    @property
    def is_for_races(self) -> bool:
        """Whether `auto` races descents here. Otherwise it shoots, traces a front or grows a tour."""
        return self.profile.evaluation_weight == 1 and not (self.profile.has_front or self.profile.is_tour)

    @property
    def may_add_dsms(self) -> bool:
        """Only `auto` tries them, so that the result of any other algorithm is its own."""
        return self.profile.lists_richer_model and self.layout.uses_auto

    @property
    def families_kept(self) -> int:
        return self.profile.bands if self.profile.has_front else self.options.top + _SPARE_SEQUENCES

    def first_round(self, island: int) -> int:
        """The round until which the island rests."""
        is_gradual = (
            self.layout.joins_gradually and (self.is_for_races or self.profile.is_about_a_planet) and not self.starts
        )
        return first_race_round(island) if is_gradual else 0

    def evaluations_by_island(self, round_number: int) -> list[int]:
        # The islands of a group share one kind.
        kinds = {id(kind): kind for kind in self.layout.islands}
        turns = {key: self.turn_evaluations(kind, round_number) for key, kind in kinds.items()}
        return [
            turns[id(kind)] if round_number >= self.first_round(number) else 0
            for number, kind in enumerate(self.layout.islands)
        ]

    def turn_evaluations(self, kind: IslandKind, round_number: int) -> int:
        """Where an evaluation is slow, a turn has fewer. One `evolve` of an object makes at least its size."""
        if kind.evolves_once:
            return kind.size
        if kind.algorithm == "auto" and self.is_for_races and not kind.round_evaluations:
            return race_turn_evaluations(round_number, len(self.layout.islands))
        if kind.algorithm == "auto" and self.profile.is_tour and not kind.round_evaluations:
            return int(min(_FIRST_TOUR_TURN * (round_number + 1), _TOUR_TURN) / self.profile.evaluation_weight)
        if given := pygmo_evaluations(kind.algorithm, kind.settings, kind.size):
            return given
        if kind.round_evaluations or self.profile.evaluation_weight == 1:
            return kind.evaluations_in(round_number)
        if kind.algorithm == "auto":
            # It ends a turn early, once a batch or a descent is through.
            growing = min(_FIRST_HOPPING_TURN * (round_number + 2) // 2, _HOPPING_TURN)
            return growing if self.profile.is_transcribed else _SHOOTING_TURN
        if self.profile.is_transcribed:
            return _ELECTRIC_TURN
        return max(
            int(2 * kind.evaluations_in(0) / self.profile.evaluation_weight), min(_LEAST_TURN, kind.evaluations_in(0))
        )

    def longest_chunk(self, kind: IslandKind) -> int:
        """The evaluations that an island makes before it looks at the clock: well under a second's."""
        usual = self.turn_evaluations(
            dataclasses.replace(kind, round_evaluations=None, settings={}, given=None), _LATE_ROUND
        )
        return usual * (_USUAL_TURNS_A_CHUNK if self.profile.evaluation_weight == 1 else 1)


@contextlib.contextmanager
def opened_job(path: Path) -> Iterator[dict[str, Any]]:
    """What a JOB_FILE holds. A key that turns out to be missing is told as damage."""
    text = read_text(path, MAX_RESULT_BYTES)
    try:
        stored = json.loads(text)
        if stored["format"] not in range(1, FORMAT + 1):
            raise InputError(newer_format(path, stored["format"], FORMAT))
        yield stored if "problem" in stored else migrated_job(stored, path.absolute().parent)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: is damaged. Restore it from a copy.") from None
