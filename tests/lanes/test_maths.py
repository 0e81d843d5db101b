import numpy as np

from archipelago.compiling import kernel
from archipelago.lanes import LANES, load, store
from archipelago.lanes.maths import atan2, clamp, exp, log, rough_power, sin_cos


@kernel
def apply_all(x, y, out):
    for first in range(0, len(x), LANES):
        a, b = load(x, first), load(y, first)
        sine, cosine = sin_cos(a)
        for row, value in enumerate(
            (log(b), atan2(b, a), sine, cosine, rough_power(b, 2 / 3), clamp(a, -1.0, 2.0), exp(-abs(a)))
        ):
            store(out[row], first, value)


def test_lane_functions_match_libm():
    generator = np.random.default_rng(0)
    x, y = generator.uniform(-10, 10, 16384), np.exp(generator.uniform(-30, 30, 16384))
    out = np.empty((7, len(x)))
    apply_all(x, y, out)
    np.testing.assert_allclose(out[:4], [np.log(y), np.arctan2(y, x), np.sin(x), np.cos(x)], rtol=1e-15, atol=4e-15)
    np.testing.assert_allclose(out[4], y ** (2 / 3), rtol=0.07)
    np.testing.assert_array_equal(out[5], np.clip(x, -1, 2))
    np.testing.assert_allclose(out[6], np.exp(-abs(x)), rtol=1e-13)
