"""CSV, CCSDS OEM (502.0-B-2, as keys and values) and SPICE SPK (type 13)."""

import datetime
import errno
import os
import sys
import tempfile
import unicodedata
from pathlib import Path
from typing import Any

from archipelago.ephemeris.spk import SPICE_LOCK
from archipelago.ephemeris.time import DAY_SECONDS, utc_text
from archipelago.errors import InputError, quoted
from archipelago.files import csv_text
from archipelago.reports.exports.segments import DEGREE, Ephemeris
from archipelago.version import __version__

_PARTS = ("{}_km", "v{}_km_s", "mass_kg", "thrust_{}_n")
_COLUMNS = tuple(dict.fromkeys(part.format(axis) for part in _PARTS for axis in "xyz"))
_AXES = {"ecliptic": "ECLIPJ2000", "equator": "planet's equator", "orbit": "orbit plane", "rotating": "rotating"}
# An OEM line holds 254 characters, and the name of an SPK segment 40.
_LONGEST_TEXT = 200
_LONGEST_SEGMENT_NAME = 40
# SPICE counts from noon.
_NOON_MICROSECONDS = 43_200_000_000
_FIRST_FREE_WORD = slice(84, 88)


def as_csv(ephemeris: Ephemeris) -> bytes:
    """The states, in the frame of the result file."""
    where = {"centre": ephemeris.frame.centre, "frame": _AXES[ephemeris.frame.axes]}
    rows, warning = [], {"warning": ephemeris.warning} if ephemeris.warning else {}
    for number, segment in enumerate(ephemeris.segments, 1):
        for date, count, state in zip(
            segment.dates, segment.microseconds.tolist(), segment.states.tolist(), strict=True
        ):
            when = {"date_tdb": date, "mjd2000": count / 1e6 / DAY_SECONDS}
            when["seconds"] = (count - ephemeris.launch_microseconds) / 1e6
            figures = dict(zip(_COLUMNS, state, strict=False))
            rows.append({"segment": number, **when, **figures, **where, "arc": segment.name, **warning})
    return csv_text(rows).encode()


def as_oem(ephemeris: Ephemeris, naif_id: int, for_gmat: bool = False) -> bytes:
    """GMAT, like SPICE, takes the axes of JPL's ephemerides as EME2000, so only the frame's name differs for it."""
    version, frame, time_system = ("1.0", "EME2000", "UTC") if for_gmat else ("2.0", "ICRF", "TDB")
    lines = [
        f"CCSDS_OEM_VERS = {version}",
        *(f"COMMENT {note}" for note in ephemeris.inertial_notes),
        f"CREATION_DATE = {datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%S}",
        f"ORIGINATOR = archipelago {__version__}",
    ]
    for segment in ephemeris.segments:
        dates = list(map(utc_text, segment.microseconds.tolist())) if for_gmat else segment.dates
        lines += [
            "",
            "META_START",
            f"OBJECT_NAME = {_ascii(ephemeris.title)}",
            f"OBJECT_ID = {naif_id}",
            f"CENTER_NAME = {_ascii(ephemeris.frame.centre).upper()}",
            f"REF_FRAME = {frame}",
            f"TIME_SYSTEM = {time_system}",
            f"START_TIME = {dates[0]}",
            f"STOP_TIME = {dates[-1]}",
            "INTERPOLATION = LAGRANGE",
            f"INTERPOLATION_DEGREE = {DEGREE}",
            "META_STOP",
            # The standard allows it among the keys too, but there it crashes GMAT's reader.
            f"COMMENT {_ascii(segment.name)}",
            "",
        ]
        for date, state in zip(dates, ephemeris.inertial_states(segment).tolist(), strict=True):
            lines.append(" ".join([date, *(f"{part:.15e}" for part in state)]))
    return "\n".join([*lines, ""]).encode("ascii")


def as_spk(ephemeris: Ephemeris, naif_id: int, centre_id: int | None) -> bytes:
    import spiceypy

    try:
        return _spk_through_a_file(spiceypy, ephemeris, naif_id, centre_id)
    except (OSError, spiceypy.SpiceyError) as error:
        cause = error.strerror if isinstance(error, OSError) else f"the disk may be full ({error.short})"
        raise InputError(
            f"--to: SPICE could not write its temporary file: {cause}. Make room, or set TMPDIR to another folder."
        ) from None


def _spk_through_a_file(spiceypy: Any, ephemeris: Ephemeris, naif_id: int, centre_id: int | None) -> bytes:
    # SPICE writes only to a new file, whose path is short and plain.
    with SPICE_LOCK, tempfile.TemporaryDirectory() as scratch:
        try:
            centre_id = spiceypy.bodn2c(_ascii(ephemeris.frame.centre)) if centre_id is None else centre_id
        except spiceypy.NotFoundError:
            raise InputError(
                f"--centre-id: SPICE knows no body called {quoted(ephemeris.frame.centre)}. Give its NAIF id."
            ) from None
        if centre_id == naif_id:
            raise InputError(f"--naif-id: {naif_id} is the centre's. Give the spacecraft a negative one.")
        comments = [_ascii(ephemeris.title), f"Written by archipelago {__version__}.", *ephemeris.inertial_notes]
        handle = spiceypy.spkopn(str(file := Path(scratch, "flight.bsp")), "archipelago", 2048)
        try:
            for segment in ephemeris.segments:
                times = (segment.microseconds - _NOON_MICROSECONDS) / 1e6
                name = _ascii(segment.name)[:_LONGEST_SEGMENT_NAME]
                states = ephemeris.inertial_states(segment)
                spiceypy.spkw13(
                    handle, naif_id, centre_id, "J2000", times[0], times[-1], name, DEGREE, len(times), states, times
                )
            spiceypy.dafac(handle, comments)
        finally:
            spiceypy.dafcls(handle)
        # SPICE does not notice every write that fails, but a whole file has all the records that its head counts.
        content = file.read_bytes()
        if len(content) < max(8 * (int.from_bytes(content[_FIRST_FREE_WORD], sys.byteorder) - 1), 1024):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return content


def _ascii(text: str) -> str:
    """Both formats allow only printable ASCII, on one line."""
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    line = "".join(letter if " " <= letter <= "~" else "?" if letter.isprintable() else " " for letter in letters)
    return " ".join(line.split())[:_LONGEST_TEXT].strip() or "UNKNOWN"
