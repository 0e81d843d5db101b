"""States from a user's SPK file, of any type of segment that SPICE reads."""

import functools
import itertools
import struct
import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from jplephem.daf import DAF
from jplephem.spk import SPK

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import EQUATOR_TO_ECLIPTIC, LONGEST_STEP_DAYS, rotated
from archipelago.ephemeris.de440 import BARYCENTRE, CENTRES, SUN, chebyshev_states, heliocentric
from archipelago.ephemeris.planet_centres import CENTRE_IDS, centre_states
from archipelago.ephemeris.planets import NAIF_IDS, equator_axes
from archipelago.ephemeris.spk_chains import Chain, Span, chains_of
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.errors import InputError

_J2000 = 1
_ECLIPJ2000 = 17
_CHEBYSHEV_TYPES = (2, 3)
_RECORD_BYTES = 1024
_WORD_BYTES = 8
# SPICE keeps global state, and is not safe on threads.
SPICE_LOCK = threading.Lock()


@dataclass(frozen=True)
class SpkSource:
    """A centre that the file does not place itself is taken from DE440."""

    path: Path
    naif_id: int
    span_mjd2000: Span
    # A table is kept for as long as its source is equal, so a file that was rewritten must differ.
    version: tuple[int, int] = field(repr=False)
    step_days: float = LONGEST_STEP_DAYS
    is_regular: bool = False
    # Of a moon: its planet, from which and in whose equator its states are.
    planet: str | None = None

    def states(self, mjd2000: Floats) -> Floats:
        try:
            states = _states(self.path, _chains(self.path, self.version, self.naif_id, self.planet), mjd2000)
            if not np.isfinite(states).all():
                raise ValueError(f"has damaged states for body {self.naif_id}. Download it again.")
        except ValueError as error:
            raise InputError(f"{self.path} {error}") from None
        return rotated(states, equator_axes(self.planet)) if self.planet else states


def spk_source(path: Path, naif_ids: tuple[int, ...], wanted: Span, planet: str | None = None) -> SpkSource:
    """The first of `naif_ids` that the file holds, over the unbroken span that best covers `wanted`.

    Raises ValueError, with the cause, if the file cannot be used.
    """
    try:
        status = path.stat()
        version = status.st_size, status.st_mtime_ns
        segments = _segments(path, version)
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}. Check the path.") from None
    # A file may give the Sun as seen from its body.
    placed = (segment.center if segment.target == SUN else segment.target for segment in segments)
    held = [number for number in dict.fromkeys(placed) if number not in (BARYCENTRE, *NAIF_IDS.get(planet or "", ()))]
    naif_id = next((number for number in naif_ids or held[: len(held) == 1] if number in held), None)
    if naif_id is None:
        lack = f"has no body with the NAIF id {naif_ids[0]}" if naif_ids else "needs a naif_id"
        raise ValueError(
            f"{lack}. It holds: {', '.join(map(str, held[:15])) or 'nothing'}{', ...' if len(held) > 15 else ''}."
        )
    chains = _chains(path, version, naif_id, planet)
    spans = _joined([chain.span_mjd2000 for chain in chains if not chain.fault])
    for chain in chains:
        is_needed = max(chain.span_mjd2000[0], wanted[0]) < min(chain.span_mjd2000[1], wanted[1])
        if chain.fault and (is_needed or not spans):
            raise ValueError(chain.fault)
    span = max(spans, key=lambda span: min(span[1], wanted[1]) - max(span[0], wanted[0]), default=None)
    if span is None:
        raise ValueError(f"has no date at which both body {naif_id} and its centre are known. Get a whole file.")
    return SpkSource(path, naif_id, span, version, planet=planet)


@functools.lru_cache(maxsize=8)
def _segments(path: Path, version: tuple[int, int]) -> list[Any]:
    file = path.open("rb")
    try:
        return _checked_segments(file, version[0])
    except ValueError:
        file.close()
        raise


@functools.lru_cache(maxsize=64)
def _chains(path: Path, version: tuple[int, int], naif_id: int, planet: str | None) -> list[Chain]:
    return chains_of(_segments(path, version), naif_id, CENTRE_IDS[planet] if planet else SUN)


def _placed(naif_id: int, mjd2000: Floats) -> Floats:
    if naif_id in CENTRES:
        return heliocentric(naif_id, mjd2000)
    return centre_states(next(name for name, number in CENTRE_IDS.items() if number == naif_id), mjd2000)


def _checked_segments(file: Any, size_bytes: int) -> list[Any]:
    mark, cut_short = file.read(8), f"is cut short or damaged, at {size_bytes:,} bytes. Download it again."
    if not mark.startswith((b"DAF/SPK", b"NAIF/DAF")):
        raise ValueError("is not a binary SPK file. Give a .bsp file, as Horizons and NAIF supply.")
    try:
        daf = DAF(file)
        # A damaged file can chain its records in a circle.
        records = sum(1 for _ in itertools.islice(daf.summary_records(), size_bytes // _RECORD_BYTES + 1))
        segments = SPK(daf).segments if records <= size_bytes // _RECORD_BYTES else None
    except (ValueError, TypeError, OverflowError, OSError, struct.error):
        segments = None
    if segments is None or max([daf.free - 1, *(segment.end_i for segment in segments)]) * _WORD_BYTES > size_bytes:
        raise ValueError(cut_short)
    return segments


def _joined(spans: list[Span]) -> list[Span]:
    joined: list[Span] = []
    for first, last in sorted(spans):
        if joined and first <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], last)
        else:
            joined.append((first, last))
    return joined


def _states(path: Path, chains: list[Chain], mjd2000: Floats) -> Floats:
    chains, states = [chain for chain in chains if not chain.fault], np.full((len(mjd2000), 6), np.nan)
    places = np.searchsorted([chain.span_mjd2000[0] for chain in chains], mjd2000, "right") - 1
    for place in np.unique(places[places >= 0]).tolist():
        chain = chains[place]
        if not len(times := mjd2000[inside := (places == place) & (mjd2000 <= chain.span_mjd2000[1])]):
            continue
        parts = [_segment_states(path, segment, times) for segment in chain.from_body]
        parts += [-_segment_states(path, segment, times) for segment in chain.from_sun]
        parts += [_placed(chain.ends[0], times) - _placed(chain.ends[1], times)] if chain.ends else []
        states[inside] = sum(parts)
    return states


def _segment_states(path: Path, segment: Any, mjd2000: Floats) -> Floats:
    """jplephem reads the planets' types a whole array at a time. SPICE reads the others."""
    if segment.data_type not in _CHEBYSHEV_TYPES or segment.frame not in (_J2000, _ECLIPJ2000):
        return _spice_states(path, segment, mjd2000)
    try:
        states = chebyshev_states(segment, mjd2000)
    except (ValueError, TypeError, IndexError, OverflowError, ZeroDivisionError):
        raise ValueError(f"has a damaged segment for body {segment.target}. Download it again.") from None
    return rotated(states, EQUATOR_TO_ECLIPTIC) if segment.frame == _J2000 else states


def _spice_states(path: Path, segment: Any, mjd2000: Floats) -> Floats:
    """The file is opened, not loaded, so kernels that the user's own script has loaded are left alone."""
    import spiceypy

    seconds = np.clip((mjd2000 - 0.5) * DAY_SECONDS, segment.start_second, segment.end_second)
    numbers = segment.target, segment.center, segment.frame, segment.data_type, segment.start_i, segment.end_i
    descriptor = np.frombuffer(struct.pack("2d6i", segment.start_second, segment.end_second, *numbers)).copy()
    try:
        with SPICE_LOCK:
            handle = spiceypy.dafopr(str(path))
            try:
                states = np.array([spiceypy.spkpvn(handle, descriptor, time)[1] for time in seconds])
            finally:
                spiceypy.dafcls(handle)
            return rotated(states, np.array(spiceypy.irfrot(segment.frame, _ECLIPJ2000)))
    except spiceypy.SpiceyError as error:
        cause = f"SPICE cannot read its segment of type {segment.data_type}: {error.short}"
        raise ValueError(f"is damaged, or of an unknown kind: {cause}. Download it again.") from None
