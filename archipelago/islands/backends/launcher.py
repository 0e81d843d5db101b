"""What an MPI launcher says of this process, and the import of mpi4py, which nothing else needs."""

import os
from typing import Any

from archipelago.errors import InputError

# Where an MPI launcher gives the rank, and where it or Slurm gives the size. The first that is set counts.
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK")
_MPI_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")
_SIZES = (*_MPI_SIZES, "SLURM_STEP_NUM_TASKS")


class LaunchError(InputError):
    """Every task meets it alike, so only the first need tell of it."""


def _first_number(*names: str) -> int | None:
    return next((int(value) for name in names if (value := os.environ.get(name, "")).isdecimal()), None)


def mpi_rank() -> int | None:
    return _first_number(*_RANKS)


def task_number() -> int:
    return _first_number(*_RANKS, "SLURM_PROCID") or 0


def launched_tasks() -> int | None:
    """How many copies of this program were started together. PMIx by itself does not say."""
    if _is_interactive_shell():
        return 1
    return _first_number(*_SIZES) or (None if "PMIX_RANK" in os.environ else 1)


def _is_interactive_shell() -> bool:
    """One from `srun --pty` is one task, however many were asked for.

    Jobs that are sent from it inherit its variables, but their tasks have ranks and no terminal.
    """
    if "SLURM_PTY_PORT" not in os.environ or _first_number(*_MPI_SIZES) is not None or task_number():
        return False
    return mpi_rank() is None or _has_terminal()


def _has_terminal() -> bool:
    try:
        os.close(os.open(os.ctermid(), os.O_RDONLY))
    except OSError:
        return False
    return True


def import_mpi() -> Any:
    """At a module's top the import would start MPI in every process, and hang pygmo's process islands."""
    tasks = launched_tasks() or 1
    is_plain_srun = tasks > 1 and mpi_rank() is None
    mpi = _imported(starts=not is_plain_srun)
    vendor = mpi.get_vendor()[0]
    # Under a plain srun, Open MPI would abort as it starts. Another MPI may reach Slurm through a library.
    if is_plain_srun and not mpi.Is_initialized() and vendor != "Open MPI":
        mpi.Init_thread()
    if (is_plain_srun and not mpi.Is_initialized()) or mpi.COMM_WORLD.size < tasks:
        raise LaunchError(_why_apart(tasks, vendor))
    return mpi


def _imported(starts: bool) -> Any:
    try:
        import mpi4py

        if not starts:
            mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        lacking = "mpi4py" if getattr(error, "name", None) == "mpi4py" else "an MPI library"
        raise LaunchError(
            f"--backend mpi: {lacking} is not installed. Run `pip install mpi4py`, and either load the "
            "cluster's MPI module or, on one machine, run `pip install mpich`."
        ) from None
    return MPI


def _why_apart(tasks: int, vendor: str) -> str:
    if _first_number("SLURM_STEP_NUM_TASKS") != tasks:
        return (
            f"--backend mpi: mpiexec started {tasks} ranks, but they cannot see each other. Use the mpiexec of "
            f"the MPI that mpi4py loads, which is {vendor}."
        )
    return (
        f"srun started {tasks} tasks, but they cannot see each other through {vendor}. Start them with "
        "`srun --mpi=pmix`, or with another of the kinds that `srun --mpi=list` shows. For separate runs, give each "
        "task `--backend threads` and its own --out."
    )
