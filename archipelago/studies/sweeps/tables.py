"""A sweep's two tables: a row for each run, and a summary of each cell."""

import collections
import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from archipelago.studies.sweeps.cell import Cell
from archipelago.studies.sweeps.grid import Grid
from archipelago.studies.sweeps.journal import Outcome

if TYPE_CHECKING:
    from pandas import DataFrame

Row = dict[str, Any]
# A mission with no target is given one this far above the best that the sweep found.
_NEAR_BEST = 1.005


@dataclass(frozen=True)
class SweepResult:
    """What a sweep found, as two pandas tables: `runs` has a row for each run, and `summary` one for each cell."""

    # The columns that the grid chose.
    settings: list[str]
    run_rows: list[Row]
    summary_rows: list[Row]

    @property
    def warnings(self) -> list[str]:
        if not (errors := [row["error"] for row in self.run_rows if row["error"]]):
            return []
        return [f"{len(errors):,} runs failed. The same command tries them again. The first: {errors[0]}"]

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


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """95% confidence in a rate. Unlike the normal approximation, it holds for a few trials and at 0 and 1."""
    from scipy.stats import binomtest

    low, high = binomtest(successes, trials).proportion_ci(method="wilson")
    return float(low), float(high)


def tabulate(grid: Grid, outcomes: Mapping[tuple[str, int], Outcome]) -> SweepResult:
    """The tables, in the grid's order, whatever order the runs ended in."""
    by_cell = [[outcomes[cell.key, seed] for seed in grid.seeds if (cell.key, seed) in outcomes] for cell in grid.cells]
    figures: dict[str, list[float]] = collections.defaultdict(list)
    for cell, runs in zip(grid.cells, by_cell, strict=True):
        figures[cell.choices["mission"]] += [run.gains[-1][1] for run in runs if run.gains]
    has_mass = any(run.final_mass_kg is not None for run in outcomes.values())
    run_rows, summary_rows, columns = [], [], grid.columns
    for number, (cell, runs) in enumerate(zip(grid.cells, by_cell, strict=True), 1):
        found, by_mass = figures[cell.choices["mission"]], "mass" in cell.mission.objectives
        near_best = max(found, default=math.inf) / _NEAR_BEST if by_mass else _NEAR_BEST * min(found, default=math.inf)
        target = near_best if cell.target is None else cell.target
        head = {"cell": number} | {name: cell.choices.get(name) for name in columns}
        rows = [
            head | _run_row(run, target, by_mass) | ({"final_mass_kg": run.final_mass_kg} if has_mass else {})
            for run in runs
        ]
        run_rows += rows
        summary_rows += [head | _summary_row(cell, rows, target)] if rows else []
    return SweepResult(columns, run_rows, summary_rows)


def _run_row(run: Outcome, target: float, by_mass: bool) -> Row:
    reached = next(
        (int(evaluations) for evaluations, figure in run.gains if (figure >= target if by_mass else figure <= target)),
        None,
    )
    plain = ("seed", "status", "cost", "sequence", "launch", "years", "evaluations", "rounds", "seconds")
    return {name: getattr(run, name) for name in plain} | {
        "target": target if target < math.inf else None,
        "success": reached is not None,
        "evaluations_to_target": reached,
        "result": None if run.status == "failed" else run.result_file,
        "version": run.version,
        "error": run.error,
        "model": run.model,
    }


def _summary_row(cell: Cell, rows: list[Row], target: float) -> Row:
    """A run that failed or found nothing counts as a miss of infinite cost."""
    costs = [math.inf if row["cost"] is None else row["cost"] for row in rows]
    needed = [row["evaluations_to_target"] if row["success"] else math.inf for row in rows]
    successes = sum(row["success"] for row in rows)
    low, high = wilson_interval(successes, len(rows))
    masses = [row["final_mass_kg"] or 0.0 for row in rows if "final_mass_kg" in row]
    spent = sum(count if count < math.inf else cell.evaluations for count in needed)
    by_mass = {"best_mass_kg": max(masses), "median_mass_kg": statistics.median(masses)} if masses else {}
    return {
        "runs": len(rows),
        "failed": sum(row["status"] == "failed" for row in rows),
        "best_cost": min(costs),
        "median_cost": statistics.median(costs),
        "sequences": len({row["sequence"] for row in rows} - {None}),
        "target": target,
        "success_rate": successes / len(rows),
        "success_low": low,
        "success_high": high,
        "median_evaluations_to_target": statistics.median(needed),
        "expected_evaluations_to_target": round(spent / successes) if successes else math.inf,
    } | ({"objective": cell.mission.objectives[0]} | by_mass if masses else {})
