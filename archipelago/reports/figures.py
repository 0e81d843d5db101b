"""What all the plots share."""

import seaborn as sns
from matplotlib import pyplot as plt
from matplotlib.axes import Axes

from archipelago.reports.terminal import printable


def axes_or_new(axes: Axes | None, inches: tuple[float, float] = (8, 4.5)) -> Axes:
    if axes is not None:
        return axes
    with sns.axes_style("whitegrid"):
        return plt.subplots(figsize=inches, layout="constrained")[1]


def literal(text: str) -> str:
    """matplotlib would read what is between dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")
