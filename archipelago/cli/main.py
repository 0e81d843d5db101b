"""The `archipelago` command."""

import io
import sys
from typing import Annotated

import typer

from archipelago.cli.solve import solve
from archipelago.errors import InputError
from archipelago.missions.catalogue import catalogue, find_mission, read_mission
from archipelago.missions.text import read_text
from archipelago.reports.terminal import printable, table
from archipelago.runs.options import ALGORITHMS
from archipelago.version import __version__

BAD_INPUT = 2

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(solve)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"archipelago {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Finds spacecraft trajectories: the flyby planets, the dates and the burns.

    Try: archipelago solve galileo
    """


@app.command("list")
def list_names() -> None:
    """Name the catalogue's missions and the algorithms."""
    missions = {name: read_mission(path) for name, path in catalogue().items()}
    rows = ([name, mission.model, mission.system.name, mission.title] for name, mission in missions.items())
    print(table(["Mission", "Model", "Ephemeris", "Title"], rows), end="\n\n")
    print(table(["Algorithm", ""], map(list, ALGORITHMS.items())))


@app.command()
def show(name: Annotated[str, typer.Argument(help="A name from the catalogue.")]) -> None:
    """Print a catalogue mission's file, to start your own from."""
    print(read_text(find_mission(name)), end="")


def run_command() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        sys.exit(app(sys.argv[1:] or ["--help"], prog_name="archipelago", standalone_mode=False))
    except (InputError, typer.TyperException) as error:
        message = str(error) if isinstance(error, InputError) else f"{error.format_message()} See --help."
        print(f"Error: {printable(message)}", file=sys.stderr)
        sys.exit(BAD_INPUT)
