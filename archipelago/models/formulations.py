"""Chooses the problem for a mission's model."""

import importlib
import os

from archipelago.missions.catalogue import read_mission
from archipelago.missions.resolve import AnyMission
from archipelago.models.base import MissionProblem
from archipelago.models.front import TwoObjectiveProblem

# Each loads on first use, since the low-thrust ones need much of scipy.
_PROBLEMS = {
    "mga": ("mga.problem", "MgaProblem"),
    "mga-dsm": ("dsm.problem", "DsmProblem"),
    "leveraging": ("dsm.problem", "DsmProblem"),
    "low-thrust": ("low_thrust.rendezvous", "RendezvousProblem"),
    "orbit-transfer": ("low_thrust.orbit", "OrbitProblem"),
    "moon-transfer": ("low_thrust.moon", "MoonProblem"),
}


def problem_for(mission: AnyMission) -> MissionProblem:
    module, name = _PROBLEMS[mission.model]
    problem = getattr(importlib.import_module(f"archipelago.models.{module}"), name)(mission)
    return TwoObjectiveProblem(problem) if mission.has_front else problem


def load(mission: str | os.PathLike[str]) -> MissionProblem:
    """A pygmo user-defined problem, from a catalogue name or the path of a mission file."""
    return problem_for(read_mission(mission))
