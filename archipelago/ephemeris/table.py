"""Fits any source of states to the piecewise polynomials that kernels read."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from archipelago.astro.state_table import COLUMNS, TERMS, StateTable
from archipelago.ephemeris.bodies import StateSource

_CACHE_LINE_BYTES = 64
# Bounds the temporary arrays of a source, whatever the span.
_SEGMENTS_AT_ONCE = 2048
# Chebyshev's nodes keep the error even across a segment.
_NODES = 0.5 * np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)


@functools.lru_cache(maxsize=4)
def fit_table(sources: tuple[StateSource, ...], first_mjd2000: float, last_mjd2000: float) -> StateTable:
    """Segments start at multiples of their length, so a state does not depend on the table's span."""
    spans = [
        range(math.floor(first_mjd2000 / source.step_days), math.floor(last_mjd2000 / source.step_days) + 1)
        for source in sources
    ]
    coefficients = _aligned_zeros(sum(map(len, spans)) * TERMS * COLUMNS).reshape(-1, TERMS, COLUMNS)
    segment_at_epoch, row = [], 0
    for source, span in zip(sources, spans, strict=True):
        segment_at_epoch.append(row - span.start)
        for first in span[::_SEGMENTS_AT_ONCE]:
            segments = np.arange(first, min(first + _SEGMENTS_AT_ONCE, span.stop))
            coefficients[row : row + len(segments), :, :6] = _fit(source, segments)
            row += len(segments)
    return StateTable(
        coefficients,
        np.array([1 / source.step_days for source in sources]),
        np.array(segment_at_epoch, dtype=float),
        float(first_mjd2000),
        float(last_mjd2000),
    )


def _fit(source: StateSource, segments: NDArray[np.int64]) -> NDArray[np.float64]:
    times = (segments[:, None] + 0.5 + _NODES) * source.step_days
    states = source.states(times.ravel()).reshape(len(segments), TERMS, 6)
    # The fit is to the change within a segment, which rounds far less than the whole position.
    first_state = states[:, :1]
    terms = np.einsum("tn,snc->stc", np.linalg.inv(np.vander(_NODES)), states - first_state)
    terms[:, -1:] += first_state
    return terms


def _aligned_zeros(size: int) -> NDArray[np.float64]:
    padded = np.zeros(size + _CACHE_LINE_BYTES // 8)
    skip = -padded.ctypes.data % _CACHE_LINE_BYTES // 8
    return padded[skip : skip + size]
