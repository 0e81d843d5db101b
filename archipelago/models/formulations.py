"""Chooses the problem for a mission's model."""

import os
from collections.abc import Callable

from archipelago.missions.catalogue import read_mission
from archipelago.missions.mission import Mission
from archipelago.models.dsm.problem import DsmProblem
from archipelago.models.mga.problem import MgaProblem
from archipelago.models.problem import ImpulsiveProblem

_PROBLEMS: dict[str, Callable[[Mission], ImpulsiveProblem]] = {
    "mga": MgaProblem,
    "mga-dsm": DsmProblem,
    "leveraging": DsmProblem,
}


def problem_for(mission: Mission) -> ImpulsiveProblem:
    return _PROBLEMS[mission.model](mission)


def load(mission: str | os.PathLike[str]) -> ImpulsiveProblem:
    """A pygmo user-defined problem, from a catalogue name or the path of a mission file."""
    return problem_for(read_mission(mission))
