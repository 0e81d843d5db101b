import numpy as np
import pytest
from numpy.linalg import norm

from archipelago.astro.state_table import body_state
from archipelago.compiling import cache, kernel
from archipelago.ephemeris.bodies import AU_KM
from archipelago.ephemeris.de440 import DE440_SPAN_MJD2000, De440Source
from archipelago.ephemeris.elements import ElementsSource
from archipelago.ephemeris.gtop import gtop_system
from archipelago.ephemeris.planets import DE440
from archipelago.ephemeris.table import fit_table
from archipelago.lanes import LANES, load, store

FIRST, LAST = DE440_SPAN_MJD2000


@kernel
def read_all(table, bodies, times, out):
    for first in range(0, len(times), LANES):
        position, velocity = body_state(table, load(bodies, first), load(times, first))
        for row, value in enumerate(position + velocity):
            store(out[row], first, value)


@pytest.mark.parametrize("system", [DE440, gtop_system()], ids=["de440", "gtop"])
@pytest.mark.parametrize("span", [(FIRST, FIRST + 7000), (-4000.3, 12000.7), (LAST - 7000, LAST)])
def test_table_is_within_a_km_and_a_mm_per_second_of_its_source(system, span):
    sources, generator = tuple(planet.source for planet in system.planets), np.random.default_rng(0)
    bodies, times, out = (
        generator.integers(len(sources), size=32768),
        generator.uniform(*span, 32768),
        np.empty((6, 32768)),
    )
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


def test_table_follows_a_comet_through_a_low_perihelion_and_stays_small():
    comet = ElementsSource(DE440.mu_sun_km3_s2, 3000.3, 3 * AU_KM, 0.995, (20, 30, 40, 0))
    generator, sources = np.random.default_rng(0), (DE440.planets[2].source, comet)
    times = 3000.3 + generator.choice([-1, 1], 16384) * 10 ** generator.uniform(-3, 3.4, 16384)
    bodies, table, out = np.arange(16384) % 2, fit_table(sources, 0.0, 6000.0), np.empty((6, 16384))
    read_all(table, bodies.astype(float), times, out)
    error = np.abs(out.T - np.where(bodies[:, None], comet.states(times), sources[0].states(times)))
    assert error[:, :3].max() < 1
    assert error[:, 3:].max() < 1e-6
    assert len(table.coefficients) < 3000


def test_planets_are_fitted_once_for_any_span_and_again_if_the_cache_is_damaged(tmp_path, monkeypatch):
    def terms(*span):
        return fit_table.__wrapped__(tuple(planet.source for planet in DE440.planets[1:3]), *span).coefficients

    monkeypatch.setattr(cache, "cache_folder", lambda: None)
    wide, narrow = terms(-2000, 2000), terms(-10.5, 1700)
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    np.testing.assert_equal(terms(-2000, 2000), wide)
    for file in tmp_path.iterdir():
        file.write_bytes(file.read_bytes()[:-8] + bytes(8))
    np.testing.assert_equal(terms(-2000, 2000), wide)
    monkeypatch.delattr(De440Source, "states")
    np.testing.assert_equal(terms(-10.5, 1700), narrow)
