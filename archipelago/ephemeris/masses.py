"""The planets and the Moon as point masses, where DE440 has them.

The search's table is good to a kilometre, but a periapsis needs its planet to a metre. So this one has more terms.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import MU_SUN_KM3_S2
from archipelago.ephemeris.de440 import DE440_SPAN_MJD2000, De440Source
from archipelago.ephemeris.planets import DE440

MU_MOON_KM3_S2 = 4902.800118
_MOON_ID = 301
# DE440's own pieces all begin at multiples of this, so none ends inside a segment.
_SEGMENT_DAYS = 4.0
_TERMS = 10
_BLOCK_DAYS = 512
# As many as the kernels' lanes. The spare ones are far away and have no mass.
_COLUMNS = 16
_FAR_KM = 1e13
_NODES = 0.5 * np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)


class MassTable(NamedTuple):
    """Heliocentric positions, as polynomials in the time within a segment, which runs from −½ to ½."""

    terms: Floats  # (segment, term from the highest power down, axis, body)
    first_mjd2000: float
    segment_days: float
    mus: Floats
    mu_centre: float


def mass_table(first_mjd2000: float, last_mjd2000: float, is_stored: bool = False) -> MassTable:
    """If it `is_stored`, its fits are kept beside the kernels, which loads numba."""
    first, last = math.floor(first_mjd2000 / _BLOCK_DAYS), math.floor(last_mjd2000 / _BLOCK_DAYS)
    mus = np.zeros(_COLUMNS)
    mus[: len(DE440.planets) + 1] = *(planet.mu_km3_s2 for planet in DE440.planets), MU_MOON_KM3_S2
    terms = np.concatenate([(_stored_block if is_stored else _block)(number) for number in range(first, last + 1)])
    return MassTable(terms, float(first * _BLOCK_DAYS), _SEGMENT_DAYS, mus, MU_SUN_KM3_S2)


@functools.lru_cache(maxsize=64)
def _stored_block(number: int) -> Floats:
    from archipelago.compiling.cache import cached_bytes

    stored = cached_bytes("de440.masses", (number, np.__version__), lambda: _block(number).tobytes())
    return np.frombuffer(stored).reshape(-1, _TERMS, 3, _COLUMNS)


@functools.lru_cache(maxsize=64)
def _block(number: int) -> Floats:
    middles = number * _BLOCK_DAYS + np.arange(0.5 * _SEGMENT_DAYS, _BLOCK_DAYS, _SEGMENT_DAYS)[:, None]
    times = middles + _SEGMENT_DAYS * _NODES
    positions = np.full((*times.shape, 3, _COLUMNS), _FAR_KM)
    for column, source in enumerate([*(planet.source for planet in DE440.planets), De440Source(_MOON_ID, 0)]):
        positions[..., column] = source.states(np.clip(times.ravel(), *DE440_SPAN_MJD2000))[:, :3].reshape(
            -1, _TERMS, 3
        )
    # The times as they were rounded, and the change within a segment, which rounds far less than the whole.
    powers = np.vander(((times - middles) / _SEGMENT_DAYS).ravel(), _TERMS).reshape(-1, _TERMS, _TERMS)
    terms = np.linalg.solve(powers, (positions - positions[:, :1]).reshape(*times.shape, -1)).reshape(positions.shape)
    terms[:, -1] += positions[:, 0]
    return terms
