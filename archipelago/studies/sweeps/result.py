"""What a sweep found: its tables, the curves of its runs, and the tests between its cells."""

import collections
import functools
import io
import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archipelago.errors import InputError
from archipelago.missions.reading.text import parse_toml, read_text
from archipelago.results.result import MAX_RESULT_BYTES
from archipelago.studies.sweeps.comparison import COMPARISON_COLUMNS, compared, pairs_among
from archipelago.studies.sweeps.journal import GRID_FILE, JOURNAL_FILE, RUNS_FILE, SUMMARY_FILE, Outcome, read_journal

if TYPE_CHECKING:
    from pandas import DataFrame

Row = dict[str, Any]


@dataclass(frozen=True)
class SweepResult:
    """What a sweep found, as pandas tables: `runs` has a row for each run, and `summary` one for each cell."""

    # The columns that the grid chose. The first of them make the problem: the mission, and any keys that vary.
    settings: list[str]
    run_rows: list[Row] = field(repr=False)
    summary_rows: list[Row] = field(repr=False)
    # That of each run's row.
    outcomes: list[Outcome] = field(default_factory=list, repr=False)
    folder: Path = Path()
    title: str = ""

    @property
    def warnings(self) -> list[str]:
        if not (failed := [outcome for outcome in self.outcomes if outcome.status == "failed"]):
            return []
        first = failed[0].traceback or failed[0].error
        return [f"{len(failed):,} runs failed. The same command tries them again. The first: {first}"]

    @property
    def varied(self) -> list[str]:
        """The settings that differ between cells."""
        return [name for name in self.settings if len({repr(cell[name]) for cell in self.summary_rows}) > 1]

    @property
    def of_problem(self) -> list[str]:
        """The settings that make the problem."""
        return list(itertools.takewhile(lambda name: name not in ("algorithm", "layout"), self.settings))

    @property
    def runs(self) -> "DataFrame":
        """`runs.csv`: a row for each cell and seed."""
        import pandas as pd

        frame = pd.DataFrame(self.run_rows)
        return frame.assign(launch=pd.to_datetime(frame["launch"]), cost=frame["cost"].astype(float))

    @property
    def summary(self) -> "DataFrame":
        """`summary.csv`: a row for each cell."""
        import pandas as pd

        return pd.DataFrame(self.summary_rows)

    @property
    def curves(self) -> "DataFrame":
        """The best `cost` so far and the islands' mean `diversity`, by `cell`, `seed` and `evaluations`.

        Under the mass objective the best is the heaviest, and the table also has its `final_mass_kg`.
        """
        import pandas as pd

        by_mass = {cell["cell"] for cell in self.summary_rows if cell.get("objective") == "mass"}
        runs = zip(self.run_rows, self.outcomes, strict=True)
        rows = [point for row, outcome in runs for point in _curve(row["cell"], outcome, row["cell"] in by_mass)]
        columns = ["cell", "seed", "evaluations", "cost", "diversity", "final_mass_kg"]
        return pd.DataFrame(rows, columns=columns).iloc[:, : None if by_mass else -1]

    def measure_of(self, cell: int) -> str:
        """The column of `runs` by which a cell is judged."""
        return self._measures[cell]

    @functools.cached_property
    def _measures(self) -> dict[int, str]:
        measures = {row["cell"]: "merit" for row in self.run_rows if row.get("merit") is not None}
        for cell in self.summary_rows:
            measure = "final_mass_kg" if cell.get("objective") == "mass" else measures.get(cell["cell"], "cost")
            measures[cell["cell"]] = measure if cell.get("median_hypervolume") is None else "hypervolume"
        return measures

    def compare(self, against: int | None = None, within: str | None = None) -> "DataFrame":
        """A row for each pair of cells, `cell` and `other`, with the tests of their runs.

        `p` is Mann and Whitney's, with Holm's correction over these rows. `effect` is Vargha and Delaney's A: the
        chance that a run of `cell` has a higher cost than one of `other`, or a higher mass or hypervolume where that is
        the measure. `better` is the cell that it favours. `p_success` is Fisher's, for their rates of success.

        Values within 0.1% tie. `against` keeps the pairs with that cell, which is then `other`. `within` keeps those
        that differ only in that setting.
        """
        import pandas as pd

        runs = collections.defaultdict(list)
        for row in self.run_rows:
            runs[row["cell"]].append(row)
        pairs = pairs_among(self.summary_rows, self.settings, against, within)
        return pd.DataFrame(compared(pairs, runs, self._measures), columns=COMPARISON_COLUMNS)


def _curve(cell: int, outcome: Outcome, by_mass: bool) -> Iterator[tuple[float, ...]]:
    gains, diversities = ({int(row[0]): row[1:] for row in rows} for rows in (outcome.gains, outcome.diversities))
    gain, diversity = [math.nan], [math.nan]
    for evaluations in sorted({*gains, *diversities, *filter(None, [outcome.evaluations])}):
        gain, diversity = gains.get(evaluations, gain), diversities.get(evaluations, diversity)
        cost = (gain[1] if len(gain) > 1 else math.nan) if by_mass else gain[0]
        yield cell, outcome.seed, evaluations, cost, diversity[0], gain[0] if by_mass else math.nan


def read_sweep(folder: str | os.PathLike[str]) -> SweepResult:
    """Opens a sweep's folder. It needs none of the sweep's missions or objects."""
    path = Path(os.path.expanduser(folder))
    for name in (JOURNAL_FILE, RUNS_FILE, SUMMARY_FILE):
        if not (path / name).is_file():
            raise InputError(f"{path}: holds no {name}. Give the folder of a sweep, once one of its runs has ended.")
    outcomes = {(run.result_file, run.seed): run for run in read_journal(path / JOURNAL_FILE)[1]}
    try:
        runs, summary = _rows_in(path / RUNS_FILE), _rows_in(path / SUMMARY_FILE)
        settings = list(runs[0])[1 : list(runs[0]).index("seed")]
        # A run that failed has no result file.
        own = [
            outcomes[row["result"], row["seed"]]
            if row["result"]
            else Outcome("", row["seed"], "failed", error=row["error"])
            for row in runs
        ]
    except (ValueError, LookupError):
        raise InputError(
            f"{path}: its tables are not those of its journal. Run the sweep again to write them."
        ) from None
    title = parse_toml(read_text(path / GRID_FILE), GRID_FILE).get("title", "") if (path / GRID_FILE).is_file() else ""
    # An older table lacks this column.
    runs = [{**row, "model": outcome.model} for row, outcome in zip(runs, own, strict=True)]
    return SweepResult(settings, runs, summary, own, path, str(title))


def _rows_in(file: Path) -> list[Row]:
    import pandas as pd

    table = pd.read_csv(
        io.StringIO(read_text(file, MAX_RESULT_BYTES)),
        keep_default_na=False,
        na_values=[""],
        float_precision="round_trip",
    )
    # `csv_text` puts an apostrophe before text that a spreadsheet would run.
    table = table.replace(r"^'(?=\s*[=+@-])", "", regex=True).astype(object)
    return table.where(table.notna(), None).to_dict("records")
