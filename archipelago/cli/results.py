"""The commands that read a finished run: `show`, `verify`, `refine`, `report` and `export`."""

import contextlib
import dataclasses
import os
from pathlib import Path
from typing import Annotated

import typer

from archipelago.cli.output import FAILED, show_text, warn
from archipelago.errors import InputError, NoTrajectoryError
from archipelago.files import checked_target, usable_name, write_target
from archipelago.missions.catalogue import find_file
from archipelago.missions.reading.text import read_text
from archipelago.missions.shipped import SHIPPED, catalogue
from archipelago.reports.exports import export as exporting
from archipelago.reports.rows import printable
from archipelago.reports.small_bodies import survey_text
from archipelago.reports.terminal import result_text, solution_text
from archipelago.results.result import Result, read_result
from archipelago.results.trajectory import Trajectory
from archipelago.results.warnings import flight_warnings
from archipelago.runs.background import say
from archipelago.studies.finished_run import files_of, mission_of, name_beside, opened_flights, opened_result
from archipelago.studies.surveys.result import is_survey, read_survey

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder, or its result file.")]
Rank = Annotated[
    str | None, typer.Option(metavar="N", help="A row of the run's tables, such as 2, Q1 or L1. Default: the cheapest.")
]
Member = Annotated[str | None, typer.Option("--body", metavar="NAME", help="Of a survey: a member. Default: the best.")]
Force = Annotated[bool, typer.Option("--force", help="Replace a file that exists.")]
OtherMission = Annotated[
    str | None, typer.Option("--mission", help="A mission, in place of the one that the run's folder holds.")
]


def show(
    name: Annotated[str, typer.Argument(metavar="NAME|DIR", help="A name from the catalogue, or a run's folder.")],
    rank: Rank = None,
    body: Member = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result file of a run, or of a member.")] = False,
) -> None:
    """Print a catalogue mission, layout, launcher or thruster; or the tables of a run or a survey, or one row."""
    path = Path(os.path.expanduser(name))
    is_run = path.suffix.lower() == ".json" or (path.is_dir() and name.lower() not in catalogue(*SHIPPED))
    if rank is None and body is None and not (is_run or as_json):
        show_text(read_text(find_file(name, *SHIPPED)), end="")
        return
    if is_survey(name) and rank is None and body is None and not as_json:
        show_text(survey_text(survey := read_survey(name)))
        warn(survey.warnings)
        return
    result = opened_result(name, body) if rank is None else opened_flights(name, body)
    if as_json:
        only = {} if rank is None else {"solutions": [result.ranked(rank)], "quicker": [], "opportunities": []}
        show_text(dataclasses.replace(result, **only).to_json(), end="")  # type: ignore[arg-type]
        return
    if rank is None and body is None:
        show_text(result_text(result) if result.solutions else result.failure())
        warn(result.warnings)
        return
    show_text(solution_text(solution := result.ranked(rank), f"Rank {rank.upper()}" if rank else "Best"))
    # A result file may have travelled without its mission.
    with contextlib.suppress(InputError):
        warn([*(mission := mission_of(result)).warnings, *flight_warnings(mission, solution, "This flight")])


def verify(
    folder: Folder,
    mission: OtherMission = None,
    body: Member = None,
    in_full: Annotated[bool, typer.Option("--all", help="Print every check of every solution.")] = False,
) -> None:
    """Fly the results again by numerical integration, and report the misses and the margins."""
    from archipelago.reports.verdict import verdict_text
    from archipelago.studies.verification.verify import verify

    verification = verify(folder if body is None else opened_flights(folder, body), mission)
    show_text(verdict_text(verification, in_full))
    raise typer.Exit(0 if verification.passed else FAILED)


def refine(
    folder: Folder,
    rank: Rank = None,
    body: Member = None,
    seconds: Annotated[float | None, typer.Option(help="The most that it may take. Default: 120.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result file, and not its tables.")] = False,
    force: Force = False,
) -> None:
    """Fly one row again under the Sun, the planets and the Moon, and write it as refined-N.json."""
    from archipelago.studies.refinement.refine import refine

    result = opened_flights(folder, body)
    path = _refined_file(result, rank, force)
    try:
        refined = refine(result, rank, seconds=seconds)
    except NoTrajectoryError as error:
        say(printable(str(error)))
        raise typer.Exit(FAILED) from None
    # With other --seconds the same row may end as another flight, and then both are kept.
    path = usable_name(path, lambda other: force or _same_events(_refined_in(other), refined.best))
    try:
        write_target(path, refined.to_json().encode())
    finally:
        tables = solution_text(refined.best, f"Rank {result.rank_name(rank)}, refined")
        show_text(refined.to_json() if as_json else f"{tables}\n", end="")
        warn(refined.warnings)
    say(f"Saved in {printable(str(path))}")


def _refined_file(result: Result, rank: str | None, force: bool) -> Path:
    assert isinstance(result.source, Path)
    path = result.source.with_name(f"{name_beside(result, f'refined-{result.rank_name(rank)}')}.json")
    # A result that is refined already is refused later, with that cause.
    if path == result.source and "refined_rank" in result.settings:
        return path
    if os.path.lexists(path) and not force:
        earlier = _refined_in(path)
        if not _same_events(earlier and earlier.patched, result.ranked(rank)):
            held = "another flight" if earlier else "something else"
            raise InputError(f"{path}: already holds {held}. Move it away, or add --force to replace it.")
    return checked_target(path, True, files_of(result))


def _refined_in(path: Path) -> Trajectory | None:
    with contextlib.suppress(InputError, NoTrajectoryError):
        if (flight := read_result(path).best).patched:
            return flight
    return None


def _same_events(one: Trajectory | None, other: Trajectory) -> bool:
    def states(flight: Trajectory | None) -> list[object]:
        return [(event.mjd2000, event.velocity_out_km_s) for event in getattr(flight, "events", ())]

    return states(one) == states(other)


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of a run, a sweep or a survey, or a result file.")
    ],
    body: Annotated[str | None, typer.Option(metavar="NAME", help="Of a survey: a member, in place of all.")] = None,
    to: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: report.html in the run's folder.")] = None,
    force: Force = False,
) -> None:
    """Write a page that needs no network: a run's itineraries and 3D view, or a sweep's curves and tests."""
    from archipelago.reports.page.report import report

    say(f"Wrote {printable(str(report(folder if body is None else opened_flights(folder, body), to, force=force)))}")


def export(
    folder: Folder,
    to: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    kind: Annotated[
        str | None, typer.Option("--format", metavar="csv|oem|spk", help="Default: by the file's suffix.")
    ] = None,
    rank: Rank = None,
    body: Member = None,
    force: Force = False,
    epoch: Annotated[
        str | None, typer.Option(metavar="DATE", help="The start of a mission that has no date. Default: 2000-01-01.")
    ] = None,
    naif_id: Annotated[int, typer.Option(help="The spacecraft's id.")] = exporting.DEFAULT_NAIF_ID,
    centre_id: Annotated[
        int | None, typer.Option(help="The NAIF id of a centre whose name SPICE does not know.")
    ] = None,
    reader: Annotated[str | None, typer.Option("--for", metavar="gmat", help="Write the OEM that GMAT reads.")] = None,
) -> None:
    """Write one trajectory as CSV, CCSDS OEM or SPICE SPK."""
    result = opened_flights(folder, body)
    path = exporting.export(
        result, to, kind, rank=rank, force=force, epoch=epoch, reader=reader, naif_id=naif_id, centre_id=centre_id
    )
    from archipelago.reports.exports.segments import false_start

    warn(filter(None, [false_start(result.ranked(rank))]))
    say(f"Wrote {printable(str(path))}")
