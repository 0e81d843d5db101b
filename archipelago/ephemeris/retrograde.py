"""Distant retrograde orbits of a moon, in the planar restricted three-body problem. No units."""

import functools
import math
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import newton

from archipelago.arrays import Floats
from archipelago.errors import InputError

_KNOTS = 4096


@functools.lru_cache(maxsize=8)
def retrograde_orbit(mass_ratio: float, x: float) -> Any:
    """The periodic orbit through (x, 0), as a function from the clockwise angle to the state."""

    def rates(_: float, state: Floats) -> list[float]:
        """The rates, with the angle as the variable."""
        x, y, _, vx, vy, _ = state
        moon, planet = mass_ratio / math.hypot(x, y) ** 3, (1 - mass_ratio) / math.hypot(x + 1, y) ** 3
        ax, ay = x + 1 - mass_ratio + 2 * vy - moon * x - planet * (x + 1), y - 2 * vx - (moon + planet) * y
        return [part * (x * x + y * y) / (y * vx - x * vy) for part in (vx, vy, 0, ax, ay, 0)]

    def flown(speed: float, angle: float) -> Any:
        return solve_ivp(rates, (0, angle), [x, 0, 0, 0, speed, 0], "DOP853", rtol=1e-13, atol=1e-16, dense_output=True)

    # This is exact both close to the moon and far from it. The orbit closes if it meets the axis again at right angles.
    guess = -x - math.sqrt(x * x + mass_ratio / x)
    try:
        speed = newton(lambda speed: flown(speed, math.pi).y[3, -1], guess, x1=0.999 * guess, tol=1e-13 * x, maxiter=30)
    except RuntimeError:
        raise InputError(
            f"x_km: no retrograde orbit closes at {x:.3g} of the moon's distance. Choose a smaller one."
        ) from None
    angles = np.linspace(0, 2 * math.pi, _KNOTS + 1)
    states = flown(speed, 2 * math.pi).sol(angles).T
    states[-1] = states[0]
    return CubicSpline(angles, states, bc_type="periodic")
