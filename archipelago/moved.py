"""Keeps the import paths of earlier releases working."""

import importlib.abc
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_IMPULSIVE = ("charges", "decoding", "dsm", "mga", "plans", "problem", "route", "rules", "starts", "trace")
# From the old path to the new. A folder takes its files along.
_MOVES = {
    **{f"models.{name}": f"models.impulsive.{name}" for name in _IMPULSIVE},
    **{f"models.{name}": f"results.{name}" for name in ("trajectory", "transfer")},
    **{f"runs.{name}": f"results.{name}" for name in ("history", "result")},
    **{f"runs.{name}": f"studies.{name}" for name in ("launch_period", "porkchop", "sweeps", "verification")},
    **{f"missions.low_thrust_{name}": f"missions.low_thrust.{name}" for name in ("resolve", "schema")},
    **{f"models.{name}.flight": "models.impulsive.flight" for name in ("dsm", "mga")},
    "models.arcs": "models.impulsive.legs.lambert",
    "models.dsm.departure": "models.impulsive.dsm.steering",
    "models.variation": "models.impulsive.changes",
    "runs.endings": "runs.final_polish",
    "runs.files": "files",
    "runs.motion": "studies.verification.motion",
    "runs.run": "runs.background",
    "runs.saved": "studies.finished_run",
    "runs.search": "runs.search_loop",
    "runs.snapshot": "runs.search_state",
    "runs.starts": "runs.job",
    "runs.stopping": "runs.stop_rule",
    "runs.stored": "results.solution_json",
    "algorithms.calls": "compiling.calls",
    "algorithms.auto.specialists": "algorithms.auto.specialist",
    "algorithms.auto.storage": "algorithms.trees",
}


class Forwarder(importlib.abc.Loader):
    """Python's import system asks it first, and it answers with the very module that stands at the new path."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, path = name.partition(".")
        folder, _dot, file = path.rpartition(".")
        new = _MOVES.get(path) or (folder in _MOVES and f"{_MOVES[folder]}.{file}")
        return ModuleSpec(name, self, loader_state=f"{package}.{new}") if package == __package__ and new else None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        sys.modules[module.__name__] = importlib.import_module(module.__spec__.loader_state)
