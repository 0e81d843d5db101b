import numpy as np
import pytest
from low_thrust import MOON, ORBIT
from numpy.linalg import norm
from scipy.integrate import solve_ivp
from support import problem_of

import archipelago as ap
from archipelago.astro import integrator
from archipelago.astro.thrust import MASS, POSITION, PRIMER, PRIMER_RATE, THRESHOLD, VELOCITY

ROWS = [*POSITION, *VELOCITY, *PRIMER, *PRIMER_RATE, MASS, THRESHOLD]


def by_scipy(dynamics, flight):
    """Lawden's equations, with scipy's own search for each switch. Also returns how many it found."""

    def rates(_, state, throttle):
        (r, v, p, q), mass, force = state[:12].reshape(4, 3), state[12], throttle * dynamics.acceleration
        gravity, bending = -r / norm(r) ** 3, (3 * (r @ p) * r / (r @ r) - p) / norm(r) ** 3
        flow = force / dynamics.exhaust_speed
        return [*v, *(gravity + force / mass * p / norm(p)), *q, *bending, -flow, flow * norm(p) / mass**2]

    def excess(_, state, throttle=None):
        return norm(state[6:9]) / state[12] - state[13]

    time, state, switches, excess.terminal = 0.0, flight[ROWS], -1, True
    is_on = excess(0, state) > 0
    while time < flight[integrator.END]:
        excess.direction = -1 if is_on else 1
        span = time, flight[integrator.END]
        arc = solve_ivp(
            rates, span, state, "DOP853", events=excess, args=(is_on,), rtol=1e-12, atol=1e-12, max_step=0.1
        )
        time, state, is_on, switches = arc.t[-1], arc.y[:, -1], not is_on, switches + 1
    return state, switches


def test_switches_where_scipy_does():
    problem = ap.load("mars-earth")
    flights = problem.flights(problem.guesses(20, np.random.default_rng(1)))
    ends = integrator.integrate(problem.dynamics, flights)
    expected, switches = zip(*(by_scipy(problem.dynamics, flight) for flight in flights.T), strict=True)
    assert sum(switches) > 10
    assert (ends[integrator.FATE] == integrator.ARRIVED).all()
    assert pytest.approx(np.array(expected), abs=1e-7) == ends[ROWS].T


def test_a_looser_tolerance_is_less_exact_but_about_as_exact_as_it_says():
    problem = ap.load("mars-earth")
    flights = problem.flights(problem.guesses(32, np.random.default_rng(1)))
    exact, fine, coarse = (
        integrator.integrate(problem.dynamics._replace(tolerance=tolerance), flights)[list(POSITION)]
        for tolerance in (1e-14, 1e-10, 1e-7)
    )
    assert 10 * np.median(abs(fine - exact)) < np.median(abs(coarse - exact)) < 1e-5


def test_a_coast_round_a_moon_keeps_jacobis_constant():
    problem = problem_of(MOON.replace("days = 5", "days = 50"))
    flights, dynamics = problem.flights(problem.guesses(1, np.random.default_rng(1))), problem.dynamics
    steps = integrator.steps_of(dynamics._replace(acceleration=0.0), flights[:, 0])
    (x, y, _), v = steps[list(POSITION)], steps[list(VELOCITY)]
    wells = dynamics.mu / np.hypot(x, y) + dynamics.planet_mu / np.hypot(x + 1, y)
    assert np.ptp(x) > 0.1
    assert np.ptp((x + dynamics.planet_mu) ** 2 + y**2 + 2 * wells - (v**2).sum(axis=0)) < 1e-10


@pytest.mark.parametrize(
    ("change", "angle", "cause"),
    [
        (("days = 0.15", "days = 3"), np.pi, "falls into earth"),
        (("days = 0.15", "days = 30"), 0, "has left earth"),
        (("isp_s = 3100", "isp_s = 3"), np.pi / 2, "runs out of propellant"),
    ],
)
def test_a_flight_that_cannot_go_on_ends_and_says_why(change, angle, cause):
    problem, x = problem_of('method = "direct"\n' + ORBIT.replace(*change)), [np.pi, np.pi, angle, angle]
    transfer = problem.decode(x)
    assert cause in transfer.broken_limits[0]
    assert transfer.cost < problem.fitness(x)[0] < np.inf


def test_a_flight_is_the_same_in_any_company():
    problem = ap.load("earth-orbit-raising").single
    chromosomes = problem.guesses(40, np.random.default_rng(1))
    chromosomes[:, 0] = np.linspace(1, 3, 40)
    flights = problem.flights(chromosomes)
    flights[:, ::3] = problem.relaxations[0].flights(chromosomes[::3])
    alone = [integrator.integrate(problem.dynamics, flight[:, None])[:, 0] for flight in flights.T]
    assert np.array_equal(integrator.integrate(problem.dynamics, flights).T, alone)


def test_a_coast_that_is_aimed_at_whole_revolutions_takes_whole_periods():
    problem = problem_of(ORBIT.replace("days = 0.15", "days = 1"))
    flights = problem.flights(problem.guesses(3, np.random.default_rng(1)))
    flights[integrator.MOST_SWEEP] = 2 * np.pi * np.array([0.5, 1, 4])
    ends = integrator.integrate(problem.dynamics._replace(acceleration=0.0), flights)
    assert ends[integrator.TIME] == pytest.approx(flights[integrator.MOST_SWEEP], rel=1e-5)
