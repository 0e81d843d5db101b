"""A body that a planet holds cannot be met as if it orbited the Sun: that would leave out the planet's pull."""

import functools

import numpy as np
from numpy.linalg import norm

from archipelago.arrays import Floats, Range
from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.de440 import DE440_SPAN_MJD2000
from archipelago.ephemeris.integrated import IntegratedSource
from archipelago.ephemeris.planets import DE440
from archipelago.errors import InputError

# An orbit about L1 or L2 reaches two spheres of influence from its planet.
_NEAR_SPHERES = 2.2
# A body that is near and slow for this share of its dates, or of the planet's year, is not just passing.
_SHARE_OF_DATES = 0.5
_SHARE_OF_A_YEAR = 0.25
_SAMPLE_DAYS = 8.0
_MOST_SAMPLES = 2000


def check_as_given(body: Body, dates_mjd2000: Range) -> None:
    """Needs no kernel. So a body that is integrated is checked only at its epoch."""
    if isinstance(source := body.source, IntegratedSource):
        _check(body, np.array([source.epoch_mjd2000]), source.first_state[None])
    # A file may give a place of its own for Pluto.
    elif body.epoch_mjd2000 is None and body.name not in (planet.name for planet in DE440.planets):
        _check_over(body, dates_mjd2000)


def check_as_integrated(body: Body, dates_mjd2000: Range) -> None:
    if isinstance(body.source, IntegratedSource):
        _check_over(body, dates_mjd2000)


@functools.lru_cache(maxsize=256)
def _check_over(body: Body, dates_mjd2000: Range) -> None:
    times = sample_times(np.clip(dates_mjd2000, *body.source.span_mjd2000))
    _check(body, times, body.source.states(times))


def sample_times(dates_mjd2000: Range | Floats) -> Floats:
    first, last = np.clip(dates_mjd2000, *DE440_SPAN_MJD2000)
    return np.linspace(first, last, int(min((last - first) / _SAMPLE_DAYS, _MOST_SAMPLES)) + 3)


def _check(body: Body, mjd2000: Floats, states: Floats) -> None:
    if held := holder_of(mjd2000, states):
        made_up = ' For a made-up orbit, set small_bodies = "conic".' if body.epoch_mjd2000 is not None else ""
        raise InputError(
            f"bodies.{body.name}: is held by {held[0]}, at about {held[1]:,.0f} km from it. Such a body can only be "
            f'the arrival of a flight with instant burns, from a kernel or a table. Name "{held[0]}" in its place: a '
            f"capture there can reach its orbit.{made_up}"
        )


def holder_of(mjd2000: Floats, states: Floats) -> tuple[str, float] | None:
    """The planet that holds a body with these states, and at about how many km."""
    distances_km = norm(states[:, :3], axis=1)
    for planet in DE440.planets:
        # No planet strays by half from its mean distance.
        if not (abs(distances_km / planet.axis_km - 1) < 0.5).any():
            continue
        km, km_s = norm((states - _planet_states(planet, mjd2000.tobytes())).reshape(-1, 2, 3), axis=2).T
        # It would leave no faster than the speed of escape from the sphere's edge.
        is_slow = km_s**2 < 2 * planet.mu_km3_s2 * (1 / np.maximum(km, 1.0) + 1 / planet.influence_km)
        share = np.mean(is_held := is_slow & (km < _NEAR_SPHERES * planet.influence_km))
        if share >= _SHARE_OF_DATES or share * np.ptp(mjd2000) > _SHARE_OF_A_YEAR * planet.year_days:
            return planet.name, float(np.median(km[is_held]))
    return None


@functools.lru_cache(maxsize=32)
def _planet_states(planet: Body, mjd2000: bytes) -> Floats:
    """The members of a set all ask for the same times."""
    return planet.source.states(np.frombuffer(mjd2000))
