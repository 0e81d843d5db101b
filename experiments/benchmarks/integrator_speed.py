"""The integrator against scipy's DOP853, on one core, for the same flights at the same accuracy.

Both find the engine's switches. scipy is given its equations twice: in plain Python, and compiled by numba.
Each is timed at the loosest tolerance whose median error at the end is under the aim.
"""

import math
import time
from collections.abc import Callable

import numba
import numpy as np
from scipy.integrate import solve_ivp

import archipelago as ap
from archipelago.astro import integrator
from archipelago.astro.thrust import MASS, POSITION, PRIMER, PRIMER_RATE, THRESHOLD, VELOCITY
from experiments.studies import show, study

ROWS = [*POSITION, *VELOCITY, *PRIMER, *PRIMER_RATE, MASS, THRESHOLD]
AIMS, TOLERANCES = (1e-6, 1e-9), 10 ** -np.arange(4, 13.5, 0.25)
BATCH = 4096


def rates(_: float, state: np.ndarray, force: float, flow: float) -> np.ndarray:
    x, y, z, vx, vy, vz, px, py, pz, qx, qy, qz, mass, _ = state
    squared, length = x * x + y * y + z * z, math.sqrt(px * px + py * py + pz * pz)
    pull, push, along = -(squared**-1.5), force / (mass * length), 3 * (x * px + y * py + z * pz) / squared
    ax, ay, az = pull * x + push * px, pull * y + push * py, pull * z + push * pz
    bx, by, bz = pull * (px - along * x), pull * (py - along * y), pull * (pz - along * z)
    return np.array([vx, vy, vz, ax, ay, az, qx, qy, qz, bx, by, bz, -flow, flow * length / mass**2])


def excess(_: float, state: np.ndarray, *__: float) -> float:
    return math.hypot(*state[6:9]) / state[12] - state[13]


def by_scipy(equations: Callable, flights: np.ndarray, tolerance: float, **options: float) -> np.ndarray:
    ends, force, excess.terminal = [], problem.dynamics.acceleration, True
    for flight in flights.T:
        now, end, state = 0.0, flight[integrator.END], flight[ROWS]
        is_on = excess(0, state) > 0
        while now < end:
            excess.direction, engine = (
                -1 if is_on else 1,
                (is_on * force, is_on * force / problem.dynamics.exhaust_speed),
            )
            options |= {"events": excess, "args": engine, "rtol": tolerance, "atol": tolerance}
            arc = solve_ivp(equations, (now, end), state, "DOP853", **options)
            now, state, is_on = arc.t[-1], arc.y[:, -1], not is_on
        ends.append(state[:6])
    return np.transpose(ends)


def by_lanes(flights: np.ndarray, tolerance: float) -> np.ndarray:
    return integrator.integrate(problem.dynamics._replace(tolerance=float(tolerance)), flights)[ROWS[:6]]


def timed(fly: Callable, flights: np.ndarray, aim: float) -> tuple[float, float]:
    """Microseconds a flight, the least of three, and the median error."""
    for tolerance in TOLERANCES:
        error = np.median(np.linalg.norm(fly(flights[:, : exact.shape[1]], tolerance) - exact, axis=0))
        if error < aim:
            break
    times = []
    for _ in range(3):
        start = time.perf_counter()
        fly(flights, tolerance)
        times.append(time.perf_counter() - start)
    return 1e6 * min(times) / flights.shape[1], error


with study(__doc__) as this:
    problem, compiled, rows = ap.load("mars-earth"), numba.njit(rates), []
    batch = problem.flights(problem.guesses(BATCH, np.random.default_rng(1)))
    few = batch[:, : this.scale(48, 3)]
    exact = by_scipy(compiled, few, 3e-14, max_step=0.05)
    for wanted in AIMS:
        own, own_error = timed(by_lanes, batch, wanted)
        for name, way in (("Python", rates), ("compiled", compiled)):
            peer, peer_error = timed(lambda flights, tolerance, way=way: by_scipy(way, flights, tolerance), few, wanted)
            rows.append(
                [f"{own_error:.0e}", f"{own:.1f}", name, f"{peer_error:.0e}", f"{peer:,.0f}", f"{peer / own:.0f}"]
            )
    heads = ["Our error", "Our µs", "scipy's equations", "Its error", "Its µs", "Times faster"]
    show("Random flights of mars-earth. Errors are in units of the first orbit", heads, rows)
