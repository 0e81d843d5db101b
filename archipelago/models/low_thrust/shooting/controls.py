"""The genes that steer and switch the engine, for each method. `steering.py` reads them."""

import abc
import math

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro import thrust
from archipelago.models.genes import GeneList

_MOST_BIAS = 0.1


class Control(abc.ABC):
    law: int

    def __init__(self, costates: int) -> None:
        """With fewer than six costate genes, the flight is planar."""
        self.costates, self.components = costates, thrust.PLANAR_COMPONENTS if costates < 6 else thrust.COMPONENTS

    @abc.abstractmethod
    def add_genes(self, genes: GeneList) -> None: ...

    @abc.abstractmethod
    def shape_guesses(self, uniform: Floats, generator: np.random.Generator) -> None:
        """`uniform` has a row for each guess, and is changed in place."""

    def trim(self, rows: Floats) -> None:  # noqa: B027
        """Takes away what has no effect, in place."""

    def _add_costates(self, genes: GeneList) -> None:
        for number in range(1, self.costates + 1):
            genes.real(f"costate_{number}", -1, 1)

    def _shape_costates(self, uniform: Floats, generator: np.random.Generator) -> None:
        """Often some are far smaller than the others."""
        costates = uniform[:, : self.costates]
        costates *= 10 ** (-1.5 * generator.random(costates.shape) * generator.random((len(uniform), 1)))


class SwitchingFunction(Control):
    """The last gene sets the threshold, which lies below the primer's first length by the gene's signed square.

    A short arc's length is then in proportion to the gene. Below 0, the flight coasts first.

    The bias genes tilt the switching function over the flight, and are zero at a true optimum. But where the engine
    has thrust to spare, the function is nearly flat and that optimum is a needle. A tilt lets a flight close beside it.
    """

    law = thrust.SWITCHING

    def add_genes(self, genes: GeneList) -> None:
        self._add_costates(genes)
        for term in range(1, thrust.BIAS_TERMS + 1):
            genes.real(f"bias_{term}", -_MOST_BIAS, _MOST_BIAS)
        genes.real("eagerness", -2, 1.5)

    def shape_guesses(self, uniform: Floats, generator: np.random.Generator) -> None:
        self._shape_costates(uniform, generator)
        uniform[:, self.costates : -1], uniform[:, -1] = 0, generator.normal(0.25, 0.5, len(uniform))


class ThrustCoastThrust(Control):
    """Wuerl's arcs, with one set of costates for the whole flight, as the best such flight has."""

    law = thrust.TIMED

    def add_genes(self, genes: GeneList) -> None:
        self._add_costates(genes)
        genes.real("coast_share", 0, 1)
        genes.real("first_share_of_thrust", 0, 1)

    def shape_guesses(self, uniform: Floats, generator: np.random.Generator) -> None:
        self._shape_costates(uniform, generator)


class TwoArcs(Control):
    """Lee's four parameters. If the two arcs add up to more than a revolution, both shrink until they meet."""

    law = thrust.AT_APSES

    def __init__(self, costates: int) -> None:
        super().__init__(0)
        self.components = thrust.DIRECT_COMPONENTS

    def add_genes(self, genes: GeneList) -> None:
        for arc in ("first", "second"):
            genes.real(f"{arc}_arc_rad", 0, 2 * math.pi)
        # Two turns wide, so that a search is never stopped by the seam.
        for arc in ("first", "second"):
            genes.real(f"{arc}_angle_rad", -2 * math.pi, 2 * math.pi)

    def shape_guesses(self, uniform: Floats, generator: np.random.Generator) -> None:
        uniform[:, :2] *= generator.random((len(uniform), 1)) ** 2
        uniform[:, 2:] *= 0.6

    def trim(self, rows: Floats) -> None:
        rows[:, :2] /= np.maximum(rows[:, :2].sum(axis=1, keepdims=True) / (2 * math.pi), 1)


CONTROLS: dict[str, type[Control]] = {
    "any-arcs": SwitchingFunction,
    "indirect": SwitchingFunction,
    "thrust-coast-thrust": ThrustCoastThrust,
    "direct": TwoArcs,
}
