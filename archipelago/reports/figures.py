"""What all the plots share."""

import io
import itertools
import textwrap
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import seaborn as sns
from matplotlib import dates, ticker
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from archipelago.arrays import Floats
from archipelago.reports.rows import printable

if TYPE_CHECKING:
    from pandas import DataFrame

_SOFTWARE = "archipelago"
MOST_FACETS = 48
_TITLE_LETTERS = 48
_IMPULSIVE_MODELS = ("mga", "mga-dsm", "leveraging")
_LABELS = {
    "final_mass_kg": "Final mass (kg)",
    "merit": "Cost with your own (km/s)",
    "years": "Flight time (years)",
    "seconds": "Time (s)",
    "diversity": "Diversity (share of the genes' range)",
}


def axes_or_new(axes: Axes | None, inches: tuple[float, float] = (8, 4.5)) -> Axes:
    if axes is not None:
        return axes
    with sns.axes_style("whitegrid"):
        return plt.subplots(figsize=inches, layout="constrained")[1]


Facets = str | Sequence[str] | None


def faceted(table: "DataFrame", facets: Facets, axes: Any, draw: Callable[["DataFrame", Axes], object]) -> Any:
    """Draws the table on one axes, and returns that. With `facets` it is an array, of one for each of their values."""
    if not (names := [facets] if isinstance(facets, str) else list(facets or ())):
        draw(table, axes := axes_or_new(axes))
        return axes
    parts = list(table.groupby(names, sort=False, dropna=False))
    if len(parts) > MOST_FACETS:
        raise ValueError(f"facets: would make {len(parts):,} panels. Choose some rows, for {MOST_FACETS} at most.")
    if len(panels := np.ravel(_panels(len(parts)) if axes is None else axes)) < len(parts):
        raise ValueError(f"axes: the facets need {len(parts)} of them. Give that many, or none.")
    for (values, part), panel in zip(parts, panels, strict=False):
        draw(part, panel)
        title = ", ".join(f"{name} = {value}" for name, value in zip(names, values, strict=True) if value == value)
        panel.set_title("\n".join(map(literal, textwrap.wrap(title, _TITLE_LETTERS))), fontsize="medium")
    _drop_repeated_legends(panels[: len(parts)])
    return panels[: len(parts)]


def _drop_repeated_legends(panels: Iterable[Axes]) -> None:
    legends = [legend for panel in panels if (legend := panel.get_legend())]
    for legend, following in itertools.pairwise(legends):
        if [line.get_text() for line in legend.get_texts()] == [line.get_text() for line in following.get_texts()]:
            legend.remove()


def _panels(count: int) -> Any:
    across = min(count, 2 if count == 4 else 3)
    down = -(-count // across)
    with sns.axes_style("whitegrid"):
        panels = plt.subplots(down, across, figsize=(4.6 * across, 3.4 * down), layout="constrained", squeeze=False)[1]
    for spare in panels.flat[count:]:
        spare.remove()
    return panels


def cost_label(table: "DataFrame", column: str = "cost") -> str:
    """With its unit, which a table tells by the model of its flights."""
    if column != "cost":
        return _LABELS.get(column, literal(column.replace("_", " ").capitalize()))
    models = set(table["model"].dropna()) if "model" in table else {"low-thrust"} if "thrust_arcs" in table else set()
    labels = {"Cost (km/s)" if model in _IMPULSIVE_MODELS else "Propellant (kg)" for model in models}
    return labels.pop() if len(labels) == 1 else "Cost"


def save_plot(
    draw: Callable[[Axes], object],
    file: Path | BinaryIO,
    kind: str = "png",
    inches: tuple[float, float] = (8, 5),
    dpi: int = 120,
) -> None:
    """Saves it with no window, whatever the display."""
    figure = Figure(inches, layout="constrained")
    with sns.axes_style("whitegrid"):
        draw(figure.subplots())
    figure.savefig(file, format=kind, dpi=dpi, metadata={"Software": _SOFTWARE} if kind == "png" else None)


def picture_of(draw: Callable[[Axes], object], kind: str = "png") -> bytes:
    save_plot(draw, file := io.BytesIO(), kind)
    return file.getvalue()


def is_our_picture(path: Path) -> bool:
    with path.open("rb") as file:
        return f"tEXtSoftware\0{_SOFTWARE}".encode() in file.read(256)


def day_numbers(mjd2000: Any) -> Floats:
    """As matplotlib counts dates."""
    return dates.date2num(np.datetime64("2000-01-01")) + np.asarray(mjd2000, float)


def date_axis(axes: Axes) -> None:
    axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=8))
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def plain_numbers(*scales: Axis) -> None:
    """Labels each with whole figures, and no power of ten or offset in a corner."""
    for axis in scales:
        least, most = sorted(axis.get_view_interval())
        if axis.get_scale() == "log":
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if most < 100 * least else (1,)))
        elif axis.axis_name == "x":  # type: ignore[attr-defined]
            axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:z,.10g}"))
        axis.set_minor_formatter(ticker.NullFormatter())


def literal(text: str) -> str:
    """matplotlib would read what is between dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")
