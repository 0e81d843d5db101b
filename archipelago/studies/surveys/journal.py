"""A survey's folder. `survey.json` is written as it begins, and `flights.jsonl` gains a line as each task ends."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from archipelago.errors import InputError, newer_format
from archipelago.files import write_text
from archipelago.missions.inputs import digest_of
from archipelago.missions.reading.text import parse_toml
from archipelago.results.solution_json import to_json
from archipelago.runs.folder import LockedFolder
from archipelago.runs.jobs.job import JOB_FILE, SURVEY_FILE, opened_job
from archipelago.runs.jobs.kept_inputs import copy_files
from archipelago.runs.jobs.mission_job import MissionJob

FORMAT = 1
FLIGHTS_FILE = "flights.jsonl"
TABLE_FILE = "survey.csv"
# A member's name as its `body`, its `elements` and its sizes. With a flight, also its figures, `model` and `x`.
Row = dict[str, Any]


def read_lines(folder: Path) -> Iterator[tuple[str, list[Row]]]:
    """The name of each task that has ended, and its rows."""
    try:
        with (folder / FLIGHTS_FILE).open(encoding="utf-8") as file:
            # A line with no end was cut short by a kill.
            for line in (json.loads(line) for line in file if line.endswith("\n")):
                yield line["task"], line["rows"]
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError(f"{folder / FLIGHTS_FILE}: is missing or damaged. Restore it, or survey again.") from None


def stored_survey(folder: Path) -> dict[str, Any]:
    """Its `format`, its `seed` and its `leaders`, the `size` of its set, and its `warnings`."""
    with opened_job(path := folder / SURVEY_FILE) as stored:
        if (version := stored["survey"]["format"]) != FORMAT:
            raise InputError(newer_format(path, version, FORMAT))
        return {key: stored["survey"][key] for key in ("format", "seed", "leaders", "size", "warnings")}


class SurveyJournal(LockedFolder):
    @classmethod
    def open(cls, out: str | os.PathLike[str], job: MissionJob, leaders: int) -> Self:
        """What the folder holds is kept only if this survey would make it again."""
        path = Path(os.path.expanduser(out))
        try:
            path.mkdir(parents=True, exist_ok=True)
            own = (FLIGHTS_FILE, TABLE_FILE) * (not (path / SURVEY_FILE).exists())
            if strays := [name for name in (*own, JOB_FILE) if (path / name).exists()]:
                raise InputError(f"--out: {path} already holds a {strays[0]}, and no survey. Choose another folder.")
            with contextlib.ExitStack() as undo:
                undo.enter_context(journal := cls(path))
                journal._check(job, leaders) if (path / SURVEY_FILE).exists() else journal._begin(job, leaders)
                journal._drop_a_torn_line()
                undo.pop_all()
        except OSError as error:
            raise InputError(f"--out: cannot write in {path}: {error.strerror}. Choose another folder.") from None
        return journal

    def _begin(self, job: MissionJob, leaders: int) -> None:
        mission = job.profile
        (size,) = (summary.size for summary in mission.sets.summaries.values())
        own = {
            "format": FORMAT,
            "seed": job.options.seed,
            "leaders": leaders,
            "size": size,
            "warnings": mission.warnings,
        }
        copy_files(mission.inputs, self.path)
        write_text(self.path / SURVEY_FILE, to_json(json.loads(job.to_json()) | {"survey": own}))

    def _check(self, job: MissionJob, leaders: int) -> None:
        mission, own, cure = job.profile, stored_survey(self.path), "Choose another folder"
        with opened_job(self.path / SURVEY_FILE) as stored:
            text, listed, files, rules = (
                stored["mission"]["text"],
                stored["inputs"]["listed"],
                stored["inputs"]["files"],
                stored["rules"],
            )
        if (
            parse_toml(text, "") != parse_toml(mission.text, "")
            or rules != mission.rules
            or listed != mission.inputs.listed
        ):
            raise InputError(f"--out: {self.path} holds the survey of another mission. {cure}.")
        for key, path in mission.inputs.files.items():
            if digest_of(path) != files[key]["sha256"]:
                raise InputError(
                    f"{key}: {path} has changed since the survey in {self.path} began. {cure}, or restore it."
                )
        for name, value in (("seed", job.options.seed), ("leaders", leaders)):
            if own[name] != value:
                raise InputError(f"--{name}: the survey in {self.path} began with {own[name]}. {cure}, or give that.")

    def _drop_a_torn_line(self) -> None:
        with (self.path / FLIGHTS_FILE).open("a+b") as file:
            file.seek(0)
            file.truncate(sum(len(line) for line in file if line.endswith(b"\n")))

    def add(self, task: str, rows: list[Row]) -> None:
        with (self.path / FLIGHTS_FILE).open("a", encoding="utf-8") as file:
            file.write(json.dumps({"task": task, "rows": rows}, separators=(",", ":")) + "\n")
            file.flush()
            os.fsync(file.fileno())
