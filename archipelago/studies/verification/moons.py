"""What is particular to moons: a tour's legs and its first orbit, and the way to a moon from the Sun."""

import itertools
import math

import numpy as np
from numpy.linalg import norm
from scipy.integrate import DOP853
from scipy.interpolate import CubicHermiteSpline

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import Body, Centre, angle_deg, period_days
from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.missions.mission import Mission
from archipelago.results.trajectory import Event, Trajectory
from archipelago.studies.verification.checks import Checks

_MODEL = (
    "the moons' pull between flybys, the Sun, the time that a flyby or a burn takes, rings, radiation and any margin "
    "for navigation. A pass shows that the result is true to that model and to its mission."
)
CAVEAT = f"The legs feel the planet and its J2. That leaves out {_MODEL} `refine` adds the moons and the Sun."
CONIC_CAVEAT = f"The moons and the legs are plain conics. That leaves out the planet's J2, {_MODEL}"
REFINED_CAVEAT = (
    "The planet has its J2, the moons and the Sun are point masses, and burns take no time. That leaves out the higher "
    "harmonics, air, rings, radiation and any margin for navigation. A pass shows that the result is true to that "
    "model and to its mission."
)
_MISS_KM = 10.0
_MISS_KM_S = 1e-4
_ORBIT_SHARE = 1e-4
# A step is about this many radians.
_STRIDE = 0.17
_MOST_STEPS = 100_000
# A pass that only grazes the limit cannot be told from a miss.
_LEAST_HILL_RADII = 1.995
_LOOKS_A_STEP = 64


def v_inf_at_the_moon(moon: Body, event: Event, checks: Checks) -> Floats:
    """For an arrival from the Sun. It finds the aim point whose hyperbola about the planet passes through the moon."""
    assert moon.host
    planet, own = (source.states(np.array([event.mjd2000]))[0] for source in (moon.host.source, moon.own_source))
    v_inf, (r, v), mu = event.velocity_in_km_s - planet[3:], (own - planet).reshape(2, 3), moon.host.mu_km3_s2
    along, distance, speed = v_inf / norm(v_inf), norm(r), norm(v_inf)
    aside = r - (r @ along) * along
    aim_km = norm(aside) / 2 + np.sqrt(aside @ aside / 4 + mu * (distance + r @ along) / speed**2)
    momentum = aim_km * np.cross(aside / norm(aside), v_inf)
    eccentricity = np.cross(v_inf, momentum) / mu + along
    velocity = mu / (momentum @ momentum) * np.cross(momentum, eccentricity + r / distance)
    if r @ velocity > 0:
        least_km = min(moon.host.radius_km + moon.host.min_altitude_km, 0.9 * distance)
        periapsis_km = momentum @ momentum / mu / (1 + norm(eccentricity))
        checks.limit(f"nearest to {moon.host.name}, on the way", periapsis_km, "km", (least_km, math.inf), 1.0)
    return velocity - v


def check_first_orbit(mission: Mission, event: Event, checks: Checks) -> None:
    assert mission.launch.orbit
    r, v, mu = np.array(event.position_km), np.array(event.velocity_in_km_s), mission.centre.mu_km3_s2
    momentum, (days, periapsis_km) = np.cross(r, v), mission.launch.orbit
    own_km = momentum @ momentum / mu / (1 + norm(np.cross(v, momentum) / mu - r / norm(r)))
    pole = np.cross(*mission.launch.body.source.states(np.array([event.mjd2000])).reshape(2, 3))
    checks.figure("launch.orbit.period_days", period_days(r, v, mu) / days - 1, "of it", _ORBIT_SHARE)
    checks.figure("launch.orbit.periapsis_km", own_km / periapsis_km - 1, "of it", _ORBIT_SHARE)
    checks.figure("the plane of launch.orbit", math.radians(angle_deg(momentum, pole)), "rad", _ORBIT_SHARE)


def check_legs(mission: Mission, flight: Trajectory, checks: Checks) -> None:
    """Each arc is flown from its own start, and a leg is judged by its worst."""
    arcs, least_km = list(itertools.pairwise(flight.events)), max(mission.min_sun_km, mission.least_perihelion_km)
    starts = np.array([[*start.position_km, *start.velocity_out_km_s, start.mjd2000] for start, _ in arcs]).T
    steps = _flown(mission.centre, starts, np.array([end.mjd2000 for _, end in arcs]))
    if not checks.fact(np.isfinite(steps).all(), "one of its arcs cannot be followed"):
        return
    wanted = np.array([[*end.position_km, *end.velocity_in_km_s] for _, end in arcs]).T
    km, km_s = norm((steps[-1, :6] - wanted).reshape(2, 3, -1), axis=1)
    nearest_km, legs = _nearest_km(mission.centre, steps), np.cumsum([bool(start.body) for start, _ in arcs])
    for number in range(1, legs[-1] + 1):
        (own,) = np.nonzero(legs == number)
        name = f"leg {number}, {arcs[own[0]][0].body} to {arcs[own[-1]][1].body}"
        checks.miss(f"{name}: miss", km[own].max(), "km", _MISS_KM)
        checks.miss(f"{name}: miss in velocity", km_s[own].max(), "km/s", _MISS_KM_S)
        checks.limit(
            f"{name}: nearest to the planet", nearest_km[own].min(), "km", (least_km, math.inf), 2e-5 * least_km
        )
    for dsm in (event for event in flight.events if event.kind == "dsm"):
        burn_km_s = math.dist(dsm.velocity_in_km_s, dsm.velocity_out_km_s)
        checks.figure(f"the DSM of {day_text(dsm.mjd2000)}", burn_km_s - dsm.dv_km_s, "km/s", 1e-9)
    for moon in mission.system.planets:
        _check_passes(moon, steps, np.array([one.mjd2000 for one in flight.events if one.body == moon.name]), checks)


def _rates(centre: Centre, states: Floats) -> Floats:
    """A day's change in each column."""
    squared = (states[:3] ** 2).sum(axis=0)
    pull, bulge = -centre.mu_km3_s2 / (squared * np.sqrt(squared)), 1.5 * centre.j2_km2 / squared
    rates = np.concatenate([states[3:6], pull * (1 + bulge * (1 - 5 * states[2] ** 2 / squared)) * states[:3]])
    rates[5] += 2 * pull * bulge * states[2]
    return DAY_SECONDS * rates


def _flown(centre: Centre, starts: Floats, last_mjd2000: Floats) -> Floats:
    """By step, part and arc. The last part is the MJD2000. An arc that has ended stands still.

    All are flown at once by Dormand and Prince's formula, each at its own pace, which scipy's solver cannot do.
    """
    steps, stages, left = [starts], np.empty((DOP853.n_stages, starts[:6].size)), last_mjd2000 - starts[6]
    while (left > 0).any():
        state = steps[-1][:6]
        distance = np.maximum(norm(state[:3], axis=0), centre.radius_km)
        days = np.minimum(_STRIDE * np.sqrt(distance**3 / centre.mu_km3_s2) / DAY_SECONDS, left)
        for stage, weights in enumerate(DOP853.A):
            stages[stage] = (days * _rates(centre, state + (weights[:stage] @ stages[:stage]).reshape(6, -1))).ravel()
        left = left - days if len(steps) < _MOST_STEPS else np.nan * left
        steps.append(np.vstack([state + (DOP853.B @ stages).reshape(6, -1), last_mjd2000 - left]))
    return np.array(steps)


def _along_steps(before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """Positions and times along the cubics between pairs of states, which have a row for each part."""
    share, seconds = np.linspace(0, 1, _LOOKS_A_STEP + 1)[:, None, None], (after[6] - before[6]) * DAY_SECONDS
    ends = np.array([before[:3], after[:3]]), seconds * np.array([before[3:6], after[3:6]])
    return CubicHermiteSpline([0, 1], *ends)(share.ravel()), before[6] + share[:, 0] * (after[6] - before[6])


def _nearest_km(centre: Centre, steps: Floats) -> Floats:
    """By arc. A step through a periapsis is flown again to where the distance's parabola is lowest."""
    distances, rising = norm(steps[:, :3], axis=1), (steps[:, :3] * steps[:, 3:6]).sum(axis=1)
    step, arc = np.nonzero((rising[:-1] < 0) & (rising[1:] > 0))
    share, nearest = rising[step, arc] / (rising[step, arc] - rising[step + 1, arc]), distances.min(axis=0)
    lowest = _flown(
        centre, steps[step, :, arc].T, steps[step, 6, arc] + share * np.diff(steps[:, 6], axis=0)[step, arc]
    )
    np.minimum.at(nearest, arc, norm(lowest[-1, :3], axis=0))
    return nearest


def _check_passes(moon: Body, steps: Floats, visits_mjd2000: Floats, checks: Checks) -> None:
    """No closest approach may lie within two of its Hill radii, but at a visit."""
    before, after = (part.swapaxes(0, 1).reshape(7, -1) for part in (steps[:-1], steps[1:]))
    own_km = norm(moon.source.states(np.linspace(before[6].min(), after[6].max(), 257))[:, :3], axis=1)
    reach_km = 2 * moon.influence_km + 2 * _STRIDE * moon.axis_km
    is_near = (after[6] > before[6]) & (abs(norm(before[:3], axis=0) - moon.axis_km) < reach_km + np.ptp(own_km))
    before, after = (
        part[:, is_near] - np.r_[moon.source.states(part[6, is_near]).T, 0 * part[6:, is_near]]
        for part in (before, after)
    )
    is_nearest = ((before[:3] * before[3:6]).sum(axis=0) < 0) & ((after[:3] * after[3:6]).sum(axis=0) > 0)
    if not is_nearest.any():
        return
    offsets, times = _along_steps(before[:, is_nearest], after[:, is_nearest])
    km, columns = norm(offsets, axis=1), np.arange(is_nearest.sum())
    km, times = km[nearest := km.argmin(axis=0), columns], times[nearest, columns]
    is_visit = (abs(times[:, None] - visits_mjd2000) < 1e-3 * moon.year_days).any(axis=1)
    for at in np.flatnonzero((km < _LEAST_HILL_RADII * moon.influence_km) & ~is_visit)[:1]:
        checks.fact(
            False, f"it passes {km[at]:,.0f} km from {moon.name} on {day_text(times[at])}, and does not list it"
        )
