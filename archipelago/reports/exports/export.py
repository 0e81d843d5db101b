"""`export`: one solution of a run, as a file for another tool."""

import os
from pathlib import Path

from archipelago.errors import InputError, quoted, warn_caller
from archipelago.files import checked_target, write_target
from archipelago.missions.reading.dates import read_one_time
from archipelago.missions.reading.keys import checked_option, number, one_of
from archipelago.results.result import Rank
from archipelago.studies.finished_run import AnyRun, files_of, mission_of, opened_flights

DEFAULT_NAIF_ID = -999
_BY_SUFFIX = {".csv": "csv", ".oem": "oem", ".bsp": "spk", ".spk": "spk"}


def export(
    run: AnyRun,
    to: str | os.PathLike[str],
    format: str | None = None,
    *,
    rank: Rank = None,
    force: bool = False,
    epoch: object = None,
    naif_id: int = DEFAULT_NAIF_ID,
    centre_id: int | None = None,
    reader: str | None = None,
) -> Path:
    """Write the best solution, or that of this `rank`, as `csv`, `oem` or `spk`. Left out, the suffix says which.

    `epoch` is the start of a mission that has no date. The NAIF ids are the spacecraft's and its centre's.
    With `reader="gmat"`, an OEM is in the dialect that GMAT reads.
    """
    if not (kind := format or _BY_SUFFIX.get(Path(to).suffix.lower())):
        raise InputError(f"--format: {quoted(Path(to).name)} does not say which. Give csv, oem or spk.")
    kind, whole = checked_option("format", one_of("csv", "oem", "spk"), kind), number(1 - 2**31, 2**31 - 1, whole=True)
    if reader is not None and checked_option("for", one_of("gmat"), reader) and kind == "csv":
        raise InputError("--for: GMAT reads no CSV. Export an .oem or a .bsp.")
    naif_id = checked_option("naif-id", whole, naif_id)
    centre_id = None if centre_id is None else checked_option("centre-id", whole, centre_id)
    epoch_mjd2000 = None if epoch is None else checked_option("epoch", read_one_time, epoch).mjd2000
    result = opened_flights(run)
    solution, path = result.ranked(rank), checked_target(to, force, files_of(result))
    # Imported here, so that bad input is refused before numba and scipy load.
    from archipelago.reports.exports.formats import as_csv, as_oem, as_spk
    from archipelago.reports.exports.segments import Ephemeris, false_start

    mission = mission_of(result) if solution.patched and solution.frame.axes == "equator" else None
    ephemeris = Ephemeris.of(solution, result.title or result.mission, epoch_mjd2000, mission)
    if kind == "spk":
        write_target(path, as_spk(ephemeris, naif_id, centre_id))
    else:
        write_target(path, as_csv(ephemeris) if kind == "csv" else as_oem(ephemeris, naif_id, reader is not None))
    warn_caller(filter(None, [false_start(solution)]))
    return path
