"""Looks for a planet that a leg passes though the flight does not list it."""

import numpy as np
from numpy.linalg import norm
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import minimize_scalar

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.de440 import DE440_SPAN_MJD2000
from archipelago.ephemeris.planets import DE440, DWARF
from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.studies.verification.checks import Checks

# A planet is looked at so many times in its year, while the flight is within this share of its distance from the Sun.
_LOOKS_A_YEAR = 200
_NEAR_SHARE = 0.4
# A pass that only grazes the sphere cannot be told from a miss.
_INSIDE_SHARE = 0.999


def check_passes(name: str, mjd2000: Floats, states: Floats, checks: Checks) -> None:
    """`states` has a column for each time of one leg. A time may come twice, at a burn."""
    is_new = np.diff(mjd2000, prepend=-np.inf) > 1e-7
    if is_new.sum() < 2 or not np.isfinite(states).all():
        return
    # Each piece starts from the state after a burn and ends at the one before the next.
    pieces = [piece for piece in np.split(np.arange(len(mjd2000)), np.flatnonzero(~is_new)) if len(piece) > 1]
    path, *others = (
        CubicHermiteSpline(mjd2000[piece], states[:3, piece].T, DAY_SECONDS * states[3:6, piece].T) for piece in pieces
    )
    for other in others:
        path.extend(other.c, other.x[1:])
    for planet in DE440.planets:
        if planet.name != DWARF and (found := _pass_of(planet, path)):
            day, km = found
            checks.fact(
                False, f"{name} passes {km:,.0f} km from {planet.name} on {day_text(day)}, and does not list it"
            )


def _pass_of(planet: Body, path: CubicHermiteSpline) -> tuple[float, float] | None:
    """The time and the distance of a closest approach inside its sphere of influence, between two times outside."""

    def distance_km(mjd2000: Floats) -> Floats:
        return norm(path(mjd2000) - planet.source.states(np.clip(mjd2000, *DE440_SPAN_MJD2000))[:, :3], axis=1)

    times = np.union1d(path.x, np.arange(path.x[0], path.x[-1], planet.year_days / _LOOKS_A_YEAR))
    is_near, km = abs(norm(path(times), axis=1) / planet.axis_km - 1) < _NEAR_SHARE, np.full(len(times), np.inf)
    if not is_near.any():
        return None
    km[is_near] = distance_km(times[is_near])
    outside = np.flatnonzero(km > planet.influence_km)
    # No flight closes on a planet at over 200 km/s.
    reach_km = planet.influence_km + 200 * DAY_SECONDS * (times[2:] - times[:-2])
    for at in np.flatnonzero((km[1:-1] <= km[:-2]) & (km[1:-1] <= km[2:]) & (km[1:-1] < reach_km)) + 1:
        if len(outside) and outside[0] <= at <= outside[-1]:
            nearest = minimize_scalar(
                lambda days, at=at: distance_km(np.array([times[at] + days]))[0] ** 2,
                bounds=times[[at - 1, at + 1]] - times[at],
                method="bounded",
            )
            is_between = times[outside[0]] < times[at] + nearest.x < times[outside[-1]]
            if is_between and nearest.fun**0.5 < _INSIDE_SHARE * planet.influence_km:
                return times[at] + nearest.x, nearest.fun**0.5
    return None
