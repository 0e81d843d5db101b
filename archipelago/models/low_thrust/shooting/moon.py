"""A transfer between two distant retrograde orbits of a moon (Lee and others, 2005, section III.B)."""

import math
from typing import NamedTuple

from archipelago.arrays import Floats
from archipelago.compiling import inlined
from archipelago.ephemeris.retrograde import retrograde_orbit
from archipelago.lanes import Lanes, floor, gather, maximum, select, spread, sqrt
from archipelago.lanes.maths import clamp, signed_atan2
from archipelago.missions.mission import Mission
from archipelago.missions.routes import MoonOrbitChange
from archipelago.models.low_thrust.shooting.ends import Arrival, Miss, Pair, Weights, miss_of, primer_of
from archipelago.models.low_thrust.shooting.problem import LowThrustProblem, Units
from archipelago.results.states import Frame

# As a share of the way to the planet.
_FARTHEST = 0.8


class MoonEnds(NamedTuple):
    start: Floats
    turn_rate: float
    # The target's state as a cubic spline in the clockwise angle: by knot, power from the highest down, and component.
    target: Floats
    size: float
    units: Units


class MoonProblem(LowThrustProblem):
    """The planar restricted three-body problem, in axes that are centred on the moon and turn with it.

    The costate genes are the primer and its rate. The arrival's phase is free: a flight is held against the point
    of the target orbit that lies in the same direction from the moon.
    """

    def __init__(self, mission: Mission) -> None:
        route = mission.route
        assert isinstance(route, MoonOrbitChange)
        start_x = route.start_x_km / route.distance_km
        target_x = route.target_x_km / route.distance_km
        centre = mission.centre
        first, target = retrograde_orbit(route.mass_ratio, start_x), retrograde_orbit(route.mass_ratio, target_x)
        size, rates = max(start_x, target_x), [math.sqrt(1 + route.mass_ratio / x**3) for x in (start_x, target_x)]
        planet_mu = centre.mu_km3_s2 * (1 - route.mass_ratio) / route.mass_ratio
        frame = Frame(centre.name, centre.mu_km3_s2, centre.radius_km, "rotating", planet_mu, route.distance_km)
        units = Units(route.distance_km, route.time_unit_s)
        self._ends = MoonEnds(first(0.0), rates[0], target.c.transpose(1, 0, 2).copy(), float(size), units)
        # Its last residual is the lateness of a flight that ends at an angle.
        self.residual_count, self._turn_rates = 4, (rates[0], rates[1])
        super().__init__(mission, frame, units, costates=4, size=size, most_radius=_FARTHEST)


@primer_of.register
def _primer(ends: MoonEnds, start: Pair, weights: Weights, duration: Lanes) -> Pair:
    """The primer drifts along y, unless its rate there is to its x as the orbit's is. The last gene is the rest."""
    drift, zero, rate = weights[3] / sqrt(maximum(duration, 1.0)), spread(0.0), ends.turn_rate
    along_y = rate * drift + ends.start[4] / ends.start[0] * weights[0]
    return (weights[0], weights[1], zero), (rate * weights[2], along_y, zero)


@inlined
def _on_target(spline: Floats, angle: Lanes, component: int) -> Lanes:
    width = 2.0 * math.pi / len(spline)
    knot, value = clamp(floor(angle / width), 0.0, len(spline) - 1.0), spread(0.0)
    for power in range(4):
        value = value * (angle - knot * width) + gather(spline, 6 * power + component, 24.0 * knot)
    return value


@miss_of.register
def _miss(ends: MoonEnds, arrival: Arrival) -> Miss:
    (x, y, _), (vx, vy, _), zero = arrival.position, arrival.velocity, spread(0.0)
    turned = signed_atan2(-y, x)
    turned = select(turned < 0.0, turned + 2.0 * math.pi, turned)
    offsets = x - _on_target(ends.target, turned, 0), y - _on_target(ends.target, turned, 1)
    outwards = (offsets[0] * x + offsets[1] * y) / sqrt(x * x + y * y)
    vx, vy = vx - _on_target(ends.target, turned, 3), vy - _on_target(ends.target, turned, 4)
    length_km, time_s = ends.units.length_km, ends.units.time_s
    figures = abs(outwards) * length_km, sqrt(vx * vx + vy * vy) * (length_km / time_s)
    return Miss((outwards / ends.size, vx / ends.size, vy / ends.size, zero, zero, zero), figures, arrival.swept)
