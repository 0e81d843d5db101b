"""A transfer between two distant retrograde orbits of a moon (Lee and others, 2005, section III.B)."""

import math

import numpy as np

from archipelago.ephemeris.retrograde import retrograde_orbit
from archipelago.missions.low_thrust.mission import LowThrustMission, MoonOrbitChange
from archipelago.models.low_thrust.problem import LowThrustProblem, Miss, Units
from archipelago.results.transfer import Frame
from archipelago.scores import Floats

# As a share of the way to the planet.
_FARTHEST = 0.8


class MoonProblem(LowThrustProblem):
    """The planar restricted three-body problem, in axes that are centred on the moon and turn with it.

    The costate genes are the primer and its rate. The arrival's phase is free: a flight is held against the point
    of the target orbit that lies in the same direction from the moon.
    """

    def __init__(self, mission: LowThrustMission) -> None:
        route = mission.route
        assert isinstance(route, MoonOrbitChange)
        start_x = route.start_x_km / route.distance_km
        target_x = route.target_x_km / route.distance_km
        centre = mission.centre
        first, self._target = retrograde_orbit(route.mass_ratio, start_x), retrograde_orbit(route.mass_ratio, target_x)
        self._start, size = first(0.0)[:, None], max(start_x, target_x)
        self._turn_rate = math.sqrt(1 + route.mass_ratio / start_x**3)
        planet_mu = centre.mu_km3_s2 * (1 - route.mass_ratio) / route.mass_ratio
        frame = Frame(centre.name, centre.mu_km3_s2, centre.radius_km, "rotating", planet_mu, route.distance_km)
        units = Units(route.distance_km, route.time_unit_s)
        super().__init__(mission, frame, units, costates=4, size=size, most_radius=_FARTHEST)

    def _starts(self, launch_mjd2000: Floats) -> Floats:
        return self._start

    def _primer(self, starts: Floats, weights: Floats, durations: Floats) -> Floats:
        """The primer drifts along y, unless its rate there is to its x as the orbit's is. The last gene is the rest."""
        drift, zero = weights[3] / np.maximum(durations, 1) ** 0.5, 0 * weights[0]
        x, rate = weights[0], self._turn_rate
        return np.array(
            [x, weights[1], zero, rate * weights[2], rate * drift + self._start[4, 0] / self._start[0, 0] * x, zero]
        )

    def _miss(self, ends: Floats, arrival_mjd2000: Floats) -> Miss:
        turned = np.arctan2(-ends[1], ends[0]) % (2 * math.pi)
        offsets = ends - self._target(np.nan_to_num(turned)).T
        outwards = offsets[0] * np.cos(turned) - offsets[1] * np.sin(turned)
        figures = [abs(outwards) * self._units.length_km, np.hypot(offsets[3], offsets[4]) * self._units.speed_km_s]
        return Miss(np.array([outwards, offsets[3], offsets[4]]) / self.dynamics.size, np.array(figures))
