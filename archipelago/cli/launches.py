"""The `launch-period` and `porkchop` commands."""

from pathlib import Path
from typing import Annotated, Any

import typer

from archipelago.cli.output import show_text, warn
from archipelago.cli.results import Folder, Force, OtherMission, Rank
from archipelago.errors import InputError
from archipelago.files import checked_target, csv_text, write_target
from archipelago.reports.rows import printable, table
from archipelago.runs.background import say
from archipelago.studies.finished_run import files_of, files_of_mission, opened_flights

_SUFFIXES = (".png", ".svg", ".pdf", ".csv")
_LAUNCH = {
    "C3": ("c3_km2_s2", ".2f"),
    "DLA": ("declination_deg", "z.1f"),
    "Launch kg": ("launch_mass_kg", ".2f"),
    "Final mass kg": ("final_mass_kg", ".2f"),
}
Targets = Annotated[
    list[Path] | None,
    typer.Option("--to", metavar="FILE", help="A plot (.png, .svg, .pdf) or a table (.csv). It may be repeated."),
]


def launch_period(
    folder: Folder,
    rank: Rank = None,
    days: Annotated[int, typer.Option(help="How many on each side of the solution's.")] = 10,
    to: Targets = None,
    force: Force = False,
    mission: OtherMission = None,
) -> None:
    """The best cost for each launch day around a solution, with its other dates optimised again."""
    result = opened_flights(folder)
    paths = _checked(to or [], force, [*files_of(result), *files_of_mission(mission)])
    from archipelago.studies.launch_period import launch_period

    period = launch_period(result, rank, days, mission)
    columns = {f"Cost {period.unit}": ("cost", ".4f"), "Days": ("days", ".1f")}
    columns |= {head: cell for head, cell in _LAUNCH.items() if cell[0] in period.rows[0]}
    rows = []
    for row in period.rows:
        remarks = [] if row["in_window"] else ["outside the window"]
        if row["cost"] is None:
            remarks.append(
                f"none found: the nearest breaks {limit}" if (limit := row.get("broken_limit")) else "none found"
            )
        figures = _cells(row, columns)
        rows.append([f"{row['offset_days']:+d}", row["launch"], *figures, row["arrival"] or "", ", ".join(remarks)])
    by_day = table(["Day", "Launch", *columns, "Arrival", ""], rows, right=(0, *range(2, 2 + len(columns))))
    _save_and_show(period, paths, f"Launch period of {printable(period.label)}\n\n{by_day}")


def porkchop(
    origin: Annotated[str, typer.Argument(help="A planet, or a body of the mission.")],
    target: Annotated[str, typer.Argument(help="The same.")],
    launch: Annotated[
        tuple[str, str] | None, typer.Option(metavar="FIRST LAST", help="Dates. Default: the mission's window.")
    ] = None,
    days: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LEAST MOST", help="Of flight. Default: 0.3 to 1.8 Hohmann transfers."),
    ] = None,
    steps: Annotated[int, typer.Option(help="Of the grid, on each axis.")] = 200,
    mission: Annotated[
        str | None, typer.Option(help="A mission that gives the ephemeris and any small bodies.")
    ] = None,
    revolutions: Annotated[
        int | None, typer.Option(help="The most that an arc may make. Default: the mission's, or 2.")
    ] = None,
    to: Targets = None,
    force: Force = False,
) -> None:
    """Plot launch C3 and arrival speed of direct flights, by launch date and flight time. Default: porkchop.png."""
    paths = _checked(to or [Path("porkchop.png")], force, files_of_mission(mission))
    from archipelago.studies.porkchop import porkchop

    grid = porkchop(origin, target, launch, days, steps=steps, mission=mission, revolutions=revolutions)
    columns = {"Days": ("days", ".1f"), "C3": ("c3_km2_s2", ".3f"), "Arrival Vinf km/s": ("arrival_v_inf_km_s", ".3f")}
    columns |= {"DLA": _LAUNCH["DLA"], "Revolutions": ("revolutions", ".0f")}
    rows = [[name, at["launch"], at["arrival"], *_cells(at, columns)] for name, at in grid.optima.items()]
    least = table(["Least on the grid", "Launch", "Arrival", *columns], rows, right=tuple(range(3, 8)))
    _save_and_show(grid, paths, least)


def _cells(row: dict[str, Any], columns: dict[str, tuple[str, str]]) -> list[str]:
    return ["" if row[key] is None else format(row[key], form) for key, form in columns.values()]


def _checked(targets: list[Path], force: bool, protected: list[Path]) -> list[Path]:
    for path in targets:
        if path.suffix.lower() not in _SUFFIXES:
            raise InputError(f"--to: {path} is of no known kind. End it in one of: {', '.join(_SUFFIXES)}.")
    return [checked_target(path, force, protected) for path in targets]


def _save_and_show(study: Any, paths: list[Path], text: str) -> None:
    """Each happens whatever becomes of the other."""
    written = []
    try:
        for path in paths:
            write_target(path, _content(study, path.suffix.lower()[1:]))
            written.append(path)
    finally:
        show_text(text)
        warn(study.warnings)
        for path in written:
            say(f"Wrote {printable(str(path))}")


def _content(study: Any, kind: str) -> bytes:
    if kind == "csv":
        return csv_text(study.rows).encode()
    from archipelago.reports.figures import picture_of

    return picture_of(study.plot, kind)
