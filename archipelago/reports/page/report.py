"""`report`: a run as one HTML file that needs no network."""

import hashlib
import os
from pathlib import Path

from archipelago.errors import InputError
from archipelago.files import checked_target, write_target
from archipelago.studies.finished_run import AnyRun, files_of, mission_of, opened_flights

REPORT_FILE = "report.html"
_SEAL_START = b"<!-- archipelago sha256 "
_POLICY = b"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-"


def report(run: AnyRun, to: str | os.PathLike[str] | None = None, *, force: bool = False) -> Path:
    """Write the page, and return its path. Without `force`, only the run's own unedited report is replaced."""
    result = opened_flights(run)
    own = result.source.with_name(REPORT_FILE) if isinstance(result.source, Path) else None
    if isinstance(result.source, Path) and "refined_rank" in result.settings:
        own = result.source.with_suffix(".html")
    if not (wanted := to or own):
        raise InputError("--to: is missing, and the result has no folder. Give the path of a file.")
    path = checked_target(wanted, force or to is None, files_of(result))
    if os.path.lexists(path) and not (force or _is_unedited_report(path)):
        raise InputError(f"{path}: is not a report as archipelago wrote it. Give --to, or add --force to replace it.")
    mission = mission_of(result)
    # Imported here, so that bad input is refused before matplotlib and numba load.
    from archipelago.reports.page.document import document

    page = document(result, mission).encode(errors="replace")
    write_target(path, page + _seal(page))
    return path


def _seal(page: bytes) -> bytes:
    return _SEAL_START + f"{hashlib.sha256(page).hexdigest()} -->\n".encode()


def _is_unedited_report(path: Path) -> bool:
    try:
        written = path.read_bytes() if path.is_file() else b""
    except OSError:
        return False
    page, is_sealed, _ = written.partition(_SEAL_START)
    # Before version 0.3 there was no seal.
    return written == page + _seal(page) if is_sealed else _POLICY in page[:512] and page.endswith(b"</html>\n")
