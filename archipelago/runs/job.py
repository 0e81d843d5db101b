"""All that defines a run, and the file that stores it, from which a run resumes on any machine."""

import contextlib
import dataclasses
import json
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from archipelago.algorithms.names import FOR_FRONTS, pygmo_evaluations
from archipelago.errors import InputError, newer_format
from archipelago.missions.catalogue import MissionSource, read_source
from archipelago.missions.migration import known_rules
from archipelago.missions.mission import Mission
from archipelago.missions.resolve import AnyMission, mission_from_text
from archipelago.missions.text import read_text
from archipelago.results.result import MAX_RESULT_BYTES, Result, read_result
from archipelago.results.solution_json import read_trajectory, store_trajectory, to_json
from archipelago.results.trajectory import Solution, Trajectory
from archipelago.runs.layout import (
    IslandKind,
    Layout,
    first_race_round,
    layout_from_text,
    race_turn_evaluations,
    read_layout,
)
from archipelago.runs.options import Options

FORMAT = 2
JOB_FILE = "run.json"
_LEAST_TURN, _SHOOTING_TURN, _HOPPING_TURN = 2000, 30_000, 1000
# On an electric engine: the first turn of `auto`, which is short for an early answer, and a turn of any other.
_FIRST_HOPPING_TURN, _ELECTRIC_TURN = 320, 400
_LATE_ROUND, _USUAL_TURNS_A_SPELL = 1000, 2
# Polishing can reorder the sequences, so a few more than the table's are kept.
_SPARE_SEQUENCES = 4


@dataclass(frozen=True)
class Job:
    mission: AnyMission
    # Where the paths in the mission start.
    mission_folder: Path
    layout: Layout
    options: Options
    starts: list[Solution]
    # Whether it ends by trying other options, which a sweep has no use for.
    tries_options: bool = True

    def __post_init__(self) -> None:
        if self.options.target is not None and self.target_merit < 0:
            raise InputError(f"--target: is a mass here, and {self.options.target:g} kg is more than can be launched.")
        if self.mission.has_front and (unfit := [name for name in self.layout.algorithms if name not in FOR_FRONTS]):
            raise InputError(
                f"--algorithm: {unfit[0]} takes one objective, but the mission has two. Use {', '.join(FOR_FRONTS)}."
            )

    @property
    def target_merit(self) -> float:
        assert self.options.target is not None
        return min(self.mission.merit_of(self.options.target), sys.float_info.max)

    @property
    def warnings(self) -> list[str]:
        return [*self.mission.warnings, *self.layout.warnings]

    @property
    def is_for_races(self) -> bool:
        """Whether `auto` races descents here. Otherwise it shoots, or traces a front."""
        return self.mission.evaluation_weight == 1 and not self.mission.has_front

    @property
    def is_electric(self) -> bool:
        return isinstance(self.mission, Mission) and bool(self.mission.engine)

    @property
    def may_add_dsms(self) -> bool:
        """Only `auto` tries them, so that the result of any other algorithm is its own."""
        return isinstance(self.mission, Mission) and self.mission.may_add_dsms and self.layout.uses_auto

    @property
    def families_kept(self) -> int:
        return self.mission.bands if self.mission.has_front else self.options.top + _SPARE_SEQUENCES

    def first_round(self, island: int) -> int:
        """Until then the island rests."""
        layout = self.layout
        if not (layout.joins_gradually and layout.migration.is_synchronous and self.is_for_races) or self.starts:
            return 0
        first = first_race_round(island, len(layout.islands))
        return first and first * all(kind.algorithm == "auto" and not kind.round_evaluations for kind in layout.islands)

    def evaluations_by_island(self, round_number: int) -> list[int]:
        return [
            self.turn_evaluations(kind, round_number) * (round_number >= self.first_round(number))
            for number, kind in enumerate(self.layout.islands)
        ]

    def turn_evaluations(self, kind: IslandKind, round_number: int) -> int:
        """Where an evaluation is slow, a turn has fewer."""
        if kind.algorithm == "auto" and self.is_for_races and not kind.round_evaluations:
            return race_turn_evaluations(round_number, len(self.layout.islands))
        if given := pygmo_evaluations(kind.algorithm, kind.settings, kind.size):
            return given
        if kind.round_evaluations or self.mission.evaluation_weight == 1:
            return kind.evaluations_in(round_number)
        if kind.algorithm == "auto":
            # It ends a turn early, once a cohort or a descent is through.
            growing = min(_FIRST_HOPPING_TURN * (round_number + 2) // 2, _HOPPING_TURN)
            return growing if self.is_electric else _SHOOTING_TURN
        if self.is_electric:
            return _ELECTRIC_TURN
        return max(
            int(2 * kind.evaluations_in(0) / self.mission.evaluation_weight), min(_LEAST_TURN, kind.evaluations_in(0))
        )

    def longest_spell(self, kind: IslandKind) -> int:
        """The evaluations that an island makes before it looks at the clock: well under a second's."""
        usual = self.turn_evaluations(dataclasses.replace(kind, round_evaluations=None, settings={}), _LATE_ROUND)
        return usual * (_USUAL_TURNS_A_SPELL if self.mission.evaluation_weight == 1 else 1)

    @classmethod
    def of(cls, mission: MissionSource, options: Options, start: Result | str | os.PathLike[str] | None) -> Self:
        written = read_source(mission)
        checked, layout = mission_from_text(*written), read_layout(options.layout, options.islands, options.algorithm)
        return cls(checked, written.folder, layout, options, read_starts(start, checked))

    def to_json(self) -> str:
        # Only a mission that names files depends on where it was.
        folder = str(self.mission_folder) if any(body.file_key for body in self.mission.bodies) else None
        stored = {
            "format": FORMAT,
            "mission": {"name": self.mission.name, "text": self.mission.text, "folder": folder},
            "rules": self.mission.rules,
            "layout": self.layout.text,
            "options": dataclasses.asdict(self.options),
            "starts": list(map(store_trajectory, self.starts)),
        }
        return to_json(stored)

    @classmethod
    def read(cls, path: Path) -> Self:
        with _opened(path) as stored:
            options, (mission, folder) = Options(**stored["options"]), _mission_in(stored, path)
            layout = layout_from_text(stored["layout"], str(path), options.islands, options.algorithm)
            starts = list(map(read_trajectory, stored["starts"]))
            return cls(mission, folder.absolute(), layout, options, starts)


def mission_of_job(path: Path) -> AnyMission:
    with _opened(path) as stored:
        return _mission_in(stored, path)[0]


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[dict[str, Any]]:
    text = read_text(path, MAX_RESULT_BYTES)
    try:
        stored = json.loads(text)
        if stored["format"] not in range(1, FORMAT + 1):
            raise InputError(newer_format(path, stored["format"], FORMAT))
        yield stored
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: is damaged. Restore it from a copy.") from None


def _mission_in(stored: dict[str, Any], path: Path) -> tuple[AnyMission, Path]:
    given = stored["mission"]
    # A run's folder that was moved to another machine may hold the mission's files itself.
    folder = Path(given["folder"]) if given["folder"] and os.path.isdir(given["folder"]) else path.parent
    # Format 1 named the rules after their genes, and at first not at all.
    rules = stored.get("genes", 1) if stored["format"] == 1 else stored["rules"]
    return mission_from_text(given["text"], given["name"], str(path), folder, known_rules(rules, path)), folder


def read_starts(start: Result | str | os.PathLike[str] | None, mission: AnyMission) -> list[Solution]:
    """The trajectories of an earlier result whose sequence the mission allows.

    A nearest miss counts, since a limit may have been relaxed.
    """
    if start is None:
        return []
    try:
        result = start if isinstance(start, Result) else read_result(start)
    except InputError as error:
        raise InputError(f"--start: {error}") from None
    offered = [
        *(getattr(one, "patched", None) or one for one in result.solutions),
        *filter(None, [result.nearest_miss]),
    ]
    offered = [
        trajectory for trajectory in offered if isinstance(trajectory, Trajectory) == isinstance(mission, Mission)
    ]
    fitting = [trajectory for trajectory in offered if mission.allows(trajectory.sequence, trajectory.stops)]
    if not fitting:
        name = "the result" if isinstance(start, Result) else os.fspath(start)
        held = ", ".join(trajectory.label for trajectory in offered[:3]) + ", ..." * (len(offered) > 3)
        raise InputError(
            f"--start: {name} fits no sequence of the mission: it holds {held or 'none of its kind'}. Check "
            "launch.body, arrival.body, [flybys] and [[stops]], or leave --start out."
        )
    return fitting
