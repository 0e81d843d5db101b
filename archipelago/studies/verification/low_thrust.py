"""Holds a low-thrust transfer against its mission."""

import dataclasses
import math

import numpy as np
from numpy.linalg import norm

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.retrograde import retrograde_orbit
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.missions.mission import Mission
from archipelago.missions.routes import MoonOrbitChange, OrbitChange, Rendezvous, State
from archipelago.results.states import Frame
from archipelago.results.transfer import Transfer
from archipelago.studies.verification.checks import Checks
from archipelago.studies.verification.motion import flown_from, flown_whole, state_columns
from archipelago.studies.verification.passes import check_passes

CAVEAT = (
    "The model has point masses, and an engine that is always ready at full thrust. It leaves out other bodies, "
    "oblateness, drag, eclipses, the fall of solar power, escape and capture spirals, and any margin for navigation. "
    "A pass shows that the result is true to that model and to its mission."
)
_WHOLE = "flown again from the thrust alone"
_CLOSED_KM = 10.0
_CLOSED_KM_S = 1e-6
_CLOSED_SHAPE = 1e-6
# The thrust is linear between samples, and so up to this share off what the search flew.
_SAMPLING_SHARE = 2e-4
# What that may add up to over a whole flight. About a moon, the distance is a share of the orbit's size.
_WHOLE_KM = 20_000.0
_WHOLE_KM_S = 2e-3
_WHOLE_SHARE = 1e-3


def check_transfer(mission: Mission, transfer: Transfer, checks: Checks) -> None:
    states, craft, frame = transfer.states, mission.masses, _frame(mission)
    stated, own = dataclasses.astuple(transfer.frame), dataclasses.astuple(frame)
    is_same = all(
        a == b or (not isinstance(b, str) and math.isclose(a, b, rel_tol=1e-12))
        for a, b in zip(stated, own, strict=True)
    )
    if not (
        checks.fact(is_same and transfer.isp_s == craft.isp_s, "its frame or its Isp is not the mission's")
        and checks.fact(mission.allows(transfer.sequence), "the mission does not allow its sequence")
        and checks.fact(
            states.seconds[0] == 0 and (np.diff(states.seconds) >= 0).all(), "its times do not run on from 0"
        )
        and checks.fact(transfer.is_dated == mission.launch.is_dated, "its launch date is not the mission's")
    ):
        return
    if transfer.is_dated:
        checks.limit("launch.window", transfer.launch_mjd2000 or 0.0, "MJD2000", mission.launch.window_mjd2000, 1e-9)
    checks.limit("legs.days", transfer.days, "days", mission.flight_days, 1e-9)
    checks.figure("the time of flight", transfer.days * DAY_SECONDS - states.seconds[-1], "s", 1e-3)
    if checks.faults:
        return
    _check_masses(mission, transfer, checks)
    _check_samples(mission, transfer, checks)
    columns, start = state_columns(transfer), _start(mission, transfer)
    checks.figure(
        "the first position", float(norm(columns[:3, 0] - start[:3])), "km", 1e-3 + 1e-8 * float(norm(start[:3]))
    )
    checks.figure("the first velocity", float(norm(columns[3:6, 0] - start[3:])), "km/s", 2e-6)
    _check_end(mission, transfer, columns[:, -1], "last sample", False, checks)
    if mission.avoids_planets and not checks.faults:
        check_passes("it", (transfer.launch_mjd2000 or 0.0) + states.seconds / DAY_SECONDS, columns, checks)
    if not checks.faults:
        end = flown_whole(transfer)
        _check_end(mission, transfer, end, _WHOLE, True, checks)
        most_kg = _SAMPLING_SHARE * transfer.cost + 1e-9 * craft.given_kg
        checks.miss(f"{_WHOLE}: miss in mass", abs(end[6] - transfer.final_mass_kg), "kg", most_kg)


def _frame(mission: Mission) -> Frame:
    centre, route = mission.centre, mission.route
    if isinstance(route, MoonOrbitChange):
        planet_mu = route.distance_km**3 / route.time_unit_s**2 - centre.mu_km3_s2
        return Frame(centre.name, centre.mu_km3_s2, centre.radius_km, "rotating", planet_mu, route.distance_km)
    return Frame(
        centre.name, centre.mu_km3_s2, centre.radius_km, "orbit" if isinstance(route, OrbitChange) else "ecliptic"
    )


def _check_masses(mission: Mission, transfer: Transfer, checks: Checks) -> None:
    craft, mass_kg = mission.masses, transfer.states.mass_kg
    checks.limit("spacecraft.dry_mass_kg", transfer.final_mass_kg, "kg", (craft.dry_kg, math.inf), 0)
    errors = {
        "the first mass": mass_kg[0] - craft.given_kg,
        "the final mass": mass_kg[-1] - transfer.final_mass_kg,
        "the cost": craft.given_kg - transfer.final_mass_kg - transfer.cost,
    }
    for name, error in errors.items():
        checks.figure(name, error, "kg", 1e-9 * craft.given_kg)


def _check_samples(mission: Mission, transfer: Transfer, checks: Checks) -> None:
    """Each sample is flown to the next, which finds an alteration far too small to show at the end."""
    states, craft, columns = transfer.states, mission.masses, state_columns(transfer)
    thrust_n, gaps = norm(states.thrust_n, axis=1), np.diff(states.seconds)
    checks.limit("engine's thrust", thrust_n.max(), "N", (-math.inf, mission.thrust_n), 1e-8 * mission.thrust_n)
    stray_n = np.minimum(thrust_n, abs(thrust_n - mission.thrust_n)).max()
    checks.figure("the thrust, which is full or none", stray_n, "N", 1e-8 * mission.thrust_n)
    distances, speeds = norm(states.position_km, axis=1), norm(states.velocity_km_s, axis=1)
    centre = mission.centre
    checks.limit(f"distance from the centre of {centre.name}", distances.min(), "km", (centre.radius_km, math.inf), 0)
    if checks.faults:
        return
    errors = flown_from(transfer, np.arange(len(gaps)), gaps) - columns[:, 1:]
    pushes = _SAMPLING_SHARE * gaps * np.maximum(thrust_n[:-1], thrust_n[1:]) / 1000
    parts = (
        ("position", "km", errors[:3], pushes / states.mass_kg[1:] * gaps + 1e-7 * distances[1:] + 1e-4),
        ("velocity", "km/s", errors[3:6], pushes / states.mass_kg[1:] + 1e-7 * speeds[1:] + 1e-9),
        ("mass", "kg", errors[6:], pushes / craft.exhaust_km_s + 1e-9 * craft.given_kg),
    )
    for name, unit, error, allowed in parts:
        sizes = norm(error, axis=0)
        worst = int((sizes / allowed).argmax())
        where = f"worst step between samples, on day {states.seconds[worst] / DAY_SECONDS:.5g}"
        checks.miss(f"{where}: miss in {name}", sizes[worst], unit, allowed[worst])


def _start(mission: Mission, transfer: Transfer) -> Floats:
    route = mission.route
    assert route
    if isinstance(route, Rendezvous):
        return _state_of(route.start, transfer.launch_mjd2000 or 0.0)
    if isinstance(route, MoonOrbitChange):
        return _on_retrograde_orbit(route, route.start_x_km, 0.0)
    (axis_km, e), anomaly = route.start, math.radians(route.start_anomaly_deg)
    latus_km, cosine, sine = axis_km * (1 - e * e), math.cos(anomaly), math.sin(anomaly)
    distance, speed = latus_km / (1 + e * cosine), math.sqrt(mission.centre.mu_km3_s2 / latus_km)
    return np.array([distance * cosine, distance * sine, 0, -speed * sine, speed * (e + cosine), 0])


def _check_end(mission: Mission, transfer: Transfer, end: Floats, name: str, is_whole: bool, checks: Checks) -> None:
    route, mu, r, v = mission.route, mission.centre.mu_km3_s2, end[:3], end[3:6]
    assert route
    if isinstance(route, OrbitChange):
        axis_km, e = 1 / (2 / norm(r) - v @ v / mu), norm(np.cross(v, np.cross(r, v)) / mu - r / norm(r))
        most = _WHOLE_SHARE if is_whole else _CLOSED_SHAPE
        checks.miss(f"{name}: miss in a", abs(axis_km - route.target[0]), "km", most * route.target[0])
        checks.miss(f"{name}: miss in e", abs(float(e) - route.target[1]), "", most)
        return
    if isinstance(route, Rendezvous):
        target, most_km = _state_of(route.target, (transfer.launch_mjd2000 or 0.0) + transfer.days), _WHOLE_KM
    else:
        target = _on_retrograde_orbit(route, route.target_x_km, math.atan2(-r[1], r[0]) % (2 * math.pi))
        most_km = max(_WHOLE_SHARE * route.target_x_km, _CLOSED_KM)
    checks.miss(f"{name}: miss", float(norm(r - target[:3])), "km", most_km if is_whole else _CLOSED_KM)
    checks.miss(
        f"{name}: miss in velocity", float(norm(v - target[3:])), "km/s", _WHOLE_KM_S if is_whole else _CLOSED_KM_S
    )


def _state_of(end: Body | State, mjd2000: float) -> Floats:
    return end.source.states(np.array([mjd2000]))[0] if isinstance(end, Body) else np.array(end)


def _on_retrograde_orbit(route: MoonOrbitChange, x_km: float, angle_rad: float) -> Floats:
    state = retrograde_orbit(route.mass_ratio, x_km / route.distance_km)(angle_rad)
    return state * np.repeat([route.distance_km, route.distance_km / route.time_unit_s], 3)
