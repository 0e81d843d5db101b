"""The `survey` and `nearby` commands."""

from pathlib import Path
from typing import Annotated

import typer

from archipelago.cli.output import FAILED, show_text, warn
from archipelago.cli.progress import ProgressLine
from archipelago.cli.results import Folder, Force, Member, Rank
from archipelago.cli.signals import kept_on_a_signal
from archipelago.cli.solve import Backend, Workers, joined
from archipelago.files import checked_target, csv_text, plain_rows, write_target
from archipelago.reports.rows import printable
from archipelago.reports.small_bodies import nearby_text, survey_text
from archipelago.reports.terminal import mission_summary
from archipelago.runs.background import say
from archipelago.runs.options import Options
from archipelago.studies.finished_run import files_of, opened_flights
from archipelago.studies.surveys.journal import TABLE_FILE
from archipelago.studies.surveys.survey import DEFAULT_LEADERS, Survey


def survey(
    mission: Annotated[str, typer.Argument(help="A mission file with one set in one place.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The survey's folder. What it holds is not searched again.")],
    seed: Annotated[int, typer.Option(help="Another gives slightly other flights.")] = 0,
    leaders: Annotated[int, typer.Option(help="How many of the best get the full search.")] = DEFAULT_LEADERS,
    backend: Backend = None,
    workers: Workers = None,
) -> None:
    """Find the best flight to each member of a set, and rank them."""
    own, line = Survey(mission, Options(seed, backend=joined(backend), workers=workers), leaders), ProgressLine()
    with own.journal_in(out) as journal, kept_on_a_signal(out, lambda: "all that had ended"):
        say(mission_summary(own.mission))
        warn(own.mission.warnings)
        result = own.run(journal, lambda progress: line.show_text(str(progress), progress.seconds, progress))
    line.clear()
    show_text(survey_text(result))
    warn(warning for warning in result.warnings if warning not in own.mission.warnings)
    say(f"Saved in {printable(str(out / TABLE_FILE))}")
    raise typer.Exit(0 if result.table["cost"].notna().any() else FAILED)


def nearby(
    folder: Folder,
    bodies: Annotated[Path, typer.Option(metavar="FILE", help="A list of JPL's or the Minor Planet Center's.")],
    within_km: Annotated[float, typer.Option(metavar="D", help="How near a body must come.")],
    to: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write all the rows here.")] = None,
    rank: Rank = None,
    body: Member = None,
    force: Force = False,
) -> None:
    """List the small bodies that a flight passes, and what a detour to each of the nearest would cost."""
    from archipelago.reports.nearby import passes_of

    result, line = opened_flights(folder, body), ProgressLine()
    path = to and checked_target(to, force, [*files_of(result), bodies.expanduser()])
    table, warnings = passes_of(
        result, bodies, within_km, rank, lambda text, seconds: line.show_text(text, seconds, text)
    )
    line.clear()
    show_text(nearby_text(table, within_km))
    warn(warnings)
    if path:
        write_target(path, csv_text(plain_rows(table), list(table)).encode())
        say(f"Wrote {printable(str(path))}")
