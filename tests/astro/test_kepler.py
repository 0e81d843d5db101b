import json

import numpy as np
import pytest
from numpy.linalg import norm
from support import DATA, integrate

import archipelago as ap

CASES = json.loads((DATA / "hard-orbits.json").read_text())["propagate"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["kind"])
def test_hard_case(case):
    r, v = ap.propagate(case["r"], case["v"], case["seconds"], case["mu"])
    np.testing.assert_allclose(r, case["r_end"], atol=1e-5)
    np.testing.assert_allclose(v, case["v_end"], atol=1e-8)


def test_agrees_with_numerical_integration():
    generator = np.random.default_rng(0)
    for _ in range(40):
        r, v, seconds = generator.uniform(-2, 2, 3), generator.uniform(-1, 1, 3), generator.uniform(-15, 15)
        np.testing.assert_allclose(ap.propagate(r, v, seconds, 1.0), integrate(r, v, seconds, 1.0), atol=1e-8)


def test_two_steps_equal_one_on_every_conic():
    generator, count = np.random.default_rng(1), 50_000
    r, v = generator.normal(size=(2, count, 3))
    near_escape = 1 + generator.choice([-1, 1], count) * 10 ** generator.uniform(-14, -1, count)
    escapes = np.where(np.arange(count) % 2, near_escape, 10 ** generator.uniform(-1, 2, count))
    v *= (escapes * np.sqrt(2 / norm(r, axis=1)) / norm(v, axis=1))[:, None]
    seconds = generator.choice([-1, 1], count) * 10 ** generator.uniform(-6, 2, count)
    whole, _ = ap.propagate(r, v, seconds, 1.0)
    halves, _ = ap.propagate(*ap.propagate(r, v, 0.4 * seconds, 1.0), 0.6 * seconds, 1.0)
    assert (norm(whole - halves, axis=1) / norm(whole, axis=1)).max() < 1e-7


def test_no_time_changes_nothing():
    np.testing.assert_allclose(ap.propagate([1, 2, 3], [0.1, 0, 0.2], 0, 1), [[1, 2, 3], [0.1, 0, 0.2]], rtol=1e-15)


def test_a_fall_from_rest_is_followed_until_it_meets_the_centre():
    # From r = 2, the radial ellipse has a = 1, and reaches r = 1 at t = π/2 + 1 and the centre at π.
    np.testing.assert_allclose(
        ap.propagate([2, 0, 0], [0, 0, 0], np.pi / 2 + 1, 1), [[1, 0, 0], [-1, 0, 0]], atol=1e-13
    )
    with pytest.raises(ValueError, match="meets the centre"):
        ap.propagate([2, 0, 0], [0, 0, 0], 3.2, 1)


@pytest.mark.parametrize("r", [[0, 0, 0], [np.inf, 0, 0]])
def test_state_that_is_no_orbit_is_refused(r):
    with pytest.raises(ValueError, match=r"^r "):
        ap.propagate(r, [0, 1, 0], 1, 1)
