import numba
import numpy as np
import pytest
from numpy.linalg import norm

from archipelago.astro.lanes import LANES, load, store
from archipelago.astro.state_table import body_state
from archipelago.ephemeris.bodies import AU_KM
from archipelago.ephemeris.de440 import DE440_SPAN_MJD2000
from archipelago.ephemeris.gtop import gtop_system
from archipelago.ephemeris.planets import DE440
from archipelago.ephemeris.table import fit_table

FIRST, LAST = DE440_SPAN_MJD2000


@numba.njit
def read_all(table, bodies, times, out):
    for first in range(0, len(times), LANES):
        position, velocity = body_state(table, load(bodies, first), load(times, first))
        for row, value in enumerate(position + velocity):
            store(out[row], first, value)


@pytest.mark.parametrize("system", [DE440, gtop_system()], ids=["de440", "gtop"])
@pytest.mark.parametrize("span", [(FIRST, FIRST + 7000), (-4000.3, 12000.7), (LAST - 7000, LAST)])
def test_table_is_within_a_km_and_a_mm_per_second_of_its_source(system, span):
    sources, generator = tuple(planet.source for planet in system.planets), np.random.default_rng(0)
    bodies, times, out = (generator.integers(8, size=32768), generator.uniform(*span, 32768), np.empty((6, 32768)))
    times[:64], times[-64:] = span
    read_all(fit_table(sources, *span), bodies.astype(float), times, out)
    for number, source in enumerate(sources):
        error = out.T[bodies == number] - source.states(times[bodies == number])
        assert norm(error[:, :3], axis=1).max() < 1
        assert norm(error[:, 3:], axis=1).max() < 1e-6


def test_earth_at_noon_on_the_first_of_january_2000():
    # The almanacs' heliocentric longitude and distance for J2000.0.
    x, y, z = DE440.planets[2].source.states(np.array([0.5]))[0, :3] / AU_KM
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(100.378, abs=1e-3)
    assert np.hypot(x, y) == pytest.approx(0.983328, abs=1e-6)
    assert abs(z) < 1e-5
