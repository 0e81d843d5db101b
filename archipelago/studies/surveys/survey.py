"""`survey`: a quick pass over every member of a set, and then the full search for the leaders."""

import contextlib
import dataclasses
import functools
import os
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from archipelago.errors import InputError, warn_caller
from archipelago.missions.catalogue import MissionSource, mission_in, read_mission
from archipelago.missions.mission import Mission
from archipelago.missions.reading.keys import checked_option, number
from archipelago.missions.sets.columns import MAX_MEMBERS
from archipelago.runs.background import join_backend
from archipelago.runs.jobs.making import default_layout
from archipelago.runs.jobs.mission_job import MissionJob
from archipelago.runs.options import Options
from archipelago.runs.tasks import Call, as_they_end
from archipelago.studies.surveys.journal import Row, SurveyJournal, read_lines
from archipelago.studies.surveys.result import SurveyResult, figures_of, ranked

DEFAULT_LEADERS = 24
# Of a task of the quick pass. It is not the number of workers, which must not change the result.
_BLOCK = 256


@dataclasses.dataclass(frozen=True)
class SurveyProgress:
    # "members" in the quick pass, and then "leaders".
    stage: str
    done: int
    total: int
    seconds: float
    seconds_left: float

    def __str__(self) -> str:
        count = f"{self.done:,} of {self.total:,} {self.stage}"
        return f"{self.seconds:5.1f} s  {count}, about {self.seconds_left:,.0f} s left"


def survey(
    mission: MissionSource,
    out: str | os.PathLike[str],
    *,
    seed: int = 0,
    leaders: int = DEFAULT_LEADERS,
    backend: str = "threads",
    workers: int | None = None,
    progress: Callable[[SurveyProgress], None] | None = None,
) -> SurveyResult:
    """Find the best flight to each member of the mission's one set, and write the table in the folder `out`.

    So many `leaders` get the full search. Members that the folder already holds are not searched again.
    """
    join_backend(backend)
    own = Survey(mission, Options(seed, backend=backend, workers=workers), leaders)
    with own.journal_in(out) as journal:
        result = own.run(journal, progress or (lambda _: None))
    warn_caller(result.warnings)
    return result


class Survey:
    def __init__(self, source: MissionSource, options: Options, leaders: int) -> None:
        self._options, self._leaders = options, checked_option("leaders", number(0, MAX_MEMBERS, whole=True), leaders)
        self.mission = mission_in(source) or read_mission(source)
        _check(self.mission)
        (self._table,) = (own.table for own in self.mission.sets.members.values())

    def journal_in(self, out: str | os.PathLike[str]) -> SurveyJournal:
        job = MissionJob(self.mission, default_layout(self._options, self.mission), Options(self._options.seed), [])
        return SurveyJournal.open(out, job, self._leaders)

    def _among(self, members: Any) -> Mission:
        """A task takes only its own members to its worker."""
        return dataclasses.replace(self.mission, sets=self.mission.sets.among(members))

    def run(self, journal: SurveyJournal, progress: Callable[[SurveyProgress], None]) -> SurveyResult:
        # Imported here, so that bad input is refused before numba loads.
        from archipelago.runs.warming import load_in_sight
        from archipelago.studies.surveys.members import full_rows, precompile_tasks, quick_rows

        load_in_sight(functools.partial(precompile_tasks, self._among(self._table[:1])), self._options.workers)
        table, seed, began = self._table, self._options.seed, time.monotonic()

        def stage(name: str, calls: dict[str, Callable[[], Call]], total: int) -> None:
            done, since = {task for task, _ in read_lines(journal.path)}, time.monotonic()
            tasks = [task for task in calls if task not in done]
            with contextlib.closing(as_they_end(tasks, lambda task: calls[task](), self._options)) as endings:  # type: ignore[type-var]
                for ended, (task, rows) in enumerate(endings, 1):
                    if isinstance(rows, Exception):
                        raise rows
                    journal.add(task, rows)
                    left, now = len(tasks) - ended, time.monotonic()
                    count = min(total * (len(calls) - left) // len(calls), total)
                    progress(SurveyProgress(name, count, total, now - began, (now - since) * left / ended))

        def quick(first: int) -> Call:
            return quick_rows, self._among(table[first : first + _BLOCK]), [seed, first]

        def full(row: Row) -> Call:
            return full_rows, self._among(table.loc[[row["body"]]]), row, seed

        stage(
            "members",
            {f"from {first}": functools.partial(quick, first) for first in range(0, len(table), _BLOCK)},
            len(table),
        )
        rows = self._leading_rows(journal)
        stage("leaders", {f"of {row['body']}": functools.partial(full, row) for row in rows}, len(rows))
        (result := SurveyResult(journal.path)).write_table()
        return result

    def _leading_rows(self, journal: SurveyJournal) -> Sequence[Row]:
        """As the quick pass left them. On thrust, every member leads."""

        def blocks() -> Iterator[list[Row]]:
            return (rows for task, rows in read_lines(journal.path) if task.startswith("from "))

        table = ranked(list(map(figures_of, blocks())))
        names = set(
            table["body"] if self.mission.engine else table["body"][table["note"].fillna("") == ""][: self._leaders]
        )
        return [row for rows in blocks() for row in rows if row["body"] in names]


def _check(mission: Mission) -> None:
    places = [goal.key for goal in mission.goals if goal.body.is_set]
    if not places:
        raise InputError("survey: the mission goes to no set. Add a [sets.NAME] table, and give NAME as a body.")
    if len(places) > 1 or any(stretch.is_optional for stretch in mission.stretches):
        raise InputError("survey: is for one set in one place, with no count. For several of its members, use `solve`.")
    if mission.has_front:
        raise InputError(
            'objectives: a survey lists one flight for each member. Remove "time", and give legs.max_years.'
        )
