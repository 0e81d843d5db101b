"""Fits any source of states to the piecewise polynomials that kernels read."""

import functools
import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.state_table import COLUMNS, TERMS, StateTable
from archipelago.compiling.cache import cached_bytes
from archipelago.ephemeris.bodies import StateSource
from archipelago.ephemeris.de440 import De440Source

_CACHE_LINE_BYTES = 64
# A source's temporary arrays then stay in the CPU's cache, whatever the span.
_SEGMENTS_AT_ONCE = 384
# Chebyshev's nodes keep the error even across a segment. It is largest at the ends and the middle.
_NODES = 0.5 * np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)
_PROBES = np.array([-0.5, 0.0, 0.5])
_TOLERANCES = np.repeat([0.2, 2e-7], 3)
# A jump in a source cannot be fitted however short the segments, so splitting stops at these sizes.
_MOST_CELLS = 4_000_000
_MOST_SPLIT_AT_ONCE = 20_000
_MOST_HALVINGS = 14


class _Segments(NamedTuple):
    """Segment k of a length covers from k to k + 1 lengths after the epoch."""

    numbers: Floats
    step_days: float
    terms: Floats


@functools.lru_cache(maxsize=8)
def fit_table(sources: tuple[StateSource, ...], first_mjd2000: float, last_mjd2000: float) -> StateTable:
    """Segments start at multiples of their length, so a state does not depend on the table's span."""
    fits = [_fit_source(source, first_mjd2000, last_mjd2000) for source in sources]
    coefficients = _aligned_zeros(sum(len(level.numbers) for levels in fits for level in levels))
    cells: list[Floats] = []
    cells_per_day, cell_at_epoch, row = [], [], 0
    for levels in fits:
        finest_days, coarsest = levels[-1].step_days, levels[0]
        cells_per_day.append(1 / finest_days)
        first_cell = coarsest.numbers[0] * coarsest.step_days / finest_days
        cell_at_epoch.append(sum(map(len, cells)) - first_cell)
        own = np.empty((round(len(coarsest.numbers) * coarsest.step_days / finest_days), 2))
        for level in levels:
            width, rows = round(level.step_days / finest_days), row + np.arange(len(level.numbers))
            coefficients[rows, :, :6], row = level.terms, row + len(rows)
            covered = (level.numbers * width - first_cell).astype(int)[:, None] + np.arange(width)
            own[covered, 0], own[covered, 1] = rows[:, None], 1 / level.step_days
        cells.append(own)
    is_even = all(len(levels) == 1 for levels in fits)
    return StateTable(
        coefficients,
        np.array(cells_per_day),
        np.array(cell_at_epoch),
        np.empty((0, 2)) if is_even else np.concatenate(cells),
        float(first_mjd2000),
        float(last_mjd2000),
    )


def _fit_source(source: StateSource, first_mjd2000: float, last_mjd2000: float) -> list[_Segments]:
    """Even segments over the whole span, then halves of those that miss, and so on."""
    step_days = source.step_days
    numbers = np.arange(math.floor(first_mjd2000 / step_days), math.floor(last_mjd2000 / step_days) + 1, dtype=float)
    if isinstance(source, De440Source):
        return [_Segments(numbers, step_days, _cached_terms(source, int(numbers[0]), len(numbers)))]
    levels, cells = [], len(numbers)
    while True:
        parts = [
            _fit(source, part, step_days) for part in np.array_split(numbers, len(numbers) // _SEGMENTS_AT_ONCE + 1)
        ]
        terms, misses = map(np.concatenate, zip(*parts, strict=True))
        levels.append(_Segments(numbers, step_days, terms))
        if not 0 < misses.sum() <= _MOST_SPLIT_AT_ONCE or 2 * cells > _MOST_CELLS or len(levels) > _MOST_HALVINGS:
            return levels
        numbers, step_days, cells = (2 * numbers[misses, None] + [0, 1]).ravel(), step_days / 2, 2 * cells


def _cached_terms(source: De440Source, first: int, count: int) -> Floats:
    """DE440 never changes, so its fits are kept: in whole blocks, which every span shares."""

    def block(start: int) -> bytes:
        numbers = start + np.arange(_SEGMENTS_AT_ONCE, dtype=float)
        key = source, start, np.__version__
        return cached_bytes("de440.terms", key, lambda: _fit(source, numbers, source.step_days)[0].tobytes())

    skipped = first % _SEGMENTS_AT_ONCE
    blocks = b"".join(map(block, range(first - skipped, first + count, _SEGMENTS_AT_ONCE)))
    return np.frombuffer(blocks).reshape(-1, TERMS, 6)[skipped : skipped + count]


def _fit(source: StateSource, numbers: Floats, step_days: float) -> tuple[Floats, Floats]:
    """The terms of each segment, and whether it misses the source."""
    first, last = source.span_mjd2000
    centres = (numbers[:, None] + 0.5) * step_days
    # A segment at an end of the source is fitted over the nearest stretch that the source covers.
    width_days = min(step_days, last - first)
    middles = np.clip(centres, first + width_days / 2, last - width_days / 2)
    is_outside = (centres + step_days / 2 < first) | (centres - step_days / 2 > last)
    times = np.clip(middles + width_days * np.r_[_NODES, [] if source.is_regular else _PROBES], first, last)
    states = source.states(times.ravel()).reshape(*times.shape, 6)
    places = (times - np.where(is_outside, middles, centres)) / step_days
    powers = np.vander(places.ravel(), TERMS).reshape(*times.shape, TERMS)
    # The fit is to the change within a segment, which rounds far less than the whole position.
    changes = states - states[:, :1]
    terms = np.linalg.solve(powers[:, :TERMS], changes[:, :TERMS])
    misses = (np.abs(powers[:, TERMS:] @ terms - changes[:, TERMS:]) > _TOLERANCES).any(axis=(1, 2))
    terms[:, -1] += states[:, 0]
    return terms, misses & ~is_outside[:, 0]


def _aligned_zeros(segments: int) -> Floats:
    size = segments * TERMS * COLUMNS
    padded = np.zeros(size + _CACHE_LINE_BYTES // 8)
    skip = -padded.ctypes.data % _CACHE_LINE_BYTES // 8
    return padded[skip : skip + size].reshape(segments, TERMS, COLUMNS)
