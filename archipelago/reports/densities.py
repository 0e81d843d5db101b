"""Plots of many solutions at once, and of how searches went.

A table of solutions has the columns `sequence`, `cost`, `launch` and `years`, as `Result.to_frame()`
and a sweep's `runs` do. Each function draws on `axes`, or on a new figure, and returns them.
"""

from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from pandas import DataFrame

from archipelago.reports.figures import axes_or_new, date_axis, literal
from archipelago.results.trajectory import sequence_label

_COLOURED_SEQUENCES = 6
_MOST_BARS = 20
_OTHERS = "others"
_MOST_NAMED_ISLANDS = 10
_MOST_MARKED_ROUNDS = 12


def plot_cost_density(solutions: DataFrame, by: str = "sequence", axes: Axes | None = None) -> Axes:
    """A histogram of the costs, stacked by the column `by`."""
    axes, (found, colours) = axes_or_new(axes), _grouped(solutions, by)
    span = _readable_span(found["cost"])
    sns.histplot(found, x="cost", binrange=span, bins=30, multiple="stack", ax=axes, **colours)
    axes.set(xlabel="Cost", ylabel="Solutions")
    axes.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    return axes


def plot_launch_density(solutions: DataFrame, by: str = "sequence", axes: Axes | None = None) -> Axes:
    """Launch date against flight time, over a shading of where the solutions crowd."""
    axes, (found, colours) = axes_or_new(axes), _grouped(solutions, by)
    found["launch"] = dates.date2num(pd.to_datetime(found["launch"]))
    # A density needs points that do not lie on one line.
    if len(found) > 3 and abs(found["launch"].rank().corr(found["years"].rank())) < 0.999:
        shading = {"fill": True, "cmap": "Greys", "alpha": 0.35, "bw_adjust": 0.6, "cut": 2}
        sns.kdeplot(found, x="launch", y="years", warn_singular=False, ax=axes, **shading)
    sns.scatterplot(found, x="launch", y="years", ax=axes, **colours)
    sns.move_legend(axes, "upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    date_axis(axes)
    axes.set(xlabel="Launch", ylabel="Flight time (years)")
    return axes


def plot_sequence_counts(solutions: DataFrame, axes: Axes | None = None) -> Axes:
    """How often each of the commonest sequences was found, with its best cost."""
    axes = axes_or_new(axes)
    costs = _found(solutions).groupby("sequence")["cost"].agg(["size", "min"])
    costs = costs.sort_values(["size", "min"], ascending=[False, True]).head(_MOST_BARS)
    sns.barplot(x=costs["size"].to_numpy(), y=costs.index.to_numpy(), orient="h", ax=axes)
    axes.bar_label(axes.containers[0], [f"best {cost:.4g}" for cost in costs["min"]], padding=3)  # type: ignore[arg-type]
    axes.set(xlabel="Times found", ylabel=None, xlim=(0, 1.2 * costs["size"].max()))
    axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    return axes


def plot_convergence(history: DataFrame, column: str = "best_fitness", axes: Axes | None = None) -> Axes:
    """A column of `Result.history` against the evaluations, with a line for each island."""
    axes, is_few = axes_or_new(axes), history["island"].nunique() <= _MOST_NAMED_ISLANDS
    style = (
        {"hue": "island", "palette": "colorblind"} if is_few else {"units": "island", "alpha": 0.3, "linewidth": 0.6}
    )
    marker = "." if history["round"].nunique() <= _MOST_MARKED_ROUNDS else ""
    sns.lineplot(
        history, marker=marker, x="evaluations", y=column, estimator=None, drawstyle="steps-post", ax=axes, **style
    )
    if column.startswith("best") and history[column].max() > 10 * history[column].min() > 0:
        axes.set_yscale("log")
    elif history[column].notna().any():
        axes.update_datalim([(history["evaluations"].max(), end) for end in _readable_span(history[column])])
        axes.autoscale_view()
    axes.set(xlabel="Evaluations of the island", ylabel=column.replace("_", " ").capitalize())
    return axes


def plot_sweep(runs: DataFrame, x: str, by: str | None = None, axes: Axes | None = None) -> Axes:
    """The cost of each run of a sweep against one setting, over a box of the quartiles. `by` is a second setting."""
    axes, found = axes_or_new(axes), _found(runs)
    found = found.assign(**{name: found[name].astype(str).map(literal) for name in filter(None, (x, by))})
    shared = {"data": found, "x": x, "y": "cost", "hue": by, "palette": "colorblind" if by else None, "ax": axes}
    sns.boxplot(fill=False, showfliers=False, gap=0.15, **shared)
    sns.stripplot(dodge=bool(by), jitter=False, alpha=0.6, legend=False, **shared)
    axes.set(ylabel="Cost")
    return axes


def _readable_span(values: Any) -> tuple[float, float]:
    """Values that agree to many digits would be drawn on an axis of rounding errors."""
    least, most = float(values.min()), float(values.max())
    spare = max(0.01 * abs(most) - (most - least), 1e-9) / 2
    return least - spare, most + spare


def _found(solutions: DataFrame) -> DataFrame:
    found = solutions.dropna(subset="cost").reset_index(drop=True)
    if found.empty:
        raise ValueError("The table holds no solution to plot.")
    if "sequence" not in found:
        return found
    return found.assign(sequence=[literal(sequence_label(text.split("-"))) for text in found["sequence"]])


def _grouped(solutions: DataFrame, by: str) -> tuple[DataFrame, dict[str, object]]:
    """With seaborn's keywords: the commonest values of a column get a colour each, and the rest share grey."""
    found = _found(solutions)
    names = found[by].astype(str)
    commonest = list(names.value_counts().index[:_COLOURED_SEQUENCES])
    colours: dict[str, object] = dict(zip(commonest, sns.color_palette("colorblind"), strict=False))
    found[by] = names.where(names.isin(commonest), _OTHERS)
    colours |= {_OTHERS: "0.6"} if names.nunique() > len(commonest) else {}
    return found, {"hue": by, "hue_order": list(colours), "palette": colours}
