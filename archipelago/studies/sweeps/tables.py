"""A sweep's two tables: a row for each run, and a summary of each cell."""

import collections
import functools
import itertools
import math
import statistics
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from archipelago.studies.sweeps.cell import Cell
from archipelago.studies.sweeps.grid import Grid
from archipelago.studies.sweeps.journal import Outcome
from archipelago.studies.sweeps.result import Row, SweepResult

# A problem with no target is given one this share from the best that the sweep found.
_NEAR_BEST = 0.005
# With no reference point given, it lies this share of each objective's range beyond the worst of all the fronts.
_BEYOND_WORST = 0.1


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """95% confidence in a rate. Unlike the normal approximation, it holds for a few trials and at 0 and 1."""
    from scipy.stats import binomtest

    low, high = binomtest(successes, trials).proportion_ci(method="wilson")
    return float(low), float(high)


def tabulate(grid: Grid, outcomes: Mapping[tuple[str, int], Outcome], folder: Path) -> SweepResult:
    """The tables, in the grid's order, whatever order the runs ended in."""
    by_cell = [[outcomes[cell.key, seed] for seed in grid.seeds if (cell.key, seed) in outcomes] for cell in grid.cells]
    by_subject: dict[tuple[Any, ...], list[Outcome]] = collections.defaultdict(list)
    for cell, runs in zip(grid.cells, by_cell, strict=True):
        by_subject[cell.subject] += runs
    near_best = functools.cache(lambda subject, by_mass: _near_best(by_subject[subject], by_mass))
    references = {subject: grid.reference or _reference(runs) for subject, runs in by_subject.items()}
    extras = [
        name for name in ("final_mass_kg", "merit") if any(getattr(run, name) is not None for run in outcomes.values())
    ]
    columns = grid.columns
    has_fronts, run_rows, summary_rows = any(run.front for run in outcomes.values()), list[Row](), list[Row]()
    for number, (cell, runs) in enumerate(zip(grid.cells, by_cell, strict=True), 1):
        by_mass, reference = (
            "mass" in cell.mission.objectives,
            references[cell.subject] if cell.mission.has_front else (),
        )
        target = near_best(cell.subject, by_mass) if cell.target is None else cell.target
        head = {"cell": number} | {name: cell.choices.get(name) for name in columns}
        rows = [head | _run_row(run, target, by_mass) | {name: getattr(run, name) for name in extras} for run in runs]
        if has_fronts:
            rows = [row | {"hypervolume": _hypervolume(run, reference)} for row, run in zip(rows, runs, strict=True)]
        run_rows += rows
        summary_rows += [head | _summary_row(cell, rows, target) | _front_summary(rows, reference)] if rows else []
    return SweepResult(columns, run_rows, summary_rows, list(itertools.chain(*by_cell)), folder, grid.title)


def _near_best(runs: list[Outcome], by_mass: bool) -> float:
    figures = [run.gains[-1][1] for run in runs if run.gains]
    if by_mass:
        return max(figures, default=math.inf) / (1 + _NEAR_BEST)
    return (best := min(figures, default=math.inf)) * (1 + math.copysign(_NEAR_BEST, best))


def _reference(runs: list[Outcome]) -> tuple[float, ...]:
    if not len(points := np.array([point for run in runs for point in run.front])):
        return ()
    return tuple(
        (points.max(axis=0) + _BEYOND_WORST * np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1)).tolist()
    )


def _hypervolume(run: Outcome, reference: tuple[float, ...]) -> float | None:
    """None for a problem with one objective, and for a run from before fronts were kept."""
    import pygmo as pg

    if not reference or (run.status == "ok" and not run.front):
        return None
    inside = [point for point in run.front if np.less(point, reference).all()]
    return pg.hypervolume(inside).compute(reference) if inside else 0.0


def _front_summary(rows: list[Row], reference: tuple[float, ...]) -> Row:
    if "hypervolume" not in rows[0]:
        return {}
    volumes = [row["hypervolume"] for row in rows if row["hypervolume"] is not None]
    figures = {
        "best_hypervolume": max(volumes, default=None),
        "median_hypervolume": statistics.median(volumes) if volumes else None,
    }
    return figures | {"reference": " ".join(map(repr, reference)) or None}


def _run_row(run: Outcome, target: float, by_mass: bool) -> Row:
    reached = next((int(gain[0]) for gain in run.gains if (gain[1] >= target if by_mass else gain[1] <= target)), None)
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
