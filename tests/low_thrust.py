"""Short low-thrust missions, and a flight by scipy that shares no code with the package."""

import numpy as np
from numpy.linalg import norm
from scipy.integrate import solve_ivp

from archipelago.missions.catalogue import find_file

MU_EARTH = 398600.4418
ORBIT = """model = "orbit-transfer"
centre.mu_km3_s2 = 398600.4418
spacecraft.mass_kg = 300
engine = {thrust_n = 9.3, isp_s = 3100}
launch = {a_km = 9222.7, e = 0.2}
arrival = {a_km = 9600, e = 0.22}
legs.days = 0.15
"""
ORBIT_FRONT = 'objectives = ["dv", "time"]\n' + ORBIT.replace("days = 0.15", "days = [0.03, 0.25]")
MOON = """model = "moon-transfer"
centre = {body = "europa", radius_km = 1560.8, mass_ratio = 2.528e-5, distance_km = 670988, time_unit_s = 48831.6}
spacecraft.mass_kg = 25000
engine = {thrust_n = 4.983, isp_s = 7365}
launch.x_km = 50444.87784
arrival.x_km = 47000
legs.days = 5
"""
MARS_EARTH = find_file("mars-earth").read_text()


def flown_again(transfer):
    """Position, velocity and mass at the end, from the first state and the thrust alone. For axes that do not turn."""
    states, mu = transfer.states, transfer.frame.mu_km3_s2
    state = np.r_[states.position_km[0], states.velocity_km_s[0], states.mass_kg[0]]
    for arc in transfer.arcs:
        seconds, thrust_n = states.seconds[arc], states.thrust_n[arc].T.copy()

        def rates(time, now, seconds=seconds, thrust_n=thrust_n):
            force = np.array([np.interp(time, seconds, part) for part in thrust_n])
            pull = -mu * now[:3] / norm(now[:3]) ** 3
            return [*now[3:6], *(pull + force / 1000 / now[6]), -norm(force) / (9.80665 * transfer.isp_s)]

        state = solve_ivp(rates, seconds[[0, -1]], state, "DOP853", rtol=1e-10, atol=1e-10).y[:, -1]
    return state[:3], state[3:6], state[6]


def axis_and_eccentricity(r, v):
    return 1 / (2 / norm(r) - v @ v / MU_EARTH), norm(np.cross(v, np.cross(r, v)) / MU_EARTH - r / norm(r))
