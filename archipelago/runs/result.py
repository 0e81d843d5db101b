"""The result of a run, and its file."""

import contextlib
import dataclasses
import json
import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archipelago.ephemeris.time import to_datetime
from archipelago.errors import InputError, NoTrajectoryError, newer_format
from archipelago.missions.text import read_text
from archipelago.models.trajectory import Event, Trajectory
from archipelago.runs.history import HISTORY_FILE, History

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1
RESULT_FILE = "result.json"
MAX_RESULT_BYTES = 64 * 1024 * 1024
_VECTORS = ("position_km", "velocity_in_km_s", "velocity_out_km_s")


@dataclass(frozen=True)
class Result:
    mission: str
    seed: int
    evaluations: int
    seconds: float
    # Why the run ended: seconds, evaluations, target, stalled or interrupted.
    stop: str
    # The best feasible trajectory of each sequence, cheapest first.
    solutions: list[Trajectory] = field(repr=False)
    # Where there is no solution: the trajectory that came nearest to the limits.
    nearest_miss: Trajectory | None = field(default=None, repr=False)
    title: str = ""
    # What else it takes to repeat the run: the version of this package and the other options.
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    recorded: History = field(default_factory=History, repr=False, compare=False)

    @property
    def history(self) -> "DataFrame":
        """A row for each round and island. A long run keeps evenly spaced rounds, and its last."""
        return self.recorded.to_frame()

    @property
    def best(self) -> Trajectory:
        if not self.solutions:
            raise NoTrajectoryError(self.failure())
        return self.solutions[0]

    def failure(self) -> str:
        """Why there is no solution."""
        found = f"No feasible trajectory was found in {self.evaluations:,} evaluations."
        if self.nearest_miss is None:
            return found
        worst, *others = self.nearest_miss.broken_limits
        also = f" (and {len(others)} more)" if others else ""
        nearest = f"The nearest, {self.nearest_miss.label}, breaks {worst}{also}."
        return f"{found}\n{nearest} Relax that, or search for longer."

    def to_frame(self) -> "DataFrame":
        """The ranked table, indexed by rank from 1. Dates are TDB."""
        import pandas as pd

        columns = ["sequence", "cost", "flybys", "launch", "arrival", "years", "c3_km2_s2", "arrival_v_inf_km_s"]
        rows = [
            (
                "-".join(solution.sequence),
                solution.cost,
                len(solution.sequence) - 2,
                to_datetime(solution.events[0].mjd2000),
                to_datetime(solution.events[-1].mjd2000),
                solution.years,
                solution.c3_km2_s2,
                solution.events[-1].v_inf_km_s,
            )
            for solution in self.solutions
        ]
        return pd.DataFrame(rows, columns=columns, index=pd.RangeIndex(1, len(rows) + 1, name="rank"))

    def to_json(self) -> str:
        stored = {"format": FORMAT} | {
            part.name: getattr(self, part.name) for part in dataclasses.fields(self) if part.compare
        }
        stored["solutions"] = list(map(store_trajectory, self.solutions))
        stored["nearest_miss"] = self.nearest_miss and store_trajectory(self.nearest_miss)
        return json.dumps(stored, indent=1, allow_nan=False) + "\n"


def read_result(path: str | os.PathLike[str]) -> Result:
    """Opens a result file, or the one in a run's folder."""
    file = Path(path, RESULT_FILE) if os.path.isdir(path) else Path(path)
    text = read_text(file, MAX_RESULT_BYTES)
    try:
        stored = json.loads(text)
        version = stored["format"]
        if version == FORMAT:
            stored["solutions"] = list(map(read_trajectory, stored["solutions"]))
            stored["nearest_miss"] = stored.get("nearest_miss") and read_trajectory(stored["nearest_miss"])
            return _built(Result, stored | {"recorded": _history_beside(file)})
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{file}: is not a whole result file: {cause}. Give a run's {RESULT_FILE}.") from None
    raise InputError(newer_format(file, version, FORMAT))


def _history_beside(file: Path) -> History:
    """The solutions do not need it, so one that is missing or was edited is passed over."""
    with contextlib.suppress(ValueError, IndexError):
        if file.name == RESULT_FILE:
            return History.from_csv(read_text(file.with_name(HISTORY_FILE), MAX_RESULT_BYTES))
    return History()


def store_trajectory(trajectory: Trajectory) -> dict[str, Any]:
    stored = {"cost": trajectory.cost, "sequence": trajectory.sequence, "x": trajectory.x}
    stored |= {"mu_sun_km3_s2": trajectory.mu_sun_km3_s2, "events": list(map(_store_event, trajectory.events))}
    return stored if trajectory.feasible else stored | {"broken_limits": trajectory.broken_limits}


def _store_event(event: Event) -> dict[str, Any]:
    given = {key: value for key, value in dataclasses.asdict(event).items() if value is not None}
    return {"kind": event.kind, "body": event.body, "mjd2000": event.mjd2000, "date": event.date} | given


def read_trajectory(stored: dict[str, Any]) -> Trajectory:
    events = [
        _built(Event, event | {key: tuple(map(float, event[key])) for key in _VECTORS}) for event in stored["events"]
    ]
    numbers = [stored["cost"], *stored["x"], *(event.mjd2000 for event in events)]
    numbers += [number for event in events for key in _VECTORS for number in getattr(event, key)]
    if not all(map(math.isfinite, numbers)) or any(
        len(getattr(event, key)) != 3 for event in events for key in _VECTORS
    ):
        raise ValueError("a trajectory has a number that is missing or not finite")
    if len(events) < 2 or not all(isinstance(event.body, str) for event in events if event.kind != "dsm"):
        raise ValueError("a trajectory lacks an event or a body")
    read = {"events": events, "broken_limits": tuple(stored.get("broken_limits", ()))}
    return _built(Trajectory, stored | read)


def _built(kind: Any, stored: dict[str, Any]) -> Any:
    """Keys may be added to a format, so those that are not known are passed over."""
    return kind(**{part.name: stored[part.name] for part in dataclasses.fields(kind) if part.name in stored})
