"""`report`: a run, a sweep or a survey as one HTML file that needs no network."""

import hashlib
import os
from pathlib import Path

from archipelago.errors import InputError
from archipelago.files import checked_target, write_target
from archipelago.studies.finished_run import AnyRun, files_of, mission_of, name_beside, opened_result
from archipelago.studies.surveys.result import SurveyResult, is_survey, read_survey
from archipelago.studies.sweeps.journal import GRID_FILE, JOURNAL_FILE, RESULTS_FOLDER, RUNS_FILE, SUMMARY_FILE
from archipelago.studies.sweeps.result import SweepResult, read_sweep

REPORT_FILE = "report.html"
_SEAL_START = b"<!-- archipelago sha256 "
_POLICY = b"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-"


def report(run: AnyRun | SweepResult, to: str | os.PathLike[str] | None = None, *, force: bool = False) -> Path:
    """Write the page of a run, a sweep or a survey, and return its path. Only `force` replaces an edited one."""
    if isinstance(run, str | os.PathLike) and os.path.isfile(Path(os.path.expanduser(run), JOURNAL_FILE)):
        run = read_sweep(run)
    # The documents are imported late, so that bad input is refused before matplotlib and numba load.
    if isinstance(run, SweepResult):
        own_files = [run.folder / name for name in (JOURNAL_FILE, RUNS_FILE, SUMMARY_FILE, GRID_FILE)]
        path = _target(to, run.folder / REPORT_FILE, force, [*own_files, *run.folder.glob(f"{RESULTS_FOLDER}/*")])
        from archipelago.reports.page.sweep import sweep_document

        return _written(path, sweep_document(run))
    if isinstance(run, SurveyResult) or is_survey(run):
        survey = run if isinstance(run, SurveyResult) else read_survey(run)  # type: ignore[arg-type]
        path = _target(to, survey.folder / REPORT_FILE, force, survey.own_files)
        from archipelago.reports.page.survey import survey_document

        return _written(path, survey_document(survey))
    result = opened_result(run)
    own = result.source.with_name(f"{name_beside(result, 'report')}.html") if isinstance(result.source, Path) else None
    if isinstance(result.source, Path) and "refined_rank" in result.settings:
        own = result.source.with_suffix(".html")
    path, mission = _target(to, own, force, files_of(result)), mission_of(result) if result.has_flights else None
    from archipelago.reports.page.document import document, points_document

    return _written(path, document(result, mission) if mission else points_document(result))


def _target(to: str | os.PathLike[str] | None, own: Path | None, force: bool, protected: list[Path]) -> Path:
    if not (wanted := to or own):
        raise InputError("--to: is missing, and the result has no folder. Give the path of a file.")
    path = checked_target(wanted, force or to is None, protected)
    if os.path.lexists(path) and not (force or _is_unedited_report(path)):
        raise InputError(f"{path}: is not a report as archipelago wrote it. Give --to, or add --force to replace it.")
    return path


def _written(path: Path, document: str) -> Path:
    page = document.encode(errors="replace")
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
