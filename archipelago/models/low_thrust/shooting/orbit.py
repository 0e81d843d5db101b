"""A change of a planar orbit's size and shape (Lee and others, 2005, section III.A)."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.vectors import combine
from archipelago.lanes import Lanes, maximum, spread, sqrt
from archipelago.missions.mission import Mission
from archipelago.missions.routes import OrbitChange
from archipelago.models.low_thrust.shooting.ends import Arrival, Miss, Pair, Weights, miss_of, primer_of, state_in
from archipelago.models.low_thrust.shooting.problem import LowThrustProblem, Units
from archipelago.results.states import Frame

_CLOSED = 1e-7
# Beside the larger of the two orbits.
_FARTHEST = 30.0


class OrbitEnds(NamedTuple):
    start: Floats
    # The primer and its rate, for each costate gene.
    basis: Floats
    target_axis: float
    target_e: float


class OrbitProblem(LowThrustProblem):
    """The costate genes weigh the energy, the eccentricity, and a drift in the energy's weight. The line of apses is
    free, so turning it has no weight. Only a start from a circle, which has no such line, needs a fourth gene.

    A coast leaves the first two as they are, so they keep their meaning over hundreds of revolutions. A costate
    of the position would not: the least error in it grows with each one.
    """

    _miss_sentence = "it misses a by {:.3%} and e by {:.3g}"
    _closed = _CLOSED, _CLOSED
    _tolerance, _shrinking = 5e-10, LowThrustProblem._shrinking | {"costate_3": 2}

    def __init__(self, mission: Mission) -> None:
        route = mission.route
        assert isinstance(route, OrbitChange)
        (axis_km, e), centre, anomaly = route.start, mission.centre, math.radians(route.start_anomaly_deg)
        target_axis, target_e, latus = route.target[0] / axis_km, route.target[1], 1 - e * e
        x, y = (latus / (1 + e * math.cos(anomaly)) * part for part in (math.cos(anomaly), math.sin(anomaly)))
        vx, vy = (part / math.sqrt(latus) for part in (-math.sin(anomaly), e + math.cos(anomaly)))
        pull, momentum = math.hypot(x, y) ** -3, math.sqrt(latus)
        # The gradient of a constant of the motion is a costate: by the velocity it is the primer, and by
        # the position minus the primer's rate. The third is that of r·v − 3Et.
        basis = np.array(
            [
                [vx, vy, 0, -pull * x, -pull * y, 0],
                [-y * vy, momentum + x * vy, 0, pull * y * y - vy * vy, vx * vy - pull * x * y, 0],
                [2 * x, 2 * y, 0, -vx, -vy, 0],
                [y * vx - momentum, -x * vx, 0, vx * vy - pull * x * y, pull * x * x - vx * vx, 0],
            ]
        )
        units = Units(axis_km, math.sqrt(axis_km**3 / centre.mu_km3_s2))
        frame = Frame(centre.name, centre.mu_km3_s2, centre.radius_km, "orbit")
        self._ends = OrbitEnds(np.array([x, y, 0, vx, vy, 0]), basis, float(target_axis), float(target_e))
        # Its last residual is the lateness of a flight that ends at an angle.
        self.residual_count, self._turn_rates = 3 + (target_e < _CLOSED), (1.0, target_axis**-1.5)
        super().__init__(mission, frame, units, 3 if e else 4, size=1.0, most_radius=_FARTHEST * max(target_axis, 1))

    def _sampling_error(self, steps: Floats) -> float:
        # The phase is free, and the orbit's size and shape do not drift.
        return 2e-5


@primer_of.register
def _primer(ends: OrbitEnds, start: Pair, weights: Weights, duration: Lanes) -> Pair:
    shares = weights[0], 0.5 * weights[1], weights[2] / maximum(duration, 1.0), 0.5 * weights[3]
    primer = rate = spread(0.0), spread(0.0), spread(0.0)
    for number in range(len(shares)):
        part, its_rate = state_in(ends.basis[number], duration)
        primer, rate = combine(1.0, primer, shares[number], part), combine(1.0, rate, shares[number], its_rate)
    return primer, rate


@miss_of.register
def _miss(ends: OrbitEnds, arrival: Arrival) -> Miss:
    (x, y, _), (vx, vy, _), zero = arrival.position, arrival.velocity, spread(0.0)
    distance, momentum = sqrt(x * x + y * y), x * vy - y * vx
    along, across = momentum * vy - x / distance, -momentum * vx - y / distance
    size = (2.0 / distance - vx * vx - vy * vy) * ends.target_axis - 1.0
    shape = sqrt(along * along + across * across) - ends.target_e
    # The length of the eccentricity vector has a kink at 0, but its parts have none.
    shapes = (along, across) if ends.target_e < _CLOSED else (shape, zero)
    residuals = size / max(ends.target_axis, 1.0), shapes[0], shapes[1], zero, zero, zero
    return Miss(residuals, (abs(size / (1.0 + size)), abs(shape)), arrival.swept)
