"""Plots of many solutions at once, and of how searches went.

A table of solutions has the columns `sequence`, `cost`, `launch` and `years`, as `Result.to_frame()`
and a sweep's `runs` do. Each function draws on `axes`, or on a new figure, and returns them. With `facets`,
one or more columns, it draws a panel for each of their values, and returns an array of axes.
"""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from pandas import DataFrame

from archipelago.reports.figures import Facets, axes_or_new, cost_label, date_axis, faceted, literal, plain_numbers
from archipelago.results.trajectory import sequence_label

_COLOURED_SEQUENCES = 6
_MOST_BARS = 20
_OTHERS = "others"
_MOST_NAMED_ISLANDS = 10
_MOST_MARKED_ROUNDS = 12


def plot_cost_density(solutions: DataFrame, by: str = "sequence", axes: Any = None, facets: Facets = None) -> Any:
    """A histogram of the costs, stacked by the column `by`."""
    found, colours = _grouped(solutions, by)

    def draw(part: DataFrame, panel: Axes) -> None:
        span = readable_span(part["cost"])
        sns.histplot(part, x="cost", binrange=span, bins=30, multiple="stack", ax=panel, **colours)
        panel.set(xlabel=cost_label(part), ylabel="Solutions")
        plain_numbers(panel.xaxis)
        panel.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))

    return faceted(found, facets, axes, draw)


def plot_launch_density(
    solutions: DataFrame, by: str = "sequence", axes: Any = None, facets: Facets = None, y: str = "years"
) -> Any:
    """Launch date against flight time, or another column such as "cost". Each group is shaded where it crowds."""
    found, colours = _grouped(solutions, by)
    found["launch"] = dates.date2num(pd.to_datetime(found["launch"]))

    def draw(part: DataFrame, panel: Axes) -> None:
        for name, group in part.groupby(by):
            _shade(group, y, colours["palette"][name], panel)
        sns.scatterplot(part, x="launch", y=y, ax=panel, **colours)
        sns.move_legend(panel, "upper left", bbox_to_anchor=(1.02, 1), frameon=False)
        date_axis(panel)
        plain_numbers(panel.yaxis)
        panel.set(xlabel="Launch", ylabel=cost_label(part, y))

    return faceted(found, facets, axes, draw)


def _shade(group: DataFrame, y: str, colour: Any, axes: Axes) -> None:
    """A density needs points that lie neither on one spot nor on one line."""
    is_spread = len(group) > 3 and np.ptp(group["launch"]) > 0.01 and np.ptp(group[y]) > 1e-6 * abs(group[y]).max()
    if is_spread and abs(group["launch"].corr(group[y])) < 0.999:
        shading = {"fill": True, "color": colour, "alpha": 0.3, "bw_adjust": 0.6, "cut": 2, "levels": 6}
        sns.kdeplot(group, x="launch", y=y, warn_singular=False, ax=axes, **shading)


def plot_sequence_counts(solutions: DataFrame, axes: Any = None, facets: Facets = None) -> Any:
    """How often each of the commonest sequences was found, with its best cost."""

    def draw(part: DataFrame, panel: Axes) -> None:
        costs, unit = part.groupby("sequence")["cost"].agg(["size", "min"]), cost_label(part).partition("(")[2][:-1]
        costs = costs.sort_values(["size", "min"], ascending=[False, True]).head(_MOST_BARS)
        sns.barplot(x=costs["size"].to_numpy(), y=costs.index.to_numpy(), orient="h", ax=panel)
        panel.bar_label(panel.containers[0], [f"best {cost:.4g} {unit}" for cost in costs["min"]], padding=3)  # type: ignore[arg-type]
        panel.set(xlabel="Times found", ylabel=None, xlim=(0, 1.35 * costs["size"].max()))
        panel.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))

    return faceted(with_solutions(solutions), facets, axes, draw)


def plot_convergence(
    history: DataFrame, column: str = "best_fitness", axes: Axes | None = None, unit: str = ""
) -> Axes:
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
        axes.update_datalim([(history["evaluations"].max(), end) for end in readable_span(history[column])])
        axes.autoscale_view()
    plain_numbers(axes.xaxis, axes.yaxis)
    axes.set(
        xlabel="Evaluations of the island", ylabel=cost_label(history, column) + (f" ({literal(unit)})" if unit else "")
    )
    return axes


def readable_span(values: Any) -> tuple[float, float]:
    """Values that agree to many digits would be drawn on an axis of rounding errors."""
    least, most = float(values.min()), float(values.max())
    spare = max(0.01 * abs(most) - (most - least), 1e-9) / 2
    return least - spare, most + spare


def with_solutions(solutions: DataFrame) -> DataFrame:
    found = solutions.dropna(subset="cost").reset_index(drop=True)
    if found.empty:
        raise ValueError("The table holds no solution to plot.")
    if "sequence" not in found or found["sequence"].isna().any():
        return found
    return found.assign(sequence=[literal(sequence_label(text.split("-"))) for text in found["sequence"]])


def _grouped(solutions: DataFrame, by: str) -> tuple[DataFrame, dict[str, Any]]:
    """With seaborn's keywords: the commonest values of a column get a colour each, and the rest share grey."""
    found = with_solutions(solutions)
    names = found[by].fillna("all").astype(str) if by == "sequence" else found[by].astype(str).map(literal)
    commonest = list(names.value_counts().index[:_COLOURED_SEQUENCES])
    colours: dict[str, object] = dict(zip(commonest, sns.color_palette("colorblind"), strict=False))
    found[by] = names.where(names.isin(commonest), _OTHERS)
    colours |= {_OTHERS: "0.6"} if names.nunique() > len(commonest) else {}
    return found, {"hue": by, "hue_order": list(colours), "palette": colours}
