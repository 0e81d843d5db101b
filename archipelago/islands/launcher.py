"""What an MPI launcher says of this process, and the import of mpi4py, which nothing else needs."""

import os
from typing import Any

from archipelago.errors import InputError

_RANK_AND_SIZE = (("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"), ("PMI_RANK", "PMI_SIZE"))


def launched_rank_and_size() -> tuple[int, int]:
    for names in _RANK_AND_SIZE:
        rank, size = (os.environ.get(name, "") for name in names)
        if rank.isdigit() and size.isdigit():
            return int(rank), int(size)
    return 0, 1


def import_mpi() -> Any:
    """Not at a module's top, where it would start MPI in every process, and hang pygmo's own process islands."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        lacking = "mpi4py" if getattr(error, "name", None) == "mpi4py" else "an MPI library"
        raise InputError(
            f"--backend mpi: {lacking} is not installed. Run `pip install mpi4py`, and either load the "
            "cluster's MPI module or, on one machine, run `pip install mpich`."
        ) from None
    if MPI.COMM_WORLD.size < (launched := launched_rank_and_size()[1]):
        raise InputError(
            f"--backend mpi: mpiexec started {launched} ranks, but they cannot see each other. Use the mpiexec of "
            f"the MPI that mpi4py loads, which is {MPI.get_vendor()[0]}."
        )
    return MPI
