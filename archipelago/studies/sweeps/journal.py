"""A sweep's folder. `journal.jsonl` gains a line as each run ends, and the tables are made from it."""

import dataclasses
import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from archipelago.errors import InputError, newer_format
from archipelago.files import write_text
from archipelago.migrations.missions import known_rules
from archipelago.migrations.sweeps import rules_of_journal
from archipelago.missions.mission import Mission
from archipelago.results.result import read_result
from archipelago.runs.folder import LockedFolder
from archipelago.runs.jobs.kept_inputs import check_same_bodies
from archipelago.studies.sweeps.grid import Grid
from archipelago.version import RULES, __version__

FORMAT = 2
JOURNAL_FILE = "journal.jsonl"
RUNS_FILE = "runs.csv"
SUMMARY_FILE = "summary.csv"
GRID_FILE = "sweep-as-run.toml"
RESULTS_FOLDER = "results"


@dataclass(frozen=True)
class Outcome:
    """The outcome of one run. All from `cost` to `years` is of its cheapest trajectory."""

    cell: str
    seed: int
    # ok, infeasible or failed.
    status: str
    cost: float | None = None
    sequence: str | None = None
    launch: str | None = None
    years: float | None = None
    evaluations: int | None = None
    rounds: int | None = None
    seconds: float | None = None
    error: str | None = None
    version: str = __version__
    # At the end of each round that gained: the evaluations, the best solution's `figure`, and if it differs its cost.
    gains: list[list[float]] = field(default_factory=list)
    final_mass_kg: float | None = None
    model: str | None = None
    # The evaluations and the islands' mean diversity, at rounds that are evenly spaced on a logarithmic scale.
    diversities: list[list[float]] = field(default_factory=list)
    # With several objectives: those of each solution.
    front: list[list[float]] = field(default_factory=list)
    # With a cost of the user's.
    merit: float | None = None
    # Of a failure in a run with code of the user's.
    traceback: str | None = None

    @property
    def result_file(self) -> str:
        return f"{RESULTS_FOLDER}/{self.cell}-{self.seed}.json"


def rules_in(out: str | os.PathLike[str] | None) -> int:
    """Those with which the sweep in this folder began, so that its rows compare. `Journal.open` reports any fault."""
    if out is None:
        return RULES
    file = Path(os.path.expanduser(out), JOURNAL_FILE)
    try:
        head, *runs = map(json.loads, file.read_text("utf-8", "replace").split("\n")[:-1])
        rules = rules_of_journal(head, runs)
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return RULES
    return known_rules(rules, file)


def read_journal(file: Path) -> tuple[list[str], list[Outcome]]:
    """The line of each run, and its outcome."""
    # What follows the last line end was cut short by a kill.
    lines = file.read_text("utf-8", "replace").split("\n")[:-1]
    try:
        if (version := json.loads(lines[0])["format"]) not in range(1, FORMAT + 1):
            raise InputError(newer_format(file, version, FORMAT))
        return lines[1:], [Outcome(**json.loads(line)) for line in lines[1:]]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError):
        raise InputError(f"{file}: is damaged. Restore it from a copy, or choose another folder.") from None


class Journal(LockedFolder):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.outcomes: dict[tuple[str, int], Outcome] = {}

    @classmethod
    def open(cls, out: str | os.PathLike[str], grid: Grid) -> Self:
        """A folder's runs are kept only if the grid would make every one of them again."""
        path = Path(os.path.expanduser(out))
        try:
            if not (path / JOURNAL_FILE).exists():
                for name in (RUNS_FILE, SUMMARY_FILE, GRID_FILE):
                    if (path / name).exists():
                        raise InputError(f"--out: {path} holds a {name} but no {JOURNAL_FILE}. Choose another folder.")
            (path / RESULTS_FOLDER).mkdir(parents=True, exist_ok=True)
            journal = cls(path)
            try:
                journal._load(grid)
            except BaseException:
                journal.__exit__()
                raise
        except OSError as error:
            raise InputError(f"--out: cannot write in {path}: {error.strerror}. Choose another folder.") from None
        return journal

    def add(self, outcome: Outcome, result_json: str | None) -> None:
        if result_json:
            write_text(self.path / outcome.result_file, result_json)
        with (self.path / JOURNAL_FILE).open("a", encoding="utf-8") as file:
            file.write(json.dumps(dataclasses.asdict(outcome)) + "\n")
            file.flush()
            os.fsync(file.fileno())
        self.outcomes[outcome.cell, outcome.seed] = outcome

    def _load(self, grid: Grid) -> None:
        file, head = self.path / JOURNAL_FILE, json.dumps({"format": FORMAT, "rules": grid.rules})
        lines, outcomes = read_journal(file) if file.exists() else ([], [])
        # A failed run is tried again.
        self.outcomes = {(run.cell, run.seed): run for run in outcomes if run.status != "failed"}
        cells, seeds = {cell.key for cell in grid.cells}, set(grid.seeds)
        if strangers := sum(cell not in cells or seed not in seeds for cell, seed in self.outcomes):
            raise InputError(
                f"--out: {self.path} holds {strangers:,} runs that this grid would not make: its values, or a "
                "mission, its bodies or a layout, have changed. Choose another folder, or go on with "
                f"{self.path / GRID_FILE}."
            )
        if grid.rules < 3:
            self._check_bodies(grid)
        write_text(file, "\n".join([head, *lines, ""]))
        write_text(self.path / GRID_FILE, grid.text)

    def _check_bodies(self, grid: Grid) -> None:
        """Before rules 3, a cell's key did not tell all orbits apart."""
        files = {run.cell: self.path / run.result_file for run in self.outcomes.values()}
        for cell in grid.cells:
            if not (isinstance(cell.mission, Mission) and any(body.file_key for body in cell.mission.bodies)):
                continue
            if cell.key in files and files[cell.key].exists():
                check_same_bodies(read_result(files[cell.key]), cell.mission)
