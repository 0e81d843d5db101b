"""What all the plots share."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import seaborn as sns
from matplotlib import dates
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from archipelago.reports.terminal import printable

_SOFTWARE = "archipelago"


def axes_or_new(axes: Axes | None, inches: tuple[float, float] = (8, 4.5)) -> Axes:
    if axes is not None:
        return axes
    with sns.axes_style("whitegrid"):
        return plt.subplots(figsize=inches, layout="constrained")[1]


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


def date_axis(axes: Axes) -> None:
    axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=8))
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def literal(text: str) -> str:
    """matplotlib would read what is between dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")
