import numpy as np

from archipelago.astro.flyby import periapsis_depth, turn_shortfall
from archipelago.compiling import kernel
from archipelago.lanes import LANES, load, store


@kernel
def solve_all(given, out):
    for first in range(0, given.shape[1], LANES):
        flyby = load(given[0], first), load(given[1], first), load(given[2], first), load(given[3], first)
        store(out[0], first, periapsis_depth(*flyby))
        store(out[1], first, turn_shortfall(*flyby, 2.0 * load(given[4], first)))


def test_periapsis_is_recovered_from_the_turn_that_it_makes():
    generator = np.random.default_rng(0)
    speeds, depth = 10 ** generator.uniform(-3, 2, (2, 32768)), 10 ** generator.uniform(-4, 2, 32768)

    def bend(depth):
        excess = depth * speeds**2
        return np.arctan2(1, np.sqrt(excess * (2 + excess))).sum(axis=0)

    turn, out = bend(depth), np.empty((2, len(depth)))
    solve_all(np.array([*speeds, np.sin(turn / 2), np.cos(turn / 2), depth]), out)
    np.testing.assert_allclose(bend(out[0]), turn, rtol=1e-9)
    np.testing.assert_allclose(out[0], depth, rtol=1e-5)
    np.testing.assert_allclose(out[1], 2 * np.sin((turn - bend(2 * depth)) / 2), atol=1e-9)
