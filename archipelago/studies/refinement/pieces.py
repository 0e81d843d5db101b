"""The functions of a refinement, with their derivatives. Their `Units` make the centre's μ 1."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.ephemeris.bodies import AU_KM, MU_SUN_KM3_S2
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.missions.mission import Mission
from archipelago.optimize.nonsmooth_sums import Piece

_IMAGINARY = 1e-30
_DIFFERENCE = 2e-6
# From a row for each variable to a row for each value. It takes complex numbers, and any further axes.
Formula = Callable[[Any], Any]


class Units(NamedTuple):
    """Those of a circular orbit: at 1 AU, or about a planet that of the first moon."""

    km: float
    mu_km3_s2: float

    @classmethod
    def of(cls, mission: Mission) -> Self:
        return (
            cls(mission.launch.body.axis_km, mission.centre.mu_km3_s2)
            if mission.is_about_a_planet
            else cls(AU_KM, MU_SUN_KM3_S2)
        )

    @property
    def km_s(self) -> float:
        return math.sqrt(self.mu_km3_s2 / self.km)

    @property
    def days(self) -> float:
        return self.km / self.km_s / DAY_SECONDS

    @property
    def state(self) -> Floats:
        return np.repeat([self.km, self.km_s], 3)

    @property
    def years(self) -> float:
        """The period of that orbit, against one at 1 AU. Spans of days that suit the planets shrink by it."""
        return self.days / Units(AU_KM, MU_SUN_KM3_S2).days


def with_jacobian(formula: Formula, points: Floats) -> tuple[Floats, Floats]:
    """The values and the Jacobian at each row of `points`. A complex step gives derivatives to every digit."""
    values = np.array(formula(points.T[..., None] + 1j * _IMAGINARY * np.eye(points.shape[1])[:, None]))
    return values[..., 0].real.T, values.imag.swapaxes(0, 1) / _IMAGINARY


def points_about(centre: Floats, with_hessian: bool) -> Floats:
    return centre + _DIFFERENCE * np.eye(len(centre) * with_hessian + 1, len(centre), -1)


def hessian_from(jacobian: Floats) -> Floats:
    """The Hessian, from the Jacobians at `points_about`."""
    changes = np.moveaxis(jacobian[1:] - jacobian[0], 0, -1) / _DIFFERENCE
    if len(jacobian) == 1:
        return np.zeros((*jacobian.shape[1:], jacobian.shape[2]))
    return 0.5 * (changes + changes.swapaxes(1, 2))


def piece_of(formula: Formula, variables: Indices, values: Floats, with_hessian: bool) -> Piece:
    own, jacobian = with_jacobian(formula, points_about(values[variables], with_hessian))
    return Piece(np.asarray(variables), own[0], jacobian[0], hessian_from(jacobian))


def length(vector: Any) -> Any:
    return np.sqrt(sum(part * part for part in vector))


def cross(a: Any, b: Any) -> Any:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])
