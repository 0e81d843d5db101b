"""The one way from a result to `reports`, which draws it and lies above this folder."""

import pkgutil
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def view(name: str) -> Any:
    """A function of `reports`, as "module:function". It loads only now, and matplotlib with it."""
    return pkgutil.resolve_name(f"archipelago.reports.{name}")


class Drawable:
    _drawn_by: ClassVar[str]

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draws it on these matplotlib axes, or on a new figure, and returns them."""
        return view(self._drawn_by)(self, axes)
