"""Random numbers for kernels. The state is one array of one word, so it is copied and stored with ease."""

import numpy as np
from numpy.typing import NDArray

from archipelago.compiling import inlined

RandomState = NDArray[np.uint64]


def new_random_state(seeds: list[int]) -> RandomState:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def random_bits(state: RandomState) -> int:
    """53 of them, by SplitMix64 (Steele, Lea and Flood, 2014)."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))  # type: ignore[return-value]


@inlined
def uniform(state: RandomState) -> float:
    """A number in [0, 1)."""
    return random_bits(state) * 2.0**-53


@inlined
def between(state: RandomState, low: float, high: float) -> float:
    return low + (high - low) * uniform(state)


@inlined
def below(state: RandomState, count: int) -> int:
    """A whole number from 0 to `count` − 1."""
    return int(uniform(state) * count)
