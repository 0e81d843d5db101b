"""What a survey found: a table of its members, and the flight to each."""

import dataclasses
import functools
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from archipelago.ephemeris.catalogues.names import MOST_OFFERED, Names
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.errors import InputError, quoted
from archipelago.files import csv_text, plain_rows, written_whole
from archipelago.missions.mission import Mission
from archipelago.results.result import Result
from archipelago.results.warnings import flight_warnings
from archipelago.runs.jobs.job import SURVEY_FILE
from archipelago.runs.jobs.mission_job import inputs_of_job, mission_of_job
from archipelago.studies.surveys.journal import FLIGHTS_FILE, TABLE_FILE, Row, read_lines, stored_survey
from archipelago.version import __version__

if TYPE_CHECKING:
    from pandas import DataFrame

_OF_A_FLIGHT = [
    "cost",
    "launch_mjd2000",
    "days",
    "final_mass_kg",
    "launch_mass_kg",
    "c3_km2_s2",
    "arrival_v_inf_km_s",
    "merit",
    "search",
]
_COLUMNS = ["body", *_OF_A_FLIGHT, "magnitude", "diameter_km", "note"]
_IF_ANY = ("final_mass_kg", "launch_mass_kg", "magnitude", "diameter_km")
_ROWS_AT_ONCE = 50_000


def figures_of(rows: list[Row]) -> "DataFrame":
    import pandas as pd

    table = pd.DataFrame(rows, columns=_COLUMNS)
    return table.astype({name: object if name in ("body", "search", "note") else float for name in _COLUMNS})


def ranked(parts: list["DataFrame"]) -> "DataFrame":
    """The best first, and ties by name. A member's later row takes the place of its earlier."""
    import pandas as pd

    table = pd.concat([figures_of([]), *parts][bool(parts) :], ignore_index=True).drop_duplicates("body", keep="last")
    return table.sort_values(["merit", "body"], ignore_index=True)


@dataclasses.dataclass(frozen=True)
class SurveyResult:
    """The survey in a `folder`, as far as it has come."""

    folder: Path

    @functools.cached_property
    def mission(self) -> Mission:
        return mission_of_job(self.folder / SURVEY_FILE)

    @functools.cached_property
    def table(self) -> "DataFrame":
        """A row for each member, the best first, indexed by rank from 1. One with no flight has no cost."""
        table = ranked([figures_of(rows) for _, rows in read_lines(self.folder)])
        is_over = table["cost"] > (self.mission.ceiling_km_s or math.inf)
        table.loc[is_over, _OF_A_FLIGHT] = math.nan
        table = table.sort_values(["merit", "body"]).drop(
            columns=["merit", *(name for name in _IF_ANY if table[name].isna().all())]
        )
        seconds = np.rint(table.pop("launch_mjd2000").to_numpy() * DAY_SECONDS)
        table.insert(2, "launch", np.datetime64("2000-01-01") + seconds.astype("timedelta64[s]"))
        table[["search", "note"]] = (
            table[["search", "note"]].astype(object).where(table[["search", "note"]].notna(), "")
        )
        return table.set_axis(np.arange(1, len(table) + 1)).rename_axis("rank")

    @property
    def warnings(self) -> list[str]:
        stored = stored_survey(self.folder)
        found, lacking, noted = (
            list(stored["warnings"]),
            stored["size"] - len(self.table),
            (self.table["note"] != "").sum(),
        )
        if noted:
            found.append(f"{noted:,} of the members cannot be visited. The note of each in {TABLE_FILE} says why.")
        if lacking:
            found.append(f"The survey has not ended: {lacking:,} members are yet to come. The same command goes on.")
        return found

    @property
    def own_files(self) -> list[Path]:
        return [
            *(self.folder / name for name in (SURVEY_FILE, FLIGHTS_FILE, TABLE_FILE)),
            *inputs_of_job(self.folder / SURVEY_FILE),
        ]

    def write_table(self) -> None:
        with written_whole(self.folder / TABLE_FILE) as file:
            for first in range(0, len(self.table), _ROWS_AT_ONCE):
                text = csv_text(plain_rows(self.table[first : first + _ROWS_AT_ONCE]))
                file.write((text.partition("\n")[2] if first else text).encode())

    def result(self, body: str | None = None) -> Result:
        """The flight to the member of this name, or to the best, as a result that every function takes."""
        from archipelago.studies.surveys.members import flight_of

        own = self.table.iloc[self._place_of(body)]
        if math.isnan(own["cost"]):
            limit = " under ceiling_km_s" if self.mission.ceiling_km_s else ""
            raise InputError(f"--body: {own['body']} {own['note'] or f'has no flight{limit} in the survey'}.")
        *_, row = (row for _, rows in read_lines(self.folder) for row in rows if row["body"] == own["body"])
        mission, flight = self.mission, flight_of(self.mission, row)
        return Result(
            mission=mission.name,
            seed=stored_survey(self.folder)["seed"],
            evaluations=0,
            seconds=0.0,
            stop="surveyed",
            solutions=[flight],
            warnings=flight_warnings(mission, flight, "This flight"),
            objectives=mission.objectives,
            title=mission.title,
            settings={"version": __version__, "rules": mission.rules, "body": own["body"]},
            source=self.folder / SURVEY_FILE,
        )

    def _place_of(self, body: str | None) -> int:
        names = self.table["body"].tolist()
        if not names:
            raise InputError(f"{self.folder}: holds no member yet. The same `survey` command goes on.")
        if body is None or (written := str(body).strip()) in names:
            return names.index(written) if body is not None else 0
        if len(found := (listed := Names(names)).called(written)) == 1:
            return next(iter(found))
        offered = "; ".join(names[place] for place in list(found)[:MOST_OFFERED]) or "; ".join(listed.nearest(written))
        fault = f"{len(found)} members are" if found else "no member is"
        raise InputError(
            f"--body: {fault} called {quoted(written)}.{f' The nearest are: {offered}.' if offered else ''}"
        )


def is_survey(folder: object) -> bool:
    return isinstance(folder, str | os.PathLike) and os.path.isfile(Path(os.path.expanduser(folder), SURVEY_FILE))


def read_survey(folder: str | os.PathLike[str]) -> SurveyResult:
    """Opens the survey in a folder."""
    if not is_survey(folder):
        raise InputError(f"{folder}: holds no {SURVEY_FILE}. Give the folder that `survey` wrote.")
    stored_survey(path := Path(os.path.expanduser(folder)))
    return SurveyResult(path)
