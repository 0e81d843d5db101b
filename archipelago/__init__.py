"""Finds spacecraft trajectories: the flyby planets, the dates and the burns."""

import importlib
from typing import TYPE_CHECKING, Any

from archipelago.version import __version__

if TYPE_CHECKING:
    from archipelago.algorithms.auto.search import AutoSearch
    from archipelago.astro.two_body import lambert, propagate
    from archipelago.errors import InputError, NoTrajectoryError
    from archipelago.islands.graphs import Topology
    from archipelago.islands.migration import ReplacementPolicy, SelectionPolicy
    from archipelago.islands.mpi import MpiEvaluator, MpiIsland
    from archipelago.islands.threads import ThreadIsland
    from archipelago.models.formulations import load
    from archipelago.models.trajectory import Event, Trajectory
    from archipelago.runs.result import Result, read_result
    from archipelago.runs.solve import resume, solve

__all__ = [
    "AutoSearch",
    "Event",
    "InputError",
    "MpiEvaluator",
    "MpiIsland",
    "NoTrajectoryError",
    "ReplacementPolicy",
    "Result",
    "SelectionPolicy",
    "ThreadIsland",
    "Topology",
    "Trajectory",
    "__version__",
    "lambert",
    "load",
    "propagate",
    "read_result",
    "resume",
    "solve",
]

# Each name loads on first use, so that commands which need no numba start at once.
_HOMES = {
    "AutoSearch": "algorithms.auto.search",
    "Event": "models.trajectory",
    "InputError": "errors",
    "MpiEvaluator": "islands.mpi",
    "MpiIsland": "islands.mpi",
    "NoTrajectoryError": "errors",
    "ReplacementPolicy": "islands.migration",
    "Result": "runs.result",
    "SelectionPolicy": "islands.migration",
    "ThreadIsland": "islands.threads",
    "Topology": "islands.graphs",
    "Trajectory": "models.trajectory",
    "lambert": "astro.two_body",
    "load": "models.formulations",
    "propagate": "astro.two_body",
    "read_result": "runs.result",
    "resume": "runs.solve",
    "solve": "runs.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'archipelago' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"archipelago.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
