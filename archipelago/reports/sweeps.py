"""Plots of a sweep: the course of its runs, and where they ended."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from pandas import DataFrame

from archipelago.arrays import Floats
from archipelago.reports.densities import readable_span, with_solutions
from archipelago.reports.figures import Facets, cost_label, faceted, literal, plain_numbers
from archipelago.studies.sweeps.comparison import MAXIMISED
from archipelago.studies.sweeps.result import SweepResult

_CURVE_POINTS = 200
_QUARTILES = (0.25, 0.5, 0.75)
# Runs that are nearer than this share of the axis are drawn side by side.
_NEAR_SHARE = 0.02
_WIDEST_STEP = 0.07
# A wider range than this is drawn on a logarithmic axis.
_LOG_RATIO = 20


def plot_sweep(
    runs: DataFrame, x: str, by: str | None = None, axes: Any = None, facets: Facets = None, y: str = "cost"
) -> Any:
    """A column of each run against one setting, over a box of the quartiles. `by` is a second setting.

    Runs that tie stand side by side.
    """
    found = with_solutions(runs)
    found = found.assign(**{name: found[name].map(_label) for name in filter(None, (x, by))})
    colours = _colours(found[by]) if by else {"": "C0"}

    def draw(part: DataFrame, panel: Axes) -> None:
        places, width = list(dict.fromkeys(part[x])), 0.8 / len(colours)
        _scale(panel, part[y])
        for (name, hue), group in part.groupby([x, part[by] if by else np.full(len(part), "")], sort=False):
            middle = places.index(name) + width * (list(colours).index(hue) - (len(colours) - 1) / 2)
            _draw_runs(group[y].dropna().to_numpy(float), middle, width, colours[hue], panel)
        is_crowded = sum(map(len, places)) > 36
        panel.set_xticks(
            range(len(places)), places, rotation=25 if is_crowded else 0, ha="right" if is_crowded else "center"
        )
        panel.set(xlabel=literal(x), ylabel=cost_label(part, y), xlim=(-0.5, len(places) - 0.5))
        panel.grid(False, axis="x")
        _legend(panel, colours, by)

    return faceted(found, facets, axes, draw)


def _draw_runs(values: Floats, middle: float, width: float, colour: Any, axes: Axes) -> None:
    if not len(values):
        return
    low, median, high = np.quantile(values, _QUARTILES)
    axes.bar(middle, high - low, 0.9 * width, low, color=colour, alpha=0.15, edgecolor=colour)
    axes.plot([middle - 0.45 * width, middle + 0.45 * width], [median] * 2, color=colour, linewidth=1.5)
    heights = (axes.transScale + axes.transLimits).transform(np.column_stack([values, values]))[:, 1]
    rows, offsets = np.floor((heights - heights.min()) / _NEAR_SHARE), np.zeros(len(values))
    for row in np.unique(rows):
        count = np.count_nonzero(rows == row)
        offsets[rows == row] = (np.arange(count) - (count - 1) / 2) * min(_WIDEST_STEP, 0.85 * width / count)
    axes.scatter(middle + offsets, values, s=14, color=colour, edgecolors="white", linewidths=0.3, zorder=3)


def plot_curves(
    sweep: SweepResult, column: str = "cost", by: str | None = None, axes: Any = None, facets: Facets = None
) -> Any:
    """A column of `sweep.curves` against the evaluations: the median of the runs, in a band of their quartiles.

    There is a line for each value of the setting `by`, or else for each cell.
    """
    by = by or "cell"
    cells = sweep.runs.groupby("cell", as_index=False)[[*sweep.settings, "model"]].first()
    curves = sweep.curves.merge(cells, on="cell")
    colours = _colours(cells[by].map(_label))
    return faceted(curves, facets, axes, lambda part, panel: draw_curves(part, column, by, colours, panel))


def draw_curves(curves: DataFrame, column: str, by: str, colours: dict[str, Any], axes: Axes) -> None:
    """A run that has no solution yet counts as the worst."""
    counts = np.geomspace(curves["evaluations"].min(), curves["evaluations"].max(), _CURVE_POINTS)
    worst, drawn = -np.inf if column in MAXIMISED else np.inf, []
    for name, group in curves.groupby(curves[by].map(_label), sort=False):
        steps = [_steps(run, column, counts, worst) for _, run in group.groupby(["cell", "seed"])]
        # Between two runs, a quartile is the one or the other, so an infinite cost leaves it a number or infinite.
        quartiles = np.quantile(steps, _QUARTILES, axis=0, method="inverted_cdf")
        low, median, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
        axes.plot(counts, median, color=colours[name], drawstyle="steps-post")
        axes.fill_between(counts, low, high, color=colours[name], alpha=0.18, linewidth=0, step="post")
        drawn += [low, median, high]
    _scale(axes, np.ravel(drawn))
    axes.set(xscale="log", xlabel="Evaluations", ylabel=cost_label(curves, column))
    plain_numbers(axes.xaxis)
    _legend(axes, {name: colours[name] for name in dict.fromkeys(curves[by].map(_label))}, by)


def _steps(run: DataFrame, column: str, counts: Floats, worst: float) -> Floats:
    values = np.r_[worst, run[column].fillna(worst)]
    return values[np.searchsorted(run["evaluations"], counts * (1 + 1e-12), "right")]


def _scale(axes: Axes, values: Any) -> None:
    if not len(known := np.array([value for value in values if value is not None and math.isfinite(value)])):
        return
    least, most = readable_span(known)
    if most > _LOG_RATIO * least > 0:
        axes.set(yscale="log", ylim=(least / (most / least) ** 0.05, most * (most / least) ** 0.05))
    else:
        axes.set_ylim(least - 0.05 * (most - least), most + 0.05 * (most - least))
    plain_numbers(axes.yaxis)


def _label(value: Any) -> str:
    """A column with gaps turns whole numbers into floats."""
    return "none" if pd.isna(value) else literal(f"{value:.10g}" if isinstance(value, float) else str(value))


def colours_of(values: Iterable[Any]) -> dict[str, Any]:
    return _colours(map(_label, values))


def _colours(labels: Iterable[str]) -> dict[str, Any]:
    names = list(dict.fromkeys(labels))
    return dict(zip(names, sns.color_palette("colorblind" if len(names) <= 10 else "husl", len(names)), strict=True))


def _legend(axes: Axes, colours: dict[str, Any], title: str | None) -> None:
    if title and len(colours) > 1:
        lines = [Line2D([], [], color=colour) for colour in colours.values()]
        axes.legend(lines, colours, title=literal(title), fontsize="small", title_fontsize="small", framealpha=0.6)
