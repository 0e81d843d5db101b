"""Samples a flight densely enough that its thrust can be taken as linear between the samples."""

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro import thrust
from archipelago.astro.integrator import END, MODE, SETTINGS, TIME, integrate
from archipelago.astro.thrust import MODE_SETTINGS, MODES, PRIMER, VX, VY, Dynamics

_MOST_HALVINGS = 16
# An arc that is shorter is one that the integrator only passed through.
_NO_TIME = 1e-9


def sampled(dynamics: Dynamics, steps: Floats, error: float) -> tuple[Floats, Floats]:
    """The samples, as a table of flights, and the direction of the thrust at each: zero where there is none."""
    lasts = np.diff(steps[TIME]) > _NO_TIME
    lasts[0] |= not lasts.any()
    starts, ends = steps[:, :-1][:, lasts], steps[:, 1:][:, lasts]
    ends[MODE] = starts[MODE]
    is_open = starts[MODE] % 2 == 0
    for halving in range(_MOST_HALVINGS):
        middles = starts[:, is_open]
        middles[END] = 0.5 * (middles[TIME] + ends[TIME, is_open])
        middles = integrate(dynamics, middles, switches=False)
        chord = 0.5 * (_directions(dynamics, starts[:, is_open]) + _directions(dynamics, ends[:, is_open]))
        # A whole step is always halved: its middle may lie on the chord by chance.
        strays = (np.linalg.norm(_directions(dynamics, middles) - chord, axis=0) > error) | (halving == 0)
        is_open[is_open], middles = strays, middles[:, strays]
        if not strays.any():
            break
        places = np.flatnonzero(is_open)
        starts, ends = np.insert(starts, places + 1, middles, axis=1), np.insert(ends, places, middles, axis=1)
        is_open = np.insert(is_open, places, True)
    is_primer = dynamics.law < thrust.AT_APSES
    kinds = np.where(starts[MODE] % 2 == 1, 1, 0 if is_primer else starts[MODE])
    switches = np.flatnonzero(np.diff(kinds))
    starts[TIME, switches + 1] = ends[TIME, switches]
    lasts = np.r_[switches, len(kinds) - 1]
    samples = np.insert(starts, lasts + 1, ends[:, lasts], axis=1)
    return samples, _directions(dynamics, samples) * (samples[MODE] % 2 == 0)


def _directions(dynamics: Dynamics, flights: Floats) -> Floats:
    aim = flights[list(PRIMER)]
    if dynamics.law >= thrust.AT_APSES:
        by_mode = flights[SETTINGS:].reshape(MODES, MODE_SETTINGS, -1)
        settings = by_mode[flights[MODE].astype(int), :, np.arange(flights.shape[1])]
        turned = (flights[VX] + 1j * flights[VY]) * (
            settings[:, thrust.ANGLE_COSINE] + 1j * settings[:, thrust.ANGLE_SINE]
        )
        aim = np.array([turned.real, turned.imag, 0 * turned.real])
    return aim / np.linalg.norm(aim, axis=0)
