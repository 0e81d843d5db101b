"""Chooses the problem for a mission's model."""

import pkgutil

from archipelago.errors import InputError
from archipelago.missions.checks.held_bodies import check_as_integrated
from archipelago.missions.mission import Mission
from archipelago.models.base import MissionProblem
from archipelago.models.front import TwoObjectiveProblem

# Each loads on first use, since the low-thrust ones need much of scipy.
_PROBLEMS = {
    "mga": "impulsive.mga.problem:MgaProblem",
    "mga-dsm": "impulsive.mga_dsm.problem:DsmProblem",
    "leveraging": "impulsive.mga_dsm.problem:DsmProblem",
    "mga-low-thrust": "low_thrust.transcription.problem:ElectricProblem",
    "low-thrust": "low_thrust.shooting.rendezvous:RendezvousProblem",
    "orbit-transfer": "low_thrust.shooting.orbit:OrbitProblem",
    "moon-transfer": "low_thrust.shooting.moon:MoonProblem",
}


def problem_for(mission: Mission) -> MissionProblem:
    if mission.lacking_terms:
        raise InputError(
            f"The run had terms of your own ({', '.join(mission.lacking_terms)}), and a folder holds no code. Give "
            "them again from Python, as the problem that archipelago.load(folder, cost=..., limits=...) returns."
        )
    for body in mission.bodies:
        check_as_integrated(body, mission.dates_at(body))
    name = "moons.problem:MoonTour" if mission.is_about_a_planet else _PROBLEMS[mission.model]
    problem = pkgutil.resolve_name(f"archipelago.models.{name}")(mission)
    if mission.has_hidden_stops:
        problem = pkgutil.resolve_name(
            f"archipelago.models.tours.{'thrust:ThrustTour' if mission.engine else 'problem:Tour'}"
        )(problem)
    return TwoObjectiveProblem(problem) if mission.has_front else problem
