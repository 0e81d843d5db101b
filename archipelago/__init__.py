"""Finds spacecraft trajectories: the flyby planets, the dates and the burns."""

import importlib
from typing import TYPE_CHECKING, Any

from archipelago.version import __version__

if TYPE_CHECKING:
    from archipelago.algorithms.annealing import Annealing
    from archipelago.algorithms.auto.search import AutoSearch
    from archipelago.algorithms.genetic.crowding import AdaptiveCrowdingGA
    from archipelago.algorithms.genetic.hidden_gene import HiddenGeneGA
    from archipelago.algorithms.genetic.hybrid import HybridGA
    from archipelago.algorithms.genetic.nested import NestedGA
    from archipelago.algorithms.pareto import ParetoGA
    from archipelago.astro.two_body import lambert, propagate
    from archipelago.errors import InputError, NoTrajectoryError
    from archipelago.islands.graphs import Topology
    from archipelago.islands.migration import ReplacementPolicy, SelectionPolicy
    from archipelago.islands.mpi import MpiEvaluator, MpiIsland
    from archipelago.islands.threads import ThreadIsland
    from archipelago.models.branin import Branin
    from archipelago.models.formulations import load
    from archipelago.models.trajectory import Event, Trajectory
    from archipelago.models.transfer import Transfer
    from archipelago.reports.densities import (
        plot_convergence,
        plot_cost_density,
        plot_launch_density,
        plot_sequence_counts,
        plot_sweep,
    )
    from archipelago.reports.exports.export import export
    from archipelago.reports.page.report import report
    from archipelago.reports.plots import plot_front
    from archipelago.runs.launch_period import LaunchPeriod, launch_period
    from archipelago.runs.porkchop import Porkchop, porkchop
    from archipelago.runs.result import Result, read_result
    from archipelago.runs.solve import resume, solve
    from archipelago.runs.sweeps.sweep import sweep
    from archipelago.runs.sweeps.tables import SweepResult
    from archipelago.runs.verification.checks import Verification
    from archipelago.runs.verification.verify import verify

__all__ = [
    "AdaptiveCrowdingGA",
    "Annealing",
    "AutoSearch",
    "Branin",
    "Event",
    "HiddenGeneGA",
    "HybridGA",
    "InputError",
    "LaunchPeriod",
    "MpiEvaluator",
    "MpiIsland",
    "NestedGA",
    "NoTrajectoryError",
    "ParetoGA",
    "Porkchop",
    "ReplacementPolicy",
    "Result",
    "SelectionPolicy",
    "SweepResult",
    "ThreadIsland",
    "Topology",
    "Trajectory",
    "Transfer",
    "Verification",
    "__version__",
    "export",
    "lambert",
    "launch_period",
    "load",
    "plot_convergence",
    "plot_cost_density",
    "plot_front",
    "plot_launch_density",
    "plot_sequence_counts",
    "plot_sweep",
    "porkchop",
    "propagate",
    "read_result",
    "report",
    "resume",
    "solve",
    "sweep",
    "verify",
]

# Each name loads on first use, so that commands which need no numba start at once.
_HOMES = {
    "AdaptiveCrowdingGA": "algorithms.genetic.crowding",
    "Annealing": "algorithms.annealing",
    "AutoSearch": "algorithms.auto.search",
    "Branin": "models.branin",
    "Event": "models.trajectory",
    "HiddenGeneGA": "algorithms.genetic.hidden_gene",
    "HybridGA": "algorithms.genetic.hybrid",
    "InputError": "errors",
    "LaunchPeriod": "runs.launch_period",
    "MpiEvaluator": "islands.mpi",
    "MpiIsland": "islands.mpi",
    "NestedGA": "algorithms.genetic.nested",
    "NoTrajectoryError": "errors",
    "ParetoGA": "algorithms.pareto",
    "Porkchop": "runs.porkchop",
    "ReplacementPolicy": "islands.migration",
    "Result": "runs.result",
    "SelectionPolicy": "islands.migration",
    "SweepResult": "runs.sweeps.tables",
    "ThreadIsland": "islands.threads",
    "Topology": "islands.graphs",
    "Trajectory": "models.trajectory",
    "Transfer": "models.transfer",
    "Verification": "runs.verification.checks",
    "export": "reports.exports.export",
    "lambert": "astro.two_body",
    "launch_period": "runs.launch_period",
    "load": "models.formulations",
    "plot_convergence": "reports.densities",
    "plot_cost_density": "reports.densities",
    "plot_front": "reports.plots",
    "plot_launch_density": "reports.densities",
    "plot_sequence_counts": "reports.densities",
    "plot_sweep": "reports.densities",
    "porkchop": "runs.porkchop",
    "propagate": "astro.two_body",
    "read_result": "runs.result",
    "report": "reports.page.report",
    "resume": "runs.solve",
    "solve": "runs.solve",
    "sweep": "runs.sweeps.sweep",
    "verify": "runs.verification.verify",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'archipelago' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"archipelago.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
