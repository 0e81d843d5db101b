"""A rendezvous between two bodies or two states (Wuerl, Crain and Braden, 2003)."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from archipelago.arrays import Floats
from archipelago.astro.integrator import TIME
from archipelago.astro.passes import Spheres
from archipelago.astro.state_table import StateTable, body_state, states_at
from archipelago.astro.thrust import MASS
from archipelago.astro.vectors import Vector, combine, cross, dot, minus, norm, plus, scaled, unit
from archipelago.compiling import inlined
from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.table import fit_table
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.lanes import Lanes, maximum, rint, select, spread, sqrt
from archipelago.lanes.maths import signed_atan2
from archipelago.missions.mission import Mission
from archipelago.missions.routes import Rendezvous
from archipelago.models.low_thrust.shooting.ends import (
    Arrival,
    Miss,
    Pair,
    Weights,
    miss_of,
    primer_of,
    start_of,
    state_in,
)
from archipelago.models.low_thrust.shooting.problem import STATE, LowThrustProblem, Units
from archipelago.models.passes import load_pass_kernel, passes_on_thrust, spheres_between
from archipelago.results.states import Frame
from archipelago.results.transfer import Transfer

_FARTHEST = 1e4
# How far the sampled thrust may carry a flight from its target, and the finest sampling that is worth its file.
_DRIFT_KM = 5000.0
_DRIFT_KM_S = 5e-4
_FINEST_SAMPLING = 3e-8
# A change of thrust moves the phase further with each revolution, so on a long flight it weighs less.
_PHASE_WEIGHT = 0.3
_FEW_REVOLUTIONS = 2.0
_NO_TABLE = StateTable(np.zeros((0, 0, 0)), np.zeros(0), np.zeros(0), np.zeros((0, 2)), 0.0, 0.0)


class RendezvousEnds(NamedTuple):
    table: StateTable
    # For the start and the target: its body in the table, or −1 and its state in km and km/s.
    bodies: tuple[int, int]
    states: Floats
    units: Units
    phase_weight: float


class RendezvousProblem(LowThrustProblem):
    """The costate genes are the primer, then its rate, along the start's radial, transverse and normal axes.
    The rate is as seen from those axes as they turn. In place of its transverse part stands the primer's drift over
    the whole flight, which is small in any good solution."""

    residual_count, _has_free_phase, _stages = 6, False, slice(None)
    _shrinking: ClassVar[dict[str, int]] = {}

    def __init__(self, mission: Mission, table: StateTable | None = None) -> None:
        assert isinstance(mission.route, Rendezvous)
        ends, centre = (mission.route.start, mission.route.target), mission.centre
        opens, closes = mission.launch.window_mjd2000
        if mission.bodies and table is None:
            table = fit_table(tuple(body.source for body in mission.bodies), opens, closes + mission.flight_days[1] + 1)
        self._table = table
        start, target = (mission.bodies.index(end) if isinstance(end, Body) else -1 for end in ends)
        states = np.array(
            [
                states_at(table or _NO_TABLE, body, np.array([opens]))[:, 0] if body >= 0 else end
                for body, end in zip((start, target), ends, strict=True)
            ],
            float,
        )
        length_km = math.hypot(*states[0, :3])
        units = Units(length_km, math.sqrt(length_km**3 / centre.mu_km3_s2))
        frame = Frame(centre.name, centre.mu_km3_s2, centre.radius_km, "ecliptic")
        self._turn_rates = _turn_rate(states[0] / units.of_state[:, 0]), _turn_rate(states[1] / units.of_state[:, 0])
        revolutions = np.mean(self._turn_rates) * mission.flight_days[1] * DAY_SECONDS / units.time_s / (2 * math.pi)
        phase_weight = _PHASE_WEIGHT / max(float(revolutions) / _FEW_REVOLUTIONS, 1)
        self._ends = RendezvousEnds(table or _NO_TABLE, (start, target), states, units, phase_weight)
        super().__init__(mission, frame, units, costates=6, size=1.0, most_radius=_FARTHEST)

    def _sampling_error(self, steps: Floats) -> float:
        """The chords fall short of the thrust. That changes the period, and so the flight drifts along its orbit."""
        push, end = -self.dynamics.exhaust_speed * math.log(steps[MASS, -1]), steps[STATE, -1]
        # The drift is in phase, so it is longest where the orbit is fastest.
        drift = push * steps[TIME, -1] * max(math.hypot(*end[3:]), 1.0) + 1e-30
        turned = push + drift / math.hypot(*end[:3]) ** 2 / max(math.hypot(*end[3:]), 0.1)
        allowed = min(_DRIFT_KM / self._units.length_km / drift, _DRIFT_KM_S / self._units.speed_km_s / turned)
        return max(min(allowed, super()._sampling_error(steps)), _FINEST_SAMPLING)

    def decode(self, x: ArrayLike) -> Transfer:
        transfer = super().decode(x)
        if not (transfer.feasible and self.is_screened):
            return transfer
        launch = transfer.launch_mjd2000 or 0.0
        passes = passes_on_thrust(self._spheres, transfer.states, launch, [(launch, launch + transfer.days)])
        return dataclasses.replace(transfer, broken_limits=passes)

    def precompile_tasks(self, is_guided: bool) -> list[Callable[[], object]]:
        precompile_tasks = super().precompile_tasks(is_guided)
        return [*precompile_tasks, lambda: load_pass_kernel(self._spheres)] if self.is_screened else precompile_tasks

    @functools.cached_property
    def _spheres(self) -> Spheres:
        return spheres_between(self._ends.table.first_mjd2000, self._ends.table.last_mjd2000)

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker may lack the user's files.
        return type(self), (self.mission, self._table if any(body.file_key for body in self.mission.bodies) else None)


def _turn_rate(state: Floats) -> float:
    """The mean motion, which is 0 on an open orbit."""
    return math.pow(max(2 / math.hypot(*state[:3]) - math.hypot(*state[3:]) ** 2, 0), 1.5)


@inlined
def _state_of(ends: RendezvousEnds, end: int, mjd2000: Lanes) -> Pair:
    if ends.bodies[end] < 0:
        r, v = state_in(ends.states[end], mjd2000)
    else:
        r, v = body_state(ends.table, spread(ends.bodies[end]), mjd2000)
    length_km, time_s = ends.units.length_km, ends.units.time_s
    return scaled(1.0 / length_km, r), scaled(time_s / length_km, v)


@inlined
def _axes(position: Vector, momentum: Vector) -> tuple[Vector, Vector, Vector]:
    """Radial, transverse and normal."""
    radial, normal = unit(position), unit(momentum)
    return radial, cross(normal, radial), normal


@start_of.register
def _start(ends: RendezvousEnds, launch_mjd2000: Lanes) -> Pair:
    return _state_of(ends, 0, launch_mjd2000)


@primer_of.register
def _primer(ends: RendezvousEnds, start: Pair, weights: Weights, duration: Lanes) -> Pair:
    position, velocity = start
    momentum, squared = cross(position, velocity), dot(position, position)
    radial, transverse, normal = _axes(position, momentum)
    primer = plus(combine(weights[0], radial, weights[1], transverse), scaled(weights[2], normal))
    rate = combine(1.0, combine(weights[3], radial, weights[5], normal), 1.0 / squared, cross(momentum, primer))
    # This is constant along a coast, and the primer grows with each revolution unless it is zero.
    drift = dot(rate, velocity) + dot(primer, position) / (squared * sqrt(squared))
    wanted = weights[4] / maximum(duration, 1.0)
    return primer, combine(1.0, rate, (wanted - drift) / dot(transverse, velocity), transverse)


@miss_of.register
def _miss(ends: RendezvousEnds, arrival: Arrival) -> Miss:
    """The residuals are in the orbit's momentum, eccentricity and phase, which a change of thrust moves more nearly
    in proportion than it does the position. The phase counts whole revolutions, if the flight has an aim."""
    (r, v, mjd2000, swept, aim), length_km, time_s = arrival, ends.units.length_km, ends.units.time_s
    target_r, target_v = _state_of(ends, 1, mjd2000)
    momentum, wanted = cross(r, v), cross(target_r, target_v)
    radial, transverse, _ = _axes(target_r, wanted)
    eccentricity = minus(minus(cross(v, momentum), unit(r)), minus(cross(target_v, wanted), radial))
    phase = signed_atan2(dot(r, transverse), dot(r, radial))
    phase += select(aim > 0.0, 2.0 * math.pi * rint((swept - phase - aim) * (0.5 / math.pi)), 0.0)
    x, y, z = scaled(1.0 / norm(wanted), minus(momentum, wanted))
    residuals = x, y, z, dot(eccentricity, radial), dot(eccentricity, transverse), ends.phase_weight * phase
    figures = norm(minus(r, target_r)) * length_km, norm(minus(v, target_v)) * (length_km / time_s)
    return Miss(residuals, figures, swept - phase)
