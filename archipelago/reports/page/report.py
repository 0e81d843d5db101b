"""`report`: a run as one HTML file that needs no network."""

import os
from pathlib import Path

from archipelago.errors import InputError
from archipelago.files import checked_target, write_target
from archipelago.studies.finished_run import AnyRun, files_of, mission_of, result_of

REPORT_FILE = "report.html"


def report(run: AnyRun, to: str | os.PathLike[str] | None = None, *, force: bool = False) -> Path:
    """Write the page, and return its path. The run's own `report.html` is replaced; another file only by `force`."""
    result = result_of(run)
    own = result.source.with_name(REPORT_FILE) if isinstance(result.source, Path) else None
    if isinstance(result.source, Path) and "refined_rank" in result.settings:
        own = result.source.with_suffix(".html")
    if not (wanted := to or own):
        raise InputError("--to: is missing, and the result has no folder. Give the path of a file.")
    path, mission = checked_target(wanted, force or to is None, files_of(result)), mission_of(result)
    # Imported here, so that bad input is refused before matplotlib and numba load.
    from archipelago.reports.page.document import document

    write_target(path, document(result, mission).encode(errors="replace"))
    return path
