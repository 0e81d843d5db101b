"""The commands that read a finished run: `verify`, `report` and `export`."""

from pathlib import Path
from typing import Annotated

import typer

from archipelago.cli.watching import FAILED
from archipelago.reports.exports import export as exporting
from archipelago.reports.terminal import printable
from archipelago.runs.background import say

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder, or its result file.")]
Rank = Annotated[int | None, typer.Option(metavar="N", help="A row of the run's table. Default: the cheapest.")]
Force = Annotated[bool, typer.Option("--force", help="Replace a file that exists.")]
OtherMission = Annotated[
    str | None, typer.Option("--mission", help="A mission, in place of the one that the run's folder holds.")
]


def verify(
    folder: Folder,
    mission: OtherMission = None,
    in_full: Annotated[bool, typer.Option("--all", help="Print every check of every solution.")] = False,
) -> None:
    """Fly the results again by numerical integration, and report the misses and the margins."""
    from archipelago.reports.verdict import verdict_text
    from archipelago.studies.verification.verify import verify

    verification = verify(folder, mission)
    print(verdict_text(verification, in_full))
    raise typer.Exit(0 if verification.passed else FAILED)


def report(
    folder: Folder,
    to: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: report.html in the run's folder.")] = None,
    force: Force = False,
) -> None:
    """Write a page with the table, the itineraries and a 3D view. It needs no network."""
    from archipelago.reports.page.report import report

    say(f"Wrote {printable(str(report(folder, to, force=force)))}")


def export(
    folder: Folder,
    to: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    kind: Annotated[
        str | None, typer.Option("--format", metavar="csv|oem|spk", help="Default: by the file's suffix.")
    ] = None,
    rank: Rank = None,
    force: Force = False,
    epoch: Annotated[
        str | None, typer.Option(metavar="DATE", help="The start of a mission that has no date. Default: 2000-01-01.")
    ] = None,
    naif_id: Annotated[int, typer.Option(help="The spacecraft's id.")] = exporting.DEFAULT_NAIF_ID,
    centre_id: Annotated[
        int | None, typer.Option(help="The NAIF id of a centre whose name SPICE does not know.")
    ] = None,
) -> None:
    """Write one trajectory as CSV, CCSDS OEM or SPICE SPK."""
    path = exporting.export(folder, to, kind, rank=rank, force=force, epoch=epoch, naif_id=naif_id, centre_id=centre_id)
    say(f"Wrote {printable(str(path))}")
