"""The run of a mission, and the files that store it, from which it resumes on any machine."""

import contextlib
import dataclasses
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from archipelago.errors import InputError, quoted
from archipelago.files import write_text
from archipelago.migrations.missions import known_rules
from archipelago.missions.mission import Mission
from archipelago.missions.own_bodies import files_named_by
from archipelago.missions.reading.text import parse_toml, read_text
from archipelago.missions.resolve import mission_from_text, mission_keys
from archipelago.results.result import MISSION_FILE, Result, read_result
from archipelago.results.solution_json import to_json
from archipelago.results.trajectory import Trajectory, mission_flown_by
from archipelago.runs.jobs.job import JOB_FILE, Job, opened_job
from archipelago.runs.jobs.kept_inputs import copy_files, kept_inputs, kept_paths, remove_copies, stored_inputs


@dataclass(frozen=True)
class MissionJob(Job):
    profile: Mission

    def __post_init__(self) -> None:
        if (target := self.options.target) is not None and target < 0 and not self.has_own_fitness:
            raise InputError(f"--target: {target:g} cannot be used. Give a cost, 0 or more.")
        if target is not None and self.profile.wants_visits and target > (most := len(self.profile.stretches) - 1):
            raise InputError(f"--target: is a number of stops here, and the mission allows at most {most}.")
        if target is not None and self.target_merit < 0 <= target:
            raise InputError(f"--target: is a mass here, and {target:g} kg is more than can be launched.")
        if target is not None and self.profile.period_days:
            raise InputError(
                "--target: cannot be used with launch.period_days, since a period is known only once the search has "
                "ended. Give --seconds or --evaluations."
            )
        super().__post_init__()

    def problem(self, model: str | None = None) -> Any:
        # Imported here, so that bad input is refused before numba loads.
        from archipelago.models.formulations import problem_for

        return problem_for(dataclasses.replace(self.profile, model=model) if model else self.profile)

    @property
    def has_own_fitness(self) -> bool:
        return bool(self.profile.own_terms)

    @property
    def own_objects(self) -> list[tuple[str, Any]]:
        terms = self.profile.own_terms.terms if self.profile.own_terms else []
        return [*((f"{term.key}: your function", term.function) for term in terms), *super().own_objects]

    def described(self, result: Result) -> Result:
        own = self.profile.own_terms
        settings = result.settings | {"rules": self.profile.rules} | ({"own_terms": list(own.samples)} if own else {})
        return dataclasses.replace(result, settings=settings, source=self.profile)

    def save(self, folder: Path) -> None:
        copy_files(self.profile.inputs, folder)
        write_text(folder / JOB_FILE, self.to_json())
        if not (folder / MISSION_FILE).exists():
            write_text(folder / MISSION_FILE, self.profile.text)

    def remove(self, folder: Path) -> None:
        for name in (JOB_FILE, MISSION_FILE):
            (folder / name).unlink(missing_ok=True)
        remove_copies(self.profile.inputs, folder)

    def to_json(self) -> str:
        mission = self.profile
        stored = {"mission": {"name": mission.name, "text": mission.text}, "inputs": stored_inputs(mission.inputs)}
        stored |= {"own_terms": mission.own_terms.samples if mission.own_terms else {}}
        return to_json(
            self.stored(mission.rules) | stored | {"model": None if mission.lists_richer_model else mission.model}
        )


def mission_of_job(path: Path) -> Mission:
    with opened_job(path) as stored:
        return stored_mission(stored, path)


def inputs_of_job(path: Path) -> list[Path]:
    """The files that it read, as far as it tells."""
    with contextlib.suppress(InputError), opened_job(path) as stored:
        if stored["inputs"]:
            return kept_paths(stored["inputs"], path.parent)
        given, folder = stored["mission"], stored["mission"]["folder"]
        keys = mission_keys(given["text"], str(path), stored["rules"])
        return [folder / f"{given['name']}.toml", *files_named_by(keys, folder).values()]
    return []


def stored_mission(stored: dict[str, Any], path: Path) -> Mission:
    if "problem" in stored:
        raise InputError(
            f"{path.parent}: is the run of a pygmo problem, {quoted(stored['problem']['name'])}, and of no mission."
        )
    text, name = stored["mission"]["text"], stored["mission"]["name"]
    _refuse_edits(path.with_name(MISSION_FILE), text)
    kept = kept_inputs(stored["inputs"], path.parent) if stored["inputs"] else None
    rules = known_rules(stored["rules"], path)
    mission = mission_from_text(text, name, str(path), stored["mission"]["folder"], rules, kept)
    return dataclasses.replace(mission.stating(stored["model"]), lacking_terms=stored["own_terms"])


def _refuse_edits(copy: Path, text: str) -> None:
    """A change to its comments or its line ends is no edit."""
    with contextlib.suppress(InputError):
        if not copy.exists() or parse_toml(read_text(copy), "") == parse_toml(text, ""):
            return
    raise InputError(
        f"{copy}: has been edited, but a run keeps the mission that it began with. Move that file out of the folder. "
        f"To search the new mission from this run's flights: archipelago solve FILE --start {copy.parent}"
    )


def start_result(start: Result | str | os.PathLike[str]) -> Result:
    try:
        return start if isinstance(start, Result) else read_result(start)
    except InputError as error:
        raise InputError(f"--start: {error}") from None


def read_starts(start: Result | str | os.PathLike[str] | None, mission: Mission) -> list[Trajectory]:
    """The trajectories of an earlier result whose sequence the mission allows.

    A nearest miss counts, since a limit may have been relaxed.
    """
    if start is None:
        return []
    if not (result := start_result(start)).has_flights:
        raise InputError("--start: is the result of a pygmo problem, and holds no flight. Give that of a mission.")
    offered = [one.patched or one for one in result.solutions] + list(filter(None, [result.nearest_miss]))
    offered = [trajectory for trajectory in offered if trajectory.has_itinerary != bool(mission.route)]
    fitting = [
        one for one in offered if (flown := mission_flown_by(one, mission)) and flown.allows(one.sequence, one.stops)
    ]
    if not fitting:
        name = "the result" if isinstance(start, Result) else os.fspath(start)
        held = ", ".join(trajectory.label for trajectory in offered[:3]) + (", ..." if len(offered) > 3 else "")
        raise InputError(
            f"--start: {name} fits no sequence of the mission: it holds {held or 'none of its kind'}. Check "
            "launch.body, arrival.body, [flybys] and [[stops]], or leave --start out."
        )
    return fitting
