"""The `archipelago` command."""

import io
import sys
import warnings
from typing import Annotated

import typer

from archipelago.algorithms.names import DESCRIPTIONS
from archipelago.cli.launches import launch_period, porkchop
from archipelago.cli.results import export, refine, report, show, verify
from archipelago.cli.solve import resume, solve
from archipelago.cli.sweep import sweep
from archipelago.errors import InputError, MissionWarning
from archipelago.islands.launcher import LaunchError, mpi_rank, task_number
from archipelago.missions.catalogue import read_mission
from archipelago.missions.hardware import title_of
from archipelago.missions.shipped import LAUNCHERS, LAYOUTS, THRUSTERS, catalogue
from archipelago.missions.text import parse_toml, read_text
from archipelago.reports.terminal import printable, table
from archipelago.version import __version__

BAD_INPUT = 2

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(solve)
app.command()(resume)
for command in (show, verify, refine, report, export, launch_period, porkchop, sweep):
    app.command()(command)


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
    """Name the catalogue's missions, the layouts, the launchers, the thrusters and the algorithms."""
    missions = {name: read_mission(path) for name, path in catalogue().items()}
    rows = ([name, mission.model, mission.ephemeris, mission.title] for name, mission in missions.items())
    print(table(["Mission", "Model", "Ephemeris", "Title"], rows), end="\n\n")
    layouts = ([name, parse_toml(read_text(path), name)["title"]] for name, path in catalogue(LAYOUTS).items())
    print(table(["Layout", ""], layouts), end="\n\n")
    for head, shelf in (("Launcher", LAUNCHERS), ("Thruster", THRUSTERS)):
        print(table([head, ""], ([name, title_of(path)] for name, path in catalogue(shelf).items())), end="\n\n")
    print(table(["Algorithm", ""], map(list, DESCRIPTIONS.items())))


@app.command("compile")
def compile_kernels() -> None:
    """Compile the kernels of every model for this machine now, and not on their first use."""
    # Imported here, so that the other commands can refuse bad input before numba loads.
    from archipelago.compiling.cache import cache_folder
    from archipelago.runs.warming import load_in_sight
    from archipelago.studies.every_kernel import every_errand

    if not (folder := cache_folder()):
        raise InputError("No folder for the kernels can be written. Set NUMBA_CACHE_DIR to one that can.")
    load_in_sight(every_errand)
    print(f"The kernels are in {printable(str(folder))}")


def run_command() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # The commands print these in their own way.
    warnings.simplefilter("ignore", MissionWarning)
    try:
        sys.exit(app(sys.argv[1:] or ["--help"], prog_name="archipelago", standalone_mode=False))
    except (InputError, typer.TyperException) as error:
        message = str(error) if isinstance(error, InputError) else f"{error.format_message()} See --help."
        if not (task_number() if isinstance(error, LaunchError) else mpi_rank()):
            print(f"Error: {printable(message)}", file=sys.stderr)
        sys.exit(BAD_INPUT)
