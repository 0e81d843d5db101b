"""The options of a run, checked before anything is compiled."""

import math
import numbers
import secrets
from dataclasses import dataclass, field
from typing import Any

from archipelago.algorithms.names import ALGORITHMS
from archipelago.errors import InputError, quoted, suggestion

DEFAULT_TOP = 10
DEFAULT_LAYOUT = "default"
MAX_TOP = 500
MAX_ISLANDS = 16_384
MAX_WORKERS = 4096
# In what a run stores, an object of the user's is this and its name.
OWN = "own:"
BACKENDS = ("threads", "processes", "mpi")


def random_seed() -> int:
    return secrets.randbelow(10**9)


@dataclass(frozen=True)
class Options:
    seed: int = field(default_factory=random_seed)
    seconds: float | None = None
    evaluations: int | None = None
    target: float | None = None
    top: int = DEFAULT_TOP
    # `algorithm` and `islands`, if given, take the place of the layout's.
    algorithm: str | None = None
    layout: str = DEFAULT_LAYOUT
    islands: int | None = None
    backend: str = "threads"
    workers: int | None = None

    def __post_init__(self) -> None:
        whole_ranges = {
            "seed": (0, 2**64 - 1),
            "evaluations": (1, 10**18),
            "top": (1, MAX_TOP),
            "islands": (1, MAX_ISLANDS),
            "workers": (1, MAX_WORKERS),
        }
        for name, (least, most) in whole_ranges.items():
            value = getattr(self, name)
            if value is None and name in ("evaluations", "islands", "workers"):
                continue
            if not (_is_number(value) and least <= value <= most and value % 1 == 0):
                raise _refusal(name, value, f"a whole number from {least} to {most:,}")
            object.__setattr__(self, name, int(value))
        if self.seconds is not None and not (_is_number(self.seconds) and 0 < self.seconds < math.inf):
            raise _refusal("seconds", self.seconds, "a number above 0")
        if self.target is not None and not (_is_number(self.target) and math.isfinite(self.target)):
            raise _refusal("target", self.target, "a cost")
        for name in ("seconds", "target"):
            object.__setattr__(self, name, None if getattr(self, name) is None else float(getattr(self, name)))
        is_named = self.algorithm is not None and not str(self.algorithm).startswith(OWN)
        for name, known in (("algorithm", ALGORITHMS), ("backend", BACKENDS)):
            if (value := str(getattr(self, name))) not in known and (name == "backend" or is_named):
                raise InputError(f"--{name}: {quoted(value)} is not known. {suggestion(value, known)}")


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _refusal(name: str, value: Any, wanted: str) -> InputError:
    return InputError(f"--{name}: {quoted(value)} cannot be used. Give {wanted}.")
