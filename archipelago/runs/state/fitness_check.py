"""Whether the problem that a user gives again is still the one that a checkpoint was made with."""

import copy
from typing import Any

import numpy as np

from archipelago.errors import InputError, quoted
from archipelago.runs.jobs.job import Job
from archipelago.runs.jobs.resuming import SAME_AGAIN
from archipelago.runs.state.checkpoint import unpacked

# An evaluation may be slow, so only so many stored members of so many islands are evaluated again.
_CHECKED_MEMBERS = 8
_CHECKED_ISLANDS = 4
_SAME_FITNESS = 1e-9


def check_fitness(job: Job, checkpoint: dict[str, Any]) -> None:
    """Refuses a problem that no longer gives the fitness of the stored members."""
    # Imported here, so that other runs are checked before pygmo loads.
    from archipelago.islands.populations import wrapped_problem

    problem = copy.deepcopy(
        wrapped_problem(job.problem(job.profile.richer_model if checkpoint.get("handover") else None))
    )
    for island in [] if problem.is_stochastic() else checkpoint["islands"][:_CHECKED_ISLANDS]:
        members = unpacked(island)["members"]
        step = -(-len(members["fitness"]) // _CHECKED_MEMBERS)
        for x, stored in zip(members["chromosomes"][::step], members["fitness"][::step], strict=True):
            if not np.allclose(now := problem.fitness(x), stored, _SAME_FITNESS, 0, equal_nan=True):
                raise InputError(
                    f"problem: no longer gives the stored fitness: {quoted(now.tolist())} for a member that had "
                    f"{quoted(stored.tolist())}. {SAME_AGAIN}"
                )
