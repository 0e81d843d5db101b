"""The `archipelago` command."""

import errno
import io
import sys
import warnings
from typing import Annotated

import typer

from archipelago.algorithms.names import DESCRIPTIONS
from archipelago.cli.launches import launch_period, porkchop
from archipelago.cli.output import FAILED, give_up_output, has_lost_output, show_text
from archipelago.cli.results import export, refine, report, show, verify
from archipelago.cli.small_bodies import nearby, survey
from archipelago.cli.solve import resume, solve
from archipelago.cli.sweep import sweep
from archipelago.errors import InputError, InstallationError, MissionWarning
from archipelago.islands.backends.launcher import LaunchError, launched_tasks, mpi_rank, task_number
from archipelago.missions.catalogue import read_mission
from archipelago.missions.reading.text import parse_toml, read_text
from archipelago.missions.shipped import LAUNCHERS, LAYOUTS, THRUSTERS, catalogue
from archipelago.missions.spacecraft.hardware import title_of
from archipelago.reports.rows import printable, table
from archipelago.runs.background import say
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
for command in (show, verify, refine, report, export, launch_period, porkchop, sweep, survey, nearby):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        show_text(f"archipelago {__version__}")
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
    show_text(table(["Mission", "Model", "Ephemeris", "Title"], rows), end="\n\n")
    layouts = ([name, parse_toml(read_text(path), name)["title"]] for name, path in catalogue(LAYOUTS).items())
    show_text(table(["Layout", ""], layouts), end="\n\n")
    for head, kind in (("Launcher", LAUNCHERS), ("Thruster", THRUSTERS)):
        show_text(table([head, ""], ([name, title_of(path)] for name, path in catalogue(kind).items())), end="\n\n")
    show_text(table(["Algorithm", ""], map(list, DESCRIPTIONS.items())))


@app.command("compile")
def compile_kernels() -> None:
    """Compile the kernels of every model for this machine now, and not on their first use."""
    # Imported here, so that the other commands can refuse bad input before numba loads.
    from archipelago.compiling.cache import cache_folder
    from archipelago.runs.warming import load_in_sight
    from archipelago.studies.every_kernel import every_task

    if not (folder := cache_folder()):
        raise InputError("No folder for the kernels can be written. Set NUMBA_CACHE_DIR to one that can.")
    load_in_sight(every_task)
    show_text(f"The kernels are in {printable(str(folder))}")


def run_command() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # The commands print these in their own way.
    warnings.simplefilter("ignore", MissionWarning)
    try:
        status = app(sys.argv[1:] or ["--help"], prog_name="archipelago", standalone_mode=False)
    except (InputError, typer.TyperException) as error:
        message = str(error) if isinstance(error, InputError) else f"{error.format_message()} See --help."
        if not _is_told_by_another_task(error):
            say(f"Error: {printable(message)}")
        status = BAD_INPUT
    except InstallationError as error:
        say(f"Error: {error}")
        status = FAILED
    except OSError as error:
        # The commands look after their own files and output, but not after the help that typer prints.
        if error.errno != errno.ENOSPC or error.filename:
            raise
        give_up_output(error)
        status = FAILED
    sys.exit(status or (FAILED if has_lost_output() else 0))


def _is_told_by_another_task(error: Exception) -> bool:
    """The ranks of one run meet the same faults until they have joined. Tasks that run apart each have their own."""
    if isinstance(error, InputError):
        return isinstance(error, LaunchError) and task_number() > 0
    words = {word.removeprefix("--backend=") for word in sys.argv[1:]}
    would_join = sys.argv[1] in ("solve", "resume", "sweep", "survey") and not words & {"threads", "processes"}
    return would_join and bool(mpi_rank()) and launched_tasks() != 1
