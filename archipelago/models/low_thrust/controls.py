"""The genes that steer and switch the engine, for each method. Arrays of genes have a row for each gene."""

import abc
import math
from collections.abc import Callable

import numpy as np

from archipelago.astro import thrust
from archipelago.astro.integrator import END, SETTINGS
from archipelago.astro.thrust import MODE_SETTINGS, MODES, PRIMER, PRIMER_RATE, THRESHOLD
from archipelago.models.genes import GeneList
from archipelago.scores import Floats

# From the costate genes to the primer and its rate.
Basis = Callable[[Floats], Floats]
_MOST_BIAS = 0.1


class Control(abc.ABC):
    law: int

    def __init__(self, costates: int) -> None:
        """With fewer than six costate genes, the flight is planar."""
        self._costates, self.components = costates, thrust.PLANAR_COMPONENTS if costates < 6 else thrust.COMPONENTS

    @abc.abstractmethod
    def add_genes(self, genes: GeneList) -> None: ...

    @abc.abstractmethod
    def steer(self, flights: Floats, genes: Floats, basis: Basis, size: float) -> None: ...

    @abc.abstractmethod
    def shape_guesses(self, uniform: Floats, generator: np.random.Generator) -> None:
        """`uniform` has a row for each guess, and is changed in place."""

    def normalise(self, rows: Floats) -> None:
        """In place."""
        costates = rows[:, : self._costates]
        costates *= 0.5 / np.maximum(abs(costates).max(axis=1, keepdims=True, initial=0), 1e-100)

    def _add_costates(self, genes: GeneList) -> None:
        for number in range(1, self._costates + 1):
            genes.real(f"costate_{number}", -1, 1)

    def _set_primer(self, flights: Floats, genes: Floats, basis: Basis, size: float) -> None:
        """Only the costates' ratios matter, so they are normalised. That also gives all zeros a direction."""
        primer = basis(genes[: self._costates]) + 1e-100
        flights[[*PRIMER, *PRIMER_RATE]] = size * primer / np.sqrt((primer**2).sum(axis=0))

    def _shape_costates(self, uniform: Floats, generator: np.random.Generator) -> None:
        """Often some are far smaller than the others."""
        costates = uniform[:, : self._costates]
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

    def steer(self, flights: Floats, genes: Floats, basis: Basis, size: float) -> None:
        self._set_primer(flights, genes, basis, size)
        settings = mode_settings(flights)
        settings[:, thrust.PACE] = 2 / flights[END]
        settings[:, thrust.FIRST_BIAS : thrust.FIRST_BIAS + thrust.BIAS_TERMS] = genes[self._costates : -1]
        flights[THRESHOLD] = (1 - genes[-1] * abs(genes[-1])) * np.sqrt((flights[list(PRIMER)] ** 2).sum(axis=0))

    def shape_guesses(self, uniform: Floats, generator: np.random.Generator) -> None:
        self._shape_costates(uniform, generator)
        uniform[:, self._costates : -1], uniform[:, -1] = 0, generator.normal(0.25, 0.5, len(uniform))


class ThrustCoastThrust(Control):
    """Wuerl's arcs, with one set of costates for the whole flight, as the best such flight has."""

    law = thrust.TIMED

    def add_genes(self, genes: GeneList) -> None:
        self._add_costates(genes)
        genes.real("coast_share", 0, 1)
        genes.real("first_share_of_thrust", 0, 1)

    def steer(self, flights: Floats, genes: Floats, basis: Basis, size: float) -> None:
        self._set_primer(flights, genes, basis, size)
        ends, coast_start = mode_settings(flights)[:, thrust.END_TIME], (1 - genes[-2]) * genes[-1]
        ends[0] = coast_start * flights[END]
        ends[1] = (coast_start + genes[-2]) * flights[END]
        ends[2:] = 2 * flights[END]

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

    def steer(self, flights: Floats, genes: Floats, basis: Basis, size: float) -> None:
        first, second = 0.5 * genes[:2] / np.maximum(genes[:2].sum(axis=0) / (2 * math.pi), 1)
        gap, settings = 0.5 * (math.pi - first - second), mode_settings(flights)
        centres = np.array([0 * gap, first + gap, 0 * gap + math.pi, -first - gap])
        settings[:, thrust.CENTRE_COSINE], settings[:, thrust.CENTRE_SINE] = np.cos(centres), np.sin(centres)
        settings[:, thrust.HALF_ARC_COSINE] = np.cos([first, gap, second, gap])
        angles = np.repeat(genes[2:], 2, axis=0)
        settings[:, thrust.ANGLE_COSINE], settings[:, thrust.ANGLE_SINE] = np.cos(angles), np.sin(angles)

    def shape_guesses(self, uniform: Floats, generator: np.random.Generator) -> None:
        uniform[:, :2] *= generator.random((len(uniform), 1)) ** 2
        uniform[:, 2:] *= 0.6


def mode_settings(flights: Floats) -> Floats:
    """A view, by mode, setting and flight."""
    return flights[SETTINGS:].reshape(MODES, MODE_SETTINGS, -1)


CONTROLS: dict[str, type[Control]] = {
    "any-arcs": SwitchingFunction,
    "indirect": SwitchingFunction,
    "thrust-coast-thrust": ThrustCoastThrust,
    "direct": TwoArcs,
}
