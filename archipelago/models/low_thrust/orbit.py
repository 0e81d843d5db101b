"""A change of a planar orbit's size and shape (Lee and others, 2005, section III.A)."""

import math

import numpy as np

from archipelago.missions.low_thrust.mission import LowThrustMission, OrbitChange
from archipelago.models.low_thrust.problem import LowThrustProblem, Miss, Units
from archipelago.results.transfer import Frame
from archipelago.scores import Floats

_CLOSED = 1e-7
# Beside the larger of the two orbits.
_FARTHEST = 30.0


class OrbitProblem(LowThrustProblem):
    """The costate genes weigh the energy, the eccentricity, and a drift in the energy's weight. The line of apses is
    free, so turning it has no weight. Only a start from a circle, which has no such line, needs a fourth gene.

    A coast leaves the first two as they are, so they keep their meaning over hundreds of revolutions. A costate
    of the position would not: the least error in it grows with each one.
    """

    _miss_sentence = "it misses a by {:.3%} and e by {:.3g}"
    _closed = np.full((2, 1), _CLOSED)
    _tolerance, _smoothings = 5e-10, (0.1, 0.02, 0.004)

    def __init__(self, mission: LowThrustMission) -> None:
        route = mission.route
        assert isinstance(route, OrbitChange)
        (axis_km, e), centre, anomaly = route.start, mission.centre, math.radians(route.start_anomaly_deg)
        self._target_axis, self._target_e, latus = route.target[0] / axis_km, route.target[1], 1 - e * e
        x, y = (latus / (1 + e * math.cos(anomaly)) * part for part in (math.cos(anomaly), math.sin(anomaly)))
        vx, vy = (part / math.sqrt(latus) for part in (-math.sin(anomaly), e + math.cos(anomaly)))
        self._start, pull, momentum = np.array([[x, y, 0, vx, vy, 0]]).T, math.hypot(x, y) ** -3, math.sqrt(latus)
        # The gradient of a constant of the motion is a costate: by the velocity it is the primer, and by
        # the position minus the primer's rate. The third is that of r·v − 3Et.
        self._basis = np.array(
            [
                [vx, vy, 0, -pull * x, -pull * y, 0],
                [-y * vy, momentum + x * vy, 0, pull * y * y - vy * vy, vx * vy - pull * x * y, 0],
                [2 * x, 2 * y, 0, -vx, -vy, 0],
                [y * vx - momentum, -x * vx, 0, vx * vy - pull * x * y, pull * x * x - vx * vx, 0],
            ]
        )
        units = Units(axis_km, math.sqrt(axis_km**3 / centre.mu_km3_s2))
        frame = Frame(centre.name, centre.mu_km3_s2, centre.radius_km, "orbit")
        super().__init__(
            mission, frame, units, costates=3 if e else 4, size=1.0, most_radius=_FARTHEST * max(self._target_axis, 1)
        )

    def _starts(self, launch_mjd2000: Floats) -> Floats:
        return self._start

    def _primer(self, starts: Floats, weights: Floats, durations: Floats) -> Floats:
        scaled = [weights[0], 0.5 * weights[1], weights[2] / np.maximum(durations, 1), *(0.5 * weights[3:])]
        return sum(row[:, None] * weight for row, weight in zip(self._basis, scaled, strict=False))  # type: ignore[return-value]

    def _sampling_error(self, steps: Floats) -> float:
        # The phase is free, and the orbit's size and shape do not drift.
        return 2e-5

    def _miss(self, ends: Floats, arrival_mjd2000: Floats) -> Miss:
        x, y, _, vx, vy, _ = ends
        distance, momentum = np.hypot(x, y), x * vy - y * vx
        over_axis = 2 / distance - vx * vx - vy * vy
        along, across = momentum * vy - x / distance, -momentum * vx - y / distance
        size, shape = over_axis * self._target_axis - 1, np.hypot(along, across) - self._target_e
        # The length of the eccentricity vector has a kink at 0, but its parts have none.
        shapes = [along, across] if self._target_e < _CLOSED else [shape]
        return Miss(np.array([size / max(self._target_axis, 1), *shapes]), abs(np.array([size / (1 + size), shape])))
