"""Missions for tests, and a check of a trajectory that shares no code with the kernels."""

import itertools
import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from numpy.linalg import norm
from scipy.integrate import solve_ivp

from archipelago.missions.resolve import mission_from_text
from archipelago.models.formulations import problem_for

DATA = Path(__file__).parent / "data"

TO_MARS = """
[launch]
window = [2020-05-01, 2020-10-01]
{launch}
[flybys]
{flybys}
[legs]
{legs}
[arrival]
body = "mars"
{arrival}
"""

VENUS_EARTH_EARTH = """
model = "mga"
[launch]
window = [1988-01-01, 1992-12-31]
free_c3 = 17.0
[flybys]
sequence = ["venus", "earth", "earth"]
[legs]
days = [25, 1500]
[arrival]
body = "jupiter"
kind = "capture"
periapsis_km = 286000
eccentricity = 0.998
allow_unbound = true
"""


MARS_ORBIT = {"body": "mars", "kind": "capture", "periapsis_km": 3796, "eccentricity": 0.9}
_LIFT = [[0, 5909], [10, 4759], [20, 3719], [30, 2787], [40, 1966]]
BY_MASS = {
    "model": "mga",
    "launch": {"window": ["2028-09-01", "2029-02-28"], "mass_kg_at_c3": _LIFT},
    "engine": {"isp_s": 318},
    "legs": {"days": [150, 400], "max_revolutions": 0},
    "arrival": MARS_ORBIT,
}


def to_mars(top="", launch="", flybys="", legs="", arrival='kind = "flyby"'):
    return top + TO_MARS.format(launch=launch, flybys=flybys, legs=legs, arrival=arrival)


def problem_of(text):
    return problem_for(mission_from_text(text, "test"))


def saved(folder, text, name="mission.toml"):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path


def gtop_rows(name):
    rows = np.loadtxt(DATA / "gtop" / f"{name}.csv", delimiter=",", skiprows=1)
    return rows[:, 0], rows[:, 1:]


def random_chromosomes(problem, count, seed=0):
    low, high = problem.get_bounds()
    return np.random.default_rng(seed).uniform(low, high, (count, len(low)))


def integrate(position, velocity, seconds, mu):
    def gravity(_, state):
        return np.r_[state[3:], -mu * state[:3] / norm(state[:3]) ** 3]

    end = solve_ivp(gravity, (0, seconds), np.r_[position, velocity], "DOP853", rtol=1e-13, atol=1e-12).y[:, -1]
    return end[:3], end[3:]


def assert_flies(trajectory, mission):
    """Integrates each arc, and works each flyby out again from the source of the ephemeris."""
    bodies = {body.name: body for body in mission.bodies}
    for start, end in itertools.pairwise(trajectory.events):
        seconds = (end.mjd2000 - start.mjd2000) * 86400
        position, velocity = integrate(start.position_km, start.velocity_out_km_s, seconds, mission.centre.mu_km3_s2)
        assert norm(position - end.position_km) < (
            bodies[end.body].influence_km if start.resonance and start.body == end.body else 20
        )
        assert norm(velocity - end.velocity_in_km_s) < 2e-5
    for event in trajectory.events:
        if event.body is None:
            continue
        body = bodies[event.body]
        state = body.source.states(np.array([event.mjd2000]))[0]
        assert norm(state[:3] - event.position_km) < 1
        if event.kind == "flyby":
            v_in, v_out = event.velocity_in_km_s - state[3:], event.velocity_out_km_s - state[3:]
            well = body.mu_km3_s2 / (body.radius_km + event.altitude_km)
            bend = sum(math.asin(1 / (1 + v @ v / well)) for v in (v_in, v_out))
            assert math.atan2(norm(np.cross(v_in, v_out)), v_in @ v_out) == pytest.approx(bend, abs=1e-5)
            burn = abs(math.sqrt(v_in @ v_in + 2 * well) - math.sqrt(v_out @ v_out + 2 * well))
            assert mission.system.gtop_rules or event.dv_km_s == pytest.approx(burn, abs=1e-6)
    assert sum(event.dv_km_s for event in trajectory.events) == pytest.approx(trajectory.cost, abs=1e-12)


def holds_all_of(new, old):
    """Keys may be added to a format. Angles are worked out anew, and their last digit depends on the CPU."""
    if isinstance(old, dict):
        return all(
            new[key] == pytest.approx(part, abs=1e-12) if key.endswith("_deg") else holds_all_of(new[key], part)
            for key, part in old.items()
        )
    return len(new) == len(old) and all(map(holds_all_of, new, old)) if isinstance(old, list) else new == old


def case(name, **changes):
    """The keys of a mission that once misled."""
    return tomllib.loads((DATA / "cases" / f"{name}.toml").read_text(encoding="utf-8")) | changes
