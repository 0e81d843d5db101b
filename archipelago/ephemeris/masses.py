"""The point masses that pull a flight: the planets and the Moon, or about a planet its moons and the Sun.

The search's table is good to a kilometre, but a periapsis needs its planet to a metre. So this one has more terms.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import MU_SUN_KM3_S2, Body, Centre, rotated
from archipelago.ephemeris.de440 import DE440_SPAN_MJD2000, De440Source
from archipelago.ephemeris.planets import DE440, PLANETS, equator_axes

MU_MOON_KM3_S2 = 4902.800118
_MOON_ID = 301
# DE440's own pieces all begin at multiples of this, so none ends inside a segment.
_SEGMENT_DAYS = 4.0
_TERMS = 10
_BLOCK_DAYS = 512
_SEGMENTS_A_BLOCK = 128
# As many as the kernels' lanes. The spare ones are far away and have no mass.
_COLUMNS = 16
MAX_MOONS = _COLUMNS - 1
_FAR_KM = 1e13
_NODES = 0.5 * np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)


class MassTable(NamedTuple):
    """Positions from the centre, as polynomials in the time within a segment, which runs from −½ to ½."""

    terms: Floats  # (segment, term from the highest power down, axis, body)
    first_mjd2000: float
    segment_days: float
    mus: Floats
    mu_centre: float
    # As `Centre.j2_km2`, about the z-axis.
    j2_km2: float = 0.0


def mass_table(first_mjd2000: float, last_mjd2000: float, is_stored: bool = False) -> MassTable:
    """If it `is_stored`, its fits are kept beside the kernels, which loads numba."""
    first, last = math.floor(first_mjd2000 / _BLOCK_DAYS), math.floor(last_mjd2000 / _BLOCK_DAYS)
    mus = np.zeros(_COLUMNS)
    mus[: len(DE440.planets) + 1] = *(planet.mu_km3_s2 for planet in DE440.planets), MU_MOON_KM3_S2
    terms = np.concatenate([(_stored_block if is_stored else _block)(number) for number in range(first, last + 1)])
    return MassTable(terms, float(first * _BLOCK_DAYS), _SEGMENT_DAYS, mus, MU_SUN_KM3_S2)


def masses_about(centre: Centre, moons: Sequence[Body], first_mjd2000: float, last_mjd2000: float) -> MassTable:
    """In the planet's equator. With no moons there is no Sun either, which leaves the planet's own pull."""
    sources = (*(moon.source for moon in moons), *([_SunFrom(centre.name)] if moons else []))
    mus = np.zeros(_COLUMNS)
    mus[: len(sources)] = [*(moon.mu_km3_s2 for moon in moons), MU_SUN_KM3_S2][: len(sources)]
    days = 2.0 * min((moon.source.step_days for moon in moons), default=_BLOCK_DAYS)
    first, last = (math.floor(time / (days * _SEGMENTS_A_BLOCK)) for time in (first_mjd2000, last_mjd2000))
    terms = np.concatenate([_moons_block(sources, days, number) for number in range(first, last + 1)])
    return MassTable(terms, first * days * _SEGMENTS_A_BLOCK, days, mus, centre.mu_km3_s2, centre.j2_km2)


@dataclass(frozen=True)
class _SunFrom:
    planet: str
    span_mjd2000 = DE440_SPAN_MJD2000

    def states(self, mjd2000: Floats) -> Floats:
        return -rotated(PLANETS[self.planet].source.states(mjd2000), equator_axes(self.planet))


@functools.lru_cache(maxsize=128)
def _moons_block(sources: tuple[Any, ...], segment_days: float, number: int) -> Floats:
    return _fitted(
        sources, (number * _SEGMENTS_A_BLOCK + np.arange(0.5, _SEGMENTS_A_BLOCK)) * segment_days, segment_days
    )


@functools.lru_cache(maxsize=64)
def _stored_block(number: int) -> Floats:
    from archipelago.compiling.cache import cached_bytes

    stored = cached_bytes("de440.masses", (number, np.__version__), lambda: _block(number).tobytes())
    return np.frombuffer(stored).reshape(-1, _TERMS, 3, _COLUMNS)


@functools.lru_cache(maxsize=64)
def _block(number: int) -> Floats:
    middles = number * _BLOCK_DAYS + np.arange(0.5 * _SEGMENT_DAYS, _BLOCK_DAYS, _SEGMENT_DAYS)
    return _fitted([*(planet.source for planet in DE440.planets), De440Source(_MOON_ID, 0)], middles, _SEGMENT_DAYS)


def _fitted(sources: Sequence[Any], middles_mjd2000: Floats, segment_days: float) -> Floats:
    middles = middles_mjd2000[:, None]
    times = middles + segment_days * _NODES
    positions = np.full((*times.shape, 3, _COLUMNS), _FAR_KM)
    for column, source in enumerate(sources):
        positions[..., column] = source.states(np.clip(times.ravel(), *source.span_mjd2000))[:, :3].reshape(
            -1, _TERMS, 3
        )
    # The times as they were rounded, and the change within a segment, which rounds far less than the whole.
    powers = np.vander(((times - middles) / segment_days).ravel(), _TERMS).reshape(-1, _TERMS, _TERMS)
    terms = np.linalg.solve(powers, (positions - positions[:, :1]).reshape(*times.shape, -1)).reshape(positions.shape)
    terms[:, -1] += positions[:, 0]
    return terms
