"""Flies stored solutions with scipy. It shares no code with the search's kernels.

A state is a position in km, a velocity in km/s and a mass in kg. Arrays have a column for each.
"""

import bisect
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.integrate import DOP853

from archipelago.arrays import Floats
from archipelago.missions.engine import STANDARD_GRAVITY_M_S2
from archipelago.results.states import Frame
from archipelago.results.trajectory import Trajectory
from archipelago.results.transfer import Transfer

_TOLERANCE = 1e-13
_LONG_TOLERANCE = 1e-11
# An altered result may fall into the centre, where the steps would never end.
_MOST_STEPS = 200_000


def turn_rate_rad_s(frame: Frame) -> float:
    if frame.axes != "rotating":
        return 0.0
    return math.sqrt((frame.mu_km3_s2 + frame.planet_mu_km3_s2) / frame.planet_distance_km**3)


def state_columns(flight: Trajectory) -> Floats:
    states = flight.states
    assert states
    return np.vstack([states.position_km.T, states.velocity_km_s.T, states.mass_kg])


def coasted(frame: Frame, position_km: Sequence[float], velocity_km_s: Sequence[float], seconds: float) -> Floats:
    """The states after each step of a flight with no thrust, with its seconds in place of the mass.

    The last is NaN if it could not be followed.
    """
    rates, start = _rates_in(frame, lambda _: 1.0), np.r_[position_km, velocity_km_s, 0.0]
    return _steps(lambda _, state: (*rates(*state[:6].tolist(), 1, 0, 0, 0)[:6], 1), start, (0.0, seconds), _TOLERANCE)


def flown_whole(transfer: Transfer) -> Floats:
    """The last state, from the first state and the thrust history alone."""
    rates, state = _rates_in(transfer.frame, lambda _: transfer.isp_s), state_columns(transfer)[:, 0]
    seconds, thrusts = transfer.states.seconds.tolist(), transfer.states.thrust_n.tolist()

    def thrusting(arc: slice) -> Callable[[float, Floats], Any]:
        def now(time: float, state: Floats) -> Any:
            after = bisect.bisect_right(seconds, time, arc.start + 1, arc.stop - 1)
            share = (time - seconds[after - 1]) / (seconds[after] - seconds[after - 1])
            (a, b, c), (d, e, f) = thrusts[after - 1], thrusts[after]
            return rates(*state.tolist(), a + share * (d - a), b + share * (e - b), c + share * (f - c))

        return now

    for arc in transfer.arcs:
        if arc.stop - arc.start > 1 and np.isfinite(state).all():
            state = _steps(thrusting(arc), state, (seconds[arc.start], seconds[arc.stop - 1]), _LONG_TOLERANCE)[:, -1]
    return state


def flown_through(flight: Trajectory, samples: slice, first: Floats, isp_s_at: Callable[[float], float]) -> Floats:
    """The state at each of these samples, from the `first` state and the thrust history alone."""
    assert flight.states
    rates, states = _rates_in(flight.frame, isp_s_at), [first]
    gaps, thrusts = np.diff(flight.states.seconds[samples]).tolist(), flight.states.thrust_n[samples].tolist()

    def thrusting(gap: float, a: float, b: float, c: float, d: float, e: float, f: float) -> Callable[..., Any]:
        return lambda time, state: rates(
            *state.tolist(), a + time / gap * (d - a), b + time / gap * (e - b), c + time / gap * (f - c)
        )

    for gap, (before, after) in zip(gaps, itertools.pairwise(thrusts), strict=True):
        state = states[-1]
        if gap and np.isfinite(state).all():
            state = _steps(thrusting(gap, *before, *after), state, (0.0, gap), _TOLERANCE, 500, first_step=gap)[:, -1]
        states.append(state)
    return np.transpose(states)


def _isp_after(flight: Trajectory, samples: Any) -> Any:
    """Where it changes along the flight, the mean up to the next sample, going by the mass that is lost."""
    if isinstance(flight, Transfer):
        return flight.isp_s
    assert flight.states
    thrust_n, seconds, kg = flight.states.thrust_n, flight.states.seconds, flight.states.mass_kg
    first, last = thrust_n[samples], thrust_n[samples + 1]
    mean_n = np.linalg.norm([first, 2 * (first + last), last], axis=2).sum(axis=0) / 6
    impulse = mean_n * (seconds[samples + 1] - seconds[samples]) / STANDARD_GRAVITY_M_S2
    return np.maximum(impulse / np.maximum(kg[samples] - kg[samples + 1], 1e-30), 1.0)


def flown_from(transfer: Trajectory, samples: Any, seconds: Floats) -> Floats:
    """The state so many `seconds` after each of these samples, which is not beyond the next. All fly at once."""
    isp_s = _isp_after(transfer, samples)
    states, rates = transfer.states, _rates_in(transfer.frame, lambda _: isp_s)
    assert states
    first, gaps = states.thrust_n[samples].T, states.seconds[samples + 1] - states.seconds[samples]
    change = (states.thrust_n[samples + 1].T - first) * seconds / np.where(gaps > 0, gaps, 1)

    def now(share: float, flat: Floats) -> Floats:
        return (np.array(rates(*flat.reshape(7, -1), *(first + share * change))) * seconds).ravel()

    starts = state_columns(transfer)[:, samples]
    return _steps(now, starts, (0.0, 1.0), _TOLERANCE, most_steps=500, keeps_all=False)[:, -1].reshape(7, -1)


def _rates_in(frame: Frame, isp_s_at: Callable[[Any], Any]) -> Callable[..., tuple[Any, ...]]:
    """It takes the parts of a state and of the thrust in N, as numbers or as arrays. The Isp goes by the distance."""
    mu = frame.mu_km3_s2
    planet_mu = frame.planet_mu_km3_s2
    distance = frame.planet_distance_km
    turn = turn_rate_rad_s(frame)

    def rates(
        x: Any, y: Any, z: Any, vx: Any, vy: Any, vz: Any, mass: Any, fx: Any, fy: Any, fz: Any
    ) -> tuple[Any, ...]:
        squared, newtons = x * x + y * y + z * z, (fx * fx + fy * fy + fz * fz) ** 0.5
        pull, push = -mu * squared**-1.5, 1e-3 / mass
        ax, ay, az = pull * x + push * fx, pull * y + push * fy, pull * z + push * fz
        if turn:
            pull = -planet_mu * ((x + distance) ** 2 + y * y + z * z) ** -1.5
            # The planet pulls the moon as well, on which the axes are centred.
            ax = ax + pull * (x + distance) + planet_mu / distance**2 + turn * (turn * x + 2 * vy)
            ay, az = ay + pull * y + turn * (turn * y - 2 * vx), az + pull * z
        return vx, vy, vz, ax, ay, az, -newtons / (isp_s_at(squared**0.5) * STANDARD_GRAVITY_M_S2)

    return rates


def _steps(
    rates: Callable[[float, Floats], Any],
    start: Floats,
    span: tuple[float, float],
    tolerance: float,
    most_steps: int = _MOST_STEPS,
    keeps_all: bool = True,
    first_step: float | None = None,
) -> Floats:
    sizes = np.repeat(
        [abs(start[:3]).max(axis=0), abs(start[3:6]).max(axis=0), abs(start[6]) + (start[6] == 0)], [3, 3, 1], axis=0
    )
    states = [start.ravel()]
    with np.errstate(all="ignore"):
        try:
            least = 0.1 * tolerance * sizes.ravel() + 1e-30
            solver = DOP853(rates, span[0], states[0], span[1], rtol=tolerance, atol=least, first_step=first_step)
            for _ in itertools.takewhile(lambda _: solver.status == "running", range(most_steps)):
                solver.step()
                states[len(states) if keeps_all else 1 :] = [solver.y]
            if solver.status == "finished":
                return np.transpose(states)
        except (ArithmeticError, ValueError):
            pass
    return np.transpose([states[0], np.full(start.size, math.nan)])
