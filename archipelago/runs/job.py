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
from archipelago.migrations.jobs import migrated_job
from archipelago.migrations.missions import known_rules
from archipelago.missions.catalogue import MissionSource, find_file, read_mission
from archipelago.missions.mission import Mission
from archipelago.missions.own_bodies import files_named_by
from archipelago.missions.reading.text import parse_toml, read_text
from archipelago.missions.resolve import AnyMission, mission_from_text, mission_keys
from archipelago.missions.shipped import LAYOUTS, SHIPPED, catalogue
from archipelago.results.result import MAX_RESULT_BYTES, MISSION_FILE, RESULT_FILE, Result, read_result
from archipelago.results.solution_json import read_trajectory, store_trajectory, to_json
from archipelago.results.trajectory import Solution, Trajectory
from archipelago.runs.kept_inputs import check_same_bodies, kept_inputs, kept_paths, stored_inputs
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
_LEAST_TURN = 2000
_SHOOTING_TURN = 30_000
_HOPPING_TURN = 1000
# On an electric engine: the first turn of `auto`, which is short for an early answer, and a turn of any other.
_FIRST_HOPPING_TURN = 320
_ELECTRIC_TURN = 400
_LATE_ROUND = 1000
_USUAL_TURNS_A_CHUNK = 2
# Polishing can reorder the sequences, so a few more than the table's are kept.
_SPARE_SEQUENCES = 4


@dataclass(frozen=True)
class Job:
    mission: AnyMission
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
        """The round until which the island rests."""
        is_gradual = self.layout.joins_gradually and self.is_for_races and not self.starts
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
        """Where an evaluation is slow, a turn has fewer."""
        if kind.algorithm == "auto" and self.is_for_races and not kind.round_evaluations:
            return race_turn_evaluations(round_number, len(self.layout.islands))
        if given := pygmo_evaluations(kind.algorithm, kind.settings, kind.size):
            return given
        if kind.round_evaluations or self.mission.evaluation_weight == 1:
            return kind.evaluations_in(round_number)
        if kind.algorithm == "auto":
            # It ends a turn early, once a batch or a descent is through.
            growing = min(_FIRST_HOPPING_TURN * (round_number + 2) // 2, _HOPPING_TURN)
            return growing if self.is_electric else _SHOOTING_TURN
        if self.is_electric:
            return _ELECTRIC_TURN
        return max(
            int(2 * kind.evaluations_in(0) / self.mission.evaluation_weight), min(_LEAST_TURN, kind.evaluations_in(0))
        )

    def longest_chunk(self, kind: IslandKind) -> int:
        """The evaluations that an island makes before it looks at the clock: well under a second's."""
        usual = self.turn_evaluations(dataclasses.replace(kind, round_evaluations=None, settings={}), _LATE_ROUND)
        return usual * (_USUAL_TURNS_A_CHUNK if self.mission.evaluation_weight == 1 else 1)

    @classmethod
    def of(cls, mission: MissionSource, options: Options, start: Result | str | os.PathLike[str] | None) -> Self:
        checked, layout = read_mission(mission), read_layout(options.layout, options.islands, options.algorithm)
        others = [find_file(options.layout, LAYOUTS)]
        if start is not None and not isinstance(start, Result):
            others += [earlier := Path(os.path.expanduser(start)), earlier / RESULT_FILE]
        originals = (*checked.inputs.originals, *(path.absolute() for path in others))
        originals = tuple(path for path in originals if path not in catalogue(*SHIPPED).values())
        checked = dataclasses.replace(checked, inputs=dataclasses.replace(checked.inputs, originals=originals))
        return cls(checked, layout, options, read_starts(start, checked))

    def to_json(self) -> str:
        stored = {
            "format": FORMAT,
            "mission": {"name": self.mission.name, "text": self.mission.text},
            "inputs": stored_inputs(self.mission.inputs),
            "rules": self.mission.rules,
            "layout": self.layout.text,
            "options": dataclasses.asdict(self.options),
            "starts": list(map(store_trajectory, self.starts)),
        }
        return to_json(stored)

    @classmethod
    def read(cls, path: Path) -> Self:
        with _opened(path) as stored:
            options, mission = Options(**stored["options"]), _mission_in(stored, path)
            if not stored["inputs"] and path.with_name(RESULT_FILE).exists() and mission.inputs.originals:
                check_same_bodies(read_result(path.parent), mission)
            layout = layout_from_text(stored["layout"], str(path), options.islands, options.algorithm)
            starts = list(map(read_trajectory, stored["starts"]))
            return cls(mission, layout, options, starts)


def mission_of_job(path: Path) -> AnyMission:
    with _opened(path) as stored:
        return _mission_in(stored, path)


def inputs_of_job(path: Path) -> list[Path]:
    """The files that it read, as far as it tells."""
    with contextlib.suppress(InputError), _opened(path) as stored:
        if stored["inputs"]:
            return kept_paths(stored["inputs"], path.parent)
        given, folder = stored["mission"], stored["mission"]["folder"]
        keys = mission_keys(given["text"], str(path), stored["rules"])
        return [folder / f"{given['name']}.toml", *files_named_by(keys, folder).values()]
    return []


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[dict[str, Any]]:
    text = read_text(path, MAX_RESULT_BYTES)
    try:
        stored = json.loads(text)
        if stored["format"] not in range(1, FORMAT + 1):
            raise InputError(newer_format(path, stored["format"], FORMAT))
        yield migrated_job(stored, path.absolute().parent)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: is damaged. Restore it from a copy.") from None


def _mission_in(stored: dict[str, Any], path: Path) -> AnyMission:
    text, name = stored["mission"]["text"], stored["mission"]["name"]
    _refuse_edits(path.with_name(MISSION_FILE), text)
    kept = kept_inputs(stored["inputs"], path.parent) if stored["inputs"] else None
    rules = known_rules(stored["rules"], path)
    return mission_from_text(text, name, str(path), stored["mission"]["folder"], rules, kept)


def _refuse_edits(copy: Path, text: str) -> None:
    """A change to its comments or its line ends is no edit."""
    with contextlib.suppress(InputError):
        if not copy.exists() or parse_toml(read_text(copy), "") == parse_toml(text, ""):
            return
    raise InputError(
        f"{copy}: has been edited, but a run keeps the mission that it began with. Move that file out of the folder. "
        f"To search the new mission from this run's flights: archipelago solve FILE --start {copy.parent}"
    )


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
        held = ", ".join(trajectory.label for trajectory in offered[:3]) + (", ..." if len(offered) > 3 else "")
        raise InputError(
            f"--start: {name} fits no sequence of the mission: it holds {held or 'none of its kind'}. Check "
            "launch.body, arrival.body, [flybys] and [[stops]], or leave --start out."
        )
    return fitting
