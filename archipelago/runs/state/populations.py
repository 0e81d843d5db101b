"""The last populations of a run, which are made only when a user asks."""

from pathlib import Path
from typing import Any

from archipelago.errors import InputError
from archipelago.islands.populations import Members, population_of, wrapped_problem
from archipelago.models.formulations import problem_for
from archipelago.results.result import Result
from archipelago.runs.jobs.job import JOB_FILE
from archipelago.runs.jobs.mission_job import mission_of_job
from archipelago.runs.state.checkpoint import peek_checkpoint, unpacked


def populations_of(problem: Any, islands: list[Members]) -> list[Any]:
    wrapped = wrapped_problem(problem)
    return [population_of(wrapped, members) for members in islands]


def stored_populations(result: Result) -> list[Any]:
    state = peek_checkpoint(result.source.parent) if isinstance(result.source, Path) else None
    if (
        not (state and isinstance(result.source, Path))
        or state["seed"] != result.seed
        or "refined_rank" in result.settings
    ):
        raise InputError("The result has no populations: it is not that of a run with a whole checkpoint beside it.")
    if not result.has_flights:
        raise InputError("A population needs its problem, and a folder holds no code. Ask the result of `resume`.")
    mission = mission_of_job(result.source.with_name(JOB_FILE))
    problem = problem_for(mission.under(mission.richer_model) if state.get("handover") else mission)
    return populations_of(problem, [Members(**unpacked(island)["members"]) for island in state["islands"]])
