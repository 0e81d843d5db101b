import numpy as np
import pytest
import spiceypy
from numpy.linalg import norm

import archipelago as ap

TIMES = np.random.default_rng(0).uniform(7400, 24_900, 400)
# JPL's mean elements: the planet, the axis in km, the eccentricity and the inclination in degrees.
MEAN = {
    "io": ("jupiter", 421_800, 0.0041, 0.04),
    "europa": ("jupiter", 671_100, 0.0094, 0.47),
    "ganymede": ("jupiter", 1_070_400, 0.0013, 0.18),
    "callisto": ("jupiter", 1_882_700, 0.0074, 0.3),
    "mimas": ("saturn", 185_539, 0.0196, 1.57),
    "enceladus": ("saturn", 238_042, 0.0047, 0.01),
    "tethys": ("saturn", 294_672, 0.0001, 1.09),
    "dione": ("saturn", 377_415, 0.0022, 0.03),
    "rhea": ("saturn", 527_068, 0.0010, 0.33),
    "titan": ("saturn", 1_221_865, 0.0288, 0.35),
}


@pytest.mark.parametrize("moon", MEAN)
def test_orbit_is_jpls_and_velocity_is_the_rate_of_position(moon):
    planet, axis_km, e, degrees = MEAN[moon]
    r, v = ap.state(moon, TIMES, planet)
    assert norm(r, axis=1).mean() == pytest.approx(axis_km, rel=3e-3)
    assert 2**0.5 * norm(r, axis=1).std() / axis_km == pytest.approx(e, abs=1e-3)
    assert np.degrees(2**0.5 * r[:, 2].std() / axis_km) == pytest.approx(degrees, abs=0.17)
    before, after = (ap.state(moon, TIMES + days, planet)[0] for days in (-1e-4, 1e-4))
    np.testing.assert_allclose((after - before) / (2e-4 * 86400), v, atol=1e-5)


def longitude(moon):
    r, v = ap.state(moon, TIMES, MEAN[moon][0])
    return np.arctan2(r[:, 1], r[:, 0]) - 2 * (r * v).sum(axis=1) / norm(np.cross(r, v), axis=1)


def test_io_europa_and_ganymede_keep_to_laplaces_relation():
    assert np.cos(longitude("io") - 3 * longitude("europa") + 2 * longitude("ganymede")).max() < -0.9995


def test_frames_and_centres_agree():
    about, icrf = (ap.state("titan", "2035-06-01", "saturn", frame=frame)[0] for frame in (None, "icrf"))
    # The IAU's pole, by SPICE's rotation.
    turn = spiceypy.eul2m(0, np.radians(90 - 83.537), np.radians(90 + 40.589), 3, 1, 3)
    np.testing.assert_allclose(turn @ icrf, about, atol=1e-6)
    from_the_sun = ap.state("titan", "2035-06-01", frame="icrf")[0] - ap.state("saturn", "2035-06-01", frame="icrf")[0]
    # Titan moves Saturn by 1/4,226 of its own distance.
    np.testing.assert_allclose(from_the_sun, icrf * (1 - 1 / 4226), atol=4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("io", "2019-12-31"), "io is known from 2020-01-07 to 2068"),
        (("io", ["2030-01-01", "2070-01-01"]), "io is known from"),
        (("europe", "2030-01-01"), "Did you mean 'europa'"),
        (("io", "2030-01-01", "io"), "centre: 'io' is not known"),
    ],
)
def test_bad_requests_are_refused(arguments, message):
    with pytest.raises(ap.InputError, match=message):
        ap.state(*arguments)
