"""What no tour of moons could meet."""

import math

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.errors import InputError
from archipelago.missions.mission import Mission

_LOOKS = 257


def check_tour_of_moons(mission: Mission) -> None:
    _check_first_orbit(mission)
    least_km = max(mission.min_sun_km, mission.least_perihelion_km)
    for key, moons in (("launch", (mission.launch.body,)), ("arrival", mission.arrival.bodies)):
        if all(_distances_km(mission, moon).max() <= least_km for moon in moons):
            value = f"{least_km:,.0f} km" + ("" if mission.min_sun_km else f", the default at {mission.centre.name},")
            raise InputError(
                f"legs.min_periapsis_km: {value} lies beyond the orbit of {moons[0].name}, the {key}.body. Lower it."
            )


def _one_orbit(mission: Mission, moon: Body) -> Floats:
    """Its states, from the opening of the launch window."""
    times = mission.launch.window_mjd2000[0] + np.linspace(0, moon.year_days, _LOOKS)
    return moon.source.states(np.clip(times, *moon.source.span_mjd2000))


def _distances_km(mission: Mission, moon: Body) -> Floats:
    return np.linalg.norm(_one_orbit(mission, moon)[:, :3], axis=1)


def _check_first_orbit(mission: Mission) -> None:
    assert mission.launch.orbit
    (days, periapsis_km), moon = mission.launch.orbit, mission.launch.body
    axis_km = (mission.centre.mu_km3_s2 * (days * DAY_SECONDS / math.tau) ** 2) ** (1 / 3)
    if periapsis_km > axis_km:
        raise InputError(
            f"launch.orbit: no orbit of {days:g} days has a periapsis over {axis_km:,.0f} km. Lower periapsis_km, or "
            "raise period_days."
        )
    distances_km, apoapsis_km = _distances_km(mission, moon), 2 * axis_km - periapsis_km
    if periapsis_km > distances_km.max() or apoapsis_km < distances_km.min():
        cure = "Lower periapsis_km" if periapsis_km > distances_km.max() else "Raise period_days"
        raise InputError(
            f"launch.orbit: lies between {periapsis_km:,.0f} and {apoapsis_km:,.0f} km, and so does not cross the "
            f"orbit of {moon.name}, at {moon.axis_km:,.0f} km. {cure}, or begin at another moon."
        )
    _check_first_speed(mission, axis_km, periapsis_km)
    if periapsis_km <= mission.centre.radius_km:
        raise InputError(
            f"launch.orbit.periapsis_km: is inside {mission.centre.name}. It is measured from the centre: add the "
            f"radius, {mission.centre.radius_km:,g} km, to the altitude."
        )


def _check_first_speed(mission: Mission, axis_km: float, periapsis_km: float) -> None:
    moon, mu = mission.launch.body, mission.centre.mu_km3_s2
    positions, velocities = np.hsplit(_one_orbit(mission, moon), 2)
    km = np.linalg.norm(positions, axis=1)
    level = math.sqrt(mu * periapsis_km * (2 - periapsis_km / axis_km)) / km
    radial = np.sqrt(np.maximum(mu * (2 / km - 1 / axis_km) - level**2, 0))
    own_radial, own_level = (
        (positions * velocities).sum(axis=1),
        np.linalg.norm(np.cross(positions, velocities), axis=1),
    )
    if (km_s := np.hypot(radial + abs(own_radial) / km, level - own_level / km).max()) < moon.slowest_flyby_km_s:
        raise InputError(
            f"launch.orbit: meets {moon.name} at {km_s:.3g} km/s, under the {moon.slowest_flyby_km_s:.3g} of "
            "flybys.min_v_inf_km_s. Lower that, or begin on a faster orbit."
        )
