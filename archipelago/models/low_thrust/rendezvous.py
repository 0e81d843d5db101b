"""A rendezvous between two bodies or two states (Wuerl, Crain and Braden, 2003)."""

import math
from typing import Any

import numpy as np

from archipelago.astro.integrator import TIME
from archipelago.astro.state_table import StateTable, states_at
from archipelago.astro.thrust import MASS
from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.table import fit_table
from archipelago.missions.low_thrust.mission import LowThrustMission, Rendezvous
from archipelago.models.low_thrust.problem import STATE, LowThrustProblem, Miss, Units
from archipelago.results.transfer import Frame
from archipelago.scores import Floats

_FARTHEST = 1e4
# How far the sampled thrust may carry a flight from its target, and the finest sampling that is worth its file.
_DRIFT_KM, _DRIFT_KM_S, _FINEST_SAMPLING = 5000.0, 5e-4, 3e-8


class RendezvousProblem(LowThrustProblem):
    """The costate genes are the primer, then its rate, along the start's radial, transverse and normal axes.
    The rate is as seen from those axes as they turn. In place of its transverse part stands the primer's drift over
    the whole flight, which is small in any good solution."""

    def __init__(self, mission: LowThrustMission, table: StateTable | None = None) -> None:
        assert isinstance(mission.route, Rendezvous)
        self._ends, centre = (mission.route.start, mission.route.target), mission.centre
        opens, closes = mission.window_mjd2000 or (0.0, 0.0)
        if mission.bodies and table is None:
            table = fit_table(tuple(body.source for body in mission.bodies), opens, closes + mission.flight_days[1] + 1)
        self._table, self.mission = table, mission
        length_km = math.hypot(*self._states_km(0, np.array([opens]))[:3, 0])
        units = Units(length_km, math.sqrt(length_km**3 / centre.mu_km3_s2))
        frame = Frame(centre.name, centre.mu_km3_s2, centre.radius_km, "ecliptic")
        super().__init__(mission, frame, units, costates=6, size=1.0, most_radius=_FARTHEST)

    def _states_km(self, end: int, mjd2000: Floats) -> Floats:
        if not isinstance(body := self._ends[end], Body):
            return np.array(body)[:, None]
        assert self._table is not None
        return states_at(self._table, self.mission.bodies.index(body), mjd2000)

    def _starts(self, launch_mjd2000: Floats) -> Floats:
        return self._states_km(0, launch_mjd2000) / self._units.of_state

    def _primer(self, starts: Floats, weights: Floats, durations: Floats) -> Floats:
        (radial, transverse, normal), momentum = _axes(starts)
        primer = weights[0] * radial + weights[1] * transverse + weights[2] * normal
        position, velocity, squared = starts[:3], starts[3:], _dot(starts[:3], starts[:3])
        rate = weights[3] * radial + weights[5] * normal + _cross(momentum, primer) / squared
        # This is constant along a coast, and the primer grows with each revolution unless it is zero.
        drift = _dot(rate, velocity) + _dot(primer, position) / squared**1.5
        wanted = weights[4] / np.maximum(durations, 1)
        return np.vstack([primer, rate + transverse * (wanted - drift) / _dot(transverse, velocity)])

    def _miss(self, ends: Floats, arrival_mjd2000: Floats) -> Miss:
        """The residuals are in the orbit's momentum, eccentricity and phase, which a change of thrust moves more
        nearly in proportion than it does the position."""
        targets = self._states_km(1, arrival_mjd2000) / self._units.of_state
        (radial, transverse, _), wanted = _axes(targets)
        momentum = _cross(ends[:3], ends[3:])
        eccentricity = _eccentricity(ends, momentum) - _eccentricity(targets, wanted)
        phase = np.arctan2(_dot(ends[:3], transverse), _dot(ends[:3], radial))
        in_plane = _dot(eccentricity, radial), _dot(eccentricity, transverse), 0.3 * phase
        offsets = (ends - targets) * self._units.of_state
        figures = np.sqrt([_dot(offsets[:3], offsets[:3]), _dot(offsets[3:], offsets[3:])])
        return Miss(np.vstack([(momentum - wanted) / np.sqrt(_dot(wanted, wanted)), *in_plane]), figures)

    def _sampling_error(self, steps: Floats) -> float:
        """The chords fall short of the thrust. That changes the period, and so the flight drifts along its orbit."""
        push, end = -self.dynamics.exhaust_speed * math.log(steps[MASS, -1]), steps[STATE, -1]
        # The drift is in phase, so it is longest where the orbit is fastest.
        drift = push * steps[TIME, -1] * max(math.hypot(*end[3:]), 1.0) + 1e-30
        turned = push + drift / math.hypot(*end[:3]) ** 2 / max(math.hypot(*end[3:]), 0.1)
        allowed = min(_DRIFT_KM / self._units.length_km / drift, _DRIFT_KM_S / self._units.speed_km_s / turned)
        return max(min(allowed, super()._sampling_error(steps)), _FINEST_SAMPLING)

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker may lack the user's files.
        return type(self), (self.mission, self._table if any(body.file_key for body in self.mission.bodies) else None)


def _dot(a: Floats, b: Floats) -> Floats:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: Floats, b: Floats) -> Floats:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def _unit(a: Floats) -> Floats:
    return a / np.sqrt(_dot(a, a))


def _axes(states: Floats) -> tuple[tuple[Floats, Floats, Floats], Floats]:
    """Radial, transverse and normal, and then the angular momentum."""
    momentum = _cross(states[:3], states[3:])
    radial, normal = _unit(states[:3]), _unit(momentum)
    return (radial, _cross(normal, radial), normal), momentum


def _eccentricity(states: Floats, momentum: Floats) -> Floats:
    return _cross(states[3:], momentum) - _unit(states[:3])
