"""The result of a run, and its file."""

import contextlib
import dataclasses
import json
import os
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archipelago.errors import InputError, NoTrajectoryError, newer_format, quoted
from archipelago.missions.mission import Mission
from archipelago.missions.reading.text import read_text
from archipelago.missions.resolve import mission_keys
from archipelago.results.drawable import Drawable, view
from archipelago.results.history import HISTORY_FILE, MIGRATIONS_FILE, History, Migrations
from archipelago.results.point import Point
from archipelago.results.solution_json import checked_fields, read_solution, store_solution, to_json
from archipelago.results.trajectory import RANKED_COLUMNS, Trajectory

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1
_LEAST_AGREEING = 4
_LEAST_AGREEING_SHARE = 1 / 3
RESULT_FILE = "result.json"
MISSION_FILE = "mission.toml"
MAX_RESULT_BYTES = 512 * 1024 * 1024
# A row of the table from 1, a quicker flight as "Q1", or the best of a launch season as "L1". None is for the best.
Rank = int | str | None
# The lists of a result, by the mark before their ranks.
LISTS = {"": "solutions", "Q": "quicker", "L": "opportunities"}


def is_settled(starts_at_best: int | None, independent_starts: int | None) -> bool:
    """Whether enough independent starts agree. Anything better is then much harder to find than this best was."""
    return (starts_at_best or 0) >= max(_LEAST_AGREEING, _LEAST_AGREEING_SHARE * (independent_starts or 0))


@dataclass(frozen=True)
class Result(Drawable):
    """What a run found.

    `solutions` are ranked, `best` is the first choice, and `to_frame()` is their table. `history` has a row for each
    round and island. `read_result` opens a stored one.
    """

    mission: str
    seed: int
    evaluations: int
    seconds: float
    # Why the run ended: seconds, evaluations, target, stalled or interrupted. A refinement ends as converged,
    # and what `result_of` gives as gathered.
    stop: str
    # The best feasible trajectory of each sequence, cheapest first. Or a front, fastest first.
    # Of a problem that is no mission they are `Point`s, by their first objective.
    solutions: list[Any] = field(repr=False)
    # Where there is no solution: the trajectory that came nearest to the limits.
    nearest_miss: Any = field(default=None, repr=False)
    title: str = ""
    # What else it takes to repeat the run: the version of this package and the other options.
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    objectives: list[str] = field(default_factory=lambda: ["dv"], repr=False)
    recorded: History = field(default_factory=History, repr=False, compare=False)
    # Where its mission is to be found: the file that it was read from, or the mission that was just solved.
    source: Path | Mission | None = field(default=None, repr=False, compare=False)
    # The searches that began from nothing, and those of them that came within 0.1% of the best cost. Only `auto`
    # makes them, and only on an impulsive mission with one objective.
    independent_starts: int | None = None
    starts_at_best: int | None = None
    # Flights that cost more than the best but take less time, each the cheapest found for its time. Quickest first.
    quicker: list[Trajectory] = field(default_factory=list, repr=False)
    warnings: list[str] = field(default_factory=list)
    recorded_migrations: Migrations = field(default_factory=Migrations, repr=False, compare=False)
    # It makes the last populations, where the run was in this process.
    make_populations: Callable[[], list[Any]] | None = field(default=None, repr=False, compare=False)
    # The best flight of each launch season, the earliest first.
    opportunities: list[Trajectory] = field(default_factory=list, repr=False)

    _drawn_by = "plots:plot_result"

    @property
    def history(self) -> "DataFrame":
        """A row for each round and island. A long run keeps evenly spaced rounds, and its last."""
        return self.recorded.to_frame()

    @property
    def migrations(self) -> "DataFrame":
        """A row for each migrant that reached an island. It is bounded as the history is."""
        return self.recorded_migrations.to_frame()

    @property
    def populations(self) -> list[Any]:
        """The last `pygmo.population` of each island. Those of a stored run are from its checkpoint."""
        if self.make_populations:
            return self.make_populations()
        # By name, since `runs` lies above this folder.
        return pkgutil.resolve_name("archipelago.runs.state.populations:stored_populations")(self)

    @property
    def has_flights(self) -> bool:
        """Whether it is of a mission."""
        return not isinstance(self.solutions[0] if self.solutions else self.nearest_miss, Point)

    @property
    def is_front(self) -> bool:
        return len(self.objectives) > 1

    @property
    def best(self) -> Any:
        """The cheapest, or under the mass objective the heaviest."""
        if not self.solutions:
            raise NoTrajectoryError(self.failure())
        return self.solutions[-1 if self.is_front and self.has_flights else 0]

    @property
    def by_rank(self) -> dict[str, Any]:
        """The table's rows as "1", "2" and so on, the quicker flights as "Q1", and the seasons' best as "L1"."""
        return {f"{mark}{rank}": one for mark, key in LISTS.items() for rank, one in enumerate(getattr(self, key), 1)}

    def ranked(self, rank: Rank) -> Any:
        if not self.solutions:
            raise InputError(f"--rank: the run has no solution. {self.failure().splitlines()[0]}")
        if rank is None:
            return self.best
        if (name := str(rank).strip().upper().removesuffix(".0").lstrip("+0")) not in self.by_rank:
            counts = {mark: len(getattr(self, key)) for mark, key in LISTS.items()}
            ranks = ", or ".join(f"{mark}1 to {mark}{count}" for mark, count in counts.items() if count)
            raise InputError(f"--rank: the run has no rank {quoted(rank).strip(chr(39))}. Give {ranks}.")
        return self.by_rank[name]

    def rank_name(self, rank: Rank) -> str:
        """The rank as `by_rank` has it."""
        return next(name for name, solution in self.by_rank.items() if solution is self.ranked(rank))

    def failure(self) -> str:
        """Why there is no solution."""
        if not self.has_flights:
            nearest = f"The nearest has the fitness {quoted(self.nearest_miss.fitness)}."
            cure = "Raise the problem's c_tol, or search for longer."
            return f"No feasible point was found in {self.evaluations:,} evaluations.\n{nearest} {cure}"
        found = f"No feasible trajectory was found in {self.evaluations:,} evaluations."
        if self.nearest_miss is None:
            return found
        worst, *others = self.nearest_miss.broken_limits
        also = f" (and {len(others)} more)" if others else ""
        nearest = f"The nearest, {self.nearest_miss.label}, breaks {worst}{also}."
        return f"{found}\n{nearest} Relax that, or search for longer."

    def to_frame(self, quicker: bool = False, opportunities: bool = False) -> "DataFrame":
        """The ranked table, or one of the other two lists, indexed by rank from 1. Dates are TDB."""
        import pandas as pd

        if quicker and opportunities:
            raise InputError("to_frame: gives one list at a time. Ask for `quicker` or for `opportunities`.")
        listed = self.quicker if quicker else self.opportunities if opportunities else self.solutions
        rows = [one.ranked_row() for one in listed]
        columns = list(rows[0]) if rows else RANKED_COLUMNS
        return pd.DataFrame(rows, columns=columns, index=pd.RangeIndex(1, len(rows) + 1, name="rank"))

    def _repr_html_(self) -> str:
        return view("page.notebook:notebook_view")(self)

    def to_json(self) -> str:
        stored = {"format": FORMAT} | {
            part.name: getattr(self, part.name) for part in dataclasses.fields(self) if part.compare
        }
        stored |= {key: list(map(store_solution, getattr(self, key))) for key in LISTS.values()}
        stored["nearest_miss"] = self.nearest_miss and store_solution(self.nearest_miss)
        if self.independent_starts is None:
            del stored["independent_starts"], stored["starts_at_best"]
        return to_json(stored)


def read_result(path: str | os.PathLike[str]) -> Result:
    """Opens a result file, or the one in a run's folder."""
    path = os.path.expanduser(path)
    file = Path(path, RESULT_FILE) if os.path.isdir(path) else Path(path)
    if not os.path.lexists(path):
        raise InputError(f"{path}: there is no such folder or file. Give the folder that `solve` wrote.")
    if not os.path.lexists(file):
        has_begun = os.path.exists(file.with_name("run.json"))
        cure = "The run has not ended: finish it with `resume`" if has_begun else "Give the folder that `solve` wrote"
        raise InputError(f"{path}: holds no {RESULT_FILE}. {cure}.")
    text = read_text(file, MAX_RESULT_BYTES)
    try:
        stored = json.loads(text)
        version = stored["format"]
        if version == FORMAT:
            listed = {key: stored.get(key, ()) for key in LISTS.values()} | {"solutions": stored["solutions"]}
            flights = {key: list(map(read_solution, own)) for key, own in listed.items()}
            _add_models(flights, file)
            miss = stored.get("nearest_miss") and read_solution(stored["nearest_miss"])
            ready = {"nearest_miss": miss, "source": file, "recorded": _table_beside(file, HISTORY_FILE, History)}
            ready |= {"recorded_migrations": _table_beside(file, MIGRATIONS_FILE, Migrations), "make_populations": None}
            return Result(**checked_fields(Result, stored, **flights, **ready))
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{file}: is not a whole result file: {cause}. Give a run's {RESULT_FILE}.") from None
    raise InputError(newer_format(file, version, FORMAT))


def _add_models(stored: dict[str, Any], file: Path) -> None:
    """Before rules 3 a solution did not name its model, which was that of the mission in its folder."""
    if all(isinstance(solution, Point) or solution.model for solution in stored["solutions"]):
        return
    with contextlib.suppress(InputError):
        model = mission_keys(read_text(file.with_name(MISSION_FILE)), MISSION_FILE, rules=2).model
        for key in LISTS.values():
            stored[key] = [dataclasses.replace(solution, model=solution.model or model) for solution in stored[key]]


def _table_beside(file: Path, name: str, kind: type[History | Migrations]) -> History | Migrations:
    """The solutions do not need it, so one that is missing or was edited is passed over."""
    with contextlib.suppress(ValueError, IndexError):
        if file.name == RESULT_FILE:
            return kind.from_csv(read_text(file.with_name(name), MAX_RESULT_BYTES))
    return kind()
