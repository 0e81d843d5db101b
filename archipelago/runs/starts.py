"""The trajectories of an earlier result from which a run can begin."""

import os

from archipelago.errors import InputError
from archipelago.missions.mission import Mission
from archipelago.missions.resolve import AnyMission
from archipelago.models.trajectory import Solution, Trajectory
from archipelago.runs.result import Result, read_result


def read_starts(start: Result | str | os.PathLike[str] | None, mission: AnyMission) -> list[Solution]:
    """Those whose sequence the mission allows. A nearest miss counts, since a limit may have been relaxed."""
    if start is None:
        return []
    try:
        result = start if isinstance(start, Result) else read_result(start)
    except InputError as error:
        raise InputError(f"--start: {error}") from None
    offered = [*result.solutions, *filter(None, [result.nearest_miss])]
    offered = [
        trajectory for trajectory in offered if isinstance(trajectory, Trajectory) == isinstance(mission, Mission)
    ]
    fitting = [trajectory for trajectory in offered if mission.allows(trajectory.sequence)]
    if not fitting:
        name = "the result" if isinstance(start, Result) else os.fspath(start)
        held = ", ".join(trajectory.label for trajectory in offered[:3]) + ", ..." * (len(offered) > 3)
        raise InputError(
            f"--start: {name} fits no sequence of the mission: it holds {held or 'none of its kind'}. Check "
            "launch.body, arrival.body and [flybys], or leave --start out."
        )
    return fitting
